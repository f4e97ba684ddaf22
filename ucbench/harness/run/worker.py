"""The worker process: it loads a heuristic, and makes the runs that the referee sends.

===========  ====================================================================================
order        what the worker does, and answers
===========  ====================================================================================
setup        It compiles (``warm``), and loads the heuristic (``ready``, ``refused``, ``failed``).
instance     It prepares the instance, off the clock (``ready``).
go           It plays the episode (``schedule``, ``prices``, ``claim``, ``tally``), up to ``end``.
operation    It prepares an operation, of which it is not told the weather (``ready``).
view         It asks the policy (``orders``). After the last period, or a fault, comes ``end``.
retire       It undoes the last run (``rested``), or else the ``setup`` (``retired``).
===========  ====================================================================================
"""

import importlib
import os
import random
import sys
import threading
import time
import traceback
from collections import Counter
from collections.abc import Callable
from contextlib import AbstractContextManager, suppress
from functools import partial
from pathlib import Path
from typing import IO, Any, NoReturn

import highspy
import numpy as np
from threadpoolctl import threadpool_limits

from ucbench.episode.episode import Episode, Listener
from ucbench.episode.loop import play
from ucbench.episode.proposals import Outcome
from ucbench.episode.protocol import Protocol
from ucbench.episode.stopping import MaxSeconds, TargetCost
from ucbench.episode.warmup import prepare, warm_up
from ucbench.errors import HeuristicError, InfeasibleError, InputError
from ucbench.formats.answers import POLICY_VARIABLE
from ucbench.harness.heuristic.function import Packed
from ucbench.harness.heuristic.ledger import Scribe, watch_python
from ucbench.harness.heuristic.loading import (
    LoadedHeuristic,
    SuiteInfo,
    mentions_search,
    own_traceback,
)
from ucbench.harness.heuristic.source import Source
from ucbench.harness.run import forks
from ucbench.harness.run.findings import pack_prices, pack_schedule
from ucbench.harness.run.messages import (
    END_OF_OUTPUT,
    Message,
    decode,
    encode,
    unpack_fleet,
    unpack_instance,
)
from ucbench.harness.run.operations import unpack_concealed, unpack_view
from ucbench.harness.run.watchdog import end_with_parent
from ucbench.operation.operator import MalformedAnswer, Operator
from ucbench.problem import Instance, Prices, Schedule
from ucbench.solvers import highs
from ucbench.solvers.jit import around_own_compiling

_TALLY_INTERVAL = 0.1  # seconds; however many proposals there are, they make few messages
_MAX_MESSAGE = 8000  # characters

_Run = Callable[[Message], tuple[str, str]]
"""It takes the first order of a run, and gives its ending and message."""


class _Channel:
    """The pipes to the referee, moved aside so that printing and reading cannot touch them."""

    def __init__(self) -> None:
        self._in: IO[bytes] = os.fdopen(os.dup(0), "rb")
        self._out: IO[bytes] = os.fdopen(os.dup(1), "wb")
        self._printed = os.dup(2)
        self._lock = threading.Lock()
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        os.dup2(2, 1)

    def receive(self) -> Message:
        return decode(self._in)

    def send(self, kind: str, arrays: dict[str, np.ndarray] | None = None, **data: Any) -> None:
        raw = encode(Message(kind, data, arrays or {}))
        with self._lock:
            self._out.write(raw)
            self._out.flush()

    def pausing_to_compile(self) -> AbstractContextManager[Any]:
        """Within this, the referee hears when ucbench compiles, and stops the clock for it."""
        return around_own_compiling(partial(self.send, "compiling"), partial(self.send, "compiled"))

    def end(self, ending: str, message: str) -> None:
        os.write(self._printed, END_OF_OUTPUT)
        self.send("end", ending=ending, message=_plain(message))


