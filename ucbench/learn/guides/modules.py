"""The Lightning classes of the guides."""

from typing import ClassVar

import numpy as np

from ucbench.errors import InputError
from ucbench.files import PathLike
from ucbench.learn.extra import needs_ml
from ucbench.learn.guides.samples import GuideSamples, Suites
from ucbench.learn.guides.targets import SIZES, Samples
from ucbench.learn.networks import Learner, Network, built, dense, with_weights
from ucbench.learn.outlook import CHANCES, LEADS, REACTION
from ucbench.learn.predictors import Predictor, Weights
from ucbench.learn.settings import GUIDE_SETTINGS

with needs_ml():
    import lightning
    import torch
    from torch.utils.data import BatchSampler, DataLoader, RandomSampler, TensorDataset

_LEAST_SPREAD = 1e-6  # a feature that varies less is constant, and is not scaled
_VALIDATION_BATCH = 8192


class GuideDataModule(lightning.LightningDataModule):
    """Batches of features and answers. A sample is one period, one cell or one flow row.

    Parameters
    ----------
    suites
        A suite, its name or its folder, or a list of them. Their fleets and horizons may differ.
    target
        ``"prices"``, ``"cells"``, ``"rows"``, ``"hedge"`` or ``"outlook"``.
    dataset
        As `source` of `ucbench.load_dataset`, for one suite.
    rows
        Use only the first so many training rows of each suite.
    batch_size, seed
        The samples in a batch, and the seed of the shuffling.

    Attributes
    ----------
    train, validation
        Each has the NumPy arrays `inputs` and `outputs`, with a row for each sample.
    """

    def __init__(
        self,
        suites: Suites,
        target: str,
        dataset: PathLike | None = None,
        *,
        rows: int | None = None,
        batch_size: int = GUIDE_SETTINGS.batch_size,
        seed: int = 0,
    ) -> None:
        super().__init__()
        self._found = GuideSamples(suites, target, dataset, rows)
        self.train, self.validation = self._found.train, self._found.validation
        self.target, self.batch_size, self.seed = target, batch_size, seed

    def train_dataloader(self) -> DataLoader:
        samples = _tensors(self.train)
        order = RandomSampler(samples, generator=torch.Generator().manual_seed(self.seed))
        return DataLoader(samples, None, sampler=BatchSampler(order, self.batch_size, False))

    def val_dataloader(self) -> DataLoader:
        samples = _tensors(self.validation)
        batches = BatchSampler(range(len(samples)), _VALIDATION_BATCH, False)
        return DataLoader(samples, None, sampler=batches)


class GuideModule(Learner):
    """What the modules share. Each logs ``train_loss`` and ``val_loss``.

    Parameters
    ----------
    data
        Gives the mean and spread of the features. It is not kept.
    network
        A module, or a function from ``(n_inputs, n_outputs)`` to one. It takes standardised
        features, samples by inputs, and gives samples by outputs. By default it has `depth` hidden
        layers of `width` ReLU units.
    learning_rate
        Adam's, at the start. It halves whenever the validation loss stalls.
    """

    target: ClassVar[str]
    input_mean: torch.Tensor
    input_scale: torch.Tensor
    output_scale: torch.Tensor

    def __init__(
        self,
        data: GuideDataModule,
        network: Network | None = None,
        *,
        depth: int = GUIDE_SETTINGS.depth,
        width: int = GUIDE_SETTINGS.width,
        learning_rate: float = GUIDE_SETTINGS.learning_rate,
    ) -> None:
        super().__init__()
        if data.target != self.target:
            raise InputError(f"this module learns {self.target}, but the data are {data.target}")
        n_inputs, self._n_outputs = SIZES[self.target]
        self.learning_rate = learning_rate
        if network is None:
            network = dense(n_inputs, depth, width, self._n_outputs)
        self.network = built(network, n_inputs, self._n_outputs)
        inputs = torch.from_numpy(data.train.inputs)
        spread = inputs.std(dim=0, correction=0)
        self.register_buffer("input_mean", inputs.mean(dim=0))
        self.register_buffer("input_scale", torch.where(spread > _LEAST_SPREAD, spread, 1.0))
        self.register_buffer("output_scale", torch.tensor(self._output_scales(data.train)))

    def forward(self, features: torch.Tensor) -> torch.Tensor:
        """Samples by outputs, from `features` as `ucbench.learn` gives them."""
        outputs = self.network((features - self.input_mean) / self.input_scale)
        found = tuple(outputs.shape) if torch.is_tensor(outputs) else type(outputs).__name__
        if found != (wanted := (len(features), self._n_outputs)):
            raise InputError(f"the network must give (samples, outputs) = {wanted}, not {found}")
        return outputs * self.output_scale

    def _output_scales(self, train: Samples) -> list[float]:
        return [1.0]


