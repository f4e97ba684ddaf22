"""The progress of ``ucbench dataset generate``, on standard error."""

from ucbench.cli.common.progress_bar import ProgressBar
from ucbench.learn.data.generation import Generation
from ucbench.learn.data.store import Failure


class RowProgress(ProgressBar):
    """The `progress` callback of `generate_dataset`. Each new failure gets a line."""

    def __init__(self) -> None:
        super().__init__()
        self._told: dict[int, Failure] | None = None
        self._messages: set[str] = set()

    def __call__(self, state: Generation) -> None:
        for index, failure in state.failures.items():
            if self._told is not None and self._told.get(index) is not failure:
                news = "" if failure.message in self._messages else f": {failure.message}"
                self._messages.add(failure.message)
                self.say(f"{state.split}/{index} failed, {failure.status}{news}")
        self._told = dict(state.failures)
        goal = f" of {state.wanted:,}" if state.wanted else ""
        line = f"{state.split}: {state.rows:,}{goal} rows, {len(state.failures)} failed"
        if state.new_rows:
            line += f", {3600 * state.new_rows / state.seconds:,.0f} rows an hour"
        self.show(line, state.rows, state.wanted)
