"""The worker process: it loads one heuristic, and plays the episodes that the referee sends."""

import importlib
import os
import random
import sys
import threading
import time
import traceback
from collections import Counter
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np
from threadpoolctl import threadpool_limits

from ucbench.episode.episode import Episode, Listener
from ucbench.episode.loop import play
from ucbench.episode.proposals import Outcome
from ucbench.episode.protocol import Protocol
from ucbench.episode.stopping import MaxSeconds, TargetCost
from ucbench.episode.warmup import prepare, warm_up
from ucbench.errors import HeuristicError, InfeasibleError, InputError
from ucbench.harness.heuristic.function import Packed
from ucbench.harness.heuristic.loading import (
    LoadedHeuristic,
    SuiteInfo,
    mentions_search,
    own_traceback,
)
from ucbench.harness.heuristic.source import Source
from ucbench.harness.run.findings import pack_prices, pack_schedule
from ucbench.harness.run.messages import (
    END_OF_OUTPUT,
    Message,
    decode,
    encode,
    unpack_fleet,
    unpack_instance,
)
from ucbench.harness.run.watchdog import end_with_parent
from ucbench.problem import Instance, Prices, Schedule
from ucbench.results.calibration import time_fixed_job

_TALLY_INTERVAL = 0.1  # seconds; however many proposals there are, they make few messages
_MAX_MESSAGE = 8000  # characters
_RETIRED = 75  # the exit code of a copy that was told to retire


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

    def end(self, ending: str, message: str, clean: bool) -> None:
        os.write(self._printed, END_OF_OUTPUT)
        self.send("end", ending=ending, message=_plain(message), clean=clean)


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
    search = False
    with suppress(InputError):  # which loading it will report
        search = mentions_search(source)
    warm_up(search=search, announce=partial(channel.send, "compiling"))
    return source


def _await_heuristic(channel: _Channel) -> tuple[Source, Message]:
    """The heuristic that this process is to run, and its order.

    If the order asks for it, this returns in a copy of the process. The original stays as it is,
    warm and untouched by any heuristic, and makes the next copy when this one has retired.
    """
    while True:
        order = channel.receive()
        source = _warm_source(channel, order)
        if not order.data["in_copy"]:
            return source, order
        if not (copy := os.fork()):
            end_with_parent()
            importlib.invalidate_caches()  # files have been written since the original started
            return source, order
        code = os.waitstatus_to_exitcode(os.waitpid(copy, 0)[1])
        if code != _RETIRED:
            os._exit(128 - code if code < 0 else code)  # as a shell reports a signal
        channel.send("retired")


def _set_up(channel: _Channel, source: Source, order: Message) -> LoadedHeuristic | None:
    data = order.data
    channel.send("warm")
    sys.dont_write_bytecode = True
    try:
        _seed_globals(0)
        heuristic = LoadedHeuristic(source)
        heuristic.setup(SuiteInfo(data["suite"], data["fleet"] and unpack_fleet(data["fleet"])))
    except InputError as error:
        channel.send("refused", message=_plain(str(error)), own=isinstance(error, HeuristicError))
        return None
    except BaseException as error:
        channel.send("failed", message=_plain(own_traceback(error)))
        return None
    threadpool_limits(1)  # whatever `setup` used, runs have one thread
    if torch := sys.modules.get("torch"):
        torch.set_num_threads(1)
    channel.send("ready")
    return heuristic


def _run(channel: _Channel, heuristic: LoadedHeuristic, instance: Instance, order: Message) -> None:
    rules = {k: tuple(v) if isinstance(v, list) else v for k, v in order.data["protocol"].items()}
    protocol, seed, reporter = Protocol(**rules), order.data["seed"], _Reporter(channel)  # type: ignore[arg-type]
    threads, process = threading.active_count(), os.getpid()
    episode = Episode(
        instance,
        protocol,
        seed,
        reporter,
        own_bound=heuristic.own_bound,
        start_prices=heuristic.start_prices,
        stop=[TargetCost(order.data["stop_cost"]), MaxSeconds(order.data["stop_time"])],
    )
    reporter.episode = episode
    _seed_globals(seed)
    ending: str
    try:
        ending, message = play(episode, heuristic.make), ""
    except InfeasibleError as error:
        ending, message = "infeasible_instance", str(error)
        if episode.incumbent:  # so the error was about something else
            ending, message = "crashed", own_traceback(error)
    except SystemExit as error:
        ending, message = "exited", f"the heuristic called exit({error.code!r})"
    except BaseException as error:
        ending, message = "crashed", own_traceback(error)
    if os.getpid() != process:  # a fork of the heuristic's has ended, and the run has not
        os._exit(int(ending == "crashed"))
    reporter.tally(episode.iteration)
    channel.end(ending, message, clean=threading.active_count() <= threads)


def main() -> None:
    end_with_parent()
    channel = _Channel()
    try:
        heuristic = _set_up(channel, *_await_heuristic(channel))
        while (order := channel.receive()).kind != "retire" and heuristic:
            if order.kind == "calibrate":
                channel.send("calibration", seconds=time_fixed_job())
            elif order.kind == "instance":
                instance = unpack_instance(order)
                prepare(instance, partial(channel.send, "compiling"))
                channel.send("ready")
            else:
                _run(channel, heuristic, instance, order)
        os._exit(_RETIRED)
    except (EOFError, BrokenPipeError):
        pass
    except BaseException:
        traceback.print_exc()
        os._exit(1)
    os._exit(0)  # without waiting for any thread that the heuristic has left