class PriceModule(GuideModule):
    """Predicts a period's energy price, less the merit order's, and its reserve price.

    Both are in units of `price_scale`. The loss is the squared error, over the answers' mean
    square. `data`, `network`, `depth`, `width` and `learning_rate` are as for `CellModule`.
    """

    target = "prices"

    def _output_scales(self, train: Samples) -> list[float]:
        return [max(float(np.sqrt(np.mean(train.outputs**2))), _LEAST_SPREAD)]

    def _loss(self, outputs: torch.Tensor, answers: torch.Tensor) -> torch.Tensor:
        return ((outputs - answers) / self.output_scale).square().mean()


class CellModule(GuideModule):
    """Predicts the logit that a unit runs in a period, under binary cross-entropy.

    Parameters
    ----------
    data
        A `GuideDataModule` of the same target.
    network
        A module, or a function from ``(n_inputs, n_outputs)`` to one, for standardised features.
        By default it has `depth` hidden layers of `width` ReLU units.
    learning_rate
        Adam's, at the start.
    """

    target = "cells"


class RowModule(GuideModule):
    """Predicts the logit that a flow row has a price, under binary cross-entropy.

    `data`, `network`, `depth`, `width` and `learning_rate` are as for `CellModule`.
    """

    target = "rows"


class HedgeModule(GuideModule):
    """Predicts the logit that a unit runs in a period, from the scenarios and with no prices.

    `data`, `network`, `depth`, `width` and `learning_rate` are as for `CellModule`.
    """

    target = "hedge"


class OutlookModule(GuideModule):
    """Predicts the standard forecaster's errors, and how far the net load may rise beyond that.

    The errors have a squared loss. A rise at some chance has the loss of a margin: each MW costs 1,
    and each MW by which the net load exceeds it costs 1 over that chance. Near leads count most.
    `data`, `network`, `depth`, `width` and `learning_rate` are as for `CellModule`.
    """

    target = "outlook"

    def _output_scales(self, train: Samples) -> list[float]:
        came = train.outputs.reshape(-1, 3, len(LEADS))
        squares = np.nansum(came**2, axis=0) / np.isfinite(came).sum(axis=0).clip(min=1)
        spreads = np.sqrt(squares).clip(min=_LEAST_SPREAD)
        return spreads.repeat([1, 1, len(CHANCES)], axis=0).ravel().tolist()

    def _loss(self, outputs: torch.Tensor, answers: torch.Tensor) -> torch.Tensor:
        outputs, answers = (x.unflatten(1, (-1, len(LEADS))) for x in (outputs, answers))
        scales, leads = self.output_scale.view(-1, len(LEADS)), outputs.new_tensor(LEADS)
        chances = outputs.new_tensor(CHANCES)[:, None]
        is_known, answers = answers[:, 0].isfinite(), answers.nan_to_num()
        squares = ((outputs[:, :2] - answers[:, :2]) / scales[:2]).square().mean(dim=1)
        corrected = (outputs[:, :1] - outputs[:, 1:2]).detach() * (leads <= REACTION)
        margins = corrected + outputs[:, 2:].abs().cumsum(dim=1)
        costs = (margins + (answers[:, 2:] - margins).relu() / chances) / scales[2:]
        losses = squares + (costs * chances.sqrt()).sum(dim=1)  # as a rare chance's loss is noisy
        return (losses * is_known / leads.sqrt()).mean()


MODULES = {x.target: x for x in (PriceModule, CellModule, RowModule, HedgeModule, OutlookModule)}


def own_network(network: Network, weights: Weights, n_inputs: int, n_outputs: int) -> Predictor:
    """A user's module with these weights, as a function of arrays."""
    module = with_weights(built(network, n_inputs, n_outputs), weights)

    def forward(inputs: np.ndarray) -> np.ndarray:
        with torch.no_grad():
            return module(torch.from_numpy(inputs)).numpy()

    return forward


def _tensors(samples: Samples) -> TensorDataset:
    return TensorDataset(*map(torch.from_numpy, samples))
