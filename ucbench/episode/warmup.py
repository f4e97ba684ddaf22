"""Untimed first use of every solver, so that no run pays for compiling or loading."""

import logging
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache

import numpy as np

from ucbench.episode.episode import Episode
from ucbench.episode.observation import Observation
from ucbench.episode.protocol import Protocol
from ucbench.garbage import uncollected
from ucbench.problem import FREE, Fleet, Grid, Injection, Instance, Line, Unit
from ucbench.problem.flows import prepare_checks
from ucbench.solvers.column_generation import ColumnGeneration
from ucbench.solvers.envelope import envelope
from ucbench.solvers.flows.screening import screen_of
from ucbench.solvers.jit import when_compiling
from ucbench.solvers.master.newton import divide_by_band
from ucbench.solvers.milp.completion import complete
from ucbench.solvers.system import system_of

_LOCK = threading.Lock()


@cache
def announce_compiling() -> None:
    """Say why there is a wait, once in a process."""
    logging.getLogger("ucbench").info(
        "Compiling the solvers. That is done once after installing, and is not on the clock."
    )


def warm_up(*, search: bool = False, announce: Callable[[], object] = announce_compiling) -> None:
    """The first call does the work, and calls from other threads wait for it.

    The search toolkit is slow to compile, so it is left out unless `search` asks for it or it has
    been imported. It goes first: a worker then compiles it on one core while the referee compiles
    the solvers on another, and finds those on disk. `announce` is called before any compiling.
    """
    search = search or "ucbench.search" in sys.modules
    with _warming(announce):
        if search:
            _compile_the_toolkit()
        _use_every_solver()
        if search:
            _use_the_toolkit()


def prepare(instance: Instance, announce: Callable[[], object] = announce_compiling) -> None:
    """Warm up what `instance` needs, and compute what no run should pay for: a grid's factors."""
    warm_up(announce=announce)
    system = system_of(instance)
    with _warming(announce):
        if "ucbench.search" in sys.modules:
            _prepare_the_toolkit(instance)
        if system.n_scenarios > 1:
            _use_the_relaxation()
        if system.n_lines:
            _use_every_solver(on_grid=True)
    if system.n_lines:
        screen_of(system)
        prepare_checks(instance)


def _prepare_the_toolkit(instance: Instance) -> None:
    from ucbench.search.feasibility import has_hard_limits
    from ucbench.search.quadratic import GridEstimate, QuadraticEstimate

    if not QuadraticEstimate.supports(instance):
        _compile_the_toolkit(on_grid=True)  # which has the code for all of them
    if has_hard_limits(instance):
        _use_the_beam_search()
    if GridEstimate.supports(instance):
        _use_the_toolkit(on_grid=True)


@contextmanager
def _warming(announce: Callable[[], object]) -> Iterator[None]:
    with _LOCK, when_compiling(announce), uncollected():
        yield


def _toy(on_grid: bool) -> Instance:
    units = [
        Unit(str(k), 10, 50, cost_curve=((10, 200 + 50 * k), (50, 900)), ramp_up=20, min_up=2)
        for k in range(3)
    ]
    demand, reserve = [30, 90, 60, 20], [5, 5, 5, 5]
    if not on_grid:
        return Instance(Fleet(units), demand, reserve)
    grid = Grid(
        load={"a": 0, "b": demand},
        unit_bus=["a", "a", "b"],
        lines=[Line(name, "a", "b", normal_limit=20, emergency_limit=25) for name in "xy"],
        injections=[Injection("wind", "b", high=5)],
        outages="all",
    )
    return Instance(Fleet(units), reserve=reserve, grid=grid)


@cache
def _compile_the_toolkit(on_grid: bool = False) -> None:
    from ucbench.search.state import compile_kernels

    compile_kernels(_toy(on_grid))


@cache
def _use_the_toolkit(on_grid: bool = False) -> None:
    from ucbench.search import Search, temper

    protocol = Protocol("tolerance", 1e5, (0.0,))
    episode = Episode(_toy(on_grid), protocol, eager=False)
    for _ in range(3):
        episode.iterate()
    Search(Observation(episode)).move(temper, 1)  # which on one bus is a plain anneal


@cache
def _use_the_beam_search() -> None:
    from ucbench.search.feasibility import dispatchable

    instance = _toy(on_grid=False)
    dispatchable(instance, np.ones(instance.shape, np.int8), 1, np.random.default_rng(0))


@cache
def _use_the_relaxation() -> None:
    ColumnGeneration(Instance.from_scenarios([_toy(on_grid=False)] * 2)).master()


@cache
def _use_every_solver(on_grid: bool = False) -> None:
    instance = _toy(on_grid)
    solver = ColumnGeneration(instance)
    for _ in range(3):
        solver.iterate()
    solver.master()
    solver.finish()
    divide_by_band(np.ones((1, 1)), np.ones((1, 1)))  # which only a large master calls
    envelope(instance, solver.latest.commitment)
    complete(instance, np.full(instance.shape, FREE))
