"""`train`, and the cached models of the learned baselines."""

import hashlib
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import filelock

from ucbench.errors import InputError
from ucbench.files import PathLike, atomic_path, cache_dir, require_writable
from ucbench.formats.jsonfile import read_json
from ucbench.formats.outputs import Kind as FileKind
from ucbench.formats.outputs import require_output
from ucbench.learn import model as models
from ucbench.learn.data.store import short_name
from ucbench.learn.examples import TrainingRows
from ucbench.learn.folder import DESCRIPTION_FILE, Epoch, weights_hash
from ucbench.learn.model import Description, Kind, Model, load_model
from ucbench.learn.predictors import cell_means, nearest, nearest_weights
from ucbench.learn.scores import score
from ucbench.learn.settings import Settings
from ucbench.suites import Suite

if TYPE_CHECKING:
    from ucbench.harness.heuristic.loading import SuiteInfo
    from ucbench.learn.networks import Network

RECIPE = 2  # raise it when training changes, so that cached models are made again
PLOT_FILE = "loss.png"
Progress = Callable[[Epoch], None]


def train(
    suite: PathLike | Suite,
    model: "str | Network" = "network",
    *,
    dataset: PathLike | None = None,
    out: PathLike | None = None,
    force: bool = False,
    rows: int | None = None,
    progress: Progress | None = None,
    trainer_options: Mapping[str, Any] | None = None,
    depth: int = Settings.depth,
    width: int = Settings.width,
    epochs: int = Settings.epochs,
    patience: int = Settings.patience,
    batch_size: int = Settings.batch_size,
    learning_rate: float = Settings.learning_rate,
    neighbours: int = Settings.neighbours,
    seed: int = Settings.seed,
) -> Model:
    """Train a model that predicts the commitment from demand, score it, and save it.

    Without validation rows, the last tenth of the training rows is held out. The learning rate
    halves after three epochs without progress, and the best epoch is kept. The same seed gives the
    same weights on the same machine and number of threads. A network's folder also gets
    ``loss.png``. SIGTERM during training raises ``SystemExit(143)``, and nothing is saved.

    Parameters
    ----------
    suite
        A suite, its name or its folder.
    model
        ``"network"``, ``"nearest"``, or your own ``torch.nn.Module``: see `CommitmentModule`.
    dataset
        As `source` of `load_dataset`.
    out
        The folder to write. A model in it is replaced. By default it is in the cache, where the
        baselines look, but a model with your own module or trainer options is not saved.
    force
        Replace files in `out` that are not a model's, if they are in the way.
    rows
        Use only the first so many training rows.
    progress
        Called after each epoch.
    trainer_options
        For ``lightning.Trainer``, such as ``{"accelerator": "gpu"}``. Weights are saved as float32
        whatever the precision, and checkpoints are written only if you give a ``ModelCheckpoint``.
    depth, width
        The network's hidden layers, and the ReLU units in each.
    epochs, patience
        Training stops after `epochs`, or after `patience` without a better validation loss.
    batch_size, learning_rate
        The rows in a step, and Adam's learning rate at the start.
    neighbours
        The rows that the nearest model averages.
    seed
        Of the first weights and the shuffling.
    """
    kind: Kind = _kind(model) if isinstance(model, str) else "module"
    network = None if isinstance(model, str) else model
    chosen = Settings(
        depth=depth,
        width=width,
        epochs=epochs,
        patience=patience,
        batch_size=batch_size,
        learning_rate=learning_rate,
        neighbours=neighbours,
        seed=seed,
    )
    found = TrainingRows(suite, dataset, rows)
    job = _Training(found, kind, chosen, network, trainer_options or {}, progress)
    if out is not None:
        models.FORMAT.require_replaceable(Path(out), force)
        if kind != "nearest":
            require_output(Path(out, PLOT_FILE), _PLOT, force=force)
        return job.run(Path(out))
    if network is not None or trainer_options:
        return job.run(None)
    with job.cache_lock():
        return job.run(job.cache_folder)


def model_for(suite: "SuiteInfo", kind: str, folder: PathLike | None = None) -> Model:
    """For a heuristic's ``setup``: a saved model, or else the suite's default one.

    The default is trained once, however many processes ask at the same time, and is then cached.

    Parameters
    ----------
    suite
        What ``setup`` was given.
    kind
        ``"network"`` or ``"nearest"``.
    folder
        Where `train` saved a model of that kind, for the suite's fleet.
    """
    if folder is not None:
        model = load_model(folder)
        if model.description.kind != kind:
            raise InputError(f"{folder} holds a {model.description.kind} model, not a {kind} one")
        if suite.fleet is not None:
            model.require_fleet(suite.fleet, str(suite))
        return model
    if suite.name is None:
        raise InputError("an instance from a file has no training rows: give --param model=FOLDER")
    job = _Training(TrainingRows(suite.name), _kind(kind), Settings(), None, {}, None)
    with job.cache_lock():
        with suppress(InputError):
            return load_model(job.cache_folder)
        return job.run(job.cache_folder)


