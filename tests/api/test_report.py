"""A report's figures are right, its names stay text, and its LaTeX compiles."""

import ast
import csv
import re
import shutil
import subprocess
import unicodedata
from pathlib import Path
from types import SimpleNamespace

import pytest

import ucbench
from tests.leaderboard.support import NASTY, changed, simulated
from tests.leaderboard.test_operate import evaluated
from ucbench import leaderboard
from ucbench.api.paper import holdouts, writing
from ucbench.display.latex import plain_latex
from ucbench.episode.protocol import HARNESS_VERSION
from ucbench.results.calibration import NOMINAL_SECONDS

NAMES = ["=1+1", '_[x] \\input{a} 5% #~^ "--" Łódź β 中', NASTY]


@pytest.fixture
def _no_figures(monkeypatch):
    """Drawing them takes most of a report's time."""
    figure = SimpleNamespace(savefig=lambda *_, **__: None)
    monkeypatch.setattr(writing, "board_figure", lambda *_, **__: figure)


quick = pytest.mark.usefixtures("_no_figures")


@pytest.fixture(scope="module")
def boards(tmp_path_factory):
    folder = tmp_path_factory.mktemp("boards")
    leaderboard.add(simulated("base", 5.0, "tolerance", claims=True), folder)
    return folder


@pytest.fixture(scope="module")
def out(tmp_path_factory, boards):
    results = [
        simulated(name, seconds) for name, seconds in zip(NAMES, (1.0, 3.0, None), strict=True)
    ]
    return ucbench.report(results, tmp_path_factory.mktemp("out"), folder=boards)[0].parent


def rows(path):
    return list(csv.DictReader(path.read_text("utf-8").splitlines()))


def test_the_figures_are_those_of_the_runs(out):
    ranking = rows(out / "tolerance-ranking.csv")
    assert [x["heuristic"] for x in ranking] == ["'=1+1", NAMES[1], NASTY, "base"]
    assert [x["ranked"] for x in ranking] == ["True"] * 3 + ["False"]  # base only claims its bounds
    times = [float(x["shifted_geometric_mean_0.04"]) for x in ranking]
    assert times == pytest.approx([1, 3, 60, 5])
    paired = [x for x in rows(out / "tolerance-paired.csv") if x["figure"] == "time to 4%"]
    assert [float(x["difference"]) for x in paired] == pytest.approx([-2, -59, -4, -57, -2, 55])
    assert {x["name_a"] for x in paired} == {"'=1+1", *NAMES[1:]}


def test_the_text_states_the_method_and_keeps_names_as_text(out):
    method = (out / "method.md").read_text("utf-8")
    version = f"harness version {HARNESS_VERSION}"
    for words in ("mini split of the suite synth10", "standard protocol", "Test CPU", version):
        assert words in method
    table = (out / "tolerance-ranking.md").read_text("utf-8")
    assert r"\<img src=x onerror=a=1\>\|\*b\*" in table and "† Uncertified" in table


def own_characters():
    """Every character outside ASCII in the package's strings, but for docstrings."""
    found = set()
    for path in Path(ucbench.__file__).parent.rglob("*.py"):
        if not (text := path.read_text("utf-8")).isascii():
            nodes = list(ast.walk(ast.parse(text)))
            docstrings = {x.value for x in nodes if isinstance(x, ast.Expr)}
            texts = (x for x in nodes if isinstance(x, ast.Constant) and x not in docstrings)
            found.update(*(x.value for x in texts if isinstance(x.value, str)))
    printed = (x for x in found if unicodedata.category(x)[0] in "LNPS")  # no accent or space
    return "".join(sorted(x for x in printed if not x.isascii()))


def test_latex_has_a_spelling_for_each_of_our_characters():
    assert "†" in (ours := own_characters())
    assert [x for x in ours if "U+" in plain_latex(x)] == []
    assert plain_latex("1≈") == r"1\ensuremath{\approx}"


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_the_latex_compiles(out, boards, tmp_path):
    folder = shutil.copytree(out, tmp_path / "copy")
    result = simulated(NAMES[1], 1.0)
    things = [result, ucbench.compare(result, result), *leaderboard.boards(folder=boards)]
    with (folder / "method.tex").open("a") as file:
        file.writelines(x.to_latex() for x in things)
        file.write(plain_latex(own_characters()))
    command = ["pdflatex", "-halt-on-error", "-no-shell-escape", "-interaction=batchmode", "report"]
    code = subprocess.run(command, cwd=folder, capture_output=True, timeout=120).returncode
    log = (folder / "report.log").read_text("latin-1")
    assert code == 0 and "Missing character" not in log, log[-2000:]


@quick
def test_only_a_named_baseline_may_narrow_the_results(boards, tmp_path):
    longer = simulated("base", 1.0, "tolerance", limit=100)
    ucbench.report(longer, tmp_path, baselines=["base"], folder=boards)
    assert [x["heuristic"] for x in rows(tmp_path / "tolerance-ranking.csv")] == [
        "base",
        "base (2)",
    ]
    assert "as they stood at 60 s" in (tmp_path / "method.md").read_text("utf-8")
    ucbench.report(longer, tmp_path, folder=boards)
    assert len(rows(tmp_path / "tolerance-ranking.csv")) == 1
    assert not (tmp_path / "tolerance-paired.csv").exists()


