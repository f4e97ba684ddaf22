"""One run of Lightning's trainer, with early stopping."""

import logging
import math
import signal
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np
import psutil

from ucbench.errors import InputError, signal_exit_code
from ucbench.learn.extra import needs_ml
from ucbench.learn.folder import Epoch
from ucbench.learn.networks import CommitmentDataModule, CommitmentModule, Network
from ucbench.learn.predictors import Weights
from ucbench.learn.settings import Settings

with needs_ml():
    import lightning
    import torch
    from lightning.pytorch.callbacks import Checkpoint, EarlyStopping, ProgressBar
    from lightning.pytorch.plugins.environments import LightningEnvironment
    from lightning.pytorch.utilities.exceptions import MisconfigurationException

_BYTES_A_WEIGHT = 24  # itself, its gradient, Adam's two moments, the best so far, and the file
_NEVER_VALIDATED = (
    "validation never ran, so no epoch's weights can be chosen. It follows each whole epoch: "
    "in trainer_options, let one end, and shorten it with limit_train_batches and not max_steps"
)


def fit(
    data: CommitmentDataModule,
    network: Network | None,
    settings: Settings,
    trainer_options: Mapping[str, Any],
    progress: Callable[[Epoch], None] | None,
) -> tuple[Weights, list[Epoch]]:
    """`fit_module`, for a `CommitmentModule`."""
    if network is None:
        _require_memory(data, settings)

    def build() -> CommitmentModule:
        shape = {"depth": settings.depth, "width": settings.width}
        return CommitmentModule(data, network, learning_rate=settings.learning_rate, **shape)

    return fit_module(build, data, settings, trainer_options, progress)


def fit_module(
    build: Callable[[], lightning.LightningModule],
    data: lightning.LightningDataModule,
    settings: Settings,
    trainer_options: Mapping[str, Any],
    progress: Callable[[Epoch], None] | None,
) -> tuple[Weights, list[Epoch]]:
    """The weights of the epoch with the least validation loss, and every epoch's losses."""
    best = _BestEpoch(progress)
    stop = EarlyStopping("val_loss", patience=settings.patience, check_on_train_epoch_end=False)
    with _quietly(), torch.random.fork_rng(devices=[]):
        torch.manual_seed(settings.seed)
        module = build()
        trainer = _trainer(settings.epochs, [best, stop], trainer_options)
        try:
            trainer.fit(module.train(), data)
        except MisconfigurationException as error:
            raise InputError(f"Lightning refuses the trainer_options: {error}") from None
        except SystemExit as error:
            if isinstance(error.__context__, KeyboardInterrupt):  # Lightning exits on Ctrl-C
                raise KeyboardInterrupt from None
            if not trainer.received_sigterm:
                raise
    if trainer.received_sigterm:  # Lightning would exit with 0, or after the last step not at all
        raise SystemExit(signal_exit_code(signal.SIGTERM))
    if not best.validated:
        raise InputError(_NEVER_VALIDATED)
    if not best.weights:
        raise InputError("the validation loss was never finite: lower --learning-rate")
    return best.weights, best.history


def _trainer(
    epochs: int, callbacks: list[lightning.Callback], options: Mapping[str, Any]
) -> lightning.Trainer:
    """A trainer that writes and prints nothing, unless the user's `options` or callbacks do."""
    theirs = options.get("callbacks") or []
    theirs = list(theirs) if isinstance(theirs, Iterable) else [theirs]
    if not all(isinstance(x, lightning.Callback) for x in theirs):
        raise InputError("the callbacks in trainer_options must be lightning.Callback objects")
    defaults = {
        "accelerator": "cpu",
        "devices": 1,
        "max_epochs": epochs,
        "logger": False,
        "enable_checkpointing": any(isinstance(x, Checkpoint) for x in theirs),
        "enable_progress_bar": any(isinstance(x, ProgressBar) for x in theirs),
        "enable_model_summary": False,
        "num_sanity_val_steps": 0,
        "plugins": [LightningEnvironment()],  # one process, also inside a SLURM or MPI job
    }
    chosen: dict[str, Any] = {**defaults, **options, "callbacks": callbacks + theirs}
    try:
        return lightning.Trainer(**chosen)
    except (MisconfigurationException, TypeError, ValueError) as error:
        raise InputError(f"Lightning refuses the trainer_options: {error}") from None


class _BestEpoch(lightning.Callback):
    def __init__(self, progress: Callable[[Epoch], None] | None) -> None:
        self.weights: Weights = {}
        self.history: list[Epoch] = []
        self.validated, self._progress = False, progress

    def on_train_epoch_end(
        self, trainer: lightning.Trainer, module: lightning.LightningModule
    ) -> None:
        train, validation = (
            float(trainer.callback_metrics.get(name, math.nan))
            for name in ("train_loss", "val_loss")
        )
        self.validated |= "val_loss" in trainer.callback_metrics
        if not math.isfinite(train + validation):
            return
        if all(validation < earlier.validation_loss for earlier in self.history):
            self.weights = {k: _as_array(x) for k, x in module.state_dict().items()}
        epoch = Epoch(epoch=trainer.current_epoch + 1, train_loss=train, validation_loss=validation)
        self.history.append(epoch)
        if self._progress:
            self._progress(epoch)


def _as_array(tensor: torch.Tensor) -> np.ndarray:
    """A copy. Weights are stored as float32, whatever the precision of training."""
    if tensor.is_floating_point():
        tensor = tensor.float()
    return tensor.cpu().numpy().copy()


def _require_memory(data: CommitmentDataModule, settings: Settings) -> None:
    cells = data.train.commitment[0].size
    count = settings.width * (cells + (settings.depth - 1) * settings.width)
    if (needed := count * _BYTES_A_WEIGHT) > (there := psutil.virtual_memory().total):
        raise InputError(
            f"a network of {count:,} weights needs about {needed / 2**30:,.0f} GiB, and this "
            f"machine has {there / 2**30:,.0f}: lower --width or --depth"
        )


@contextmanager
def _quietly() -> Iterator[None]:
    """Without Lightning's advice, which is for those who drive it themselves."""
    loggers = [logging.getLogger(f"lightning.{name}") for name in ("pytorch", "fabric")]
    levels = [logger.level for logger in loggers]
    for logger in loggers:
        logger.setLevel(logging.ERROR)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module=r"lightning\b")
            yield
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)
