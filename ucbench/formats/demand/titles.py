"""What the title of a column says about its times or its values."""

import datetime
import re
import unicodedata
from functools import lru_cache
from zoneinfo import ZoneInfo

from ucbench.formats.table.dates import ZONE_HOURS

# Each pattern is searched for in the `words` of a title.
TIME = r"date|time|datum|zeit|fecha|\b(day|dt|data|tag|jour|period|interval|mtu)\b"
HOUR = r"hour(?!ly)|\b(hr|he|hb|heures?|stunde|hora|ora|godzina|godz)\b"
WHEN = f"{TIME}|{HOUR}"
PERIOD = r"\b(period[eo]?|interval|sp|tp|isp|ptu|block|half ?hour|quarter)\b|(ent|ing)period\b"
ISSUED = r"publi|creat|issue|updat|evaluat|modif|chang|revis|\brun\b|\bas of\b"
DEMAND = r"demand|load|consum|consomm|verbrauch|netzlast|\b(nd|last|carga|charge)\b"
ACTUAL = r"actual|metered|observed|measured|outturn|realis|realiz|\b(ist|real)\b"
FORECAST = (
    r"forecast|fcst|predict|prevision|prevista|prognos|project|expect|schedul|ahead|planned"
    r"|estimat|outlook|\b([msl]tlf|da|dam|fc|df)\b"
)
NOT_DEMAND = (
    r"generat|product|wind|solar|price|cost|temp|residual|pump|factor|error|interchange|shed"
    r"|response|capacity|\b(lmp|rrp|net|id|type|flag|percent|peak|base|max|min)\b"
)
RENEWABLE = r"wind|solar|renewable|erneuerbar|\b(pv|sun|res|vre|vres)\b"
ZONE = (
    r"zone|area|region|country|authority|respondent|location|gebiet|perimetre|utility|subba"
    r"|\b(name|ba|node|bus|state|zona|tso)\b"
)
EDITION = (
    r"status|version|revision|scenario|\b(series|variable|metric|measure|run|nature|parameter"
    r"|indicator|quantity|attribute)\b"
)
KIND = rf"type|\b(kind|item|label|category)\b|{EDITION}"
TOTAL = (
    r"total|gesamt|\b(sum|summe|all|system|systemwide|overall|national|rto|iso|ercot|miso|pjm|spp"
    r"|caiso|nyiso|nyca|isone|ontario|nem)\b"
)

_START = r"start|begin|\b(from|von|anfang|debut|hb)\b"
_END = r"\b(end|ends|ended|ending|ende|he|until|bis|fin)\b|(hour|hr|interval|period)end|endtime"
_END += r"|enddate|^to\b(?! (utc|gmt))|\bto$"
_PLAIN = (
    rf"(?:(?:total|actual|grid|gesamt) ?)*(?:{DEMAND}|consumption|consommation|actuals?|mw)"
    r"(?: (?:actual|total|value))*"
)
_DECORATION = r"\b(in )?[kmg]wh?\b|\b(original|calculated|berechnete) ?(resolutions|auflosungen)"
_UNIT = re.compile(r"\b(?:([kmg])w|(kilo|mega|giga) ?watts?) ?(h|hours?)?\b( h\b| per h)?")
_PREVAILING = {  # abbreviations that stand for a clock with summer time
    r"\b(cet|cest|mez|mesz)\b": "Europe/Berlin",
    r"\b(eet|eest)\b": "Europe/Helsinki",
    r"\bwet\b": "Europe/Lisbon",
    r"\bbst\b": "Europe/London",
    r"\b(ept|edt|eastern(?! standard))\b": "America/New_York",
    r"\b(cpt|cdt)\b": "America/Chicago",
    r"\b(mpt|mdt)\b": "America/Denver",
    r"\b(ppt|pdt)\b": "America/Los_Angeles",
}


@lru_cache(maxsize=4096)
def words(title: str) -> str:
    """A title as lower-case words without accents.

    Examples
    --------
    >>> words("ActualLoad_MWh"), words("Prévision J-1 (kW)"), words("UTCTime")
    ('actual load mwh', 'prevision j 1 kw', 'utc time')
    """
    text = "".join(c for c in unicodedata.normalize("NFKD", title) if not unicodedata.combining(c))
    text = re.sub(r"(?<![A-Z])[kKMG]W[hH]?(?![a-z])", lambda unit: f" {unit[0].lower()} ", text)
    text = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", text)
    return " ".join(re.findall(r"[^\W_]+", text.casefold().replace("%", " percent ")))


def says(title: str, pattern: str) -> bool:
    """Whether a title has one of the words in `pattern`."""
    return re.search(pattern, words(title)) is not None


def is_plain_demand(title: str) -> bool:
    """Whether a title says "demand", and nothing that could make it a part or a variant."""
    bare = " ".join(re.sub(_DECORATION, "", words(title)).split())
    return re.fullmatch(_PLAIN, bare or words(title)) is not None


def edge(title: str) -> str | None:
    """``"start"`` or ``"end"``, if a title says which of its interval a time marks."""
    start, end = says(title, _START), says(title, _END)
    if start == end:
        return None
    return "start" if start else "end"


def unit(title: str) -> str | None:
    """The unit of power or energy in a title.

    Examples
    --------
    >>> unit("load_gw"), unit("Load [MWh]"), unit("Load (MWh/h)"), unit("Load")
    ('GW', 'MWh', 'MW', None)
    """
    found = _UNIT.search(words(title))
    if found is None:
        return None
    prefix = {"k": "k", "m": "M", "g": "G"}[(found[1] or found[2])[0]]
    return f"{prefix}Wh" if found[3] and not found[4] else f"{prefix}W"


def without_unit(title: str) -> str:
    """A title without the unit of power or energy that it ends in."""
    return re.sub(r"\s(in )?[(\[]?[kmg]wh?[)\]]?$", "", title, flags=re.IGNORECASE)


def clock(title: str) -> datetime.tzinfo | None:
    """The clock that a title names, such as UTC, UTC+1, EST or CET/CEST."""
    shift = re.search(r"(?:utc|gmt) ?([+−-]) ?([01]?\d)(?::?([0-5]\d))?(?!\d)", title.casefold())
    if shift:
        lead = datetime.timedelta(hours=int(shift[2]), minutes=int(shift[3] or 0))
        return datetime.timezone(lead if shift[1] == "+" else -lead)
    for pattern, name in _PREVAILING.items():
        if says(title, pattern):
            return ZoneInfo(name)
    if says(title, r"\b(utc|gmt)|(utc|gmt)\b"):
        return datetime.UTC
    for word in words(title).split():
        if word in ZONE_HOURS and word != "west":
            return datetime.timezone(datetime.timedelta(hours=ZONE_HOURS[word]), word.upper())
    return None
