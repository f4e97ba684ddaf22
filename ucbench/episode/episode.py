"""One heuristic on one instance: the bounds, the budget, and the handling of proposals."""

import hashlib
import math
import time
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ucbench.episode.proposals import Outcome, evident_violations, rejection
from ucbench.episode.protocol import Protocol, relative_gap
from ucbench.episode.stopping import Progress, Stop, rules_of
from ucbench.errors import InputError
from ucbench.problem import FlowPrices, Instance, Prices, Schedule, as_commitment, check_schedule
from ucbench.problem.arrays import Commitment
from ucbench.problem.schedule import DISPATCH
from ucbench.problem.shapes import check_shapes
from ucbench.solvers.column_generation import ColumnGeneration
from ucbench.solvers.envelope import envelope
from ucbench.solvers.flows.rows import NO_ROWS, NONE, flow_prices, names_of, plain_names
from ucbench.solvers.milp.completion import complete, dispatch
from ucbench.solvers.milp.elastic import with_injections
from ucbench.solvers.milp.lp_relaxation import relaxation_prices
from ucbench.solvers.milp.unit_pricing import MilpPricer
from ucbench.solvers.pricing.price import branched_bound
from ucbench.solvers.system import system_of
from ucbench.solvers.validity import require_valid

_MAX_REMEMBERED = 200_000  # proposals, so that a flood of them cannot fill the memory
_HOPELESS_GAP, _DOUBTFUL_SECONDS = 0.1, 2.0  # the first counts from the tolerance
_MAX_ROWS = 1500  # the latest flow rows, so that wild proposals do not slow all later ones


class Listener:
    """Hears of each event as it happens. This one ignores them."""

    def schedule(self, schedule: Schedule, iteration: int) -> None:
        """A cheaper schedule."""

    def prices(self, prices: Prices, iteration: int) -> None:
        """Prices with a better bound."""

    def claim(self, bound: float, iteration: int) -> None:
        """A better bound that has no certificate."""

    def move(self, name: str, seconds: float, gain: float) -> None:
        """A move of a search ended."""

    def progress(self, outcome: Outcome | None, iteration: int) -> None:
        """A proposal was dealt with, or an iteration ended."""


