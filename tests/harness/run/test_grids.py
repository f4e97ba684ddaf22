"""Runs on a grid: injections and flow prices reach the referee, and are checked there."""

import io

import numpy as np
import pytest

from tests.harness.support import tolerance_track, write
from ucbench import Fleet, FlowPrices, Grid, Instance, Line, Prices, Schedule, SuiteInfo, Unit
from ucbench.formats.prices import price_arrays
from ucbench.harness.heuristic.source import find_source
from ucbench.harness.run.findings import pack_schedule
from ucbench.harness.run.messages import Message, MessageError, decode, encode
from ucbench.harness.run.referee import Referee
from ucbench.harness.run.scorecard import Job, Scorecard
from ucbench.results.records import PriceRecord, Run

# One unit at 10 a MW, behind a line of 60 MW. Of 100 MW in period 2, 40 are shed at 1,000.
GRID = Grid(
    load={"a": 0, "b": [50, 100]},
    unit_bus=["a"],
    lines=[Line("ab", "a", "b", normal_limit=60)],
    shed_penalty=1000,
)
INSTANCE = Instance(Fleet([Unit("g", 0, 200, cost_curve=[(0, 0), (200, 2000)])]), grid=GRID)
OPTIMUM = 500 + 600 + 40_000
SHEDDING = np.zeros((len(GRID.flexible), 2))
SHEDDING[GRID.flexible.names.index("shed:b"), 1] = 40
BEST = Schedule([[1, 1]], [[50, 60]], SHEDDING)


def congested(price):
    return Prices([10, 10], flows=FlowPrices([0], [-1], [1], [1], [price]))


def score(*events):
    card = Scorecard(Job(INSTANCE, tolerance_track(1e-4)))
    for kind, arrays in events:
        card.enter(1.0, decode(io.BytesIO(encode(Message(kind, {"iteration": 1}, arrays)))))
    return card.close("exhausted", 2.0)


def test_both_certificates_are_recomputed_and_the_rows_are_kept():
    assert pack_schedule(BEST)["injected"].tolist() == [40]
    run = score(("schedule", pack_schedule(BEST)), ("prices", price_arrays(congested(990))))
    assert (run.status, run.cost, run.lower_bound) == ("solved", OPTIMUM, pytest.approx(OPTIMUM))
    stored = Run.model_validate_json(run.model_dump_json()).prices.to_prices()
    assert (stored.flows.period.tolist(), stored.flows.price.tolist()) == ([1], [990])


def test_prices_without_rows_are_recorded_without_the_key():
    assert PriceRecord.of(Prices([1])).model_dump() == {"energy": [1], "reserve": [0]}


@pytest.mark.parametrize("cell", [-1, 0.5, SHEDDING.size, np.nan])
def test_an_injection_that_the_grid_lacks_is_refused(cell):
    with pytest.raises(MessageError, match="has injections that"):
        score(("schedule", pack_schedule(BEST) | {"cells": np.array([cell])}))


def test_a_flow_price_above_the_penalty_is_refused():
    with pytest.raises(MessageError, match="more than the overflow penalty"):
        score(("prices", price_arrays(congested(5001))))


def test_a_worker_proves_the_optimum(tmp_path):
    text = f"""
        from ucbench import Schedule

        def heuristic(obs):
            yield Schedule([[1, 1]], [[50, 60]], {SHEDDING.tolist()})
        """
    with Referee(find_source(write(tmp_path / "shed.py", text))) as referee:
        run, schedule = referee.run(Job(INSTANCE, tolerance_track(1e-4)), SuiteInfo(None))
    assert (run.status, run.cost) == ("solved", OPTIMUM), run.message
    assert run.prices.flows.line == [0] and np.array_equal(schedule.injection, SHEDDING)
