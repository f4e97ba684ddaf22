"""The benchmarks are too slow to run here, but they must load, and the manual must show each."""

import re
from pathlib import Path

from benchmarks.__main__ import parts

DOCS = Path(__file__).resolve().parents[1] / "docs"


def test_each_part_has_its_figure_in_the_manual():
    text = "".join(page.read_text("utf-8") for page in DOCS.glob("*.md"))
    shown = set(re.findall(r"(?:^\||[Tt]he part|benchmarks) `?([\w-]+)", text, re.MULTILINE))
    assert sorted(parts(Path()).keys() - shown) == []
