"""What a heuristic's author should mend, in few enough words for a prompt."""

from collections import Counter
from collections.abc import Iterator, Sequence
from statistics import median

from ucbench.display.table import counted, one_line, percent
from ucbench.episode.protocol import Protocol
from ucbench.harness.experiments.values import NO_SCHEDULE, penalty
from ucbench.results import tables
from ucbench.results.records import FAULTS, Run
from ucbench.results.traces import capped_gap, point_at
from ucbench.results.tracks import track_of

MAX_LENGTH = 1900  # characters
_TRACEBACK, _OUTPUT, _LINE = 900, 250, 300
_MOST_LINES = 3  # of one kind
_EARLY_END = 0.5  # of the limit
_SHARES = (0.1, 0.3, 1.0)  # of the limit, at which the gap is told
_CAUSES = {
    "setup_failed": "could not be imported or set up",
    "crashed": "raised an exception",
    "exited": "ended its process",
    "memory_limit": "ran out of memory",
}


def feedback(runs: Sequence[Run], protocol: Protocol) -> str:
    """The worst comes first, so that nothing of weight is cut."""
    lines = [*_faults(runs), *_missing_schedules(runs, protocol)]
    lines += [
        one_line(f"Rejected proposals: {x}", _LINE) for x in tables.rejections(runs)[:_MOST_LINES]
    ]
    if found := [run for run in runs if run.cost is not None]:
        lines += [*_progress(found, protocol), *_waste(found, protocol), *_moves(found)]
    if infeasible := [run.instance for run in runs if run.status == "infeasible_instance"]:
        lines.append(f"{infeasible[0]} has no schedule at all, and counts as a gap of 100%.")
    return shortened("\n".join([*lines, *tables.timing_notes(runs)]))


def shortened(text: str) -> str:
    """Text within `MAX_LENGTH`, without control characters."""
    text = "\n".join(map(one_line, text.splitlines()))
    return text if len(text) <= MAX_LENGTH else text[: MAX_LENGTH - 1] + "…"


def _faults(runs: Sequence[Run]) -> Iterator[str]:
    """Each kind of fault. The first has its traceback, and what was printed before it."""
    for k, (status, count) in enumerate(
        Counter(x.status for x in runs if x.status in FAULTS).most_common()
    ):
        run = next(x for x in runs if x.status == status)
        yield f"In {count} of {counted(len(runs), 'run')}, the heuristic {_CAUSES[status]}:"
        yield _ends(run.message, _LINE if k else _TRACEBACK)
        if not k and run.output.strip():
            yield f"Its last output: {_ends(run.output, _OUTPUT)}"


def _ends(text: str, length: int) -> str:
    """Whole lines from both ends. A traceback starts in the heuristic, and ends at the error."""
    lines = [one_line(x, _LINE) for x in text.strip().splitlines() if x.strip(" ^~")]
    middle = len(lines) // 2
    head, tail = lines[:middle], lines[middle:]
    while sum(len(x) + 1 for x in head + tail) > length and len(head + tail) > 1:
        head, tail = (head[:-1], tail) if len(head) >= len(tail) else (head, tail[1:])
    return "\n".join([*head, *["…"] * (len(head + tail) < len(lines)), *tail])


def _missing_schedules(runs: Sequence[Run], protocol: Protocol) -> Iterator[str]:
    limit = f"{protocol.time_limit:g} s"
    advice = {
        "time_limit": f"the limit of {limit} came first. It hangs or is too slow: propose sooner",
        "rejected": "every proposal was rejected",
        "no_schedule": "it proposed none. Return or yield a commitment, units by periods",
    }
    for status, count in Counter(x.status for x in runs if penalty(x) == NO_SCHEDULE).items():
        yield f"{count} of {counted(len(runs), 'run')} had no schedule: {advice[status]}."


def _progress(runs: Sequence[Run], protocol: Protocol) -> Iterator[str]:
    timed = [track_of(run).as_ranked(run, protocol) for run in runs]
    first = median(
        run.speed * next(x.seconds for x in run.trace if x.cost is not None) for run in runs
    )
    gaps = []
    for seconds in (share * protocol.time_limit for share in _SHARES):
        gap = median(capped_gap(point_at(x.trace, seconds).cost, x.lower_bound) for x in timed)
        gaps.append(f"{percent(gap)} at {seconds:.3g} s")
    yield (
        f"In the median of {counted(len(runs), 'run')} with a schedule, the first came after "
        f"{first:.3g} calibrated seconds, and the gap to the reference bound was "
        f"{', '.join(gaps)}. An earlier schedule or a cheaper one lowers the value."
    )


def _waste(runs: Sequence[Run], protocol: Protocol) -> Iterator[str]:
    early = _EARLY_END * protocol.time_limit
    if count := sum(x.status == "exhausted" and x.seconds < early for x in runs):
        yield f"In {counted(count, 'run')} it had nothing new to propose, with most time left."
    if count := sum(x.status == "time_limit" and bool(x.message) for x in runs):
        yield f"In {counted(count, 'run')} it was still busy at the limit: watch obs.time_left."
    if outcomes := sum((Counter(x.outcomes) for x in runs), Counter[str]()):
        yield f"Proposals: {', '.join(f'{n:,} {name}' for name, n in outcomes.most_common())}."


def _moves(runs: Sequence[Run]) -> Iterator[str]:
    for name, _, calls, seconds, gain in tables.moves_table(runs).texts:
        yield f"Move {one_line(name, 40)}: {calls} calls, {seconds} raw s, mean gain {gain}."
