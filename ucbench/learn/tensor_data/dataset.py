"""`tensors`, a torch dataset of solved instances, and the same features for a run."""

from typing import Literal

from ucbench.errors import InputError
from ucbench.files import PathLike
from ucbench.formats.answers import require_open
from ucbench.learn.data.rows import Rows
from ucbench.learn.data.sources import open_rows
from ucbench.learn.extra import needs_ml
from ucbench.learn.features import merit_order_prices
from ucbench.learn.tensor_data.arrays import Arrays, feature_arrays, label_arrays, padded, sizes
from ucbench.problem import Instance, Prices
from ucbench.suites import Suite

with needs_ml():
    import torch

Tensors = dict[str, torch.Tensor]
PricedAt = Literal["label", "merit"]


class SolvedTensors(torch.utils.data.Dataset[Tensors]):
    """What `tensors` returns. Each row's features are computed when it is read."""

    def __init__(self, found: Rows, split: str, count: int | None, prices: PricedAt) -> None:
        self._instance, self._labels = found.instance, found.splits[split][:count]
        self._prices = prices
        # Only a suite of published cases has several sizes, and their fleets show that.
        kinds = {(x.n_units, x.prices.n_scenarios): x for x in self._labels}
        each = [sizes(self._instance(x)) for x in kinds.values()]
        self._lengths = {axis: max(x.get(axis, 0) for x in each) for x in each for axis in x}

    def __len__(self) -> int:
        return len(self._labels)

    def __getitem__(self, index: int) -> Tensors:
        label = self._labels[index]
        instance = self._instance(label)
        prices = label.prices if self._prices == "label" else merit_order_prices(instance)
        arrays = feature_arrays(instance, prices) | label_arrays(instance, label)
        return _as_tensors(padded(arrays, self._lengths))


def tensors(
    suite: PathLike | Suite,
    split: str = "train",
    source: PathLike | None = None,
    *,
    rows: int | None = None,
    prices: PricedAt = "label",
) -> SolvedTensors:
    """Solved instances as a torch dataset, which the default ``DataLoader`` batches.

    A row is a dictionary with the features of `instance_tensors`, and these labels: ``commitment``
    and ``fractional``, units by periods; ``energy_price`` and ``reserve_price``, scenarios by
    periods and in units of `price_scale`; and ``cost``, ``lower_bound`` and ``index``. Where
    instances differ in size, all are padded with zeros to the largest.

    Parameters
    ----------
    suite, source
        As for `load_dataset`.
    split
        Train on ``train``, and choose among models on ``validation``.
    rows
        Use only the first so many rows.
    prices
        At which the features are computed. ``"label"`` takes the row's own, which are like
        ``obs.prices`` late in a run. ``"merit"`` takes `merit_order_prices`, for a network that is
        used before column generation, or that predicts prices.
    """
    if prices not in ("label", "merit"):
        raise InputError(f"prices must be 'label' or 'merit', not {prices!r}")
    if rows is not None and rows < 1:
        raise InputError(f"rows must be at least 1, not {rows}")
    require_open(split)
    found = open_rows(suite, source)
    if split not in found.splits:
        raise InputError(
            f"there are no {split} rows of {found.about.suite}, but only "
            f"{', '.join(found.splits)}: `ucbench dataset generate` makes more"
        )
    return SolvedTensors(found, split, rows, prices)


def instance_tensors(instance: Instance, prices: Prices | None = None) -> Tensors:
    """The features that a row of `tensors` has, for an instance that is to be solved.

    They are ``cells``, ``periods`` and ``scenarios``, with the scenarios' ``weights`` and a
    ``unit_mask``. A grid with lines adds ``buses``, ``edge_index``, ``edge_attr`` and ``unit_bus``.

    Parameters
    ----------
    instance, prices
        The problem, and prices such as ``obs.prices``. By default, `merit_order_prices`.
    """
    return _as_tensors(feature_arrays(instance, prices or merit_order_prices(instance)))


def _as_tensors(arrays: Arrays) -> Tensors:
    return {name: torch.from_numpy(array) for name, array in arrays.items()}