@quick
def test_an_entry_file_is_reported_and_stands_once(boards, tmp_path):
    (entry,) = boards.glob("*/base.json")
    ucbench.report([entry, simulated("mine", 1.0, "tolerance")], tmp_path, folder=boards)
    ranking = rows(tmp_path / "tolerance-ranking.csv")
    assert [x["heuristic"] for x in ranking] == ["mine", "base"]
    assert float(ranking[1]["shifted_geometric_mean_0.04"]) == pytest.approx(5)


@quick
def test_hold_out_figures_are_all_of_the_same_instances(monkeypatch, tmp_path):
    """Each instance is its own hold-out, so its cost does not change."""
    monkeypatch.setattr(holdouts, "suite_of", lambda _: SimpleNamespace(has_holdouts=True))
    monkeypatch.setattr(holdouts, "load_holdout", ucbench.load_instance)
    whole = simulated("whole", 1.0, "bound", first=2, seeds=(0, 1))
    first, second, *rest = whole.runs
    lost = second.model_copy(update={"commitment": None})
    others = [whole.model_copy(update={"runs": x}) for x in ([first, *rest], [first, lost, *rest])]
    others.append(changed(whole, calibration_seconds=NOMINAL_SECONDS / 100))
    others.append(simulated("late", 50.0, "bound", limit=100, first=2))
    names = ["whole", "uneven", "part", "fast", "late"]
    ucbench.report([whole, *others], tmp_path, names=names, baselines=[])
    lines = (tmp_path / "bound-holdout.md").read_text("utf-8").replace("\\", "").splitlines()
    table = {x[2]: x[3:-1] for line in lines if len(x := re.split(r" *\| *", line)) > 3}
    mean = f"{(first.cost + rest[0].cost) / 2:,.0f}"
    assert table["whole"][:3] == ["4 of 4", mean, mean]
    assert table["uneven"] == ["3 of 3", *table["whole"][1:]]
    assert table["part"] == ["3 of 4", "-", "-", "-", "-"]
    assert table["fast"] == table["whole"]  # though the ranking reads its runs before their end
    assert table["late"] == ["0 of 2", "-", "-", "-", "-"]


@quick
def test_a_poor_clock_makes_nobody_better(tmp_path):
    """The same runs, but on a machine so slow that the limit stopped them before the proof."""
    mine = simulated("mine", 40.0, "tolerance")
    slow = changed(simulated("same", None, "tolerance"), calibration_seconds=2 * NOMINAL_SECONDS)
    near = simulated("near", 40.8, "tolerance")  # within the error of a calibrated time
    ucbench.report([mine, slow, near], tmp_path, baselines=[])
    paired = rows(tmp_path / "tolerance-paired.csv")
    assert {x["better"] for x in paired} == {""} and float(paired[0]["high"]) < 0


def test_a_report_on_policies(tmp_path):
    results = [evaluated("rule"), evaluated("coal", 5, "crashed")]
    names = [x.name for x in ucbench.report(results, tmp_path, baselines=[])]
    assert {"operate-spread.pdf", "operate-profile.pdf", "operate-paired.tex"} < set(names)
    regrets = [
        sum(x.cost for x in r.runs) / sum(x.lower_bound for x in r.runs) - 1 for r in results
    ]
    ranking = rows(tmp_path / "operate-ranking.csv")
    assert [float(x["regret"]) for x in ranking] == pytest.approx(regrets)
    assert [(x["heuristic"], x["marks"]) for x in ranking] == [("rule", ""), ("coal", "¶")]
    paired = rows(tmp_path / "operate-paired.csv")[0]
    assert float(paired["difference"]) == pytest.approx(regrets[0] - regrets[1])
    assert "hindsight bound" in (tmp_path / "method.md").read_text("utf-8")
    included = re.findall(r"\{([\w-]+\.(?:tex|pdf))\}", (tmp_path / "report.tex").read_text())
    assert sorted(included) == sorted(x for x in names[1:] if x.endswith((".tex", ".pdf")))


@quick
def test_force_replaces_other_files_but_no_input(tmp_path):
    result = simulated("a", 1.0, "tolerance", first=1)
    result.save(tmp_path / "method.md")
    with pytest.raises(ucbench.InputError, match="an input"):
        ucbench.report(tmp_path / "method.md", tmp_path, force=True)
    (tmp_path / "bound-gap.pdf").write_text("mine")
    ucbench.report(result, tmp_path, baselines=[], force=True)
    assert "evaluated with ucbench" in (tmp_path / "method.md").read_text("utf-8")
    assert (tmp_path / "bound-gap.pdf").read_text() == "mine"


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"baselines": ["bass"]}, "there are base"),
        ({"names": ["a", "b"]}, "a name for each"),
        ({"track": "bound"}, "no run on the bound track"),
        ({}, "will not overwrite"),
    ],
)
def test_bad_input_writes_nothing(boards, tmp_path, options, words):
    (mine := tmp_path / "method.tex").write_text("mine")
    with pytest.raises(ucbench.InputError, match=words):
        ucbench.report(
            simulated("a", 1.0, "tolerance", first=1), tmp_path, folder=boards, **options
        )
    assert (list(tmp_path.iterdir()), mine.read_text()) == ([mine], "mine")
