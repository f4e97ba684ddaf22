import pytest

from ucbench import InputError
from ucbench.formats.ampl import parse_ampl

TEXT = """
# a comment; with a semicolon
param Penalty := 1e6;
set Units := coal gas.2 ;
set Lags[gas.2] := 1 4;
set Empty := ;
param: Low High :=
  coal 50 200
  gas.2 0 -8.5  # another
;
param: Demand := bus 1 10 bus 2 20;
param: Demand := bus 1 11 bus 2 21;
"""


def test_sets_scalars_and_tables():
    data = parse_ampl(TEXT, {"Demand": 2})
    assert data.scalars == {"Penalty": 1e6}
    assert (data.sets["Units"], data.sets["Empty"]) == (["coal", "gas.2"], [])
    assert data.numbers("Lags[gas.2]") == [1, 4]
    assert data.columns == {
        "Low": {("coal",): 50, ("gas.2",): 0},
        "High": {("coal",): 200, ("gas.2",): -8.5},
        "Demand": {("bus", "1"): 11, ("bus", "2"): 21},  # the later table
    }


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("include other.dat;", "neither a set nor a parameter"),
        ("param Low := coal 5;", "'coal 5' is not a number"),
        ("param: Low High := coal 5;", "3 entries in each row"),
    ],
)
def test_other_syntax_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        parse_ampl(text)
