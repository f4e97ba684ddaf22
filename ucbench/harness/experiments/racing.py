"""`race`: pairs of runs, side by side in time, until they decide between two heuristics."""

import hashlib
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from ucbench.display.notebook import notebook_bar
from ucbench.episode.protocol import HARNESS_VERSION
from ucbench.errors import InputError
from ucbench.files import PathLike, cache_dir, exclusive
from ucbench.formats.outputs import require_output
from ucbench.harness import plan
from ucbench.harness.backends.jobs import require_workers, run_sides
from ucbench.harness.experiments.instances import InstanceList
from ucbench.harness.experiments.race_record import RACE_FILE, Race, conclusion, load_race
from ucbench.harness.heuristic.source import Source, find_source
from ucbench.harness.run.referee import DEFAULT_SETUP_LIMIT, Conditions
from ucbench.harness.run.scorecard import Job
from ucbench.problem import Instance
from ucbench.results.records import Run
from ucbench.results.tracks import tracks_for

DEFAULT_BUDGET, DEFAULT_MARGIN = 120.0, 0.05
Heuristic = PathLike | Callable[..., Any]


def race(
    a: Heuristic,
    b: Heuristic,
    suite: PathLike | None = None,
    split: str | None = None,
    *,
    params: Mapping[str, Any] | None = None,
    params_a: Mapping[str, Any] | None = None,
    params_b: Mapping[str, Any] | None = None,
    budget: float = DEFAULT_BUDGET,
    margin: float = DEFAULT_MARGIN,
    track: str | None = None,
    time_limit: float | None = None,
    tolerance: float | None = None,
    first: int | None = None,
    instances: Sequence[PathLike | Instance] = (),
    seed: int = 0,
    out: PathLike | None = None,
    resume: bool = True,
    force: bool = False,
    cache: bool = False,
    progress: Callable[[Race], None] | None = None,
    workers: int = 1,
    cluster: str | None = None,
    memory_limit: int | None = None,
    setup_limit: float = DEFAULT_SETUP_LIMIT,
) -> Race:
    """Run two heuristics side by side, until one has won, they are equal, or the time is spent.

    Between two that are alike, at most 5% of races name a winner, however long they go on.

    Parameters
    ----------
    a, b
        Each is a file, a baseline's name or a function, as for `evaluate`. They may be the same.
    suite, split
        By default ``synth200``, or ``synth-operation`` for a policy, and ``validation``.
    params, params_a, params_b
        Options for both heuristics, and for one alone.
    budget
        Seconds of this call after which no new pair starts, not counting any reference bounds.
    margin
        The two are equal once neither can be worse by this share.
    track
        By default the suite's first. ``"tolerance"`` compares the time to a proven gap,
        ``"bound"`` the gap over time, and ``"operate"`` the regret.
    time_limit
        Seconds for each run. By default these are usually 10, 3 and 30 on those tracks.
    tolerance
        The gap to prove, as a share such as 0.001. By default the suite's tightest.
    first
        Use only the first so many instances.
    instances
        Names, files or `Instance` objects, in place of a suite and a split.
    seed
        It draws the order of the instances, and seeds the first pair. Each later pair has the next.
    out, resume
        A file that is written after every pair, and whether the race in it goes on or is replaced.
    force
        Whether `out` may replace a file that is no race.
    cache
        Whether a race without `out` is saved in the cache, where only an undecided one goes on.
    progress
        Called with the race so far: once at the start, and then after each pair.
    workers, cluster, memory_limit, setup_limit
        As for `evaluate`.

    Returns
    -------
    Race
        Its `winner` is ``"A"``, ``"B"`` or None.
    """
    plan.require_seeds(seed)
    require_workers(workers, cluster)
    if not 0 < margin < 1:
        raise InputError(f"the margin is a share such as 0.05, not {margin}")
    if not budget > 0:
        raise InputError(f"the budget must be above 0 seconds, not {budget}")
    conditions = Conditions(setup_limit, memory_limit)
    options = [{**(params or {}), **(own or {})} for own in (params_a, params_b)]
    sources = [find_source(a, options[0]), find_source(b, options[1])]
    chosen = InstanceList(sources, suite, split, first, instances, track)
    own_track, *others = tracks_for(chosen.suites, track)
    if track and others:
        raise InputError(f"a race has one track, not {track!r}")
    found = Race(
        a=sources[0].record(),
        b=sources[1].record(),
        instances=chosen.name,
        size=chosen.size,
        fingerprint=chosen.fingerprint,
        protocol=chosen.protocol(own_track, time_limit, tolerance),
        seed=seed,
        harness_version=HARNESS_VERSION,
        memory_limit=memory_limit,
        margin=margin,
        pairs=[],
    )
    path = Path(out) if out else cache_path(found) if cache else None

    with ExitStack() as stack:
        bar = stack.enter_context(notebook_bar())
        report = progress or (lambda race: bar.show(conclusion(race)) if bar else None)
        if path:
            read = [x for source in sources for x in (*source.files(), *source.foreseen_files())]
            require_output(path, RACE_FILE, inputs=chosen.files + read, force=force or not out)
            stack.enter_context(exclusive(path))
            if resume and RACE_FILE.includes(path):
                found = _resumed(found, path, chosen, sources, in_cache=not out)
        report(found)
        if found.outcome != "undecided":
            return found
        jobs = _jobs(found, chosen, budget)
        ended = stack.enter_context(closing(run_sides(sources, jobs, conditions, workers, cluster)))
        for runs in _pairs(ended, found):
            found = _with_records(found.with_pair(*runs), sources)
            if path:
                read = [x for source in sources for x in source.files()]
                require_output(path, RACE_FILE, inputs=read, force=True)
                found.save(path, force=True)
            report(found)
            if found.outcome != "undecided":
                break
    return found


