"""The choices that settle doubts about a demand table."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from ucbench.errors import InputError
from ucbench.formats.table.dates import ORDERS
from ucbench.formats.table.numbers import MARKS
from ucbench.formats.text import brief

_CHOICES = {
    "decimal": tuple(MARKS),
    "date_order": ORDERS,
    "stamps": ("start", "end"),
    "gaps": ("skip", "interpolate"),
    "duplicates": ("first", "last", "mean", "sum"),
    "demand_unit": ("MW", "kW", "GW", "MWh", "kWh", "GWh"),
}


@dataclass(frozen=True, kw_only=True)
class DemandOptions:
    """Each is None until a file leaves a doubt, and the error then names it.

    `ucbench.suites.create_suite` has a keyword for each, and describes it. But `quantity` says
    which of its series is read, such as ``"wind_forecast"``, with `demand_column` as its column.
    """

    quantity: str = "demand"
    encoding: str | None = None
    decimal: str | None = None
    time_column: str | None = None
    demand_column: str | Sequence[str] | None = None
    demand_unit: str | None = None
    date_order: str | None = None
    timezone: str | None = None
    stamps: str | None = None
    gaps: str | None = None
    duplicates: str | None = None
    zone: str | Sequence[str] | None = None
    demand_sheet: str | Sequence[str] | None = None

    def __post_init__(self) -> None:
        for option, choices in _CHOICES.items():
            if (value := getattr(self, option)) not in (None, *choices):
                raise InputError(
                    f"--{option.replace('_', '-')} must be one of {', '.join(choices)}, "
                    f"not {brief(value)}"
                )
        if self.timezone is not None:
            time_zone(self.timezone)

    @property
    def subject(self) -> str:
        """The quantity in words."""
        return self.quantity.replace("_", " ")


def option_of(quantity: str) -> str:
    """The option that gives the tables of a series. With ``-column``, it names their column."""
    return "--" + quantity.replace("_", "-")


def each(option: str | Collection[str] | None) -> list[str]:
    """The distinct values of an option that may be repeated."""
    return [option] if isinstance(option, str) else list(dict.fromkeys(map(str, option or ())))


def time_zone(name: str) -> ZoneInfo:
    """The clock that ``--timezone`` names."""
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise InputError(
            f"--timezone {brief(name)} is unknown: give a name such as Europe/London or UTC"
        ) from None
