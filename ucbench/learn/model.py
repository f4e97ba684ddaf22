"""A trained model of one fleet's commitments."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import numpy as np
from pydantic import Field

from ucbench.errors import InputError
from ucbench.files import PathLike
from ucbench.learn.folder import MISFIT, FolderFormat, Training
from ucbench.learn.predictors import Predictor, Weights, nearest, perceptron
from ucbench.learn.scores import ThresholdScore
from ucbench.problem import Fleet, Instance
from ucbench.problem.arrays import Floats
from ucbench.problem.limits import MAX_PERIODS, MAX_UNITS

if TYPE_CHECKING:
    from ucbench.learn.networks import Network

Kind = Literal["network", "nearest", "module"]


class Description(Training):
    """The content of ``model.json``, beside its ``format`` and ``version``.

    Attributes
    ----------
    kind
        ``network``, ``nearest``, or ``module`` for a user's own.
    suite, fleet_fingerprint, n_units, n_periods
        What it is for.
    rows_digest
        Identifies the rows that it learned from.
    nearest_loss, cell_mean_loss
        As `validation_loss`, for the nearest model and for each cell's mean. All three are the mean
        cross-entropy of a cell, with probabilities clipped to between 0.0001 and 0.9999. The same
        rows choose a network's epoch, which favours it slightly.
    thresholds
        For each, the share of validation cells that it fixes, and the errors among them.
    """

    kind: Kind
    suite: str
    fleet_fingerprint: str
    n_units: Annotated[int, Field(ge=1, le=MAX_UNITS)]
    n_periods: Annotated[int, Field(ge=1, le=MAX_PERIODS)]
    rows_digest: str
    nearest_loss: float
    cell_mean_loss: float
    thresholds: list[ThresholdScore]


FORMAT = FolderFormat("ucbench-model", 1, Description)


@dataclass(frozen=True, eq=False)
class Model:
    """Predicts commitments for one fleet. `train` and `load_model` make one.

    Attributes
    ----------
    description
        The content of ``model.json``: its settings, and its scores on the validation rows.
    folder
        Where it is saved, if anywhere.
    """

    description: Description
    folder: Path | None
    _predictor: Predictor

    def predict(self, instance: Instance) -> Floats:
        """The probability that each unit of `instance` runs in each period."""
        self.require_fleet(instance.fleet, instance.name)
        if instance.n_periods != self.description.n_periods:
            raise InputError(
                f"the model is for {self.description.n_periods} periods, but {instance.name} "
                f"has {instance.n_periods}"
            )
        return self._predictor(instance.demand[None]).reshape(instance.shape)

    def require_fleet(self, fleet: Fleet, name: str) -> None:
        """Refuse a `fleet` other than the one that it has learned. `name` is for the message."""
        own = self.description
        if own.fleet_fingerprint not in (fleet.fingerprint, fleet.origin.fingerprint):
            raise InputError(
                f"the model{f' in {self.folder}' if self.folder else ''} is for the fleet of "
                f"{own.suite} ({own.n_units} units, fingerprint {own.fleet_fingerprint}), but "
                f"{name} has another ({len(fleet)} units, {fleet.fingerprint}). "
                "Train one for it with `ucbench train`"
            )


def predictor_of(
    kind: Kind,
    weights: Weights,
    settings: dict[str, int | float],
    shape: tuple[int, int],
    network: "Network | None",
) -> Predictor:
    if kind == "nearest":
        if (neighbours := int(settings["neighbours"])) < 1:
            raise InputError(f"neighbours must be at least 1, not {neighbours}")
        return nearest(weights, neighbours, shape[0] * shape[1])
    if kind == "network":
        return perceptron(weights, int(settings["depth"]))
    if network is None:
        raise InputError("is a module of your own: load it with `load_model(folder, YourModule)`")
    from ucbench.learn.networks import own_predictor

    return own_predictor(network, weights, shape)


def load_model(folder: PathLike, network: "Network | None" = None) -> Model:
    """The model that `train` saved in `folder`. No code is read from it.

    A model trained with your own `network` needs it again here. Only such a model needs torch.
    """
    if not isinstance(folder, str | os.PathLike) or not os.path.isdir(folder):  # noqa: PTH112
        raise InputError(f"a model is the folder that `ucbench train` wrote, and {folder!r} is not")

    def build(own: Description, weights: Weights) -> Model:
        if network is not None and own.kind != "module":
            raise InputError(f"is a {own.kind} model, so it takes no module")
        shape = own.n_units, own.n_periods
        predictor = predictor_of(own.kind, weights, own.settings, shape, network)
        if own.kind != "module" and not _is_probability(predictor, shape):
            raise InputError(MISFIT)
        return Model(own, Path(folder), predictor)

    return FORMAT.load(Path(folder), build)


def _is_probability(predictor: Predictor, shape: tuple[int, int]) -> bool:
    trial = predictor(np.ones((1, shape[1])))
    return trial.shape == (1, shape[0] * shape[1]) and bool(np.isfinite(trial).all())
