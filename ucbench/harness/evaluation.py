"""`evaluate`: a heuristic on many instances, saved as it goes."""

import datetime
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any

from ucbench.display.notebook import Bar, notebook_bar
from ucbench.display.table import counted
from ucbench.episode.protocol import HARNESS_VERSION, Protocol
from ucbench.files import PathLike, exclusive
from ucbench.formats.outputs import files_among
from ucbench.harness import plan
from ucbench.harness.backends.jobs import require_workers, run_sides
from ucbench.harness.heuristic.source import Source, find_source
from ucbench.harness.journal import Journal
from ucbench.harness.ongoing import Evaluation, Progress, complete
from ucbench.harness.run.referee import DEFAULT_SETUP_LIMIT, Conditions
from ucbench.harness.run.scorecard import Job
from ucbench.problem import Instance
from ucbench.results.machine import this_machine
from ucbench.results.records import Run
from ucbench.results.result import Result
from ucbench.results.tracks import track_of
from ucbench.suites.sources import source_files


def evaluate(
    heuristic: PathLike | Callable[..., Any],
    suite: PathLike | None = None,
    split: str | None = None,
    *,
    out: PathLike | None = None,
    resume: bool = True,
    force: bool = False,
    scratch: bool = False,
    progress: Progress | None = None,
    first: int | None = None,
    instances: Sequence[PathLike | Instance] = (),
    track: str | None = None,
    protocol: str = "standard",
    time_limit: float | None = None,
    tolerances: Sequence[float] = (),
    quick: bool = False,
    fresh: int | None = None,
    params: Mapping[str, Any] | None = None,
    seed: int = 0,
    repeats: int = 1,
    workers: int = 1,
    cluster: str | None = None,
    memory_limit: int | None = None,
    setup_limit: float = DEFAULT_SETUP_LIMIT,
    control: bool = True,
) -> Result:
    """Run a heuristic or a policy on a suite, check every answer, and return the result.

    Parameters
    ----------
    heuristic
        A file, a baseline's name, or a function or class such as a file would define. A function
        is copied to the worker with the values and helpers that it uses, and if any of them has
        changed, no saved run is reused. Only a file can have a ``setup``, or enter a board.
        On operations, a callable is a policy, unless it is a generator or its name ends in
        ``heuristic``.
    suite, split
        By default ``synth200``, or ``synth-operation`` for a policy, and ``mini``.
    out
        The result file. It is written after every run.
    resume
        Whether runs in `out` are reused, if heuristic, instance, rules and harness are the same.
    force
        Whether `out` may replace a file that is no result.
    scratch
        Whether `out` only guards against an interruption. A finished evaluation of the same
        heuristic in it is then made anew, with no backup.
    progress
        Called with the result so far: once at the start, and then with each new run. By
        default a notebook shows a bar.
    first
        Use only the first so many instances.
    instances
        Names, files or `Instance` objects, in place of a suite and a split.
    track
        ``"tolerance"``, ``"bound"`` or ``"operate"``. By default, all that the suite has.
    protocol
        ``"standard"``, or ``"paper"`` for the paper's rules: see docs/leaderboards.md.
    time_limit
        Calibrated seconds for each run, in place of the track's.
    tolerances
        The gaps to prove, as shares such as 0.001. By default the suite's.
    quick
        A trial, on three instances with short time limits.
    fresh
        A seed with which the demand is perturbed, or new weeks are drawn, to expose memorising.
    params
        Options for the heuristic, as JSON values.
    seed, repeats
        Each instance is run `repeats` times, with seeds that rise from `seed`.
    workers
        Runs at a time on this machine, each on one core.
    cluster
        The address of a Dask scheduler, whose workers then make the runs.
    memory_limit
        Bytes that a run may use.
    setup_limit
        Seconds for importing the heuristic and for its ``setup``.
    control
        Whether the evaluation ends with a few runs on fresh demand, if a board could take it.
        Without them it is neither ranked nor entered.

    Returns
    -------
    Result
        Every run, and their `summary`.
    """
    plan.require_seeds(seed, repeats)
    require_workers(workers, cluster)
    source, conditions = find_source(heuristic, params), Conditions(setup_limit, memory_limit)
    if not (suite or instances):
        suite = plan.default_suite([source], track)
    chosen = plan.select(suite, split, first, instances, quick, fresh)
    for instance in chosen.instances:
        plan.require_operations([source], instance)
    tolerances = tolerances or chosen.tolerances
    rules = plan.protocols(track, protocol, tolerances, time_limit, quick, chosen.suites)
    seeds = range(seed, seed + repeats)
    evaluation = _begun(source, chosen, rules, seeds, workers, tolerances, fresh)
    with ExitStack() as stack:
        if out is not None:
            named = [*source_files(suite, *chosen.sources), *files_among(source.params.values())]
            stack.enter_context(exclusive(out))
            journal = Journal(out, lambda: [*named, *source.files()], force)
            evaluation.continue_in(journal, resume, scratch)
        report = progress or partial(_show_progress, stack.enter_context(notebook_bar()))
        backend = partial(run_sides, conditions=conditions, workers=workers, cluster=cluster)
        (result,) = complete([evaluation], backend, report, control)
    return result


def evaluate_in_turns(
    outs: Mapping[str | Path, Path],
    suite: str,
    split: str,
    track: str,
    *,
    repeats: int,
    workers: int,
    progress: Progress,
) -> list[Result]:
    """`evaluate` for several heuristics, which take turns on each instance on this machine.

    So a drift in the machine's speed meets them all alike. `outs` has each one's result file, from
    which it resumes. Every file is written before the first run.
    """
    require_workers(workers, None)
    chosen = plan.select(suite, split, None, (), False)
    rules = plan.protocols(track, "standard", chosen.tolerances, None, False, chosen.suites)
    evaluations = []
    with ExitStack() as stack:
        for heuristic, out in outs.items():
            source = find_source(heuristic)
            evaluation = _begun(source, chosen, rules, range(repeats), workers, chosen.tolerances)
            stack.enter_context(exclusive(out))
            evaluation.continue_in(Journal(out, source.files, False), resume=True, scratch=False)
            evaluation.save()
            evaluations.append(evaluation)
        backend = partial(run_sides, conditions=Conditions(), workers=workers, cluster=None)
        return complete(evaluations, backend, progress, control=True)


def _begun(
    source: Source,
    chosen: plan.Selection,
    rules: dict[str, Protocol],
    seeds: range,
    workers: int,
    tolerances: Sequence[float],
    fresh: int | None = None,
) -> Evaluation:
    jobs = [
        Job(instance, protocol, seed)
        for protocol in rules.values()
        for instance in chosen.instances
        for seed in seeds
    ]
    empty = Result(
        harness_version=HARNESS_VERSION,
        created=datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds"),
        heuristic=source.record(),
        suite=chosen.suite,
        split=chosen.split,
        fresh=fresh,
        protocols=rules,
        workers=workers,
        machine=this_machine(),
        planned=len(jobs),
        runs=[],
    )
    return Evaluation(source, jobs, empty, tolerances)


def _show_progress(bar: Bar | None, result: Result, run: Run | None) -> None:
    done = len(result.runs)
    text = f"{result.heuristic.name}: {done} of {counted(result.planned, 'run')}"
    if run:
        rules = result.protocols[run.track]
        text += f", last {run.instance}: {track_of(run).run_in_words(run, rules)}"
    if bar:
        bar.show(text, done, result.planned)
