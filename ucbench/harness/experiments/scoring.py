"""`score`: one number for a tuner, and words for whoever writes the heuristic."""

import ast
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean
from typing import Any

import psutil

from ucbench.display.views import escaped
from ucbench.episode.protocol import Protocol
from ucbench.errors import HeuristicError, InputError
from ucbench.files import PathLike
from ucbench.harness import plan
from ucbench.harness.backends.jobs import require_workers, run_jobs
from ucbench.harness.experiments.feedback import feedback, shortened
from ucbench.harness.experiments.instances import InstanceList
from ucbench.harness.heuristic.dependencies import parse
from ucbench.harness.heuristic.source import Source, find_source
from ucbench.harness.run.referee import Conditions
from ucbench.problem import Instance
from ucbench.results.records import FAULTS, Run
from ucbench.results.tracks import track_of, tracks_for

DEFAULT_FIRST = 3
SETUP_LIMIT = 20.0  # seconds: enough to import torch, and little to lose on a hang
NO_ANSWER, FAULT = 1.0, 3.0  # penalties
WORST = 2 + FAULT
"""The score of a heuristic that cannot be run: a gap of 1, 1 for failing, and a fault each time."""


@dataclass(frozen=True, repr=False)
class Score:
    """What `score` found.

    Attributes
    ----------
    value
        Lower is better. It is the geometric mean of the gap to the reference bound, over the time
        limit and the runs, or on a suite of operations the regret. A failed run adds 1 to 4.
    feedback
        What to mend, in under 2,000 characters.
    runs, values
        Each `Run`, and its own gap or regret. There are none if the heuristic could not be read.
    """

    value: float
    feedback: str
    runs: Sequence[Run] = ()
    values: Sequence[float] = ()

    @property
    def failed(self) -> bool:
        """Whether the heuristic had a fault, or left a run without a whole answer."""
        return not self.runs or any(map(_penalty, self.runs))

    def to_dict(self) -> dict[str, Any]:
        """What ``--json`` prints."""
        runs = [
            {"instance": run.instance, "seed": run.seed, "status": run.status, "value": value}
            for run, value in zip(self.runs, self.values, strict=True)
        ]
        return {"value": self.value, "failed": self.failed, "feedback": self.feedback, "runs": runs}

    def __float__(self) -> float:
        return self.value

    def __repr__(self) -> str:
        return f"Value {self.value:.6g}. Lower is better.\n{self.feedback}"

    def _repr_html_(self) -> str:
        return "<pre>" + "\n".join(map(escaped, repr(self).splitlines())) + "</pre>"


