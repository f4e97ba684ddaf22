"""What becomes of keys that the model has no place for: they are refused, or else noted."""

import re
from typing import Any

from ucbench.formats.text import brief
from ucbench.formats.unmodelled import may_limit

_WITHOUT_EFFECT = {  # in any file that is not refused for something else
    "SOURCE",
    "LICENSE",
    "Scenario name",
    "Scenario weight",
    "Base MVA",
    "Reactance (ohms)",  # older files' flows follow from the susceptance alone
    "Investment cost weight",
    "Maximum parallel circuits",
    "Max number of parallel circuits",
    "Non-spinning reserve capacity (MW)",
}
_FULL_TURN = 6.28  # radians, which is how MATPOWER's cases say that an angle has no limit
_OF_AC_FLOWS = re.compile(
    r"\(mvar\)|voltage|apparent power|tap ratio|^shunt |^susceptance \(p|^bus type$|^transformer$"
)


def is_refused(key: str, value: Any) -> bool:
    """Whether a file with this value may be another problem than ucbench's."""
    if "angle difference" in key.casefold():
        values = value if isinstance(value, list) else [value]
        return any(isinstance(x, int | float) and abs(x) < _FULL_TURN for x in values)
    is_harmless = key in _WITHOUT_EFFECT or _OF_AC_FLOWS.search(key.casefold())
    return not is_harmless and may_limit(key, value)


def remark(key: str, value: Any) -> str | None:
    """What to tell the user of a key that is not refused."""
    if value and _OF_AC_FLOWS.search(key.casefold()):
        return f"{brief(key)} is ignored, since flows are DC"
    return None
