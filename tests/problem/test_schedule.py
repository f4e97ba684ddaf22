import math

import pytest

from ucbench.errors import InputError
from ucbench.problem import FREE, Prices, Schedule, as_commitment


@pytest.mark.parametrize(
    ("commitment", "power", "message"),
    [
        ([1, 0], [5, 0], r"shape \(units, periods\)"),
        ([[1, 0], [1]], [[5, 0]], "not a rectangular array"),
        (None, [[5, 0]], "not NoneType"),
        ([[1, 0.5]], [[5, 0]], "row 0, period 2 is 0.5"),
        ([[1, FREE]], [[5, 0]], "only 0 and 1"),
        ([[math.nan, 0]], [[5, 0]], "period 1 is NaN"),
        ([[1, 0]], [[5, math.inf]], "power is inf in row 0, period 2"),
        ([[1, 0]], [[5, 0, 0]], r"power has shape \(1, 3\)"),
    ],
)
def test_bad_schedules_are_refused(commitment, power, message):
    with pytest.raises(InputError, match=message):
        Schedule(commitment, power)


def test_a_commitment_may_be_boolean_or_off_by_rounding():
    assert as_commitment([[True, False]]).tolist() == [[1, 0]]
    assert as_commitment([[1 - 1e-9, 1e-9, FREE]], partial=True).tolist() == [[1, 0, FREE]]


@pytest.mark.parametrize(
    ("energy", "reserve", "message"),
    [
        ([[[1, 2]]], None, "one value a period"),
        ([1, math.nan], None, "energy price is nan in period 2"),
        ([1, 2], [1e13, 0], "reserve price is .* in period 1"),
        ([1, 2], [0], "2 energy and 1 reserve prices"),
    ],
)
def test_bad_prices_are_refused(energy, reserve, message):
    with pytest.raises(InputError, match=message):
        Prices(energy, reserve)


def test_the_reserve_price_is_zero_by_default():
    assert Prices([-3, 4]).reserve.tolist() == [0, 0]
