"""Run the experiments of docs/reproduction.md, and print their tables as Markdown.

Stop it whenever you like: run again, it goes on from the last finished run. Times count, so leave
the machine otherwise idle, with a core for each worker.
"""

import argparse
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import ucbench
from ucbench import leaderboard
from ucbench.cli.common.progress import RunProgress
from ucbench.display.markdown import markdown_table
from ucbench.display.table import Table
from ucbench.leaderboard.tables import marked_name
from ucbench.learn.folder import DESCRIPTION_FILE

ROOT = Path(__file__).resolve().parents[1]
LEARNED = ("network-fixing", "nearest-fixing")
PAPERS = ("feasibility-recovery", "column-combination", "rmp-fixing", *LEARNED)
NETWORKS: dict[str, dict[str, Any]] = {
    "125 rows": {"rows": 125},
    "500 rows": {"rows": 500},
    "all rows": {},
    "all rows, 4 × 1,000": {"depth": 4, "width": 1000},
}
LOOSE = (0.005, 0.0025)  # the tolerances at which the paper's learned heuristics lead
LOOSE_TITLES = ["0.5%: solved", "s", "iter", "0.25%: solved", "s", "iter"]
TOLERANCE_TITLES = [*LOOSE_TITLES, "0.1%: solved", "s", "iter"]
BOUND_TITLES = ["3 s: found", "gap", "10 s: found", "gap", "30 s: found", "gap"]

Row = list[str]


def cells(summary: dict[str, Any]) -> Row:
    """The paper's columns of one track."""
    found = []
    for row in summary.get("tolerances", {}).values():
        found += [str(row["solved"]), f"{row['mean_seconds']:.1f}", f"{row['mean_iterations']:.1f}"]
    for row in summary.get("checkpoints", {}).values():
        # The paper's mean is over the schedules, but a summary counts a missing one as 100%.
        total = row["mean_gap"] * summary["runs"] - (summary["runs"] - row["found"])
        found += [str(row["found"]), f"{total / row['found']:.3%}" if row["found"] else "-"]
    return found


def entered(track: str) -> Iterator[Row]:
    """From the committed entries. Nothing is run."""
    yield ["suite", "heuristic", *(TOLERANCE_TITLES if track == "tolerance" else BOUND_TITLES)]
    for suite in ("gb200", "gb1000"):
        board, *_ = leaderboard.boards(suite, "mini", track, folder=ROOT / "leaderboards")
        standings = {x.name: x for x in board.standings}
        for name in (*PAPERS, "highs", "core-fixing", "learned-core"):
            if found := standings.get(name):
                yield [suite, marked_name(found.contender), *cells(found.summary)]


class Experiments:
    """Each method is one table: its titles, and then its rows."""

    def __init__(self, work: Path, workers: int) -> None:
        self.work, self.workers = work, workers

    def evaluate(self, file: str, heuristic: str, **options: Any) -> Row:
        with RunProgress() as progress:
            result = ucbench.evaluate(
                heuristic,
                track="tolerance",
                tolerances=LOOSE,
                control=False,
                out=self.work / f"{file}.json",
                workers=self.workers,
                progress=progress,
                **options,
            )
        return cells(result.summary["tolerance"])

    def training(self) -> Iterator[Row]:
        yield ["network", "validation loss", *LOOSE_TITLES]
        for title, settings in NETWORKS.items():
            name = "-".join(["network", *(f"{key}-{x}" for key, x in settings.items())])
            folder = self.work / name
            if not (folder / DESCRIPTION_FILE).is_file():
                ucbench.train("gb200", out=folder, **settings)
            loss = ucbench.load_model(folder).description.validation_loss
            row = self.evaluate(name, LEARNED[0], suite="gb200", params={"model": folder})
            yield [title, f"{loss:.4f}", *row]

    def shift(self) -> Iterator[Row]:
        yield ["heuristic", *LOOSE_TITLES]
        instances = ucbench.load_suite("gb200").names("shift")[::4]
        for name in ("rmp-fixing", *LEARNED):
            yield [name, *self.evaluate(f"shift-{name}", name, instances=instances)]

    def protocol(self) -> Iterator[Row]:
        yield ["heuristic", *LOOSE_TITLES]
        options = {"suite": "gb200", "first": 3, "protocol": "paper"}
        for name in PAPERS:
            yield [name, *self.evaluate(f"paper-{name}", name, **options)]


def markdown(rows: Sequence[Row]) -> str:
    """Columns of figures are aligned to the right."""
    left = sum(x in ("suite", "heuristic", "network") for x in rows[0])
    return markdown_table(Table.of(rows[0], rows[1:], left))


def main(arguments: list[str] | None = None) -> None:
    names = ("tolerance", "bound", "training", "shift", "protocol")
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", help=f"from {', '.join(names)}; by default, all")
    parser.add_argument("--workers", type=int, default=1, help="runs at a time, each on one core")
    parser.add_argument("--work", type=Path, default=ROOT / "results" / "reproduction")
    options = parser.parse_args(arguments)
    if unknown := set(options.tables) - set(names):
        parser.error(f"there is no table {', '.join(sorted(unknown))}")
    experiments = Experiments(options.work, options.workers)
    for name in options.tables or names:
        rows = entered(name) if name in names[:2] else getattr(experiments, name)()
        print(f"{name}\n\n{markdown(list(rows))}\n", flush=True)


if __name__ == "__main__":
    try:
        main()
    except ucbench.UcbenchError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
    except KeyboardInterrupt:
        print("\nStopped. Run the same command again to resume.", file=sys.stderr)
        sys.exit(130)
