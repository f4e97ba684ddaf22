"""The manual's Python examples run as they are printed."""

import re
import tomllib
from pathlib import Path

import pytest

import ucbench
from tests.search.support import converged
from ucbench import search

DOCS = Path(__file__).resolve().parents[2] / "docs"


def examples(page):
    return re.findall(r"```python\n(.*?)```", (DOCS / page).read_text("utf-8"), re.DOTALL)


def test_the_model():
    names = {}
    exec("".join(examples("model.md")), names)
    assert names["model"].power["gas", 1].value == pytest.approx(20)


def test_the_commands_on_hold_outs(cli):
    (block,) = re.findall(r"```sh\n(.*?)```", (DOCS / "model.md").read_text("utf-8"), re.S)
    done = [cli(line.removeprefix("ucbench ")) for line in block.splitlines()]
    assert [each.code for each in done] == [0, 0, 0]
    assert "hold-out" in done[-1].out and Path("best.png").is_file()


HEURISTICS = examples("heuristics.md")


@pytest.mark.parametrize("source", [x for x in HEURISTICS if "search" not in x], ids=len)
def test_a_heuristic(source, tmp_path):
    (tmp_path / "mine.py").write_text(source)
    tolerance = 0.025 if "Milp" in source else 0.2  # so that the search is reached
    found = ucbench.solve("synth20/test/0", tmp_path / "mine.py", tolerance=tolerance)
    assert found.status == "solved"


@pytest.mark.parametrize("source", [x for x in HEURISTICS if "search" in x], ids=len)
def test_a_heuristic_on_the_toolkit(source):
    names = {}
    exec(source, names)
    assert ucbench.solve("synth20/test/0", names["heuristic"], tolerance=0.1).status == "solved"


def test_the_move_undoes_a_bad_exchange():
    names = {}
    exec(next(x for x in HEURISTICS if "def exchange" in x), names)
    units = [ucbench.Unit(f"u{c}", 10, 10, cost_curve=[(10, c)]) for c in (100, 300, 500)]
    obs = converged(ucbench.Instance(ucbench.Fleet(units), [15, 15]))
    obs.submit([[1, 1], [0, 0], [1, 1]])
    assert search.Search(obs).move(names["exchange"], 20) == 2 * (500 - 300)


def test_the_toolkit_is_documented():
    """Its settings are described by their docstrings, which test_docstrings.py checks."""
    text = "".join((DOCS / page).read_text("utf-8") for page in ("heuristics.md", "baselines.md"))
    assert [x for x in [*search.__all__, *search.MOVES] if f"`{x}" not in text] == []


def test_the_observation_is_documented():
    page = (DOCS / "heuristics.md").read_text("utf-8")
    public = [name for name in vars(ucbench.Observation) if not name.startswith("_")]
    assert [name for name in public if not re.search(rf"`(obs\.)?{name}\b", page)] == []


def test_the_architecture_lists_the_layers_in_their_order():
    settings = tomllib.loads((DOCS.parent / "pyproject.toml").read_text("utf-8"))
    layers = settings["tool"]["importlinter"]["contracts"][0]["layers"]
    page = (DOCS / "architecture.md").read_text("utf-8")
    table = page.partition("## Layers")[2].split("\n\n")[2]
    listed = [set(re.findall(r"`(\w+)", row.split("|")[1])) for row in table.splitlines()[2:]]
    assert listed == [set(x.split(" | ")) for x in reversed(layers) if x != "__main__"]


def test_the_files_that_the_architecture_names_exist():
    page = (DOCS / "architecture.md").read_text("utf-8")
    named = re.findall(r"`([\w/]+(?:\.pyi?|/))`", page)
    folders = [DOCS.parent, *(DOCS.parent / "ucbench").glob("**/")]
    assert named and [x for x in named if not any((y / x).exists() for y in folders)] == []
