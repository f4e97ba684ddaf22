"""One run of Lightning's trainer, with early stopping and no checkpoint files."""

import logging
import math
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import psutil

from ucbench.errors import InputError
from ucbench.learn.extra import needs_ml
from ucbench.learn.model import Epoch
from ucbench.learn.networks import CommitmentDataModule, CommitmentModule, Network
from ucbench.learn.predictors import Weights
from ucbench.learn.settings import Settings

with needs_ml():
    import lightning
    import torch
    from lightning.pytorch.callbacks import EarlyStopping
    from lightning.pytorch.plugins.environments import LightningEnvironment

_BYTES_A_WEIGHT = 24  # itself, its gradient, Adam's two moments, the best so far, and the file


def fit(
    data: CommitmentDataModule,
    network: Network | None,
    settings: Settings,
    trainer_options: Mapping[str, Any],
    progress: Callable[[Epoch], None] | None,
) -> tuple[Weights, list[Epoch]]:
    """The weights of the epoch with the least validation loss, and every epoch's losses."""
    if network is None:
        _require_memory(data, settings)
    best = _BestEpoch(progress)
    options: dict[str, Any] = {
        "accelerator": "cpu",
        "devices": 1,
        "max_epochs": settings.epochs,
        "logger": False,
        "enable_checkpointing": False,
        "enable_progress_bar": False,
        "enable_model_summary": False,
        "num_sanity_val_steps": 0,
        "plugins": [LightningEnvironment()],  # one process, also inside a SLURM or MPI job
        **trainer_options,
    }
    stop = EarlyStopping("val_loss", patience=settings.patience, check_on_train_epoch_end=False)
    options["callbacks"] = [best, stop, *options.get("callbacks", ())]
    with _quietly(), torch.random.fork_rng(devices=[]):
        torch.manual_seed(settings.seed)
        shape = {"depth": settings.depth, "width": settings.width}
        module = CommitmentModule(data, network, learning_rate=settings.learning_rate, **shape)
        trainer = lightning.Trainer(**options)
        try:
            trainer.fit(module.train(), data)
        except SystemExit as error:
            if isinstance(error.__context__, KeyboardInterrupt):  # Lightning exits on Ctrl-C
                raise KeyboardInterrupt from None
            raise
    if not best.weights:
        raise InputError("the validation loss was never finite: lower --learning-rate")
    return best.weights, best.history


class _BestEpoch(lightning.Callback):
    def __init__(self, progress: Callable[[Epoch], None] | None) -> None:
        self.weights: Weights = {}
        self.history: list[Epoch] = []
        self._progress = progress

    def on_train_epoch_end(
        self, trainer: lightning.Trainer, module: lightning.LightningModule
    ) -> None:
        train, validation = (
            float(trainer.callback_metrics.get(name, math.nan))
            for name in ("train_loss", "val_loss")
        )
        if not math.isfinite(train + validation):
            return
        if all(validation < earlier.validation_loss for earlier in self.history):
            self.weights = {k: x.cpu().numpy().copy() for k, x in module.state_dict().items()}
        epoch = Epoch(epoch=trainer.current_epoch + 1, train_loss=train, validation_loss=validation)
        self.history.append(epoch)
        if self._progress:
            self._progress(epoch)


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