class _Reporter(Listener):
    def __init__(self, channel: _Channel) -> None:
        self._channel, self._sent = channel, 0.0
        self.episode: Episode | None = None
        self._outcomes: Counter[str] = Counter()
        self._rejections: dict[str, dict[str, Any]] = {}
        self._moves: dict[str, Counter[str]] = {}

    def schedule(self, schedule: Schedule, iteration: int) -> None:
        self._channel.send("schedule", pack_schedule(schedule), iteration=iteration)

    def prices(self, prices: Prices, iteration: int) -> None:
        bound = self.episode and self.episode.lower_bound
        self._channel.send("prices", **pack_prices(prices), iteration=iteration, bound=bound)

    def claim(self, bound: float, iteration: int) -> None:
        self._channel.send("claim", bound=bound, iteration=iteration)

    def move(self, name: str, seconds: float, gain: float) -> None:
        record = self._moves.setdefault(_plain(name[:100]), Counter())
        record.update({"calls": 1, "seconds": seconds, "gain": gain})

    def progress(self, outcome: Outcome | None, iteration: int) -> None:
        news = False
        if outcome:
            news = outcome.status not in self._outcomes
            self._outcomes[outcome.status] += 1
        if outcome and outcome.cause:
            news |= outcome.cause not in self._rejections
            first = {"count": 0, "example": _plain(outcome.reason[:500])}
            self._rejections.setdefault(outcome.cause, first)["count"] += 1
        if news or time.perf_counter() - self._sent > _TALLY_INTERVAL:
            self.tally(iteration)

    def tally(self, iteration: int) -> None:
        self._sent = time.perf_counter()
        counts = {"outcomes": self._outcomes, "rejections": self._rejections, "moves": self._moves}
        self._channel.send("tally", None, iteration=iteration, **counts)


def _plain(text: str) -> str:
    """Text that is short, and can be written as UTF-8."""
    return text[-_MAX_MESSAGE:].encode(errors="backslashreplace").decode()


def _seed_globals(seed: int) -> None:
    random.seed(seed)
    np.random.seed(seed % 2**32)
    if torch := sys.modules.get("torch"):
        torch.manual_seed(seed)


def _warm_source(channel: _Channel, order: Message) -> Source:
    """The heuristic of a ``"setup"`` order. Whatever it may call is compiled, but it is not run."""
    data = order.data
    function = data["function"] and Packed(**data["function"])
    source = Source(data["name"], Path(data["path"]), data["params"], function)
    with suppress(InputError):  # which loading it will report
        if not data.get("operates"):  # a policy may need no solver, and compiles off the clock
            warm_up(search=mentions_search(source), announce=partial(channel.send, "compiling"))
    return source


def _set_up(channel: _Channel, source: Source, order: Message) -> LoadedHeuristic | None:
    data = order.data
    channel.send("warm")
    sys.dont_write_bytecode = True
    importlib.invalidate_caches()  # files have been written since the original started
    if data["operates"]:
        os.environ[POLICY_VARIABLE] = "1"
    watch_python(Scribe(data["ledger"]))
    try:
        _seed_globals(0)
        suite = SuiteInfo(data["suite"], data["fleet"] and unpack_fleet(data["fleet"]))
        with channel.pausing_to_compile():
            heuristic = LoadedHeuristic(source, data["operates"])
            heuristic.setup(suite)
    except InputError as error:
        channel.send("refused", message=_plain(str(error)), own=isinstance(error, HeuristicError))
        return None
    except BaseException as error:
        channel.send("failed", message=_plain(own_traceback(error)))
        return None
    threadpool_limits(1)  # whatever `setup` used, runs have one thread
    highspy.Highs.resetGlobalScheduler(True)
    highs.silent().run()  # HiGHS keeps the number of threads that it first ran with
    if torch := sys.modules.get("torch"):
        torch.set_num_threads(1)
    channel.send("ready")
    return heuristic