class Episode:
    """The state of a run. Its clock starts on construction.

    Parameters
    ----------
    own_bound
        Whether the heuristic proves its own bound, so that column generation runs only if read.
    node_limit
        Limit completions by this much work, and not by the budget.
    eager
        Whether a schedule's proof is sought as soon as it arrives.
    start_prices
        The heuristic's function of that name. It is called when column generation starts.
    stop
        Rules that end the run sooner. The heuristic is not told of them, so until then it acts as
        in a whole run.
    """

    def __init__(
        self,
        instance: Instance,
        protocol: Protocol,
        seed: int = 0,
        listener: Listener | None = None,
        *,
        own_bound: bool = False,
        node_limit: int | None = None,
        eager: bool = True,
        start_prices: Callable[[Instance], Any] | None = None,
        stop: Stop | Iterable[Stop] = (),
    ) -> None:
        self.instance, self.protocol, self.own_bound = instance, protocol, own_bound
        self.rng = np.random.default_rng([seed, int(instance.fingerprint, 16)])
        self.incumbent: Schedule | None = None
        self.prices: Prices | None = None  # the certificate of the best bound that has one
        self.certified_bound: float | None = None  # and that bound
        self.upper_bound, self.lower_bound = math.inf, -math.inf
        self.last: Outcome | None = None
        self.n_new = 0  # proposals that were well formed and had not been tried
        self.running: ColumnGeneration | None = None
        self._listener, self._node_limit, self._eager = listener or Listener(), node_limit, eager
        self._start_prices = start_prices
        self.stopped, self._rules = False, rules_of(stop)
        self._work = self._fruitful_work = 0  # the second is the work up to the incumbent
        self._tried: set[bytes] = set()
        self._needed_rows = NO_ROWS  # flow rows that completions had to add
        self._earned = self._own_seconds = 0.0
        self._began = time.perf_counter()

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self._began

    @property
    def iteration(self) -> int:
        return self.running.iteration if self.running else 0

    @property
    def gap(self) -> float:
        return relative_gap(self.upper_bound, self.lower_bound)

    @property
    def next_tolerance(self) -> float | None:
        """The loosest tolerance that is not yet proven."""
        return next((x for x in self.protocol.tolerances if self.gap > x), None)

    @property
    def solved(self) -> bool:
        return bool(self.protocol.tolerances) and self.next_tolerance is None

    @property
    def time_left(self) -> float:
        elapsed = self.elapsed
        if self._rules and not self.stopped:
            works = self._work, self._work - self._fruitful_work
            progress = Progress(elapsed, *works, self.iteration, self.upper_bound, self.lower_bound)
            self.stopped = any(rule(progress) for rule in self._rules)
        return 0.0 if self.solved or self.stopped else max(self.protocol.time_limit - elapsed, 0.0)

    @property
    def by_clock(self) -> bool:
        """Whether time is shared out. Without a limit, nothing here depends on the clock."""
        return math.isfinite(self.protocol.time_limit)

    @property
    def can_iterate(self) -> bool:
        return self.running is not None and not self.running.finished

    @property
    def budget(self) -> float:
        """What column generation has earned, less all the time that it did not use itself."""
        if not (self.can_iterate and self.by_clock):
            return self.time_left
        return min(self._earned - (self.elapsed - self._own_seconds), self.time_left)

    def column_generation(self) -> ColumnGeneration:
        """Column generation, which starts now if it has not yet."""
        if self.running is None:
            began = self.elapsed
            if self.protocol.name == "paper":
                relaxed = relaxation_prices(self.instance, self.time_left)
                start, pricer = relaxed[0] if relaxed else None, MilpPricer(self.instance)
                self.running = ColumnGeneration(self.instance, start, pricer=pricer, splice=False)
            else:
                guesses = self._guesses()
                began = self.elapsed  # the heuristic's own time earns it no budget
                self.running = ColumnGeneration(self.instance, guesses=guesses)
            self._end_iteration(self.running, began, 0.0)
        return self.running

    def iterate(self) -> None:
        """One iteration of column generation."""
        solver = self.column_generation()
        began, priced = self.elapsed, solver.pricing_seconds
        solver.iterate()
        self._end_iteration(solver, began, priced)

    def prove(self) -> None:
        """Iterate for as long as that could prove the incumbent's next tolerance.

        On a grid the master is slow to rule a proof out, and a better schedule may come sooner. So
        there a proof that the next step does not predict gets only a little time.
        """
        has_lines = system_of(self.instance).n_lines
        patience = self.elapsed + _DOUBTFUL_SECONDS if self.by_clock else -math.inf
        while self.running and self.incumbent and self.time_left > 0:
            if (tolerance := self.next_tolerance) is None:
                return
            began, goal = self.elapsed, self.upper_bound - tolerance * abs(self.upper_bound)
            if has_lines and self.gap > tolerance + _HOPELESS_GAP:
                return
            if has_lines and began > patience and self.running.predicted_bound < goal:
                return
            hopeful = self.running.could_reach(goal)
            self._own_seconds += self.elapsed - began
            if not hopeful:
                return
            self.iterate()

    def claim(self, bound: float) -> None:
        """Take a solver's own bound on trust."""
        if not self.own_bound:
            raise InputError("obs.claim_bound needs OWN_BOUND = True in the heuristic's file")
        if self.lower_bound < bound < math.inf:
            self.lower_bound = float(bound)
            self._listener.claim(self.lower_bound, self.iteration)

    def record_move(self, name: str, seconds: float, gain: float) -> None:
        self._work += 1
        self._listener.move(name, seconds, gain)

    def start_from(self, start: Schedule | ArrayLike) -> None:
        """Take a first schedule if it is feasible, whatever the limits. It counts as no work."""
        if isinstance(start, Schedule):
            check_shapes(self.instance, start)
            self._consider(with_injections(self.instance, start))
        elif schedule := dispatch(self.instance, envelope(self.instance, start).commitment):
            self._consider(schedule)

    def submit(self, proposal: Any) -> Outcome:
        """Deal with one proposal."""
        before = self.upper_bound
        try:
            if isinstance(proposal, Prices):
                outcome = self._submit_prices(proposal)
            elif isinstance(proposal, Schedule):
                outcome = self._submit_schedule(proposal)
            else:
                fixing = as_commitment(proposal, self.instance.shape, partial=True)
                outcome = self._submit_fixing(fixing)
        except InputError as error:
            outcome = Outcome("invalid", str(error), cause="malformed")
        self._work += 1
        self._fruitful_work = self._work if self.upper_bound < before else self._fruitful_work
        self.n_new += outcome.status not in ("invalid", "repeat")
        self.last = outcome
        self._listener.progress(outcome, self.iteration)
        return outcome

    def _guesses(self) -> list[Prices]:
        """The prices from which the heuristic wants column generation to start, if any."""
        answer = self._start_prices(self.instance) if self._start_prices else None
        if answer is None:
            return []
        guesses = list(answer) if isinstance(answer, list | tuple) else [answer]
        for prices in guesses:
            try:
                require_valid(self.instance, prices)
            except InputError as error:
                raise InputError(f"start_prices gave no valid prices: {error}") from None
        return guesses

    def _end_iteration(self, solver: ColumnGeneration, began: float, priced: float) -> None:
        self._take_best(solver)
        self._listener.progress(None, solver.iteration)
        seconds = self.elapsed - began
        self._own_seconds += seconds
        if self.protocol.name == "paper":
            seconds = solver.pricing_seconds - priced
        self._earned += (solver.iteration / 10 + 2) * seconds

    def _take_best(self, solver: ColumnGeneration) -> None:
        self._take_bound(solver.lower_bound, solver.best.prices)

    def _take_bound(self, bound: float, prices: Prices) -> bool:
        if is_better := bound > self.lower_bound:
            self.lower_bound, self.certified_bound, self.prices = bound, bound, prices
            self._listener.prices(prices, self.iteration)
        return is_better

    def _is_repeat(self, key: bytes) -> bool:
        if key in self._tried:
            return True
        if len(self._tried) >= _MAX_REMEMBERED:
            self._tried.clear()
        self._tried.add(key)
        return False

    def _submit_prices(self, prices: Prices) -> Outcome:
        require_valid(self.instance, prices)
        if self._is_repeat(_key(*_arrays_of(prices))):
            return Outcome("repeat")
        solver = self.column_generation()
        better = solver.offer(prices)
        self._take_best(solver)
        better |= self._take_bound(branched_bound(self.instance, prices), prices)
        return Outcome("improved" if better else "not_better")

    def _submit_schedule(self, schedule: Schedule) -> Outcome:
        as_commitment(schedule.commitment, self.instance.shape)
        given = (x for field in DISPATCH if (x := getattr(schedule, field)) is not None)
        if self._is_repeat(_key(schedule.commitment, *given)):
            return Outcome("repeat")
        return self._consider(with_injections(self.instance, schedule))

    def _known_rows(self) -> FlowPrices:
        """The flow rows of column generation, and those that earlier completions needed."""
        names = self._needed_rows
        if self.running:
            names = np.concatenate([names, self.running.coupling.flows.names])
        return flow_prices(names)

    def _remember_rows(self, given: FlowPrices, used: FlowPrices) -> None:
        known = plain_names(names_of(given))
        added = np.setdiff1d(names_of(used)[used.unit == NONE], known)
        self._needed_rows = np.concatenate([self._needed_rows, added])[-_MAX_ROWS:]

    def _consider(self, schedule: Schedule) -> Outcome:
        verdict = check_schedule(self.instance, schedule)
        if verdict.violations or verdict.cost is None:
            return rejection(verdict.violations)
        if verdict.cost + 1e-10 * abs(verdict.cost) >= self.upper_bound:
            return Outcome("not_better", cost=verdict.cost)
        self.incumbent, self.upper_bound = schedule, verdict.cost
        self._listener.schedule(schedule, self.iteration)
        if self._eager:
            self.prove()
        return Outcome("improved", cost=verdict.cost)

    def _submit_fixing(self, fixing: Commitment) -> Outcome:
        key, before = _key(fixing), self.upper_bound
        if self._is_repeat(key):
            return Outcome("repeat")
        if violations := evident_violations(self.instance, fixing):
            return rejection(violations)
        by_clock = self._node_limit is None and bool((fixing < 0).any())
        found: list[Outcome] = []
        status = "cut_short"
        if (limit := self.budget if by_clock else self.time_left) > 0:
            rows = self._known_rows()
            completion = complete(
                self.instance,
                fixing,
                rows=rows,
                time_limit=limit,
                node_limit=self._node_limit,
                cutoff=before + 1e-7 * abs(before) if (fixing < 0).any() else math.inf,
                start=self.incumbent,
                on_schedule=lambda schedule: found.append(self._consider(schedule)),
                should_stop=lambda _: self.time_left <= 0,
            )
            status = completion.status
            if len(completion.rows):
                self._remember_rows(rows, completion.rows)
        if status == "cut_short" and self._node_limit is None:
            self._tried.discard(key)
        if self.upper_bound < before:
            return Outcome("improved", cost=self.upper_bound)
        if status == "infeasible":
            reason = "no schedule with these cells keeps the ramps and minimum times"
            return Outcome(
                "infeasible", f"{reason}, and meets demand and reserve", cause="dispatch"
            )
        if status == "cut_short":
            return Outcome("cut_short")
        return found[-1] if found else Outcome("not_better")


def _arrays_of(prices: Prices) -> Iterator[np.ndarray]:
    yield from (prices.energy, prices.reserve, *vars(prices.flows).values())
    for branch in prices.branches:
        yield from (branch.cells, *_arrays_of(branch.prices))


def _key(*arrays: np.ndarray) -> bytes:
    state = hashlib.sha256()
    for array in arrays:
        state.update(np.ascontiguousarray(array).data)
    return state.digest()[:16]
