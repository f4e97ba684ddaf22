"""``ucbench train``."""

import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ucbench.cli.common.options import Force, Json
from ucbench.cli.common.stopping import stoppable
from ucbench.cli.common.terminal import print_fields, print_json, print_table, say
from ucbench.cli.dataset import Source, SuiteArgument
from ucbench.errors import InputError

if TYPE_CHECKING:
    from ucbench.learn.folder import Epoch
    from ucbench.learn.guides.guide import Guide
    from ucbench.learn.model import Model

_GUIDES = ("prices", "cells", "rows", "hedge", "outlook")
_GUIDE_DEFAULTS = ("width", "epochs", "batch_size", "learning_rate")  # which differ for a guide


def _network(text: str) -> Any:
    return typer.Option(help=text, rich_help_panel="Network")


def train(
    context: typer.Context,
    suite: SuiteArgument,
    model: Annotated[
        str,
        typer.Option(
            help="network or nearest, for one fleet; or a guide: prices, cells, rows or hedge "
            "for a heuristic, or outlook for a policy. "
            "A guide's defaults are --width 64 --epochs 60 --batch-size 256 --learning-rate 0.003."
        ),
    ] = "network",
    also: Annotated[
        list[str] | None, typer.Option(help="Another suite for a guide to learn from. Repeatable.")
    ] = None,
    dataset: Source = None,
    out: Annotated[
        Path | None, typer.Option(help="The model's folder.", show_default="in the cache")
    ] = None,
    force: Force = False,
    rows: Annotated[int | None, typer.Option(help="Only the first so many training rows.")] = None,
    neighbours: Annotated[int, typer.Option(help="Rows that the nearest model averages.")] = 50,
    depth: Annotated[int, _network("Hidden layers.")] = 2,
    width: Annotated[int, _network("ReLU units in each.")] = 400,
    epochs: Annotated[int, _network("At most.")] = 100,
    patience: Annotated[int, _network("Stop after so many without a better validation loss.")] = 8,
    batch_size: Annotated[int, _network("Rows a step.")] = 32,
    learning_rate: Annotated[float, _network("Adam's, at the start.")] = 1e-3,
    seed: Annotated[int, _network("Of the first weights and the shuffling.")] = 0,
    as_json: Json = False,
) -> None:
    """Train a model that predicts commitments, start prices, flow rows or the weather."""
    import ucbench
    from ucbench import learn
    from ucbench.cli.common.progress_bar import ProgressBar
    from ucbench.learn.settings import GUIDE_SETTINGS

    options: dict[str, Any] = {
        "dataset": dataset,
        "out": out,
        "force": force,
        "rows": rows,
        "depth": depth,
        "width": width,
        "epochs": epochs,
        "patience": patience,
        "batch_size": batch_size,
        "learning_rate": learning_rate,
        "seed": seed,
    }
    if model in _GUIDES:
        if out is None:
            raise InputError("say where to save the guide, with --out")
        for name in _GUIDE_DEFAULTS:
            if (source := context.get_parameter_source(name)) and source.name == "DEFAULT":
                options[name] = getattr(GUIDE_SETTINGS, name)
    elif model not in ("network", "nearest"):
        raise InputError(f"--model must be network, nearest, {', '.join(_GUIDES)}: {model!r}")
    elif also:
        raise InputError(f"a {model} model knows one fleet, so it takes no --also")
    with stoppable(lambda: "Stopped before the model was complete."), ProgressBar() as bar:

        def progress(x: "Epoch") -> None:
            bar.count(x.epoch, options["epochs"])
            losses = f"training loss {x.train_loss:.5f}, validation loss {x.validation_loss:.5f}"
            bar.say(f"epoch {x.epoch}: {losses}")

        trained: Guide | Model
        if model in _GUIDES:
            trained = learn.train_guide([suite, *(also or [])], model, progress=progress, **options)
        else:
            trained = ucbench.train(
                suite, model, progress=progress, neighbours=neighbours, **options
            )
    if as_json:
        print_json({"folder": str(trained.folder), **trained.description.model_dump()})
    elif isinstance(trained, learn.Guide):
        print_fields(_fields(trained) | {"validation loss": _loss(trained)})
        if model == "outlook":
            _say_next(trained, "race learned-policy rolling-core", suite, "--param-a", model)
        else:
            _say_next(trained, "evaluate learned-core", suite, "--param", model)
    else:
        _report(trained, suite)


def _loss(model: "Guide | Model") -> str:
    return f"{model.description.validation_loss:.5f}"


def _fields(model: "Guide | Model") -> dict[str, object]:
    own = model.description
    fields: dict[str, object] = {
        "rows": f"{own.train_rows:,} for training, {own.validation_rows:,} for validation",
        "seconds": f"{own.seconds:,.1f}",
    }
    if own.history:
        best = min(own.history, key=lambda x: x.validation_loss)
        fields["epochs"] = f"{own.history[-1].epoch}, of which number {best.epoch} is kept"
    return fields


def _report(model: "Model", suite: str) -> None:
    own, fields = model.description, _fields(model)
    fields["validation loss"] = (
        f"{_loss(model)} (nearest rows {own.nearest_loss:.5f}, cell means {own.cell_mean_loss:.5f})"
    )
    print_fields(fields)
    say()
    print_table(
        ("threshold", "cells fixed", "errors among them"),
        (
            (x.threshold, f"{x.fixed:.2%}", f"{x.errors:.3%}" if x.fixed else "-")
            for x in own.thresholds
        ),
    )
    _say_next(model, f"evaluate {own.kind}-fixing", suite, "--param", "model")


def _say_next(model: "Guide | Model", command: str, suite: str, flag: str, param: str) -> None:
    say(f"\nSaved in {model.folder}")
    options = f"--suite {shlex.quote(suite)} {flag} {shlex.quote(f'{param}={model.folder}')}"
    say(f"Next: ucbench {command} {options}")
