import io

import pytest
from rich.console import Console

from ucbench.cli.common import progress_bar
from ucbench.cli.common.gap_progress import GapProgress


def screen(monkeypatch, terminal):
    console = Console(file=io.StringIO(), force_terminal=terminal, width=80, _environ={})
    monkeypatch.setattr(progress_bar, "console", lambda stderr: console)
    return console.file


@pytest.mark.parametrize("terminal", [True, False])
def test_the_gap_is_shown_on_a_terminal_only(monkeypatch, terminal):
    shown = screen(monkeypatch, terminal)
    with GapProgress() as progress:
        progress(7, 2000.0, 1990.0)
    if terminal:
        assert "iteration 7  bound 1,990  cost 2,000  gap 0.500%" in shown.getvalue()
    else:
        assert not shown.getvalue()


def test_a_log_gets_a_line_now_and_then(monkeypatch):
    log = screen(monkeypatch, terminal=False)
    with progress_bar.ProgressBar() as bar:
        bar.show("first")
        bar.show("too soon")
        bar.say("a\x1b[2J")
        monkeypatch.setattr(progress_bar, "_LOG_INTERVAL", 0)
        bar.show("later")
    assert log.getvalue().split() == ["first", r"a\x1b[2J", "later"]
