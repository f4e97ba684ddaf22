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
# The paper's own figures, in the order of PAPERS. Each is a mean over its 40 instances.
PUBLISHED = {
    "tolerance": {
        "0.005": {
            "gb200": ("15.9", "32.8", "22.8", "9.3", "11.6"),
            "gb1000": ("66.6", "114.1", "85.5", "70.8", "91.6"),
        },
        "0.001": {
            "gb200": ("551.8 (4/40)", "276.3 (30/40)", "37.5", "56.3", "74.4"),
            "gb1000": ("236.1 (37/40)", "166.4", "113.7", "181.6", "208.8"),
        },
    },
    "bound": {
        "30": {  # beside our last checkpoint stands the paper's, at five minutes
            "gb200": ("0.147%", "0.078%", "0.047%", "0.028%", "0.032%"),
            "gb1000": ("0.072%", "0.033%", "0.014%", "0.028%", "0.035%"),
        },
    },
}
TITLES = {
    "tolerance": ["to 0.5%: paper", "here", "to 0.1%: paper", "here"],
    "bound": ["gap at 5 min: paper", "gap at 30 s: here"],
}

Row = list[str]


def cells(summary: dict[str, Any]) -> Row:
    """The paper's columns for each tolerance."""
    found = []
    for row in summary["tolerances"].values():
        found += [str(row["solved"]), f"{row['mean_seconds']:.1f}", f"{row['mean_iterations']:.1f}"]
    return found


def papers_measure(summary: dict[str, Any], key: str) -> str:
    """Our mean at one tolerance or checkpoint, with the runs that got there unless all did."""
    runs = summary["runs"]
    if "tolerances" in summary:
        row = summary["tolerances"][key]
        count, mean = row["solved"], f"{row['mean_seconds']:.1f}"
    else:  # the paper's mean is over the schedules, but a summary counts a missing one as 100%
        row = summary["checkpoints"][key]
        count = row["found"]
        mean = f"{(row['mean_gap'] * runs - (runs - count)) / count:.3%}" if count else "-"
    return mean if count == runs else f"{mean} ({count}/{runs})"


def entered(track: str) -> Iterator[Row]:
    """The paper's figures beside those of the committed entries. Nothing is run."""
    yield ["suite", "heuristic", *TITLES[track]]
    for suite in ("gb200", "gb1000"):
        board, *_ = leaderboard.boards(suite, "mini", track, folder=ROOT / "leaderboards")
        standings = {x.name: x for x in board.standings}
        for place, name in enumerate(PAPERS):
            row = [suite, marked_name(standings[name].contender)]
            for key, theirs in PUBLISHED[track].items():
                row += [theirs[suite][place], papers_measure(standings[name].summary, key)]
            yield row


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
