"""The manual's code runs, its links lead somewhere, and it covers the public names."""

import json
import re
import runpy
import shutil
import sys
import tomllib
from pathlib import Path
from urllib.parse import unquote

import pytest

import dca

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").glob("*.md"))]
FENCE = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
ANSWER = re.compile(r"^```\n\n```text\n(.*?)^```$", re.MULTILINE | re.DOTALL)
EXTRAS = {"EoN", "gurobipy", "jinja2", "matplotlib"}


def python_of(page: Path) -> str:
    """A page's Python blocks as one script, each line at its line number in the page."""
    text, script = page.read_text(encoding="utf-8"), ""
    for block in FENCE.finditer(text):
        if block[1] == "python":
            script += "\n" * (text.count("\n", 0, block.start(2)) - script.count("\n")) + block[2]
    return script


def prose_of(page: Path) -> str:
    return FENCE.sub("", page.read_text(encoding="utf-8"))


def anchors_of(page: Path) -> set[str]:
    """The anchors that GitHub gives a page's headings."""
    headings = re.findall(r"^#+ (.+)$", prose_of(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def broken_links(page: Path, text: str | None = None) -> list[str]:
    broken = []
    prose = re.sub(r"`[^`]*`", "", prose_of(page) if text is None else text)
    for link in re.findall(r'(?:\]\(|\b(?:src|href)=")([^\s)"]+)', prose):
        if re.match(r"[a-z]+:", link):
            continue
        path, _, anchor = unquote(link).partition("#")
        target = page.parent / path if path else page
        if not target.exists() or (
            anchor and target.suffix == ".md" and anchor not in anchors_of(target)
        ):
            broken.append(link)
    return broken


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    """A working folder that has the examples' data where a clone has it."""
    shutil.copytree(ROOT / "examples" / "data", tmp_path / "examples" / "data")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    yield tmp_path
    if "matplotlib.pyplot" in sys.modules:
        sys.modules["matplotlib.pyplot"].close("all")


@pytest.mark.parametrize("page", list(filter(python_of, PAGES)), ids=lambda page: page.name)
def test_code_runs_and_prints_the_answers_shown(page, scratch, capfd):
    script = scratch / f"{page.stem}_md.py"
    script.write_text(python_of(page) + "\nreached_the_end = True\n", encoding="utf-8")
    try:
        names = runpy.run_path(str(script), run_name="__main__")
    except ImportError as error:
        missing = getattr(error.__cause__, "name", None) or error.name or ""
        if missing.partition(".")[0] in EXTRAS:
            pytest.importorskip(missing.partition(".")[0])
        raise
    assert names["reached_the_end"]
    printed = " ".join(capfd.readouterr().out.split())
    for answer in ANSWER.findall(page.read_text(encoding="utf-8")):
        assert " ".join(answer.split()) in printed


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_relative_links_resolve(page):
    assert broken_links(page) == []


def test_api_page_has_every_public_name():
    mentioned = set(re.findall(r"`(\w+)[`(]", prose_of(ROOT / "docs" / "api.md")))
    for module in (dca, dca.datasets, dca.plotting, dca.solvers):
        assert set(module.__all__) - mentioned == set()


@pytest.mark.parametrize("path", sorted(ROOT.glob("examples/*.ipynb")), ids=lambda path: path.name)
def test_links_in_notebooks_resolve(path):
    cells = json.loads(path.read_text(encoding="utf-8"))["cells"]
    text = "\n".join("".join(cell["source"]) for cell in cells if cell["cell_type"] == "markdown")
    assert broken_links(path, text) == []


def test_citation_file_agrees_with_the_package():
    citation = (ROOT / "CITATION.cff").read_text(encoding="utf-8")
    fields = dict(re.findall(r"^([\w-]+): (.+)$", citation, re.MULTILINE))
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    licence = (ROOT / "LICENSE").read_text(encoding="utf-8")
    (author,) = project["authors"]
    assert fields["version"] == dca.__version__
    assert fields["license"] == project["license"] == licence.split()[0]
    assert f"name: {author['name']}\n" in citation
    assert author["name"] in licence


def test_readme_lists_every_page_and_example():
    examples = [path for path in (ROOT / "examples").iterdir() if path.suffix in (".py", ".ipynb")]
    links = [path.relative_to(ROOT).as_posix() for path in [*PAGES[1:], *examples]]
    assert [link for link in links if f"]({link})" not in prose_of(PAGES[0])] == []


def test_the_checks_see_code_and_broken_links(tmp_path):
    page = tmp_path / "page.md"
    page.write_text(
        "# A `b`, c\n[ok](#a-b-c) [no](#d) ![no](gone.png) `x[0](1)` [web](https://example.org)\n"
        "```sh\nls\n```\n```python\nx = 1\n```\n"
    )
    assert broken_links(page) == ["#d", "gone.png"]
    assert python_of(page) == "\n" * 6 + "x = 1\n"
