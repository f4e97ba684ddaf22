"""The referee's account of one operation. It holds the truth, and reveals it period by period."""

import time
from typing import Any

from ucbench.errors import InputError
from ucbench.harness.run.messages import Message, MessageError
from ucbench.harness.run.operations import pack_concealed, pack_view, unpack_orders
from ucbench.harness.run.scorecard import Job
from ucbench.operation.course import Course
from ucbench.operation.priority import fall_back
from ucbench.problem import Operation, Schedule
from ucbench.results.records import Run, RunStatus
from ucbench.results.tracks.operate import record_course

_COMPILING_LIMIT = 600.0  # seconds


class Logbook:
    """It serves the referee as a `Scorecard` does. Its clock runs only in the policy's turns."""

    schedule: Schedule | None = None
    endings = ("operated", "malformed", "crashed", "exited")

    def __init__(self, job: Job) -> None:
        assert isinstance(job.instance, Operation)
        self.job, self._course = job, Course(job.instance)
        self.began = 0.0
        self._limit, self._used = job.protocol.time_limit, 0.0
        self._turn_began: float | None = None  # in seconds of the run, like the next
        self._paused_at = 0.0

    def briefing(self) -> Message:
        """What the worker prepares, off the clock."""
        return pack_concealed(self._course.operation, self.job.seed)

    def prepare(self) -> None:
        """Nothing: what the referee compiles between the policy's turns is on no clock."""

    def opening(self, limit: float) -> Message:
        """The first view of a policy that has `limit` seconds of the wall clock in all."""
        self._limit, self.began = limit, time.perf_counter()
        return self._next_view()

    @property
    def deadline(self) -> float:
        """When the worker is stopped, unless it has answered."""
        if self._turn_began is None:
            return self._paused_at + _COMPILING_LIMIT
        return self._turn_began + self._limit - self._used

    def seconds_used(self, seconds: float) -> float:
        """The policy's part of the run's first `seconds`."""
        return self._used + (0.0 if self._turn_began is None else seconds - self._turn_began)

    def enter(self, seconds: float, message: Message) -> Message | None:
        """Take a message into account, and give the reply, if it needs one."""
        self._used, self._turn_began, self._paused_at = self.seconds_used(seconds), None, seconds
        if message.kind == "compiled":
            self._turn_began = seconds
        elif message.kind == "orders":
            try:
                self._course.take(unpack_orders(message))
            except (InputError, IndexError) as error:
                raise MessageError(f"the worker sent bad orders: {error}") from None
            return None if self._course.ended else self._next_view()
        elif message.kind != "compiling":
            raise MessageError(f"the worker sent an unknown {message.kind!r} message")
        return None

    def _next_view(self) -> Message:
        view = pack_view(self._course.view(), self._limit - self._used, self.job.seed)
        self._turn_began = time.perf_counter() - self.began
        return view

    def close(self, status: RunStatus, seconds: float, message: str = "", **details: Any) -> Run:
        """The run's record. The simple rule operates whatever the policy has left."""
        course, operated = self._course, len(self._course.steps)
        if course.ended:
            status, message = "operated", ""
        else:
            status = "crashed" if status == "operated" else status
            if status == "time_limit":
                message = f"The policy had used all of its {self._limit:.3g} s, so it was stopped."
            message = f"The simple rule took over in period {operated}.\n{message}"
            fall_back(course)
        assert self.job.reference is not None
        return record_course(
            course,
            self.job.protocol,
            self.job.reference,
            operated=operated,
            seed=self.job.seed,
            status=status,
            message=message,
            seconds=min(seconds, self._limit),
            raw_limit=self._limit,
            **details,
        )
