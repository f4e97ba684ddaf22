"""What `show` and a notebook tell of scenarios, stores, periods and fixed statuses."""

import re

import pytest

import ucbench
from tests.problem.small import small
from ucbench import Instance, Store
from ucbench.cli.show import show
from ucbench.problem.operation import Operation


@pytest.fixture
def varied():
    battery = Store("b", max_level=40, max_charge=20, max_discharge=15, initial_level=5)
    shared = {"stores": [battery], "period_hours": 0.5, "gas": {"fixed": (0, 1, 1, None)}}
    shared |= {"shed_penalty": 1e6, "surplus_penalty": 200}
    scenarios = [small(renewable_max=[wind, 0, 0, 0], **shared) for wind in (0, 80)]
    return Instance.from_scenarios(scenarios, [3, 1])


def test_the_facts(varied):
    facts = ucbench.show(varied)
    wanted = {"n_scenarios": 2, "period_hours": 0.5, "total_demand": 310, "total_renewables": 10}
    assert (wanted | {"n_fixed_on": 2, "n_fixed_off": 1}).items() <= facts.items()
    assert facts["scenarios"] == {
        "weights": [0.75, 0.25],
        "net_load_min": [40, 230, 170, 100],
        "net_load_max": [120, 230, 170, 100],
    }
    rates = {"max_charge": 20, "max_discharge": 15}
    assert facts["stores"] == {"n_stores": 1, "initial_level": 5, "max_level": 40} | rates
    assert (facts["grid"]["n_injections"], facts["grid"]["surplus_penalty"]) == (1, [200] * 4)


def test_an_ordinary_instance_has_none_of_them():
    facts = ucbench.show(small())
    assert [facts[key] for key in ("grid", "stores", "scenarios", "forecast_errors")] == [None] * 4
    assert not re.search("scenario|store|fixed|minutes", small()._repr_html_())


def test_the_errors_of_a_forecast():
    truth = {"demand": [150, 180], "wind": [40, 10]}
    operation = Operation(
        small().fleet, **truth, demand_forecast=[153, 179], wind_forecast=[40, 60]
    )
    assert ucbench.show(operation)["forecast_errors"] == {"demand": 2, "wind": 25}


def test_the_command_and_the_notebook(varied, capsys):
    show(varied)
    printed, page = capsys.readouterr().out, varied._repr_html_()
    for words in ("of 30 minutes", "310 MWh", "40 MWh"):
        assert words in printed and words in page
    for words in ("weight 0.25 to 0.75", "up to 80 MW", "2 cells on, and 1 off", "1,000,000 a MW"):
        assert words in printed
    assert "3 cells" in page and "1 store," in page
    assert "buses" not in printed + page
