"""`race`: pairs of runs, side by side in time, until they decide between two heuristics."""

import hashlib
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from functools import partial
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

from ucbench.display.notebook import Bar, notebook_bar
from ucbench.episode.protocol import HARNESS_VERSION
from ucbench.errors import InputError
from ucbench.files import PathLike, cache_dir, require_writable
from ucbench.harness import plan
from ucbench.harness.backends.jobs import require_workers, run_sides
from ucbench.harness.experiments.field import Field
from ucbench.harness.experiments.standing import Lap, Pair, Race, conclusion, load_race
from ucbench.harness.heuristic.source import find_source
from ucbench.harness.journal import exclusive
from ucbench.harness.run.referee import DEFAULT_SETUP_LIMIT, Conditions
from ucbench.harness.run.scorecard import Job
from ucbench.problem import Instance
from ucbench.results.records import Run

DEFAULT_BUDGET, DEFAULT_MARGIN = 120.0, 0.05
Heuristic = PathLike | Callable[..., Any]
Progress = Callable[[Race], None]


class Racecourse:
    """A race that is planned, but not yet run. See `race` for the arguments."""

    def __init__(
        self,
        heuristics: Sequence[Heuristic],
        params: Sequence[Mapping[str, Any]],
        field: Field,
        *,
        track: str,
        time_limit: float | None,
        tolerance: float | None,
        margin: float,
        seed: int,
        workers: int,
        cluster: str | None,
        conditions: Conditions,
    ) -> None:
        plan.require_seeds(seed)
        require_workers(workers, cluster)
        if not 0 < margin < 1:
            raise InputError(f"the margin is a share such as 0.05, not {margin}")
        self._sources = list(map(find_source, heuristics, params))
        self._field, self._backend = field, (conditions, workers, cluster)
        self.start = Race(
            a=self._sources[0].record(),
            b=self._sources[1].record(),
            instances=field.name,
            size=field.size,
            protocol=field.protocol(track, time_limit, tolerance),
            seed=seed,
            harness_version=HARNESS_VERSION,
            margin=margin,
            pairs=[],
        )

    def cache_path(self) -> Path:
        """A file in the cache that only this very race would write."""
        identity = _identity(self.start), self._instance(0).fingerprint
        return (
            cache_dir()
            / "races"
            / f"{hashlib.sha256(repr(identity).encode()).hexdigest()[:12]}.json"
        )

    def run(
        self,
        budget: float,
        out: PathLike | None,
        resume: bool,
        progress: Progress,
        scratch: bool = False,
    ) -> Race:
        """Race for `budget` more seconds. A `scratch` file is resumed only if undecided."""
        if not budget > 0:
            raise InputError(f"the budget must be above 0 seconds, not {budget}")
        deadline = time.perf_counter() + budget
        if out is None:
            return self._continue(self.start, deadline, progress)

        def save(race: Race) -> None:
            if race.pairs:  # so that a race which cannot start replaces nothing
                race.save(out)
            progress(race)

        require_writable(out)
        with exclusive(out):
            return self._continue(self._resumed(Path(out), resume, scratch), deadline, save)

    def _resumed(self, path: Path, resume: bool, scratch: bool) -> Race:
        if not (path.exists() and path.stat().st_size):
            return self.start
        try:
            saved = load_race(path)
        except InputError as error:
            raise InputError(f"will not overwrite {error}") from None
        resumed = self.start.model_copy(update={"pairs": saved.pairs})
        same = _identity(saved) == _identity(self.start) and all(
            x.fingerprint == self._instance(0).fingerprint for x in saved.pairs[:1]
        )
        if not resume or (scratch and not (same and resumed.outcome == "undecided")):
            return self.start
        if not same:
            raise InputError(
                f"{path} holds a race of other heuristics, instances or rules: "
                "give another --out, or replace it with --restart"
            )
        return resumed

    def _continue(self, race: Race, deadline: float, progress: Progress) -> Race:
        progress(race)
        if race.outcome != "undecided":
            return race
        ended: dict[tuple[int, int], Run] = {}  # by seed and side
        jobs = self._jobs(len(race.pairs), deadline)
        with closing(run_sides(self._sources, jobs, *self._backend)) as runs:
            for job, run in runs:
                if run.status == "setup_failed":
                    name = self._sources[job.side].name
                    raise InputError(f"{'AB'[job.side]}, {name}, cannot start:\n{run.message}")
                ended[job.seed, job.side] = run
                # Pairs count in the order of their starts. That of their ends favours quick runs.
                while all((race.seed + len(race.pairs), side) in ended for side in (0, 1)):
                    a, b = (ended.pop((race.seed + len(race.pairs), side)) for side in (0, 1))
                    race = _with_pair(race, a, b)
                    progress(race)
                    if race.outcome != "undecided":
                        return race
        return race

    def _jobs(self, first: int, deadline: float) -> Iterator[Job]:
        """Both jobs of each pair, until the budget is spent. There is always one pair."""
        for number in count(first):
            index, side = self._draw(number)
            job = self._field.job(index, self.start.protocol, self.start.seed + number)
            yield replace(job, side=side)
            yield replace(job, side=1 - side)
            if time.perf_counter() >= deadline:
                return

    def _draw(self, number: int) -> tuple[int, int]:
        """The index of a pair's instance, and the side that goes first.

        Instances are taken from the last backwards, since tuning uses the first. When all have
        been used they are drawn at random, so that the test's pairs stay independent. A coin says
        who goes first, so that a drift in the machine's speed favours neither.
        """
        size, rng = self._field.size, np.random.default_rng([self.start.seed, number])
        index = size - 1 - number if number < size else rng.integers(size)
        return int(index), int(rng.integers(2))

    def _instance(self, number: int) -> Instance:
        return self._field.instance(self._draw(number)[0])


