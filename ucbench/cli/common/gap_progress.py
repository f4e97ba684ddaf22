"""The progress of ``ucbench solve`` and ``ucbench bound``."""

from ucbench.cli.common.progress_bar import ProgressBar
from ucbench.display.table import number, percent
from ucbench.episode.protocol import relative_gap


class GapProgress(ProgressBar):
    """The `progress` callback of `solve` and `bound`. It shows on a terminal only."""

    def __call__(self, iteration: int, cost: float | None, lower_bound: float | None) -> None:
        text = f"iteration {iteration:,}  bound {number(lower_bound, ',.0f')}"
        if cost is not None:
            text += f"  cost {cost:,.0f}"
        if cost is not None and lower_bound is not None:
            text += f"  gap {percent(relative_gap(cost, lower_bound))}"
        if not self.disable:
            self.show(text)
