"""Prices as they are stored and sent, and price files.

`price_arrays` names their parts for messages and Parquet rows. `PriceRecord` holds the same parts
as JSON, in price files, schedules, results and entries. Branches are always JSON.

A price file has the ``format`` ``ucbench-prices``, its ``version``, and these keys, of which only
the first is required:

- ``energy`` and ``reserve`` have a price for each period. With scenarios, each is a list of series
  that are not multiplied by the weights. A single series stands for the same prices in all.
- ``flows`` has the lists of a `FlowPrices`. Lines, periods, units and scenarios count from 0 there,
  and -1 means none.
- ``branches`` is a list. Each has ``cells``, which are ``[unit, period, status]`` counted from 0
  and in the order of the splits, and ``prices`` of its own.
"""

import json
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from pydantic import ConfigDict, SerializerFunctionWrapHandler, model_serializer

from ucbench.errors import InputError
from ucbench.files import PathLike, write_atomic
from ucbench.formats.jsonfile import read_json, require_version
from ucbench.formats.outputs import Kind, require_output
from ucbench.formats.schema import Record, ScenarioSeries, Series, validated
from ucbench.formats.text import naming
from ucbench.problem import Branch, FlowPrices, Prices

FORMAT, SCHEDULE_FORMAT = "ucbench-prices", "ucbench-schedule"
VERSIONS = 1, 2, 3
"""Of price and schedule files. All are read, and the last is written."""

PRICE_FILE = Kind.of_json("a price file", FORMAT)
FLOW_PARTS = ("line", "outage", "period", "direction", "price", "unit", "scenario", "full")


def price_arrays(prices: Prices) -> dict[str, np.ndarray]:
    """``energy``, ``reserve``, and those of `FLOW_PARTS` that say anything."""
    arrays = {"energy": prices.energy, "reserve": prices.reserve}
    if len(prices.flows):
        arrays |= {part: getattr(prices.flows, part) for part in FLOW_PARTS}
        if prices.n_scenarios == 1:
            del arrays["scenario"]
        if not prices.flows.full.any():
            del arrays["full"]
    return arrays


def prices_from(arrays: Mapping[str, Any], branches: Iterable["BranchRecord"] = ()) -> Prices:
    """The inverse of `price_arrays`. The parts may be lists."""
    flows = {part: arrays[part] for part in FLOW_PARTS if part in arrays}
    if "energy" not in arrays:
        raise InputError("the energy prices are missing")
    cases = [Branch(each.cells, each.prices.to_prices()) for each in branches]
    return Prices(arrays["energy"], arrays.get("reserve"), FlowPrices(**flows), cases)


class _Strict(Record):
    """What is None is not written. No other key is read: a misspelt one must not become zero."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    @model_serializer(mode="wrap")
    def _without_none(self, dump: SerializerFunctionWrapHandler) -> dict[str, Any]:
        return {key: value for key, value in dump(self).items() if value is not None}


class FlowRecord(_Strict):
    """The lists of a `FlowPrices`."""

    line: list[int]
    outage: list[int]
    period: list[int]
    direction: list[int]
    price: Series
    unit: list[int] | None = None
    scenario: list[int] | None = None
    full: list[int] | None = None


class PriceRecord(_Strict):
    """`Prices`, at full precision."""

    energy: ScenarioSeries
    reserve: ScenarioSeries | None = None
    flows: FlowRecord | None = None
    branches: list["BranchRecord"] | None = None

    @classmethod
    def of(cls, prices: Prices) -> "PriceRecord":
        """The record of `prices`."""
        lists = {name: part.tolist() for name, part in price_arrays(prices).items()}
        flows = {part: lists.pop(part) for part in FLOW_PARTS if part in lists}
        branches = [BranchRecord.of(branch) for branch in prices.branches]
        return cls(**lists, flows=FlowRecord(**flows) if flows else None, branches=branches or None)

    def to_prices(self) -> Prices:
        """The prices that are recorded."""
        return prices_from(dict(self) | dict(self.flows or {}), self.branches or ())


class BranchRecord(_Strict):
    """A `Branch`."""

    cells: list[list[int]]
    prices: PriceRecord

    @classmethod
    def of(cls, branch: Branch) -> "BranchRecord":
        """The record of `branch`."""
        return cls(cells=branch.cells.tolist(), prices=PriceRecord.of(branch.prices))


def read_prices(path: PathLike) -> Prices:
    """The prices at `path`: a price file, or a schedule that was saved with them."""
    document = read_json(path)
    with naming(path):
        if document.get("format") == SCHEDULE_FORMAT:
            require_version(document, SCHEDULE_FORMAT, *VERSIONS)
            if document.get("prices") is None:
                raise InputError("is a schedule without prices")
            document = document["prices"]
        elif "format" in document or "version" in document:
            require_version(document, FORMAT, *VERSIONS)
            del document["format"], document["version"]
        prices = validated(PriceRecord, document).to_prices()
        if not prices.energy.size:
            raise InputError("energy is empty")
        return prices


def write_prices(path: PathLike, prices: Prices, *, force: bool = False) -> None:
    """Write `prices` to `path`, at full precision. Without `force`, only prices are replaced."""
    require_output(path, PRICE_FILE, force=force)
    document = {"format": FORMAT, "version": VERSIONS[-1], **PriceRecord.of(prices).model_dump()}
    write_atomic(path, json.dumps(document) + "\n")
