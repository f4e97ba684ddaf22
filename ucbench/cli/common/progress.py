"""The progress of an evaluation, on standard error: a bar on a terminal, and lines in a log."""

from ucbench.cli.common.progress_bar import ProgressBar
from ucbench.display.table import counted
from ucbench.results.records import FAULTS, Run
from ucbench.results.result import Result
from ucbench.results.tracks import track_of


class RunProgress(ProgressBar):
    """The `progress` callback of an evaluation. A failure's message is always shown."""

    def __init__(self, every_run: bool = True) -> None:
        super().__init__()
        self.done, self.planned, self._every_run = 0, 0, every_run
        self._shown: set[str] = set()

    def __call__(self, result: Result, run: Run | None) -> None:
        self.done, self.planned = len(result.runs), result.planned
        self.count(self.done, result.planned)
        if run is None:
            reused = f", of which {self.done} are reused (--restart makes them again)"
            runs = counted(result.planned, "run")
            self.say(f"{result.heuristic.name}: {runs}{reused * bool(self.done)}")
            return
        shown = track_of(run).run_in_words(run, result.protocols[run.track])
        line = (
            f"{self.done:>{len(str(result.planned))}}/{result.planned}  "
            f"{run.instance:<18} {run.track:<9} {shown}"
        )
        failed = run.status in (*FAULTS, "infeasible_instance")
        news = (failed or self._every_run) and run.message and run.message not in self._shown
        if self._every_run or news or (result.complete and self.disable):
            self.say(line)
        elif self.disable:
            self.show(line)
        if news:
            self._shown.add(run.message)
            self.say(run.message)
            if run.status in ("crashed", "exited") and run.output.strip():
                self.say(f"Its last output:\n{run.output.rstrip()[-1500:]}")