def cache_path(race: Race) -> Path:
    """A file in the cache that only races of these names and rules write."""
    digest = hashlib.sha256(repr((race.a.name, race.b.name, *_identity(race))).encode()).hexdigest()
    return cache_dir() / "races" / f"{digest[:12]}.json"


def _identity(race: Race) -> tuple[object, ...]:
    """What saved pairs must share with new ones, but for the code. The margin may change."""
    instances = race.instances, race.size, race.fingerprint
    rules = race.protocol, race.seed, race.harness_version, race.memory_limit
    return race.a.params, race.b.params, *instances, *rules


def _with_records(race: Race, sources: Sequence[Source]) -> Race:
    """`race` with all that its heuristics have read so far."""
    return race.model_copy(update={"a": sources[0].record(), "b": sources[1].record()})


def _resumed(
    start: Race, path: Path, chosen: InstanceList, sources: Sequence[Source], in_cache: bool
) -> Race:
    """`start` with the saved pairs, if each is one that this race would have run itself."""
    saved = load_race(path)
    same = _identity(saved) == _identity(start) and all(
        pair.fingerprint == chosen[index].fingerprint
        for pair, (index, _) in zip(saved.pairs, _draws(start), strict=False)
    )
    same = same and sources[0].resumes(saved.a) and sources[1].resumes(saved.b)
    resumed = _with_records(start.model_copy(update={"pairs": saved.pairs}), sources)
    if in_cache:
        return resumed if same and resumed.outcome == "undecided" else start
    if not same:
        raise InputError(
            f"{path} holds a race of other heuristics, instances or rules: "
            "give another --out, or replace it with --restart"
        )
    return resumed


def _draws(race: Race) -> Iterator[tuple[int, int]]:
    """For each pair, the index of its instance and the side that goes first.

    A race stops early, so its first pairs must be a fair sample however the list is ordered. Each
    round therefore takes every instance once, in a new random order. A coin says who goes first,
    so that a drift in the machine's speed favours neither.
    """
    rng = np.random.default_rng(race.seed)
    while True:
        for index in rng.permutation(race.size):
            yield int(index), int(rng.integers(2))


def _jobs(race: Race, chosen: InstanceList, budget: float) -> Iterator[Job]:
    """Both jobs of each further pair, until the budget is spent. There is always one pair."""
    deadline = time.perf_counter() + budget
    draws = enumerate(_draws(race), race.seed)
    for seed, (index, side) in islice(draws, len(race.pairs), None):
        job = chosen.job(index, race.protocol, seed)
        yield replace(job, side=side)
        yield replace(job, side=1 - side)
        if time.perf_counter() - chosen.reference_seconds >= deadline:
            return


def _pairs(ended: Iterator[tuple[Job, Run]], race: Race) -> Iterator[tuple[Run, Run]]:
    """The runs of A and B in the order of their starts. That of their ends favours quick runs."""
    waiting: dict[tuple[int, int], Run] = {}  # by seed and side
    seed = race.seed + len(race.pairs)
    for job, run in ended:
        if run.status == "setup_failed":
            name = (race.a, race.b)[job.side].name
            raise InputError(f"{'AB'[job.side]}, {name}, cannot start:\n{run.message}")
        waiting[job.seed, job.side] = run
        while (seed, 0) in waiting and (seed, 1) in waiting:
            yield waiting.pop((seed, 0)), waiting.pop((seed, 1))
            seed += 1