def _prepare_episode(channel: _Channel, heuristic: LoadedHeuristic, briefing: Message) -> _Run:
    instance = unpack_instance(briefing)
    prepare(instance, partial(channel.send, "compiling"))
    return partial(_play, channel, heuristic, instance)


def _play(
    channel: _Channel, heuristic: LoadedHeuristic, instance: Instance, order: Message
) -> tuple[str, str]:
    rules = {k: tuple(v) if isinstance(v, list) else v for k, v in order.data["protocol"].items()}
    reporter, process = _Reporter(channel), os.getpid()
    reporter.episode = episode = Episode(
        instance,
        Protocol(**rules),  # type: ignore[arg-type]
        order.data["seed"],
        reporter,
        own_bound=heuristic.own_bound,
        start_prices=heuristic.start_prices,
        stop=[TargetCost(order.data["stop_cost"]), MaxSeconds(order.data["stop_time"])],
    )
    try:
        return play(episode, heuristic.make), ""
    except InfeasibleError as error:
        if episode.incumbent:  # so the error was about something else
            raise
        return "infeasible_instance", str(error)
    finally:
        if os.getpid() == process:
            reporter.tally(episode.iteration)


def _prepare_operation(channel: _Channel, heuristic: LoadedHeuristic, briefing: Message) -> _Run:
    system = unpack_concealed(briefing)
    with channel.pausing_to_compile():
        operator = Operator(system, briefing.data["seed"])
        if not heuristic.is_policy:
            from ucbench.operation.planning import prepare_planning  # which loads the toolkit

            prepare_planning(system)
    return partial(_operate, channel, heuristic, operator)


def _operate(
    channel: _Channel, heuristic: LoadedHeuristic, operator: Operator, order: Message
) -> tuple[str, str]:
    with channel.pausing_to_compile():
        policy = heuristic.make_policy(order.data["seed"])
        while True:
            view = unpack_view(order)
            try:
                orders = operator.answer(policy, view, order.data["time_left"])
            except MalformedAnswer as error:
                return "malformed", str(error)
            channel.send("orders", orders._asdict())
            if view.state.period + 1 == operator.system.n_periods:
                return "operated", ""
            order = channel.receive()


def _make_run(channel: _Channel, run: _Run) -> None:
    """Whatever the heuristic raises is only the end of its run."""
    order, process = channel.receive(), os.getpid()
    _seed_globals(order.data["seed"])
    try:
        ending, message = run(order)
    except SystemExit as error:
        ending, message = "exited", f"the heuristic called exit({error.code!r})"
    except BaseException as error:
        ending, message = "crashed", own_traceback(error)
    if os.getpid() != process:  # a fork of the heuristic's has ended, and the run has not
        os._exit(int(ending == "crashed"))
    channel.end(ending, message)


def _serve(channel: _Channel, source: Source, setup: Message) -> NoReturn:
    """Set up, and make runs. Each is made in a copy, or else is the last of this process."""
    heuristic = _set_up(channel, source, setup)
    preparations = {"instance": _prepare_episode, "operation": _prepare_operation}
    while (order := channel.receive()).kind in preparations and heuristic:
        run = preparations[order.kind](channel, heuristic, order)
        in_copy = forks.is_forkable()
        if in_copy and not forks.copy_for_run():
            channel.send("rested")
            continue
        if in_copy and order.data.get("timed"):
            forks.touch_the_memory()
        channel.send("ready", in_copy=in_copy)
        _make_run(channel, run)
        channel.receive()  # the order to retire, once the referee has seen what the run used
        break
    forks.retire()


def main() -> None:
    end_with_parent()
    channel = _Channel()
    try:
        while True:
            if (order := channel.receive()).kind == "setup":
                source = _warm_source(channel, order)
                if not forks.CAN_FORK or forks.copy_for_setup(order.data["ledger"]):
                    _serve(channel, source, order)
            channel.send("retired")
    except (EOFError, BrokenPipeError):
        os._exit(0)
    except BaseException:
        traceback.print_exc()
        os._exit(1)