def _identity(race: Race) -> tuple[object, ...]:
    """What saved pairs must share with new ones. The margin may change."""
    rules = race.protocol, race.seed, race.harness_version
    return race.a.sha256, race.b.sha256, race.instances, race.size, *rules


def _with_pair(race: Race, a: Run, b: Run) -> Race:
    laps = {"a": Lap.of(a, race.protocol), "b": Lap.of(b, race.protocol)}
    pair = Pair(instance=a.instance, fingerprint=a.fingerprint, seed=a.seed, **laps)
    return race.model_copy(update={"pairs": [*race.pairs, pair]})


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
    track: str = "tolerance",
    time_limit: float | None = None,
    tolerance: float | None = None,
    first: int | None = None,
    instances: Sequence[PathLike | Instance] = (),
    seed: int = 0,
    out: PathLike | None = None,
    resume: bool = True,
    progress: Progress | None = None,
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
        By default ``synth200`` and ``validation``. Instances are taken from the split's end.
    params, params_a, params_b
        Options for both heuristics, and for one alone.
    budget
        Seconds of this call, after which no new pair of runs starts.
    margin
        The two are equal once neither can be worse by this share.
    track
        ``"tolerance"`` compares the time to a proven gap, as the boards do. ``"bound"`` compares
        the gap over time, as `score` does.
    time_limit
        Seconds for each run. By default these are usually 10, or 3 on the bound track.
    tolerance
        The gap to prove, as a share such as 0.001. By default the suite's tightest.
    first
        Use only the first so many instances.
    instances
        Names, files or `Instance` objects, in place of a suite and a split.
    seed
        Of the first pair. Each later pair has the next.
    out, resume
        A file that is written after every pair, and whether the race in it goes on or is replaced.
    progress
        Called with the race so far: once at the start, and then after each pair.
    workers, cluster, memory_limit, setup_limit
        As for `evaluate`.

    Returns
    -------
    Race
        Its `winner` is ``"A"``, ``"B"`` or None.
    """
    course = Racecourse(
        (a, b),
        [{**(params or {}), **(own or {})} for own in (params_a, params_b)],
        Field(suite, split, first, instances),
        track=track,
        time_limit=time_limit,
        tolerance=tolerance,
        margin=margin,
        seed=seed,
        workers=workers,
        cluster=cluster,
        conditions=Conditions(setup_limit, memory_limit),
    )
    with notebook_bar() as bar:
        return course.run(budget, out, resume, progress or partial(_show_progress, bar))


def _show_progress(bar: Bar | None, race: Race) -> None:
    if bar:
        bar.show(conclusion(race))
