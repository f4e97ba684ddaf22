"""The choices that settle doubts about a demand table."""

from dataclasses import dataclass
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from ucbench.errors import InputError
from ucbench.formats.dates import ORDERS
from ucbench.formats.numbers import MARKS
from ucbench.formats.text import brief

_CHOICES = {
    "decimal": tuple(MARKS),
    "date_order": ORDERS,
    "stamps": ("start", "end"),
    "gaps": ("skip", "interpolate"),
    "duplicates": ("first", "last", "mean"),
    "demand_unit": ("MW", "kW", "GW", "MWh", "kWh", "GWh"),
}


@dataclass(frozen=True, kw_only=True)
class DemandOptions:
    """Each is None until a file leaves a doubt, and the error then names it.

    Attributes
    ----------
    encoding, decimal
        A codec's name; ``"point"`` or ``"comma"``.
    time_column, demand_column
        The titles of these columns.
    demand_unit
        ``"MW"``, ``"kW"`` or ``"GW"``; or ``"MWh"`` and so on, for the energy of one row.
    date_order
        ``"dmy"``, ``"mdy"`` or ``"ymd"``.
    timezone
        Such as ``"Europe/Berlin"``: the clock that times and days follow.
    stamps
        Whether a time marks the ``"start"`` or the ``"end"`` of its interval.
    gaps
        ``"skip"`` days with a gap, or ``"interpolate"`` gaps of up to 3 hours and skip the rest.
    duplicates
        Keep the ``"first"``, the ``"last"`` or the ``"mean"`` of the values for one time.
    """

    encoding: str | None = None
    decimal: str | None = None
    time_column: str | None = None
    demand_column: str | None = None
    demand_unit: str | None = None
    date_order: str | None = None
    timezone: str | None = None
    stamps: str | None = None
    gaps: str | None = None
    duplicates: str | None = None

    def __post_init__(self) -> None:
        for option, choices in _CHOICES.items():
            if (value := getattr(self, option)) not in (None, *choices):
                raise InputError(
                    f"--{option.replace('_', '-')} must be one of {', '.join(choices)}, "
                    f"not {brief(value)}"
                )
        if self.timezone is not None:
            zone(self.timezone)


def zone(name: str) -> ZoneInfo:
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise InputError(
            f"--timezone {brief(name)} is unknown: give a name such as Europe/London or UTC"
        ) from None
