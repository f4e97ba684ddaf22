"""MkDocs hooks that complete the manual's site with pages that are not files of docs/.

Links are written for the repository, so that they work there too. They are redirected here.
"""

import base64
import importlib
import inspect
import json
import posixpath
import re
from functools import cache
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files, InclusionLevel
from mkdocs.structure.pages import Page

ROOT = Path(__file__).resolve().parents[1]
NOTEBOOK = "examples/tutorial.ipynb"
PAGES = {
    "README.md": "index.md",
    "CONTRIBUTING.md": "contributing.md",
    "CHANGELOG.md": "changelog.md",
    "leaderboards/README.md": "boards.md",
    NOTEBOOK: "tutorial.md",
}
MODULES = ("ucbench", "ucbench.search", "ucbench.learn", "ucbench.leaderboard", "ucbench.env")
LINK = re.compile(r"(?<=\]\()(?!\w+:)[^)#\s]+")  # the path of a relative link
CODE = re.compile(r"```.*?```|`[^`]+`", re.DOTALL)
PICTURES = (".png", ".svg")
RELEASED = "tests/release/manual_*.md"  # the code of earlier releases' manuals


def written_pages() -> list[str]:
    """The path of each file that becomes a page."""
    return [*PAGES, *(x.relative_to(ROOT).as_posix() for x in ROOT.glob("docs/*.md"))]


def target(page: str, link: str) -> str:
    """The path to which a `link` on a `page` leads."""
    return posixpath.normpath(posixpath.join(posixpath.dirname(page), link))


def linked_files() -> dict[str, str]:
    """The place in the site of each picture or source file outside docs/ that a page links to."""
    links = {
        target(page, link)
        for page in written_pages()
        for link in LINK.findall((ROOT / page).read_text("utf-8"))
    }
    outside = (x for x in links - PAGES.keys() if not x.startswith("docs/"))
    return {
        path: path if path.endswith(PICTURES) else f"source/{path}.md"
        for path in outside
        if (ROOT / path).is_file()
    }


def on_files(files: Files, config: MkDocsConfig) -> Files:
    """Add the pages from outside docs/, the listings and the API reference."""
    texts = {page: (ROOT / path).read_text("utf-8") for path, page in PAGES.items()}
    added: dict[str, str | bytes] = {**texts, "tutorial.ipynb": texts[PAGES[NOTEBOOK]]}
    added |= tutorial(json.loads(texts[PAGES[NOTEBOOK]]))
    added |= {f"api/{name.rpartition('.')[2]}.md": reference(name) for name in MODULES}
    for uri, content in added.items():
        files.append(File.generated(config, uri, content=content))
    hidden = InclusionLevel.NOT_IN_NAV
    for path, uri in linked_files().items():
        content = (ROOT / path).read_bytes() if path.endswith(PICTURES) else listing(path)
        files.append(File.generated(config, uri, content=content, inclusion=hidden))
    return files


def listing(path: str) -> str:
    """A page that shows a file as it is."""
    language = "python" if path.endswith(".py") else "text"
    return f"# `{path}`\n\n````{language}\n{(ROOT / path).read_text('utf-8')}````\n"


def tutorial(notebook: dict) -> dict[str, str | bytes]:
    """The notebook's page, and the pictures that are stored in it."""
    parts, pictures = [], {}
    for cell in notebook["cells"]:
        source = "".join(cell["source"])
        parts.append(f"```python\n{source}\n```" if cell["cell_type"] == "code" else source)
        for output in cell.get("outputs", []):
            if png := output.get("data", {}).get("image/png"):
                name = f"tutorial-{len(pictures) + 1}.png"
                pictures[name] = base64.b64decode(png)
                parts.append(f"![The picture that this cell draws](../docs/{name})")
            elif text := output.get("text"):
                parts.append(f"```text\n{''.join(text)}```")
    parts.insert(1, "You can also [download the notebook](../docs/tutorial.ipynb).")
    return {PAGES[NOTEBOOK]: "\n\n".join(parts), **pictures}


def reference(module: str) -> str:
    """A page with every public name of `module`, in alphabetical order.

    A class lists only the members that the hand-written pages and the examples show, since those
    are what later releases keep.
    """
    package, shown = importlib.import_module(module), shown_words()
    parts = [f"# `{module}`"]
    for name in sorted(package.__all__, key=str.lower):
        if name.startswith("_") or f"{module}.{name}" in MODULES:
            continue
        parts.append(f"::: {module}.{name}")
        if isinstance(thing := getattr(package, name), type):
            own = {**vars(thing), **inspect.get_annotations(thing)}
            members = [x for x in own if x in shown and not x.startswith("_")]
            parts[-1] += f"\n    options:\n      members: {json.dumps(members)}"
    return "\n\n".join(parts)


@cache
def shown_words() -> set[str]:
    """Those in the code of this manual and earlier ones, the examples and the baselines."""
    pages = [ROOT / "README.md", *ROOT.glob("docs/*.md"), *ROOT.glob(RELEASED)]
    code = [x for page in pages for x in CODE.findall(page.read_text("utf-8"))]
    programs = [*ROOT.glob("baselines/*.py"), *ROOT.glob("examples/**/*.py")]
    code += [path.read_text("utf-8") for path in programs]
    cells = json.loads((ROOT / NOTEBOOK).read_text("utf-8"))["cells"]
    code += [line for x in cells if x["cell_type"] == "code" for line in x["source"]]
    return set(re.findall(r"\w+", " ".join(code)))


def on_page_markdown(markdown: str, page: Page, **_: object) -> str:
    """Point each link from its place in the repository to its place in the site."""
    here, moved = page.file.src_uri, PAGES | linked_files()
    if here.startswith("source/"):
        return markdown
    origin = next((path for path, uri in PAGES.items() if uri == here), f"docs/{here}")

    def redirected(link: re.Match[str]) -> str:
        path = target(origin, link[0])
        uri = moved.get(path) or posixpath.relpath(path, "docs")
        return posixpath.relpath(uri, posixpath.dirname(here) or ".")

    return LINK.sub(redirected, markdown)
