"""Joining the readings of all files and zones into one series, on a common grid of slots."""

import logging
import math
from collections import defaultdict
from collections.abc import Sequence

from ucbench.errors import InputError
from ucbench.formats.demand.clocks import HOUR, Moment
from ucbench.formats.demand.options import DemandOptions, each
from ucbench.formats.demand.readings import Reading
from ucbench.formats.demand.totals import find_total
from ucbench.formats.demand.zones import names_zones
from ucbench.formats.table.cells import listed
from ucbench.formats.text import brief

MAX_SLOTS = 20_000_000

Series = dict[int, Reading]
"""The reading that covers each slot, by the instant at which the slot starts."""

_LONGEST_SLOT = 900  # seconds; every time zone's lead is a multiple of it


def join(readings: Sequence[Reading], options: DemandOptions, per_hour: int) -> tuple[Series, int]:
    """The demand of the whole system, and the seconds in a slot, which divide a period."""
    slot = math.gcd(_LONGEST_SLOT, HOUR // per_hour, *{reading.length for reading in readings})
    if sum(reading.length for reading in readings) > MAX_SLOTS * slot:
        raise InputError(
            f"{readings[0].origin.source}: at a step of {slot} s, the history is past the limit "
            f"of {MAX_SLOTS:,} values"
        )
    by_zone: dict[str, dict[int, list[Reading]]] = defaultdict(lambda: defaultdict(list))
    for reading in readings:
        slots = by_zone[reading.zone]
        for instant in range(reading.start.instant, reading.start.instant + reading.length, slot):
            slots[instant].append(reading)
    zones = {zone: _without_duplicates(slots, options) for zone, slots in by_zone.items()}
    return _of_all_zones(zones, options), slot


def _without_duplicates(slots: dict[int, list[Reading]], options: DemandOptions) -> Series:
    most = max(map(len, slots.values()))
    if most == 1:
        return {instant: same[0] for instant, same in slots.items()}
    # Only rows that come in equal numbers at every time can be the parts of a total.
    regular = all(len(same) == most for same in slots.values())
    copies = all(len({reading.mw for reading in same}) == 1 for same in slots.values())
    series = {}
    for instant, same in sorted(slots.items()):
        given = [reading for reading in same if reading.mw is not None]
        if regular and options.duplicates == "sum":
            series[instant] = _sum(same)
        elif len(given) < 2:
            series[instant] = (given or same)[0]
        elif options.duplicates == "first":
            series[instant] = given[0]
        elif options.duplicates == "last":
            series[instant] = given[-1]
        elif options.duplicates == "mean":
            mean = math.fsum(reading.mw or 0.0 for reading in given) / len(given)
            series[instant] = given[0]._replace(mw=mean)
        else:
            problem = f"{given[1]}: the time {given[1].start} is also in {given[0]}. "
            raise InputError(problem + _advice(slots, regular and not copies, options))
    if options.duplicates == "sum" and regular and copies and same[0].zone:
        raise InputError(
            f"{same[1]}: every row of {brief(same[0].zone)} is given {most} times, so "
            "--duplicates sum would count it as often: give each row once"
        )
    return series


def _advice(slots: dict[int, list[Reading]], parts: bool, options: DemandOptions) -> str:
    if parts:
        return (
            "So it is at every time. If these rows are parts of the demand, such as zones, give "
            "--duplicates sum; if they are editions of one value, give --duplicates first or last"
        )
    doubled = sum(len(same) > 1 for same in slots.values())
    if doubled > len(slots) / 2 and any(len({r.mw for r in same}) > 1 for same in slots.values()):
        return (
            "Times have different numbers of rows, so these cannot be added up. If they are zones, "
            "add a column that names them; if they are editions, give --duplicates first or last"
        )
    advice = "Give" if options.timezone else "If clocks went back, give --timezone; else give"
    advice += " --duplicates first, last or mean"
    if options.duplicates == "sum":
        advice += ", as a sum would count this time twice. To add up zones, name each with --zone"
    return advice


def _of_all_zones(zones: dict[str, Series], options: DemandOptions) -> Series:
    instants = set().union(*zones.values())
    if len(instants) == sum(map(len, zones.values())):  # one zone, perhaps renamed on the way
        if len(named := [zone for zone in zones if zone]) > 1:
            logging.getLogger("ucbench").warning(
                "The zones %s share no time, and are read as one.", listed(named)
            )
        return {instant: row for series in zones.values() for instant, row in series.items()}

    first = next(next(iter(series.values())) for zone, series in zones.items() if zone)
    title = brief(" and ".join(first.origin.zone_titles))
    problem = (
        f"{first.origin.source}: the column {title} gives each time several zones ({listed(zones)})"
    )
    if "" in zones:
        raise InputError(f"{problem}, but some rows name none: name it there, or give --zone NAME")
    total = find_total(
        {
            zone: {instant: row.mw for instant, row in series.items() if row.mw is not None}
            for zone, series in zones.items()
        }
    )
    if total is not None and not total.named and len(first.origin.zone_titles) > 1:
        total = None  # one kind of one zone is no total, and --zone could not choose it
    by_name = names_zones(each(options.zone), zones)
    if total is not None and total.certain:
        return zones[total.name]
    if total is not None and total.named and not by_name:
        raise InputError(
            f"{problem}, and {brief(total.name)} seems to include others: give --zone "
            f"{brief(total.name)}, or --zone once for each zone that is to be added up"
        )
    rarest = min(zones, key=lambda zone: len(zones[zone]))
    if 2 * len(zones[rarest]) < len(instants) and options.gaps is None:
        raise InputError(
            f"{problem}, but most times lack {brief(rarest)}: correct its name, give --zone once "
            "for each zone that is to be read, or give --gaps skip to keep the days that have all"
        )
    if options.duplicates != "sum" and not by_name:
        advice = "give --duplicates sum to add them up, or --zone NAME to choose one"
        if total is not None:
            advice = (
                f"{brief(total.name)} equals the sum of the others. If it is their total, give "
                f"--zone {brief(total.name)}; if not, give --duplicates sum"
            )
        raise InputError(f"{problem}: {advice}")
    if total is not None and total.adds_up and not by_name:
        logging.getLogger("ucbench").warning(
            "%s equals the sum of the other zones. If it is their total, it is counted twice: "
            "give --zone %s instead.",
            *[brief(total.name)] * 2,
        )
    return {instant: _sum_of_zones(zones, instant) for instant in instants}


def _sum_of_zones(zones: dict[str, Series], instant: int) -> Reading:
    """A zone that lacks a time makes a gap, not a lower total."""
    rows = [series[instant] for series in zones.values() if instant in series]
    if len(rows) == len(zones):
        return _sum(rows)
    absent = next(zone for zone, series in zones.items() if instant not in series)
    start = Moment(instant, rows[0].start.offset)
    return rows[0]._replace(start=start, mw=None, zone=absent, length=0)


def _sum(parts: list[Reading]) -> Reading:
    values = [part.mw for part in parts if part.mw is not None]
    if len(values) < len(parts):
        return next(part for part in parts if part.mw is None)
    return parts[0]._replace(mw=math.fsum(values))
