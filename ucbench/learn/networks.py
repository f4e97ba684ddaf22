"""The Lightning classes, and the paper's network."""

from collections.abc import Callable
from contextlib import suppress
from itertools import pairwise
from typing import Any

import numpy as np

from ucbench.errors import InputError
from ucbench.files import PathLike
from ucbench.learn.examples import Examples, TrainingRows
from ucbench.learn.extra import needs_ml
from ucbench.learn.predictors import Predictor, Weights, standardised
from ucbench.learn.settings import Settings
from ucbench.suites import Suite

with needs_ml():
    import lightning
    import torch
    from torch.utils.data import DataLoader, TensorDataset

Network = torch.nn.Module | Callable[[int, int], torch.nn.Module]
Batch = tuple[torch.Tensor, torch.Tensor]
_PLATEAU = 2  # epochs without a better validation loss, after which the learning rate halves


class CommitmentDataModule(lightning.LightningDataModule):
    """Batches of demand (rows by periods, MW) and commitment (rows by units by periods, int8).

    Parameters
    ----------
    suite, dataset
        As `suite` and `source` of `ucbench.load_dataset`.
    rows
        Use only the first so many training rows.
    batch_size
        The rows in a batch.
    seed
        Of the shuffling.

    Attributes
    ----------
    train, validation
        Each has the NumPy arrays `demand` and `commitment`.
    """

    def __init__(
        self,
        suite: PathLike | Suite | TrainingRows,
        dataset: PathLike | None = None,
        *,
        rows: int | None = None,
        batch_size: int = Settings.batch_size,
        seed: int = 0,
    ) -> None:
        super().__init__()
        found = suite if isinstance(suite, TrainingRows) else TrainingRows(suite, dataset, rows)
        self.train, self.validation = found.examples()
        self.batch_size, self.seed = batch_size, seed

    def train_dataloader(self) -> DataLoader:
        order = torch.Generator().manual_seed(self.seed)
        return DataLoader(_tensors(self.train), self.batch_size, shuffle=True, generator=order)

    def val_dataloader(self) -> DataLoader:
        return DataLoader(_tensors(self.validation), self.batch_size)


class Learner(lightning.LightningModule):
    """The steps of training, for batches of inputs and answers."""

    learning_rate: float

    def training_step(self, batch: Batch, index: int) -> torch.Tensor:
        return self._logged_loss(batch, "train_loss")

    def validation_step(self, batch: Batch, index: int) -> torch.Tensor:
        return self._logged_loss(batch, "val_loss")

    def configure_optimizers(self) -> Any:
        """Adam, with a learning rate that halves whenever the validation loss stalls."""
        fused = True
        with suppress(RuntimeError):  # there may be no trainer
            if self.trainer.gradient_clip_val and "mixed" in self.trainer.precision:
                fused = False  # Lightning cannot clip for a fused optimiser under mixed precision
        optimiser = torch.optim.Adam(self.parameters(), self.learning_rate, fused=fused)
        halving = torch.optim.lr_scheduler.ReduceLROnPlateau(optimiser, "min", 0.5, _PLATEAU)
        schedule = {"scheduler": halving, "monitor": "val_loss", "strict": False}
        return {"optimizer": optimiser, "lr_scheduler": schedule}

    def _logged_loss(self, batch: Batch, name: str) -> torch.Tensor:
        inputs, answers = batch
        outputs = self(inputs)
        loss = self._loss(outputs, answers.to(outputs))
        self.log(name, loss, on_step=False, on_epoch=True, prog_bar=True, batch_size=len(answers))
        return loss

    def _loss(self, outputs: torch.Tensor, answers: torch.Tensor) -> torch.Tensor:
        return torch.nn.functional.binary_cross_entropy_with_logits(outputs, answers)


