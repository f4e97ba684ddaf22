"""`tensors`, a torch dataset of solved instances or of hours, and the same features for a run."""

from typing import Literal

import numpy as np

from ucbench.errors import InputError
from ucbench.files import PathLike
from ucbench.formats.answers import EVALUATED_SPLITS, require_open
from ucbench.learn.data.rows import Rows
from ucbench.learn.data.sources import open_rows
from ucbench.learn.data.store import NO_SCORED_WEEKS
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
from ucbench.learn.tensor_data.hours import observation_arrays, week_arrays
from ucbench.operation.forecaster import HORIZON
from ucbench.operation.observation import PolicyObservation
from ucbench.problem import Instance, Operation, Prices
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


class HourTensors(torch.utils.data.Dataset[Tensors]):
    """What `tensors` returns for operations: a sample for each period, week after week.

    A week's labels are held once, and its samples are overlapping views of them.
    """

    def __init__(self, rows: Rows, solved: Solved) -> None:
        weeks = []
        for week, label in solved:
            assert isinstance(week, Operation)
            inputs, series = week_arrays(week, rows.schedule(week, label), label.prices)
            weeks.append((inputs | {"index": np.full(week.n_periods, label.index)}, series))
        self._tensors, labels = (_as_tensors(_stacked(each)) for each in zip(*weeks, strict=True))
        self._tensors |= {k: x.unfold(-1, HORIZON, 1).movedim(-2, 1) for k, x in labels.items()}
        self._kept: list[Tensors | None] = [None] * self._tensors["index"].numel()

    def __len__(self) -> int:
        return len(self._kept)

    def __getitem__(self, index: int) -> Tensors:
        if (sample := self._kept[index]) is None:
            place = divmod(index, self._tensors["index"].shape[1])
            sample = self._kept[index] = {name: x[place] for name, x in self._tensors.items()}
        return dict(sample)


def tensors(
    suite: PathLike | Suite,
    split: str = "train",
    source: PathLike | None = None,
    *,
    rows: int | None = None,
    prices: PricedAt = "label",
    for_scoring: bool = False,
) -> SolvedTensors | HourTensors:
    """Solved instances as a torch dataset, which the default ``DataLoader`` batches.

    A row is a dictionary with the features of `instance_tensors`, and these labels: ``commitment``
    and ``fractional``, units by periods; and ``cost``, ``lower_bound`` and ``index``. The
    second is the master problem's commitment, or the first where a row has none. Where instances
    differ in size, all are padded with zeros to the largest. A row's features are computed when it
    is first read, and up to 2 GiB of rows are kept for later epochs. So clone a tensor before you
    change it in place, and give a ``DataLoader`` with workers ``persistent_workers=True``.

    For a suite of operations, a sample is one period of one week. It has the inputs of
    `observation_tensors`, and the week's ``index``. Its labels cover the coming 48 periods, with
    zeros after the week's end: the hindsight schedule's ``commitment`` and ``power``, with stores
    its ``charge`` and ``discharge``, each as a share of the unit's or store's largest; its
    ``energy_price`` and ``reserve_price``; and the ``true_demand`` and ``true_wind``.

    The state in such a sample is the one that the hindsight schedule reached. So ``units``,
    ``settled`` and ``levels`` were chosen with knowledge of the future, and hint at it.
    All samples are computed in this call, and all stay in memory.

    Parameters
    ----------
    suite, source
        As for `load_dataset`.
    split
        Train on ``train``, and choose among models on ``validation``.
    rows
        Use only the first so many rows, or weeks.
    prices
        At which the features are computed. ``"label"`` takes the row's own, which are like
        ``obs.prices`` late in a run. ``"merit"`` takes `merit_order_prices`, for a network that is
        used before column generation, or that predicts prices. Only it gives the labels
        ``energy_price`` and ``reserve_price``: scenarios by periods, in units of `price_scale`.
        The samples of operations have no features that depend on prices, and ignore this.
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
    if split in EVALUATED_SPLITS and isinstance(found.instance(next(iter(found))), Operation):
        raise InputError(NO_SCORED_WEEKS)
    if split not in found.splits:
        raise InputError(
            f"there are no {split} rows of {found.about.suite}, but only "
            f"{', '.join(found.splits)}: `ucbench dataset generate` makes more"
        )
    labels = found.splits[split][:rows]
    solved = [(found.instance(x), x) for x in labels] if for_scoring else learnable(found, labels)
    if isinstance(solved[0][0], Operation):
        return HourTensors(found, solved)
    return SolvedTensors(solved, prices)


def instance_tensors(instance: Instance, prices: Prices | None = None) -> Tensors:
    """The features that a row of `tensors` has, for an instance that is to be solved.

    They are ``cells``, ``periods`` and ``scenarios``, with the scenarios' ``weights`` and a
    ``unit_mask``. A grid with lines adds ``buses``, ``edge_index``, ``edge_attr`` and ``unit_bus``.
    The first two are `cell_features` and `period_features`. Prices are in units of `price_scale`.
    Power is a share of the fleet's capacity, and on buses and lines of that capacity over the
    number of buses.

    ``scenarios``, by `SCENARIO_FEATURES`
        The ``need``, which is demand and reserve less renewables, and how far that is above the
        mean; the ``renewables``; and both prices. A known future is one scenario.
    ``buses``, by `BUS_FEATURES`
        The load, the renewables, the units' capacity, the stores' most discharge, and the price.
    ``edge_index``
        Each line from its source to its target, and then each line backwards. Where all rows have
        one grid, ``batch["edge_index"][0]`` serves a whole batch.
    ``edge_attr``, by `EDGE_FEATURES`
        The ``direction``, as 1 or -1; the logarithm of the ``susceptance`` over the median's; the
        lowest of each limit ``x``, as ``x / (1 + x)``; and whether the line ``may_fail``.

    Parameters
    ----------
    instance, prices
        The problem, and prices such as ``obs.prices``. By default, `merit_order_prices`.
    """
    return _as_tensors(feature_arrays(instance, prices or merit_order_prices(instance)))


def observation_tensors(obs: PolicyObservation) -> Tensors:
    """The inputs that a sample of `tensors` has, for the period that a policy is to decide.

    ``past`` and ``coming`` are 48 periods by `PAST_FEATURES` and `COMING_FEATURES`, as shares of
    the fleet's capacity. The first ends with the present ``period``, and the second begins with it.
    They have zeros outside the week, where ``past_mask`` and ``coming_mask`` are false. ``units``
    is units by `STATE_FEATURES`: the last period's status, its output as a share of the unit's
    largest, and the days ``d`` in that status as ``d / (1 + d)``. ``settled`` is ``obs.settled``,
    filled up with `FREE`. With stores, ``levels`` has each one's level as a share of its largest.

    Parameters
    ----------
    obs
        What the policy was given.
    """
    return _as_tensors(observation_arrays(obs))


def _stacked(each: tuple[Arrays, ...]) -> Arrays:
    return {name: np.stack([arrays[name] for arrays in each]) for name in each[0]}


def _as_tensors(arrays: Arrays) -> Tensors:
    return {name: torch.from_numpy(array) for name, array in arrays.items()}
