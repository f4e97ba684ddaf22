"""The manual's Python examples run as they are printed."""

import re
from pathlib import Path

import pytest

import ucbench

DOCS = Path(__file__).resolve().parents[2] / "docs"


def examples(page):
    return re.findall(r"```python\n(.*?)```", (DOCS / page).read_text("utf-8"), re.DOTALL)


def test_the_model():
    names = {}
    exec("".join(examples("model.md")), names)
    assert names["model"].power["gas", 1].value == pytest.approx(20)


@pytest.mark.parametrize("source", examples("heuristics.md"), ids=lambda source: "")
def test_a_heuristic(source, tmp_path):
    (tmp_path / "mine.py").write_text(source)
    tolerance = 0.025 if "Milp" in source else 0.2  # so that the search is reached
    found = ucbench.solve("synth20/test/0", tmp_path / "mine.py", tolerance=tolerance)
    assert found.status == "solved"


def test_the_observation_is_documented():
    page = (DOCS / "heuristics.md").read_text("utf-8")
    public = [name for name in vars(ucbench.Observation) if not name.startswith("_")]
    assert [name for name in public if not re.search(rf"`(obs\.)?{name}\b", page)] == []