class CommitmentModule(Learner):
    """Predicts each cell of the commitment, under binary cross-entropy.

    It logs ``train_loss`` and ``val_loss``, as means over cells.

    Parameters
    ----------
    data
        Gives the shapes, and the mean and spread of demand. It is not kept.
    network
        A module, or a function from ``(n_units, n_periods)`` to one. It takes standardised demand,
        rows by periods, and gives one logit for each row, unit and period. By default it is the
        paper's, with `depth` hidden layers of `width` ReLU units.
    learning_rate
        Adam's, at the start. It halves whenever the validation loss stalls.
    """

    demand_mean: torch.Tensor
    demand_scale: torch.Tensor

    def __init__(
        self,
        data: CommitmentDataModule,
        network: Network | None = None,
        *,
        depth: int = Settings.depth,
        width: int = Settings.width,
        learning_rate: float = Settings.learning_rate,
    ) -> None:
        super().__init__()
        demand, (_, *shape) = data.train.demand, data.train.commitment.shape
        self.shape, self.learning_rate = tuple(shape), learning_rate
        self.network = (
            feed_forward(data.train, depth, width) if network is None else built(network, *shape)
        )
        scale = max(float(demand.std(axis=0).mean()), 1e-3 * float(demand.mean()), 1e-6)
        self.register_buffer("demand_mean", torch.tensor(demand.mean(axis=0), dtype=torch.float32))
        self.register_buffer("demand_scale", torch.tensor([scale]))

    def forward(self, demand: torch.Tensor) -> torch.Tensor:
        """Logits, rows by units by periods, from demand in MW."""
        return _logits(self.network, (demand - self.demand_mean) / self.demand_scale, self.shape)


def dense(n_inputs: int, depth: int, width: int, n_outputs: int) -> torch.nn.Sequential:
    """A network with `depth` hidden layers of `width` ReLU units."""
    layers: list[torch.nn.Module] = []
    for sizes in pairwise([n_inputs, *[width] * depth]):
        layers += [torch.nn.Linear(*sizes), torch.nn.ReLU()]
    return torch.nn.Sequential(*layers, torch.nn.Linear(width, n_outputs))


def feed_forward(train: Examples, depth: int, width: int) -> torch.nn.Sequential:
    """The paper's network. It starts by predicting each cell's mean."""
    share = (train.commitment.sum(axis=0).ravel() + 0.5) / (len(train) + 1)
    network = dense(train.demand.shape[1], depth, width, len(share))
    with torch.no_grad():
        network[-1].get_parameter("bias").copy_(torch.from_numpy(np.log(share / (1 - share))))
    return network


def built(network: Network, n_units: int, n_periods: int) -> torch.nn.Module:
    if not isinstance(network, torch.nn.Module) and callable(network):
        network = network(n_units, n_periods)
    if not isinstance(network, torch.nn.Module):
        raise InputError(f"a network must be a torch.nn.Module, not {type(network).__name__}")
    return network


def with_weights(module: torch.nn.Module, weights: Weights) -> torch.nn.Module:
    """A user's module, with these weights and ready to predict."""
    module, prefix = module.float(), "network."
    state = {k.removeprefix(prefix): torch.tensor(x) for k, x in weights.items() if prefix in k}
    try:
        module.load_state_dict(state)
    except RuntimeError as error:
        raise InputError(f"the weights do not fit this module: {error}") from None
    return module.cpu().eval()


def own_predictor(network: Network, weights: Weights, shape: tuple[int, int]) -> Predictor:
    """Probabilities from a user's module."""
    module = with_weights(built(network, *shape), weights)

    def predict(demand: np.ndarray) -> np.ndarray:
        with torch.no_grad():
            logits = _logits(module, torch.from_numpy(standardised(weights, demand)), shape)
        return logits.flatten(1).double().sigmoid().numpy()

    return predict


def _logits(network: torch.nn.Module, demand: torch.Tensor, shape: tuple[int, ...]) -> torch.Tensor:
    logits, wanted = network(demand), (len(demand), *shape)
    found = tuple(logits.shape) if isinstance(logits, torch.Tensor) else type(logits).__name__
    if found not in (wanted, (len(demand), shape[0] * shape[1])):
        raise InputError(
            f"the network must give logits of shape (rows, units, periods) = {wanted}, "
            f"or with the last two flattened, but gave {found}"
        )
    return logits.reshape(wanted)


def _tensors(examples: Examples) -> TensorDataset:
    demand = torch.tensor(examples.demand, dtype=torch.float32)
    return TensorDataset(demand, torch.from_numpy(examples.commitment))
