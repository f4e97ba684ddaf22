"""A trained guide: a small model that leads a heuristic or a policy."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from scipy.special import expit

from ucbench.errors import InputError
from ucbench.files import PathLike
from ucbench.learn.features import cell_features, period_features
from ucbench.learn.folder import MISFIT, FolderFormat, Training
from ucbench.learn.guides import targets
from ucbench.learn.hedging import hedge_features
from ucbench.learn.outlook import Outlook, outlook_features, outlook_from
from ucbench.learn.predictors import Predictor, Weights, dense_layers
from ucbench.operation.observation import PolicyObservation
from ucbench.problem import FlowPrices, Instance, Prices
from ucbench.problem.arrays import Floats

if TYPE_CHECKING:
    from ucbench.learn.networks import Network

SHIPPED = Path(__file__).parent / "shipped"
_NAMES = (*targets.SIZES, "uncertain-prices", "rts-outlook")  # of the shipped guides
LIMITS = "limits."  # before a grid's key, this names its `usual_limits` among the weights


class GuideDescription(Training):
    """The content of a guide's ``model.json``.

    It has the guide's `target`, whether it has an `own_module`, and the `suites` and the
    fingerprints of the `fleets` that it learned from.
    """

    target: targets.Target
    own_module: bool
    suites: list[str]
    fleets: list[str]


FORMAT = FolderFormat("ucbench-guide", 1, GuideDescription)


@dataclass(frozen=True, eq=False)
class Guide:
    """Predicts prices, cells, flow rows or the weather. `train_guide` and `load_guide` make one.

    Attributes
    ----------
    description
        The content of ``model.json``. Its `target` says which method it has.
    folder
        Where it is saved, if anywhere.
    """

    description: GuideDescription
    folder: Path | None
    _weights: Weights
    _network: Predictor

    def knows(self, instance: Instance) -> bool:
        """Whether it was trained on the fleet of `instance`."""
        return instance.fleet.origin.fingerprint in self.description.fleets

    def prices(self, instance: Instance) -> Prices:
        """Valid prices for `instance`, near those at which column generation would end."""
        self._require("prices")
        return targets.prices_from(instance, self._outputs(period_features(instance)))

    def cells(self, instance: Instance, prices: Prices) -> Floats:
        """The probability that each unit of `instance` runs in each period, given good `prices`."""
        self._require("cells")
        return self._probabilities(cell_features(instance, prices))

    def hedge(self, instance: Instance) -> Floats:
        """The probability that each unit of `instance` runs in each period, from its scenarios."""
        self._require("hedge")
        return self._probabilities(hedge_features(instance))

    def rows(self, instance: Instance, threshold: float = 0.2) -> FlowPrices:
        """The flow rows of `instance` whose probability of binding is over `threshold`.

        Their prices are zero. There are none on one bus, or on a grid that it never saw.
        """
        self._require("rows")
        grid = instance.grid
        limits = self._weights.get(LIMITS + targets.grid_key(grid)) if grid else None
        if limits is None or not len(limits):
            return FlowPrices()
        rows, inputs = targets.candidate_rows(instance, limits)
        return targets.chosen_rows(rows, expit(self._outputs(inputs)[:, 0]) > threshold)

    def outlook(self, obs: PolicyObservation) -> Outlook:
        """The weather to expect after a policy's `obs`, and how far the net load may exceed it."""
        self._require("outlook")
        return outlook_from(obs, self._outputs(outlook_features(obs)[None])[0])

    def _require(self, target: str) -> None:
        if self.description.target != target:
            raise InputError(f"this guide predicts {self.description.target}, not {target}")

    def _probabilities(self, inputs: np.ndarray) -> Floats:
        logits = self._outputs(inputs.reshape(-1, inputs.shape[-1]))
        return expit(logits.astype(float)).reshape(inputs.shape[:-1])

    def _outputs(self, inputs: np.ndarray) -> np.ndarray:
        standard = (inputs - self._weights["input_mean"]) / self._weights["input_scale"]
        return self._network(standard.astype(np.float32)) * self._weights["output_scale"]


def guide_from(
    description: GuideDescription, folder: Path | None, weights: Weights, network: "Network | None"
) -> Guide:
    """The guide with these weights, once they have been tried."""
    n_inputs, n_outputs = targets.SIZES[description.target]
    if description.own_module and network is None:
        raise InputError("is a module of your own: load it with `load_guide(folder, YourModule)`")
    if network is not None and not description.own_module:
        raise InputError("has the default network, so it takes no module")
    if network is None:
        forward = dense_layers(weights, int(description.settings["depth"]))
    else:
        from ucbench.learn.guides.modules import own_network

        forward = own_network(network, weights, n_inputs, n_outputs)
    guide = Guide(description, folder, weights, forward)
    trial = guide._outputs(np.zeros((1, n_inputs)))
    if trial.shape != (1, n_outputs) or not np.isfinite(trial).all():
        raise InputError(MISFIT)
    return guide


def load_guide(source: PathLike, network: "Network | None" = None) -> Guide:
    """A saved guide. No code is read from it.

    Parameters
    ----------
    source
        A shipped guide, which goes by its target's name or is ``"uncertain-prices"`` or
        ``"rts-outlook"``. Or else the folder that `train_guide` wrote. For a folder with such a
        name, write ``./prices``.
    network
        Your own module, if it was trained with one. Only such a guide needs torch.
    """
    if isinstance(source, str) and source in _NAMES:
        source = SHIPPED / source
    if not isinstance(source, str | os.PathLike) or not os.path.isdir(source):  # noqa: PTH112
        raise InputError(
            f"a guide is {', '.join(_NAMES)} or a folder from `ucbench train`, not {source!r}"
        )
    folder = Path(source)
    return FORMAT.load(folder, lambda own, weights: guide_from(own, folder, weights, network))
