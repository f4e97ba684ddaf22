import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ucbench.errors import InputError
from ucbench.formats.instance import read_instance
from ucbench.formats.quadratic import piecewise_quadratic


def test_the_formats_own_meaning(save, mod):
    instance = read_instance(save(mod, "two.mod"))
    assert (instance.balance, instance.ramping) == ("exact", "paper")
    assert instance.demand.tolist() == [150, 160, 170, 180]
    assert instance.reserve.tolist() == [5, 6, 5, 6]
    on, off = instance.fleet
    assert (on.p_min, on.p_max, on.ramp_up, on.ramp_down) == (40, 140, 30, 35)
    assert (on.startup_limit, on.shutdown_limit, on.min_up, on.min_down) == (140, 140, 4, 2)
    assert (on.initially_on, on.initial_periods, on.initial_output) == (True, 3, 90)
    assert on.startup_costs == ((1, 250),)
    assert on.cost_curve[0] == (40, 1280)
    assert (off.initially_on, off.initial_periods, off.ramp_up) == (False, 2, 90)
    assert off.cost_curve == ((10, 450), (90, 3250))


@given(*[st.floats(0, 100).map(lambda x: round(x, 4))] * 4, st.floats(1, 500))
def test_the_stated_error_of_the_quadratic(a, b, c, p_min, width):
    outputs, costs = np.array(piecewise_quadratic(a, b, c, p_min, p_min + width)).T
    mw = np.linspace(p_min, p_min + width, 2001)
    excess = np.interp(mw, outputs, costs) - (a * mw**2 + b * mw + c)
    assert excess.min() >= -1e-12 * costs[-1]
    assert excess.max() <= 1.000001e-3 * costs[-1]
    assert len(outputs) <= 17


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("NumHydro 0", "NumHydro 2", "data in HydroSection"),
        ("HydroSection\n", "HydroSection\n0 1.5 2\n", "data in HydroSection"),
        ("NumThermal 2", "NumThermal 3", "has 2 units"),
        ("NumThermal 2", "NumThermal 100001", "100,000"),
        ("HorizonLen 4", "HorizonLen 5", "Loads"),
        ("0 0.05", "0 -0.05", "unit '0': the cost is not convex"),
        ("40 140", "240 140", "unit '0': p_min 240 is above p_max 140"),
        ("20 400", "nan 400", "line 13, column 3"),
        ("4 2 0 0", "4 2 7 0", "unit '0': time-dependent start-up"),
        ("170 180", "170 880", "period 4"),
        ("HydroSection\nHydroCascadeSection\n", "", "HydroSection is missing"),
    ],
)
def test_refusals(save, mod, old, new, message):
    with pytest.raises(InputError, match=rf"two\.mod: .*{message}"):
        read_instance(save(mod.replace(old, new), "two.mod"))


def test_real_files(shared):
    for path in (shared / "data" / "orlib").glob("*.mod"):
        assert read_instance(path).shape == (int(path.name.split("_")[0]), 24)
    other = read_instance(shared / "other-spellings" / "8_std.mod")
    assert (other.shape, other.fleet.capacity, other.demand.sum()) == ((8, 24), 1552, 27100)
