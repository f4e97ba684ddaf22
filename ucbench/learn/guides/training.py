"""`train_guide`."""

import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ucbench.files import PathLike
from ucbench.learn.folder import Epoch, weights_hash
from ucbench.learn.guides import guide as guides
from ucbench.learn.guides.samples import Suites
from ucbench.learn.settings import GUIDE_SETTINGS, Settings

if TYPE_CHECKING:
    from ucbench.learn.networks import Network


def train_guide(
    suites: Suites,
    target: str,
    network: "Network | None" = None,
    *,
    dataset: PathLike | None = None,
    out: PathLike | None = None,
    force: bool = False,
    rows: int | None = None,
    progress: Callable[[Epoch], None] | None = None,
    trainer_options: Mapping[str, Any] | None = None,
    depth: int = GUIDE_SETTINGS.depth,
    width: int = GUIDE_SETTINGS.width,
    epochs: int = GUIDE_SETTINGS.epochs,
    patience: int = GUIDE_SETTINGS.patience,
    batch_size: int = GUIDE_SETTINGS.batch_size,
    learning_rate: float = GUIDE_SETTINGS.learning_rate,
    seed: int = GUIDE_SETTINGS.seed,
) -> guides.Guide:
    """Train a model that leads a heuristic on any fleet, or a policy under a suite's weather.

    Parameters
    ----------
    suites
        A suite, its name or its folder, or a list of them.
    target
        ``"prices"``, ``"cells"``, ``"rows"`` or ``"hedge"``, or ``"outlook"`` for operations.
    network
        Your own ``torch.nn.Module``, or a function from ``(n_inputs, n_outputs)`` to one. It maps
        standardised features, samples by inputs, to samples by outputs.
    dataset
        As `source` of `load_dataset`, for one suite. An outlook reads no label, so by default it
        learns from the suite's own first 3,000 training weeks.
    out
        The folder to write. A guide in it is replaced. By default nothing is saved.
    rows
        Use only the first so many training rows of each suite. Of solved rows, only those with
        converged prices count, if there are any and they have no scenarios.
    force, progress, trainer_options, depth, width, epochs, patience, learning_rate, seed
        As for `train`.
    batch_size
        The periods, cells or flow rows in a step.
    """
    settings = Settings(depth, width, epochs, patience, batch_size, learning_rate, seed=seed)
    folder = None if out is None else Path(out)
    if folder is not None:
        guides.FORMAT.require_replaceable(folder, force)
    from ucbench.learn.fitting import fit_module
    from ucbench.learn.guides.modules import MODULES, GuideDataModule, GuideModule

    began = time.perf_counter()
    data = GuideDataModule(suites, target, dataset, rows=rows, batch_size=batch_size, seed=seed)

    def build() -> GuideModule:
        return MODULES[target](data, network, depth=depth, width=width, learning_rate=learning_rate)

    weights, history = fit_module(build, data, settings, trainer_options or {}, progress)
    found = data._found
    weights |= {guides.LIMITS + key: limits for key, limits in found.limits.items()}
    description = guides.GuideDescription(
        target=target,  # type: ignore[arg-type]
        own_module=network is not None,
        suites=found.suites,
        fleets=found.fleets,
        settings=settings.used_by("network" if network is None else "module"),
        train_rows=found.n_rows[0],
        validation_rows=found.n_rows[1],
        seconds=time.perf_counter() - began,
        validation_loss=min(epoch.validation_loss for epoch in history),
        history=history,
        weights_sha256=weights_hash(weights),
    )
    guide = guides.guide_from(description, folder, weights, network)
    if folder is not None:
        guides.FORMAT.save(folder, description, weights)
    return guide
