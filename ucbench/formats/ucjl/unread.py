"""What becomes of keys that the model has no place for: they are refused, or else noted."""

from typing import Any

from ucbench.formats.text import brief

_CHANGE_THE_PROBLEM = {  # unless they are zero
    "Shutdown cost ($)": "a cost of stopping",
    "Investment cost ($)": "investments",
    "Phase shift (rad)": "phase shifters",
    "Conductance (p.u.)": "the losses of shunt devices",
}
_WITHOUT_EFFECT = {  # in any file that is not refused for something else
    "Scenario name",
    "Scenario weight",
    "Base MVA",
    "Investment cost weight",
    "Maximum parallel circuits",
    "Max number of parallel circuits",
    "Non-spinning reserve capacity (MW)",
}
_FULL_TURN = 6.28  # radians, which is how MATPOWER's cases say that an angle has no limit
_OF_AC_FLOWS = ("(MVAr)", "(p.u.)", "(rad)", "(MVA)", "Bus type", "Transformer")


def refusal(key: str, value: Any) -> str | None:
    """Why a file with this value is another problem than ucbench's, if it is."""
    values = value if isinstance(value, list) else [value]
    if key in _CHANGE_THE_PROBLEM and any(each not in (None, 0) for each in values):
        return f"{key!r} is {brief(value)}, but ucbench does not model {_CHANGE_THE_PROBLEM[key]}"
    is_angle = "angle difference" in key.casefold()
    if is_angle and any(isinstance(x, int | float) and abs(x) < _FULL_TURN for x in values):
        return f"{brief(key)} is {brief(value)}, but ucbench does not model limits on angles"
    return None


def remark(key: str) -> str | None:
    """What to tell the user of a key that is not refused."""
    if key in _WITHOUT_EFFECT or key in _CHANGE_THE_PROBLEM:
        return None
    return f"{brief(key)} is ignored" + ", since flows are DC" * key.endswith(_OF_AC_FLOWS)
