"""The progress of an evaluation, on standard error: a bar on a terminal, and lines in a log."""

import time
from typing import Self

from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn

from ucbench.cli.common.terminal import console, percent, printable
from ucbench.results.records import FAULTS, Run
from ucbench.results.result import Result
from ucbench.results.traces import calibrated

_LOG_INTERVAL = 30.0  # seconds between the lines of a log


def progress_bar() -> Progress:
    """A bar on standard error that leaves nothing behind, and is silent off a terminal."""
    errors = console(stderr=True)
    return Progress(
        BarColumn(),
        MofNCompleteColumn(),
        TimeElapsedColumn(),
        console=errors,
        transient=True,
        refresh_per_second=2,
        redirect_stdout=False,
        disable=not errors.is_terminal,
    )


class RunProgress:
    """The `progress` callback of an evaluation. A failure's message is always shown."""

    def __init__(self, every_run: bool = True) -> None:
        self.done, self._every_run, self._logged = 0, every_run, time.perf_counter()
        self._bar = progress_bar()
        self._task = self._bar.add_task("", total=None)
        self._shown: set[str] = set()

    def __enter__(self) -> Self:
        self._bar.__enter__()
        return self

    def __exit__(self, *error: object) -> None:
        self._bar.__exit__(None, None, None)

    def __call__(self, result: Result, run: Run | None) -> None:
        self.done = len(result.runs)
        self._bar.update(self._task, total=result.planned, completed=self.done)
        if run is None:
            reused = f", of which {self.done} are reused (--restart makes them again)"
            runs = f"{result.planned} run" + "s" * (result.planned != 1)
            self._say(f"{result.heuristic.name}: {runs}{reused * bool(self.done)}")
            return
        count = f"{self.done:>{len(str(result.planned))}}/{result.planned}"
        due = result.complete or time.perf_counter() - self._logged > _LOG_INTERVAL
        failed = run.status in (*FAULTS, "infeasible_instance")
        news = (failed or self._every_run) and run.message and run.message not in self._shown
        if self._every_run or news or (due and self._bar.disable):
            self._logged = time.perf_counter()
            shown = calibrated(run, result.protocols[run.track])
            self._say(
                f"{count}  {run.instance:<18} {run.track:<9} {shown.status:<11} "
                f"{shown.seconds:5.2f} calibrated s  gap {percent(shown.gap)}"
            )
        if news:
            self._shown.add(run.message)
            self._say(run.message)
            if run.status in ("crashed", "exited") and run.output.strip():
                self._say(f"Its last output:\n{run.output.rstrip()[-1500:]}")

    def _say(self, text: str) -> None:
        self._bar.console.print(printable(text), soft_wrap=True)
