"""`tensors`, a torch dataset of solved instances, and the same features for a run."""

from typing import Literal

from ucbench.errors import InputError
from ucbench.files import PathLike
from ucbench.formats.answers import EVALUATED_SPLITS, require_open
from ucbench.learn.data.sources import open_rows
from ucbench.learn.extra import needs_ml
from ucbench.learn.features import merit_order_prices
from ucbench.learn.selection import Solved, learnable
from ucbench.learn.tensor_data.arrays import (
    Arrays,
    feature_arrays,
    label_arrays,
    padded,
    price_labels,
    sizes,
)
from ucbench.problem import Instance, Prices
from ucbench.suites import Suite

with needs_ml():
    import torch

Tensors = dict[str, torch.Tensor]
PricedAt = Literal["label", "merit"]
KEPT_BYTES = 2**31  # of rows that a dataset keeps in memory


class SolvedTensors(torch.utils.data.Dataset[Tensors]):
    """What `tensors` returns. A row's features are computed when it is first read, and kept."""

    def __init__(self, solved: Solved, prices: PricedAt) -> None:
        self._solved, self._prices = solved, prices
        each = [sizes(instance) for instance, _ in solved]
        self._lengths = {axis: max(x.get(axis, 0) for x in each) for axis in set().union(*each)}
        self._kept: dict[int, Tensors] = {}

    def __len__(self) -> int:
        return len(self._solved)

    def __getitem__(self, index: int) -> Tensors:
        instance, label = self._solved[index]
        if label.index in self._kept:
            return dict(self._kept[label.index])
        if self._prices == "label":  # the features hold the prices, so those can be no labels
            arrays = feature_arrays(instance, label.prices)
        else:
            arrays = feature_arrays(instance, merit_order_prices(instance))
            arrays |= price_labels(instance, label.prices)
        row = _as_tensors(padded(arrays | label_arrays(label), self._lengths))
        if (len(self._kept) + 1) * sum(x.nbytes for x in row.values()) <= KEPT_BYTES:
            self._kept[label.index] = row
        return dict(row)


def tensors(
    suite: PathLike | Suite,
    split: str = "train",
    source: PathLike | None = None,
    *,
    rows: int | None = None,
    prices: PricedAt = "label",
    for_scoring: bool = False,
) -> SolvedTensors:
    """Solved instances as a torch dataset, which the default ``DataLoader`` batches.

    A row is a dictionary with the features of `instance_tensors`, and these labels: ``commitment``
    and ``fractional``, units by periods; and ``cost``, ``lower_bound`` and ``index``. Where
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
        used before column generation, or that predicts prices. Only it gives the labels
        ``energy_price`` and ``reserve_price``: scenarios by periods, in units of `price_scale`.
    for_scoring
        Say that nothing will learn from these rows. Without it, ``test`` and ``shift`` are
        refused, and so are their instances under another split's name.
    """
    if prices not in ("label", "merit"):
        raise InputError(f"prices must be 'label' or 'merit', not {prices!r}")
    if rows is not None and rows < 1:
        raise InputError(f"rows must be at least 1, not {rows}")
    require_open(split)
    if split in EVALUATED_SPLITS and not for_scoring:
        raise InputError(
            f"a model must not learn from {split} rows: use train and validation. "
            "To score a finished model on them, give for_scoring=True"
        )
    found = open_rows(suite, source)
    if split not in found.splits:
        raise InputError(
            f"there are no {split} rows of {found.about.suite}, but only "
            f"{', '.join(found.splits)}: `ucbench dataset generate` makes more"
        )
    labels = found.splits[split][:rows]
    solved = [(found.instance(x), x) for x in labels] if for_scoring else learnable(found, labels)
    return SolvedTensors(solved, prices)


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
