import numpy as np
import pytest

import ucbench
from tests.problem.grids import triangle
from tests.problem.small import BEST, DEMAND, small
from ucbench import Instance, Schedule, Store


def drawn(axes):
    return {patch.get_label(): patch.get_data() for patch in axes.patches}


def band(axes, name):
    values, _, baseline = drawn(axes)[name]
    return (values - baseline).tolist()


def test_the_picture_shows_the_schedule():
    top, bottom = ucbench.plot(small(), BEST).axes
    drawn = {patch.get_label(): patch.get_data().values.tolist() for patch in top.patches}
    assert drawn["demand"] == DEMAND
    assert drawn["running capacity"] == [200, 280, 280, 200]
    assert bottom.images[0].get_array().tolist() == BEST.commitment.tolist()
    with pytest.raises(ucbench.InputError, match="shape"):
        ucbench.plot(small(demand=[120]), BEST)


def test_any_name_can_be_drawn(tmp_path):
    figure = ucbench.plot(small(name="x" * 500 + "$\udcc3$"), BEST, tmp_path / "best.svg")
    assert figure.axes[0].get_title().splitlines()[0] == "..." + "x" * 64 + "$?$"


def test_a_grid_adds_its_loaded_lines_and_the_spread_of_prices():
    instance = triangle(ac={"normal_limit": 100})
    prices = ucbench.Prices([20] * 4, flows=ucbench.FlowPrices([2], [-1], [1], [1], [30]))
    *_, lines, spread = ucbench.plot(instance, BEST, prices=prices).axes
    coal, gas = BEST.power
    assert [text.get_text() for text in lines.get_legend().get_texts()] == ["ac"]
    assert lines.patches[0].get_data().values == pytest.approx((2 * coal + gas) / 3)
    highest, _, lowest = spread.patches[0].get_data()
    assert highest == pytest.approx([20, 40, 20, 20])  # two thirds of a MW to `c` take the line
    assert lowest == pytest.approx([20] * 4)
    assert len(ucbench.plot(triangle(), BEST).axes) == 2


def test_the_title_states_the_cost_and_the_gap():
    def standing(instance, **bounds):
        return ucbench.plot(instance, BEST, **bounds).axes[0].get_title().splitlines()[1]

    assert standing(small()) == "cost 14,500.00, gap unknown without a bound"
    assert standing(small(), lower_bound=14_355) == "cost 14,500.00, uncertified gap 1.000%"
    # At 20 a MW coal breaks even and gas stays off, so the bound is the demand's value: 12,400.
    assert standing(small(), prices=ucbench.Prices([20] * 4)) == "cost 14,500.00, gap 14.483%"
    short = small(demand=[130, 230, 170, 100])
    assert standing(short, lower_bound=14_355) == "cost 14,500.00, but infeasible: 1 violation"


def test_only_a_schedule_is_drawn():
    with pytest.raises(ucbench.InputError, match="dispatch makes one"):
        ucbench.plot(small(), BEST.commitment)


def test_injections_that_cost_nothing_are_called_renewables():
    injections = [
        ucbench.Injection("wind", "bus", high=30),
        ucbench.Injection("import", "bus", high=5, price=10),
        ucbench.Injection("smelter", "bus", low=-7, price=90),
    ]
    load = {"bus": np.add(DEMAND, 28)}
    grid = ucbench.Grid(load=load, unit_bus=["bus"] * 2, injections=injections)
    top = ucbench.plot(Instance(small().fleet, grid=grid), BEST).axes[0]
    found = [band(top, name) for name in ("renewables", "priced injections", "flexible load")]
    assert found == [pytest.approx([mw] * 4) for mw in (30, 5, -7)]
    assert "shed load" not in drawn(top)


def test_scenarios_add_the_fan_of_net_load():
    def scenario(extra, wind):
        demand = np.add(DEMAND, extra)
        return small(demand=demand, renewable_max=[wind] * 4, shed_penalty=1000)

    scenarios = [scenario(20, 50), scenario(20, 20), scenario([20, 90, 20, 20], 20)]
    instance = Instance.from_scenarios(scenarios, [15, 80, 5])
    injection = np.zeros((3, 2, 4))  # the renewables, and the shed load
    injection[:, 0], injection[2, 1, 1] = 20, 70
    schedule = Schedule(BEST.commitment, [BEST.power] * 3, injection)
    fan, mean, _ = ucbench.plot(instance, schedule).axes
    assert "expected cost 18,000.00" in fan.get_title()  # 70 MW are shed, one time in twenty
    assert drawn(fan)["committed capacity"].values.tolist() == [200, 280, 280, 200]
    assert drawn(fan)["net load, all scenarios"].values.tolist() == [120, 300, 170, 100]
    assert band(fan, "net load, all scenarios") == [30, 100, 30, 30]
    assert band(fan, "middle 80%") == [30] * 4
    assert fan.lines[0].get_xydata().tolist() == [[2, 300]]
    assert band(mean, "shed load") == pytest.approx([0, 3.5, 0, 0])


def test_stores_add_their_levels_in_mwh():
    battery = Store("_$b$", max_level=40, max_charge=20, max_discharge=20, initial_level=5)
    instance = small(demand=[100, 240, 170, 100], stores=[battery], period_hours=0.5)
    schedule = Schedule(BEST.commitment, BEST.power, None, [[20, 0, 0, 0]], [[0, 10, 0, 0]])
    top, levels, bottom = ucbench.plot(instance, schedule).axes
    assert levels.lines[0].get_ydata().tolist() == [5, 15, 10, 10, 10]
    assert [text.get_text() for text in levels.get_legend().get_texts()] == ["_$b$"]
    assert band(top, "stores charging") == [-20, 0, 0, 0]
    assert band(top, "stores discharging") == [0, 10, 0, 0]
    assert bottom.get_xlabel() == "period of 30 minutes"
