import pytest

from tests.problem.small import COAL, GAS
from ucbench.errors import InputError
from ucbench.problem import Fleet


@pytest.mark.parametrize(
    ("units", "message"),
    [([], "not 0"), ([COAL, GAS, COAL], "'coal': name is used 2 times"), (["coal"], "Unit")],
)
def test_bad_fleets_are_refused(units, message):
    with pytest.raises(InputError, match=message):
        Fleet(units)


def test_short_tables_repeat_their_last_entry():
    fleet = Fleet([COAL, GAS])
    assert fleet.curve_output.tolist() == [[50, 150, 200], [10, 80, 80]]
    assert fleet.marginal_cost.tolist() == [[20, 30], [40, 40]]
    assert fleet.startup_cost.tolist() == [[0, 0], [100, 300]]
    assert fleet.full_load_cost.tolist() == [22.5, 41.25]


def test_a_fleet_cannot_be_changed():
    fleet = Fleet([COAL, GAS])
    with pytest.raises(AttributeError, match="read-only"):
        fleet.p_max = 2 * fleet.p_max
    with pytest.raises(ValueError, match="read-only"):
        fleet.p_max[0] = 1
    with pytest.raises(ValueError, match="WRITEABLE"):
        fleet.p_max.flags.writeable = True