def score(
    heuristic: PathLike | Callable[..., Any],
    suite: PathLike | None = None,
    split: str | None = None,
    *,
    first: int | None = None,
    instances: Sequence[PathLike | Instance] = (),
    time_limit: float | None = None,
    params: Mapping[str, Any] | None = None,
    seed: int = 0,
    repeats: int = 1,
    workers: int = 1,
    memory_limit: int | None = None,
    setup_limit: float = SETUP_LIMIT,
) -> Score:
    """Run a heuristic briefly on ``validation``, and return one number with advice.

    No fault in the heuristic's code raises, be it a syntax error, a crash or a hang: it scores
    worse than any schedule, and the feedback says why. The caller's faults raise InputError, such
    as a file or an option that does not exist.

    Parameters
    ----------
    heuristic, params
        A file, a baseline's name or a function, and its options, as for `evaluate`.
    suite, split
        By default ``synth200``, or ``synth-operation`` for a policy, and ``validation``.
    first
        The number of instances, from the split's start. By default 3.
    instances
        Names, files or `Instance` objects, in place of a suite and a split.
    time_limit
        Seconds for each run. By default the suite's first checkpoint, which is usually 3, or an
        operation's whole limit.
    seed, repeats
        Each instance is run `repeats` times, with seeds that rise from `seed`.
    workers
        Runs at a time, each on one core.
    memory_limit
        Bytes that a run may use. By default the runs share half of the machine's memory.
    setup_limit
        Seconds for importing the heuristic and for its ``setup``.
    """
    plan.require_seeds(seed, repeats)
    require_workers(workers, None)
    if memory_limit is None:
        memory_limit = psutil.virtual_memory().total // (2 * workers)
    conditions = Conditions(setup_limit, memory_limit, spare=True)
    if first is None and not instances:
        first = DEFAULT_FIRST
    try:
        source = find_source(heuristic, params)
    except HeuristicError as error:
        InstanceList([], suite, split, first, instances)  # for any fault of the caller
        return _unusable(heuristic, params or {}, error)
    chosen = InstanceList([source], suite, split, first, instances)
    plan.require_few(chosen.name, chosen.size)
    track = next(x for x in tracks_for(chosen.suites) if x.has_reference)
    protocol, seeds = chosen.protocol(track, time_limit), range(seed, seed + repeats)
    jobs = [chosen.job(index, protocol, x) for index in range(chosen.size) for x in seeds]
    try:
        with closing(run_jobs(source, jobs, conditions, workers, None)) as ended:
            runs = list(ended)
    except HeuristicError as error:
        return _unusable(heuristic, source.params, error)
    _require_sound_options(source, runs)
    values = [track.score(run, protocol) for run in runs]
    return Score(total_value(runs, protocol), feedback(runs, protocol), runs, values)


def total_value(runs: Sequence[Run], protocol: Protocol) -> float:
    """The track's score of the runs. If any failed, 1 and their mean penalty are added."""
    penalty = fmean(map(_penalty, runs))
    return track_of(protocol).total_score(runs, protocol) + (1 + penalty if penalty else 0.0)


def _penalty(run: Run) -> float:
    return FAULT if run.status in FAULTS else NO_ANSWER * track_of(run).failed(run)


def _unusable(
    heuristic: PathLike | Callable[..., Any], params: Mapping[str, Any], error: HeuristicError
) -> Score:
    """The worst score, unless it is a baseline, some other kind of file, or given a bad option."""
    if not (callable(heuristic) or Path(heuristic).suffix == ".py"):
        raise error
    _require_unblamed(params, str(error))
    return Score(WORST, shortened(f"The heuristic could not be run: {error}"))


def _require_sound_options(source: Source, runs: Sequence[Run]) -> None:
    """Raise if every run had a fault that was evidently caused by the caller's options."""
    if not all(run.status in FAULTS for run in runs):
        return
    cause = runs[0].message.strip().rpartition("\n")[2]
    if source.is_baseline and runs[0].status == "setup_failed":
        raise InputError(f"{source.name} cannot start: {cause}")
    for name in () if source.function else _numeric_parameters(source.path):
        if isinstance(text := source.params.get(name), str):
            raise InputError(f"{name} of {source.name} takes a number, not {text!r}: {cause}")
    _require_unblamed(source.params, cause)


def _require_unblamed(params: Mapping[str, Any], cause: str) -> None:
    """Raise if an error quotes the text of an option, or names it as a file that is not there."""
    for name, value in params.items():
        if isinstance(value, str | os.PathLike):
            text = str(value)
            is_missing = any(x in text for x in "./\\") and not os.path.exists(text)  # noqa: PTH110
            if repr(text) in cause or (is_missing and text in cause):
                raise InputError(f"the option {name}={text} cannot be used: {cause}")


def _numeric_parameters(path: Path) -> Iterator[str]:
    """The parameters in a file whose default is a number, or true or false."""
    for node in ast.walk(parse(path)):
        if isinstance(node, ast.arguments):
            defaults = [*node.defaults, *node.kw_defaults][::-1]
            for each, default in zip([*node.args, *node.kwonlyargs][::-1], defaults, strict=False):
                if isinstance(default, ast.Constant) and isinstance(default.value, int | float):
                    yield each.arg
