"""The one display of progress, on standard error."""

import math
import time

from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

from ucbench.cli.common.terminal import console, printable

_LOG_INTERVAL = 30.0  # seconds between the lines of a log


class ProgressBar(Progress):
    """A context manager for a bar that leaves nothing behind, or for lines in a log."""

    def __init__(self) -> None:
        errors = console(stderr=True)
        super().__init__(
            BarColumn(bar_width=10),
            TimeElapsedColumn(),
            TextColumn("{task.description}", markup=False),
            console=errors,
            transient=True,
            refresh_per_second=2,
            redirect_stdout=False,
            disable=not errors.is_terminal,
        )
        self._task, self._said = self.add_task("", total=None), -math.inf

    def show(self, text: str, done: int = 0, total: int | None = None) -> None:
        """Put `text` beside the bar. A log gets it if it has had no line for a while."""
        self.update(self._task, description=printable(text), completed=done, total=total)
        if self.disable and time.perf_counter() - self._said >= _LOG_INTERVAL:
            self.say(text)

    def count(self, done: int, total: int) -> None:
        """Show how many of `total` things are done. A log gets nothing."""
        self.update(self._task, description=f"{done:,}/{total:,}", completed=done, total=total)

    def say(self, text: str) -> None:
        """Print a line that stays."""
        self._said = time.perf_counter()
        self.console.print(printable(text), soft_wrap=True)