def _kind(name: str) -> Kind:
    if name not in ("network", "nearest"):
        raise InputError(
            f"--model must be network or nearest, not {name!r}. For a guide, "
            "use `ucbench train` or `ucbench.learn.train_guide`"
        )
    return "network" if name == "network" else "nearest"


class _Training:
    def __init__(
        self,
        rows: TrainingRows,
        kind: Kind,
        settings: Settings,
        network: "Network | None",
        trainer_options: Mapping[str, Any],
        progress: Progress | None,
    ) -> None:
        self._rows, self._kind, self._settings, self._network = rows, kind, settings, network
        self._trainer_options, self._progress = trainer_options, progress
        key = hashlib.sha256(repr([RECIPE, rows.digest, settings.used_by(kind)]).encode())
        name = f"{short_name(rows.suite)[:60]}-{kind}-{key.hexdigest()[:12]}"
        self.cache_folder = cache_dir() / "models" / name

    def cache_lock(self) -> filelock.BaseFileLock:
        require_writable(lock := Path(f"{self.cache_folder}.lock"))
        return filelock.FileLock(lock)

    def run(self, folder: Path | None) -> Model:
        rows, kind, settings, began = self._rows, self._kind, self._settings, time.perf_counter()
        history: list[Epoch] = []
        if kind == "nearest":
            train, validation = rows.examples()
            weights = nearest_weights(train)
        else:
            from ucbench.learn.fitting import fit
            from ucbench.learn.networks import CommitmentDataModule

            data = CommitmentDataModule(rows, batch_size=settings.batch_size, seed=settings.seed)
            train, validation = data.train, data.validation
            weights, history = fit(
                data, self._network, settings, self._trainer_options, self._progress
            )
        shape, used = (len(rows.fleet), rows.suite.n_periods), settings.used_by(kind)
        predictor = models.predictor_of(kind, weights, used, shape, self._network)
        loss, thresholds = score(predictor, validation)
        neighbours = nearest(nearest_weights(train), settings.neighbours, shape[0] * shape[1])
        description = Description(
            kind=kind,
            suite=short_name(rows.suite),
            fleet_fingerprint=rows.fleet.fingerprint,
            n_units=shape[0],
            n_periods=shape[1],
            settings=used,
            train_rows=len(train),
            validation_rows=len(validation),
            rows_digest=rows.digest,
            validation_loss=loss,
            nearest_loss=score(neighbours, validation)[0],
            cell_mean_loss=score(cell_means(train), validation)[0],
            thresholds=thresholds,
            history=history,
            weights_sha256=weights_hash(weights),
            seconds=time.perf_counter() - began,
        )
        if folder is not None:
            if _PLOT.includes(plot := folder / PLOT_FILE):
                plot.unlink()
            models.FORMAT.save(folder, description, weights)
            if history:
                _plot_losses(description, plot)
        return Model(description, folder, predictor)


def _is_models_plot(path: Path) -> bool:
    """Only a model that was trained in epochs has a plot. A guide has none."""
    beside = read_json(path.with_name(DESCRIPTION_FILE))
    return beside.get("format") == models.FORMAT.name and bool(beside.get("history"))


_PLOT = FileKind("the plot of a model's losses", _is_models_plot)


def _plot_losses(model: Description, path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(6.5, 4), layout="constrained")
    axes, epochs = figure.subplots(), [x.epoch for x in model.history]
    axes.plot(epochs, [x.train_loss for x in model.history], ".-", label="training")
    axes.plot(epochs, [x.validation_loss for x in model.history], ".-", label="validation")
    axes.axhline(model.nearest_loss, color="black", ls="--", label="nearest rows, validation")
    axes.axhline(model.cell_mean_loss, color="grey", ls=":", label="cell means, validation")
    axes.set(xlabel="epoch", ylabel="binary cross-entropy of a cell", yscale="log")
    axes.set_title(f"{model.suite}, {model.train_rows:,} training rows", parse_math=False)
    axes.legend(frameon=False)
    with atomic_path(path) as scratch:
        figure.savefig(scratch, dpi=110)
