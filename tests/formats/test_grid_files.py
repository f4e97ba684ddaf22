"""Schedules, prices and instances on a grid, in files and in messages."""

import io
import json
from dataclasses import replace

import numpy as np
import pytest

import ucbench
from tests.problem.grids import random_instance, triangle
from tests.problem.small import BEST, small
from ucbench import FlowPrices, Injection, InputError, Prices, read_schedule, write_schedule
from ucbench.harness.fresh import fresh_instance
from ucbench.harness.run.messages import decode, encode, pack_instance, unpack_instance

# One injection shares a unit's name, and one stays at its default.
OFFERS = [Injection("gas", "a", low=-9), Injection("river", "b", low=2, high=3)]
INSTANCE = triangle(injections=OFFERS)
SCHEDULE = replace(BEST, injection=[[-2, -1 / 3, 0, -9], [2, 2, 2, 2], [0, 0.1, 0, 7]])
FLOWS = FlowPrices([2, 0], [-1, 1], [0, 3], [1, -1], [1 / 3, 5], unit=[-1, 1])


@pytest.mark.parametrize("name", ["s.json", "s.csv"])
def test_injections_come_back_exactly(tmp_path, name):
    write_schedule(tmp_path / name, INSTANCE, SCHEDULE)
    assert "river" not in (tmp_path / name).read_text()
    back = read_schedule(tmp_path / name, INSTANCE)
    assert back.injection.tolist() == SCHEDULE.injection.tolist()
    assert back.power.tolist() == BEST.power.tolist()
    with pytest.raises(InputError, match=r"has no (injection|unit)|appears twice"):
        read_schedule(tmp_path / name, triangle())
    with pytest.raises(InputError, match=r"has no (grid|unit)|appears twice"):
        read_schedule(tmp_path / name, small())


def test_an_injection_needs_each_period_once(tmp_path):
    write_schedule(tmp_path / "s.csv", INSTANCE, SCHEDULE)
    lines = (tmp_path / "s.csv").read_text().splitlines()
    for changed, message in ((lines[:-1], "'shed:c' has 3 periods"), (lines + lines[-1:], "twice")):
        (tmp_path / "s.csv").write_text("\n".join(changed))
        with pytest.raises(InputError, match=message):
            read_schedule(tmp_path / "s.csv", INSTANCE)


@pytest.mark.parametrize("flows", [None, FLOWS])
def test_flow_prices_come_back(tmp_path, flows):
    prices = Prices([1, 2, 3, 4], flows=flows)
    ucbench.write_prices(tmp_path / "p.json", prices)
    write_schedule(tmp_path / "s.json", INSTANCE, BEST, prices=prices)
    for path in tmp_path.iterdir():
        assert json.loads(path.read_text())["version"] == 3
        np.testing.assert_equal(vars(ucbench.read_prices(path).flows), vars(prices.flows))


def test_pglib_has_no_form_for_a_grid(tmp_path):
    with pytest.raises(InputError, match="it has a grid"):
        ucbench.export(INSTANCE, tmp_path / "case.json")


@pytest.mark.parametrize("seed", range(5))
def test_a_grid_arrives_as_it_was_sent(seed):
    sent = replace(random_instance(seed, holds_reserve=[1, 0, 1]), reserve=[1, 2, 3])
    arrived = unpack_instance(decode(io.BytesIO(encode(pack_instance(sent)))))
    assert arrived.fingerprint == sent.fingerprint
    assert arrived.grid.flexible.names == sent.grid.flexible.names
    assert arrived.grid.line_names == sent.grid.line_names


def test_a_fresh_copy_scales_the_buses_and_what_they_may_shed():
    instance = triangle(load={"a": -5, "b": 20, "c": [100, 130, 110, 90]})
    fresh = fresh_instance(instance, 3)
    factor = fresh.demand / instance.demand
    assert 0 < np.abs(factor - 1).max() < 0.08
    assert fresh.grid.load == pytest.approx(instance.grid.load * factor)
    assert fresh.grid.flexible.high.tolist() == fresh.grid.load[1:].tolist()
