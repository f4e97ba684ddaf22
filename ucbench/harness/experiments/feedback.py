"""What a heuristic's author should mend, in few enough words for a prompt."""

from collections import Counter
from collections.abc import Iterator, Sequence
from statistics import median

from ucbench.display.table import counted, one_line, percent
from ucbench.episode.protocol import Protocol
from ucbench.results import tables
from ucbench.results.records import Run
from ucbench.results.traces import capped_gap, point_at
from ucbench.results.tracks import Track, track_of

MAX_LENGTH = 1900  # characters
_TRACEBACK, _OUTPUT, _LINE = 900, 250, 300
_MOST_LINES = 3  # of one kind
_EARLY_END = 0.5  # of the limit
_SHARES = (0.1, 0.3, 1.0)  # of the limit, at which the gap is told
_CAUSES = {  # of a failure, the gravest first
    "setup_failed": "it could not be imported or set up",
    "crashed": "it raised an exception",
    "exited": "it ended its process",
    "memory_limit": "it ran out of memory",
    "malformed": "it gave a malformed answer",
    "time_limit": "the time limit came first. It hangs or is too slow: answer sooner",
    "rejected": "every proposal was rejected",
    "no_schedule": "it needed a commitment, units by periods, but it proposed none",
}


def feedback(runs: Sequence[Run], protocol: Protocol) -> str:
    """The worst comes first, so that nothing of weight is cut."""
    track, rejections = track_of(protocol), tables.rejections(runs)[:_MOST_LINES]
    lines = [*_failures(runs, track)]
    lines += [one_line(f"Rejected proposals: {x}", _LINE) for x in rejections]
    ranked = (track.as_ranked(run, protocol) for run in runs)
    if found := [run for run in ranked if run.cost is not None]:
        lines += _search(found, protocol) if track.timed else _figures(found, protocol)
    if infeasible := [run.instance for run in runs if run.status == "infeasible_instance"]:
        lines.append(f"{infeasible[0]} has no schedule at all, and counts as 100%.")
    clocked = [run for run in runs if track.timed or run.status == "time_limit"]
    return shortened("\n".join([*lines, *tables.timing_notes(clocked)]))


def shortened(text: str) -> str:
    """Text within `MAX_LENGTH`, without control characters."""
    text = "\n".join(map(one_line, text.splitlines()))
    return text if len(text) <= MAX_LENGTH else text[: MAX_LENGTH - 1] + "…"


def _failures(runs: Sequence[Run], track: Track) -> Iterator[str]:
    """Each kind of failure. The first has its traceback, and what was printed before it."""
    kinds = ([x for x in runs if x.status == status and track.failed(x)] for status in _CAUSES)
    for k, (run, *others) in enumerate(filter(None, kinds)):
        yield f"In {1 + len(others)} of {counted(len(runs), 'run')}, {_CAUSES[run.status]}."
        if run.message:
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


def _figures(runs: Sequence[Run], protocol: Protocol) -> Iterator[str]:
    """What a board would show: of all the runs, and of the worst."""
    columns = track_of(protocol).columns(protocol)
    worst = max(runs, key=columns[0].value)
    groups = {counted(len(runs), "run"): runs, f"the worst, {worst.instance}": [worst]}
    for where, group in list(groups.items())[: len(runs)]:
        figures = (f"{x.title} {x.mean(group):{x.unit.form}}" for x in columns)
        yield f"In {where}: {', '.join(figures)}."


def _search(runs: Sequence[Run], protocol: Protocol) -> Iterator[str]:
    """How the gap fell, where time was wasted, and what each move gained."""
    first = median(next(x.seconds for x in run.trace if x.cost is not None) for run in runs)
    gaps = []
    for seconds in (share * protocol.time_limit for share in _SHARES):
        gap = median(capped_gap(point_at(x.trace, seconds).cost, x.lower_bound) for x in runs)
        gaps.append(f"{percent(gap)} at {seconds:.3g} s")
    yield (
        f"In the median of {counted(len(runs), 'run')} with a schedule, the first came after "
        f"{first:.3g} calibrated seconds, and the gap to the reference bound was "
        f"{', '.join(gaps)}. An earlier schedule or a cheaper one lowers the value."
    )
    early = _EARLY_END * protocol.time_limit
    if count := sum(x.status == "exhausted" and x.seconds < early for x in runs):
        yield f"In {counted(count, 'run')} it had nothing new to propose, with most time left."
    if count := sum(x.status == "time_limit" and bool(x.message) for x in runs):
        yield f"In {counted(count, 'run')} it was still busy at the limit: watch obs.time_left."
    if outcomes := sum((Counter(x.outcomes) for x in runs), Counter[str]()):
        yield f"Proposals: {', '.join(f'{n:,} {name}' for name, n in outcomes.most_common())}."
    for name, _, calls, spent, gain in tables.moves_table(runs).texts:
        yield f"Move {one_line(name, 40)}: {calls} calls, {spent} raw s, mean gain {gain}."
