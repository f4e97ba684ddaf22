"""What a board asks of an entry: a public split, all of it, and the usual rules."""

import math
from collections import Counter
from collections.abc import Iterator

from ucbench.episode.protocol import HARNESS_VERSION, Protocol
from ucbench.errors import InputError
from ucbench.leaderboard.entry import Entry
from ucbench.results.tracks import tracks_for
from ucbench.suites import Suite, load_suite

SPLITS = ("mini", "test", "shift")
LEAST_RUNS = 10  # of an entry on a timed board


def least_repeats(instances: int) -> int:
    """The seeds that give so many `instances` their `LEAST_RUNS`."""
    return math.ceil(LEAST_RUNS / instances)


def evaluate_options(suite: str, split: str, protocol: Protocol, repeats: int) -> str:
    """What ``ucbench evaluate`` needs to make the runs of a board."""
    options = f"--suite {suite} --split {split} --track {protocol.track}"
    options += f" --protocol {protocol.name}" * (protocol.name != "standard")
    return options + f" --repeats {repeats}" * (repeats > 1)


def public_suite(name: str | None, split: str | None) -> Suite:
    """The suite of a board. Raises InputError if there can be no such board."""
    if name is None or split is None:
        raise InputError("a board takes a whole split: use --suite and --split, not --instance")
    suite = None if "/" in name or "\\" in name else load_suite(name)
    if suite is None or suite.name != name:
        raise InputError("only built-in suites have boards, since anyone must be able to verify")
    if split not in SPLITS or split not in suite.splits:
        splits = ", ".join(x for x in SPLITS if x in suite.splits)
        raise InputError(f"{name} has boards for the splits {splits}, not for {split}")
    return suite


def rule_problems(entry: Entry) -> Iterator[str]:
    """Needs no instance data."""
    try:
        suite = public_suite(entry.suite, entry.split)
        (track,) = tracks_for([suite], entry.protocol.track)
        usual = track.protocol(suite.tolerances, entry.protocol.name, suites=[suite])
    except InputError as error:
        yield str(error)
        return
    if not 1 <= entry.harness_version <= HARNESS_VERSION:
        yield (
            f"it is from harness version {entry.harness_version}, but this ucbench knows those "
            f"up to {HARNESS_VERSION}"
        )
    if entry.protocol != usual:
        yield f"the protocol has {_limits(entry.protocol)}, but the board's has {_limits(usual)}"
    yield from _coverage_problems(entry, suite.names(entry.split))


def _limits(protocol: Protocol) -> str:
    parts = [f"a limit of {protocol.time_limit:g} s"]
    for what, values in ("tolerances", protocol.tolerances), ("checkpoints", protocol.checkpoints):
        if values:
            parts.append(f"{what} {', '.join(f'{x:g}' for x in values)}")
    return " and ".join(parts)


def _coverage_problems(entry: Entry, names: list[str]) -> Iterator[str]:
    """Each instance is run once with each seed, so that no lucky run can be picked."""
    counts = Counter((run.instance, run.seed) for run in entry.runs)
    seeds = sorted({seed for _, seed in counts}) or [0]
    faults = {
        "no run of": [x for x in names if any((x, seed) not in counts for seed in seeds)],
        "runs from outside the split:": sorted({x for x, _ in counts} - set(names)),
        "the same run twice for": sorted({x for (x, _), count in counts.items() if count > 1}),
    }
    for fault, which in faults.items():
        if which:
            more = f" and {len(which) - 3} more" * (len(which) > 3)
            yield f"it has {fault} {', '.join(which[:3])}{more}"
    if seeds[-1] - seeds[0] >= len(seeds):
        yield "its seeds are not consecutive, so repeats are missing"
