"""The titles that the columns of a fleet table go by, and the measures that they may end in."""

import re
from collections.abc import Collection, Sequence
from difflib import get_close_matches
from fractions import Fraction
from typing import NamedTuple

from ucbench.formats.table import key
from ucbench.formats.table.unit_names import UNIT_TITLES
from ucbench.formats.text import brief

SPARE_NAMES = (
    *("id", "uid", "unitid", "genid", "genuid", "generatorid", "duid", "gen", "genname"),
    *("generatorname", "resource", "resourcename", "plant", "plantname", "station", "powerplant"),
)
"""Titles that give the name where no column has one of `UNIT_TITLES`, and are skipped otherwise."""

DESCRIPTIVE = (
    *("", "unnamed0", "note", "notes", "comment", "comments", "remark", "remarks", "description"),
    *("fuel", "fueltype", "type", "unittype", "technology", "tech", "carrier", "category"),
    *("owner", "operator", "bus", "busid", "node", "zone", "area", "region", "country", "location"),
    *("latitude", "longitude", "lat", "lon", *SPARE_NAMES),
)

_HOUR = "(?:hours?|hrs?|h|periods?)"
_MONEY = "(?P<thousand>k|thousand)?(?P<currency>usd|eur|gbp|aud|cad|chf|dollar)"
_PREFIX = "(?P<prefix>[kmg])"
_POWER = f"{_PREFIX}we?"
_RATE = f"{_POWER}(?:(?:per)?(?:{_HOUR}|(?P<per_minute>min|minute)))?"
_TIME = f"{_HOUR}|(?P<minutes>mins?|minutes)|(?P<days>days?)"
_MIN, _MAX = "min(?:imum)?", "max(?:imum)?"
_OUTPUT = "(?:output|power|generation|gen|capacity|cap|load|p)"
_RAMP = "ramp(?:ing)?"
_LIMIT = "(?:rate|limit|ratelimit)?"
_CAP = "(?:limit|ramp|ramplimit|capability)"

# For each field or pair of fields, the patterns of its title and of its measure. Both are matched
# against the title in lower case, without spaces or punctuation, and with "per" for a slash.
_COLUMNS = {
    ("name",): ("|".join(UNIT_TITLES), ""),
    ("p_min",): (
        f"p{_MIN}|{_MIN}(?:stable)?(?:{_OUTPUT}|level)?|{_OUTPUT}{_MIN}|ecomin|msg|msl|lsl",
        _POWER,
    ),
    ("p_max",): (
        f"p{_MAX}|{_MAX}{_OUTPUT}?|{_OUTPUT}{_MAX}|ecomax|hsl|pnom"
        "|(?:installed|nameplate|rated|net)?capacity|ratedpower|nameplate",
        _POWER,
    ),
    ("marginal_cost",): (
        "(?:marginal|variable|var|incremental|linear|energy)costs?|srmc|mc"
        "|(?:operating|production|generation)?costs?(?=.*wh$)",
        f"(?:{_MONEY})?(?:per)?(?P<per>[kmg])wh|{_MONEY.replace('?P<', '?P<bare_')}",
    ),
    ("no_load_cost",): (
        "(?:noload|standby)costs?|noload|fixedcosts?(?=.*(?:perh|perhr|perhour)$)",
        f"(?:{_MONEY})?(?:(?:per)?{_HOUR})?",
    ),
    ("quadratic_cost",): ("quadraticcosts?", f"{_MONEY}(?:(?:per)?(?:mw2(?:per)?h?|mwh2))?"),
    ("startup_cost",): ("start(?:up|ing)?costs?|suc", f"(?:{_MONEY})?(?:(?:per)?start(?:up)?)?"),
    ("shutdown_cost",): ("(?:shutdown|stop)costs?", ".*"),
    ("ramp_up",): (
        f"(?:{_MAX})?(?:{_RAMP}up{_LIMIT}|{_RAMP}{_LIMIT}up|up{_RAMP}{_LIMIT})|ru",
        _RATE,
    ),
    ("ramp_down",): (
        f"(?:{_MAX})?(?:{_RAMP}(?:down|dn){_LIMIT}|{_RAMP}{_LIMIT}down|down{_RAMP}{_LIMIT})|rd",
        _RATE,
    ),
    ("ramp_up", "ramp_down"): (f"(?:{_MAX})?{_RAMP}{_LIMIT}", _RATE),
    ("startup_limit",): (f"start(?:up)?{_CAP}|rampstartuplimit", f"{_POWER}(?:per{_HOUR})?"),
    ("shutdown_limit",): (f"shutdown{_CAP}|rampshutdownlimit", f"{_POWER}(?:per{_HOUR})?"),
    ("min_up",): (f"{_MIN}(?:(?:up|on|run)(?:time)?|time(?:up|on))|mut", _TIME),
    ("min_down",): (f"{_MIN}(?:(?:down|dn|off)(?:time)?|time(?:down|off))|mdt", _TIME),
    ("must_run",): ("mustrun", ""),
    ("initially_on",): ("initiallyon", ""),
    ("initial_status",): ("init(?:ial)?(?:status|state)", _TIME),  # a flag, or hours with a sign
    ("initial_periods",): ("initial(?:periods|hours)", _TIME),
    ("initial_output",): ("initial(?:output|power|generation)", _POWER),
}
FIELDS = tuple(
    field
    for field, *more in _COLUMNS
    if not more and field not in ("shutdown_cost", "initial_status")
)

