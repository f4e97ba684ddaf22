"""What a file says that the model has no place for.

Whatever may limit the schedule is refused by name, unless the user says to do without it.
An unknown key passes if its value is null or empty, or if it only describes, as ``Latitude`` does.
"""

import math
import re
import shlex
from collections.abc import Iterable
from typing import Any

from ucbench.errors import InputError
from ucbench.formats.table import key
from ucbench.formats.table.numbers import is_number
from ucbench.formats.table.problems import refuse
from ucbench.formats.text import brief


def _words(alternatives: str) -> re.Pattern[str]:
    return re.compile(rf"\b({alternatives})s?\b")


_REMARK = _words("name|note|comment|description|remark|source|reference|unit of|currency")
_LIMIT = _words(
    "max|maximum|min|minimum|limit|cap|budget|quota|allowance|constraint|must|fixed|forced"
    "|forbidden|prohibited|exclusive|require|required|ramp|cost|price|penalty|daily|weekly"
    "|status|active|available|availability|outage|maintenance"
)
_DESCRIPTION = _words(
    "id|uid|index|code|(bus|unit|plant) number|version|seed|meta|metadata|info|note|comment|tag"
    "|label|author|source|reference|owner|year|date|built|commissioned|age|lat|latitude|lon|lng"
    "|longitude|coordinate|x|y|position|location|zone|area|region|bus|node|voltage|kv|length"
    "|nameplate|inertia|heat rate|emission|co2|fuel type|colou?r"
)
_RATING = _words("nameplate|heat rate|factor|intensity")
_RECORDS = _words(
    "meta|metadata|info|note|tag|author|source|reference|coordinate|position|location"
)
_AMOUNT = re.compile(r"(?<![a-z/])(?<!per_)[kmg]wh?(?![a-z])|[$€£]|\(t\)")  # but not t/MWh
_VOID_AT_ZERO = _words("cost|price|penalty|min|minimum|must|shift|conductance|flexiramp")


class Ignored:
    """The names that the user does without. Case, spaces and punctuation make no difference."""

    def __init__(self, names: str | Iterable[str] | None = None) -> None:
        is_several = isinstance(names, Iterable) and not isinstance(names, str)
        listed: list[Any] = list(names) if is_several else [names or ""]  # type: ignore[arg-type]
        if not all(isinstance(name, str) for name in listed):
            raise InputError(f"ignore must be a name or a list of names, not {brief(names)}")
        self.keys = frozenset(key(name.removesuffix(".csv")) for name in listed) - {""}

    def __contains__(self, name: str) -> bool:
        return bool(self.keys) and key(name) in self.keys


NOTHING = Ignored()


def remedy(*names: str) -> str:
    """The sentence that says how to do without `names`."""
    options = " ".join(f"--ignore {shlex.quote(name[:100])}" for name in names)
    return f"To do without {'them' if names[1:] else 'it'}, give {options}"


def may_limit(name: str, value: Any) -> bool:
    """Whether an unknown key may bear on the schedule or its cost. In doubt, it may.

    Examples
    --------
    >>> may_limit("Maximum daily starts", 0), may_limit("Maximum daily starts", None)
    (True, False)
    >>> may_limit("Fuel", "coal"), may_limit("yearBuilt", 1985), may_limit("Water (m3)", 500)
    (False, False, True)
    """
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", name[:200].partition("(")[0]).casefold()
    void: list[Any] = [None, "", {}, math.inf, -math.inf]
    if _VOID_AT_ZERO.search(spaced):
        void.append(0)
    values = value if isinstance(value, list) else [value]
    if all(each in void for each in values):
        return False
    is_text = isinstance(value, str) and not is_number(value)
    if _LIMIT.search(spaced):
        return not (is_text and _REMARK.search(spaced))
    if any(isinstance(each, dict) for each in values):
        return not _RECORDS.search(spaced)
    is_amount = _AMOUNT.search(name[:200].casefold()) and not _RATING.search(spaced)
    return not (is_text or (_DESCRIPTION.search(spaced) and not is_amount))


class UnmodelledKeys:
    """Gathers the keys that must be refused unless `ignored`, so that one error names them all."""

    def __init__(self, ignored: Ignored) -> None:
        self.ignored = ignored
        self._found: dict[str, list[tuple[str, Any]]] = {}

    def add(self, place: str, name: str, value: Any) -> None:
        """Record that the object at `place` has the key `name`."""
        if name not in self.ignored:
            self._found.setdefault(name, []).append((place, value))

    def refuse(self) -> None:
        """Raise the error, if any key was added."""
        problems = []
        for name, ((place, value), *others) in self._found.items():
            more = f" and {len(others):,} more" if others else ""
            problems.append(
                f"{place}{more}: {brief(name)} is {brief(value)}, which ucbench does not model. "
                + remedy(name)
            )
        refuse(problems)
