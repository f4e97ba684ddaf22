"""What the manual shows keeps working, since that is what users' programs are written against.

Every command, name and call on every page is checked without running it. Examples that are quick
are run too: here, or by the tests of their subject. The code of the last release's manual is held
to the same checks.
"""

import ast
import inspect
import pkgutil
import re
import shlex
import textwrap
from pathlib import Path

import pytest
import typer

import ucbench
from ucbench.cli.app import app

ROOT = Path(__file__).resolve().parents[2]
RELEASED = Path(__file__).with_name("manual_9e897e7.md")
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")), RELEASED]
PROGRAMS = sorted(ROOT.glob("examples/**/*.py"))
RUN_HERE = {
    "environment.md": ("stable_baselines3",),
    "experiments.md": (),
    "learning.md": ("torch",),
    "operation.md": (),
    "suites.md": (),
}


def blocks(page, language, section=None):
    text = page.read_text("utf-8")
    if section:
        text = text.partition(f"\n## {section}\n")[2].partition("\n## ")[0]
    found = re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)
    return [textwrap.dedent(block) for block in found]


def resolve(name):
    try:
        return pkgutil.resolve_name(name)
    except ucbench.InputError as error:
        pytest.skip(str(error))  # it needs an extra


def parse(line):
    """Read a command line as the program does, and run nothing."""
    command, words = typer.main.get_command(app), shlex.split(line, comments=True)[1:]
    while hasattr(command, "commands") and words and words[0] in command.commands:
        command = command.commands[words.pop(0)]
    assert command.make_context("ucbench", words).args == [], line


def check_calls(source):
    """Each name that `source` takes from ucbench is there, and accepts the arguments it gets."""
    nodes, imported = list(ast.walk(ast.parse(source))), {"ucbench": "ucbench"}
    for node in nodes:
        if isinstance(node, ast.ImportFrom) and (node.module or "").startswith("ucbench"):
            imported |= {x.asname or x.name: f"{node.module}.{x.name}" for x in node.names}

    def named_by(node):
        first, dot, rest = (text := ast.unparse(node)).partition(".")
        if first in imported and re.fullmatch(r"[\w.]+", text):
            return resolve(imported[first] + dot + rest)
        return None

    for name in imported.values():
        resolve(name)
    for node in nodes:
        if isinstance(node, ast.Attribute):
            named_by(node)
        if isinstance(node, ast.Call) and inspect.isroutine(function := named_by(node.func)):
            keywords = {x.arg: x for x in node.keywords if x.arg}
            inspect.signature(function).bind_partial(*node.args, **keywords)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_pages_commands_names_and_calls(page):
    for line in "".join(blocks(page, "sh")).replace("\\\n", "").splitlines():
        if line.startswith("ucbench "):
            parse(line)
    for name in re.findall(r"`(ucbench(?:\.\w+)+)[`(]", page.read_text("utf-8")):
        resolve(name)
    for source in blocks(page, "python"):
        check_calls(source)


@pytest.mark.parametrize("program", PROGRAMS, ids=lambda program: program.name)
def test_an_examples_calls(program):
    check_calls(program.read_text("utf-8"))


@pytest.mark.parametrize(
    ("check", "text", "fault"),
    [
        (parse, "ucbench dataset generate gb200 --cont 3", "No such option"),
        (parse, "ucbench evalute mine.py", "evalute"),
        (check_calls, "ucbench.learn.tensor", "tensor"),
        (check_calls, "from ucbench import load_suite\nload_suite(nam='x')", "nam"),
    ],
)
def test_a_slip_is_found(check, text, fault):
    with pytest.raises(Exception, match=fault):
        check(text)


@pytest.mark.parametrize("page", RUN_HERE)
def test_a_pages_examples_run(page, tmp_path, monkeypatch):
    for library in RUN_HERE[page]:
        pytest.importorskip(library)
    monkeypatch.chdir(tmp_path)
    sources = blocks(ROOT / "docs" / page, "python")
    assert sources
    exec("".join(sources), {"__name__": "__main__"})


@pytest.mark.parametrize(
    "page", ["commands.md", "grids.md", "model.md", "storage.md", "uncertainty.md"]
)
def test_a_released_pages_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    sources = blocks(RELEASED, "python", page)
    assert sources
    exec("".join(sources), {"__name__": "__main__"})


def released_heuristics():
    """Those that today's manual does not show, and so does not run."""
    today = blocks(ROOT / "docs" / "heuristics.md", "python")
    shown = [x for page in ("heuristics.md", "search.md") for x in blocks(RELEASED, "python", page)]
    return [source for source in shown if source not in today]


@pytest.mark.parametrize("source", released_heuristics(), ids=len)
def test_a_released_heuristic_runs(source):
    names = {}
    exec(source, names)
    assert ucbench.solve("synth20/test/0", names["heuristic"], tolerance=0.1).status == "solved"