_TITLES = {
    fields: (
        re.compile(f"(?:{title})(?:in)?(?P<measure>{measure})?"),
        re.compile(f"(?:{title})(?:in)?"),
    )
    for fields, (title, measure) in _COLUMNS.items()
}
_SYMBOLS = str.maketrans({"/": "per", "$": "dollar", "€": "eur", "£": "gbp", "%": "percent"})
_SIZES = {"k": Fraction(1, 1000), "m": Fraction(1), "g": Fraction(1000)}
_FACTORS: dict[str, int | Fraction] = {
    "thousand": 1000,
    "per_minute": 60,
    "minutes": Fraction(1, 60),
    "days": 24,
}
_DOUBTFUL_RAMP = f"ramp.*rate|{_RAMP}limit(up|down)"  # as often per minute, or per unit, as MW/h
_LONGEST_TITLE = 200
_DECISIVE = ("cost", "_pu", "dis")  # titles that differ in one of these differ in meaning
_ONE_UNKNOWN = "column {} is unknown: rename it if it"
_MOST_NAMED = 60


class Title(NamedTuple):
    """The fields that a column gives, the factor to MW and hours, and any stated currency.

    `measured` says whether the title states a measure.
    """

    fields: tuple[str, ...]
    factor: Fraction
    currency: str | None
    measured: bool


def read_title(title: str) -> Title | None:
    """What a title means, or None if it or its measure is unknown.

    Examples
    --------
    >>> read_title("Ramp Rate MW/min")[:2]
    (('ramp_up', 'ramp_down'), Fraction(60, 1))
    >>> read_title("Start cost ($/MW)") is None
    True
    """
    text = squeezed(title)
    for fields, (pattern, _) in _TITLES.items():
        if found := pattern.fullmatch(text):
            parts = {name.removeprefix("bare_"): v for name, v in found.groupdict().items() if v}
            if re.search(_DOUBTFUL_RAMP, text) and "measure" not in parts:
                return None
            factor = _SIZES[parts.get("prefix", "m")] / _SIZES[parts.get("per", "m")]
            for name in parts.keys() & _FACTORS.keys():
                factor *= _FACTORS[name]
            return Title(fields, factor, parts.get("currency"), "measure" in parts)
    return None


def unknown_columns(titles: Sequence[str], known: Collection[str]) -> list[str]:
    """The problems of columns that are not among `known`. No name of another meaning is offered."""
    problems, strange = [], []
    for title in titles:
        measured = re.search(r"[(\[%/$€£]|[\s_](p\.?u\.?|pct)$", title, re.IGNORECASE)
        text = squeezed(title[: measured.start()] if measured else title)
        close = [
            name
            for name in get_close_matches(title.casefold()[:60], known, cutoff=0.8)
            if all((word in name) == (word in title.casefold()) for word in _DECISIVE)
        ]
        if known == FIELDS and any(bare.fullmatch(text) for _, bare in _TITLES.values()):
            advice = "MW, MW/h, hours, or money per MWh, hour or start, and say which in its title"
        elif measured and text in map(key, known):
            advice = "MW, MWh, money per MWh, or shares from 0 to 1"
        elif close:
            rename = f"rename it to {close[0]}, or {_ignoring([title])}"
            problems.append(f"the column {brief(title)} is unknown: {rename}")
            continue
        else:
            strange.append(title)
            continue
        problems.append(
            f"the measure of the column {brief(title)} is unknown: give its values in {advice}; "
            f"or {_ignoring([title])}"
        )
    if strange:
        subject = "columns {} are unknown: rename any that" if strange[1:] else _ONE_UNKNOWN
        said = subject.format(", ".join(map(brief, strange[:_MOST_NAMED])))
        problems.append(f"the {said} means one of {', '.join(known)}, or {_ignoring(strange)}")
    return problems


def _ignoring(titles: Sequence[str]) -> str:
    return "give " + " ".join(f"--ignore-column {brief(title)}" for title in titles[:_MOST_NAMED])


def squeezed(title: str) -> str:
    """A title's `key`, in which symbols such as ``/`` and ``$`` are kept as words."""
    return key(re.sub(r"\bUS ?\$", "$", title[:_LONGEST_TITLE]).translate(_SYMBOLS))
