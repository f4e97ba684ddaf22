"""The README's commands work as printed, and the manual's links lead somewhere."""

import re
import shlex
import shutil
from pathlib import Path

import ucbench

ROOT = Path(__file__).resolve().parents[2]
README = (ROOT / "README.md").read_text("utf-8")
INSTALL = "python3 -m venv .venv && .venv/bin/pip install -q -e . && .venv/bin/"


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", README, re.DOTALL)


MAIN_JOB, TESTS, *OTHERS = "".join(blocks("sh")).splitlines()


def run(cli, line):
    program, *words = shlex.split(line, comments=True)
    done = cli(" ".join(words))
    assert (program, done.code) == ("ucbench", 0), done.err
    return done.out


def test_ci_runs_the_two_commands():
    script = (ROOT / ".ci" / "run").read_text("utf-8")
    assert TESTS in script
    assert MAIN_JOB.startswith(INSTALL) and MAIN_JOB.removeprefix(INSTALL) in script


def test_the_main_job_prints_a_rank(cli):
    shutil.copytree(ROOT / "examples", "examples")
    printed = run(cli, MAIN_JOB.removeprefix(INSTALL))
    assert re.search(r"^\d\*≈? +fix_decided ", printed, re.MULTILINE)
    assert re.search("rmp-fixing|column-combination|network-fixing|nearest-fixing", printed)
    assert len(printed.splitlines()) <= 24 and "Next: " in printed
    assert max(len(line) for line in printed.splitlines() if ".json" not in line) <= 80


def test_the_other_commands(cli, tmp_path):
    """The main job has shown that --quick works in full, so one instance will do here."""
    printed = "".join(run(cli, line.replace("--quick", "--quick --first 1")) for line in OTHERS)
    assert "core-fixing" in printed and "regret" in printed
    assert ucbench.load_result(tmp_path / "mine.json").complete
    assert (tmp_path / "report" / "tolerance-ranking.tex").is_file()
    assert (tmp_path / "best.png").read_bytes().startswith(b"\x89PNG")


def test_the_programs_are_those_that_other_tests_run():
    heuristic, policy = blocks("python")
    assert heuristic == (ROOT / "examples" / "fix_decided.py").read_text("utf-8")
    assert policy in (ROOT / "docs" / "operation.md").read_text("utf-8")


def test_links_lead_somewhere_and_every_page_is_listed():
    pages = sorted((ROOT / "docs").glob("*.md"))
    assert [x.name for x in pages if f"(docs/{x.name})" not in README] == []
    for page in [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *pages]:
        for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
            target = page.parent / file if file else page
            assert target.exists(), f"{page.name}: {file}"
            if anchor:
                titles = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
                slugs = [re.sub(r"[^\w -]", "", x).lower().replace(" ", "-") for x in titles]
                assert anchor in slugs, f"{page.name}: {file}#{anchor}"
