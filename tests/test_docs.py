"""The README and the manual are true: snippets run, tables are current, and links lead somewhere."""

import doctest
import re
import shlex
from pathlib import Path

import pytest

from docs.generate import TABLES, refreshed
from tests.support import ROOT, run

PAGES = {path.name: path for path in (ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md")))}
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def snippets(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", PAGES[page].read_text("utf-8"), re.DOTALL | re.MULTILINE)


@pytest.fixture
def after_make_example(in_example_directory):
    for name in ("fco2.nc", "fco2.png"):
        Path(name).touch()


@pytest.mark.parametrize("page", [page for page in PAGES if snippets(page, "pycon")])
def test_python_snippets(page, after_make_example):
    test = doctest.DocTestParser().get_doctest("\n".join(snippets(page, "pycon")), {}, page, None, None)
    results = doctest.DocTestRunner(optionflags=FLAGS).run(test)
    assert results.attempted > results.failed == 0


@pytest.mark.parametrize("page", [page for page in PAGES if snippets(page, "console")])
def test_commands(page, after_make_example):
    for session in "".join(snippets(page, "console")).split("$ xfugacity ")[1:]:
        command, _, expected = session.partition("\n")
        result = run(*shlex.split(command))
        assert result.exit_code == 0
        assert doctest.OutputChecker().check_output(expected, result.output, FLAGS), result.output


@pytest.mark.parametrize("page", PAGES)
def test_tables_and_links(page):
    text = PAGES[page].read_text("utf-8")
    assert refreshed(text) == text, "run `make docs`"
    for path, _, anchor in (link.partition("#") for link in re.findall(r"\]\(([^)]+)\)", text)):
        target = PAGES[page].parent / (path or page)
        assert target.exists()
        assert not anchor or f"# {anchor.replace('-', ' ')}\n" in target.read_text("utf-8").lower()


def test_every_table_and_page_is_in_the_manual():
    manual = "".join(path.read_text("utf-8") for path in PAGES.values())
    assert sorted(re.findall(r"<!-- table: (\w+)", manual)) == sorted(TABLES)
    assert set(re.findall(r"\(docs/([\w-]+\.md)\)", PAGES["README.md"].read_text("utf-8"))) == set(PAGES) - {
        "README.md",
        "index.md",
    }
    assert all(
        f"\n{page[:-3]}\n" in PAGES["index.md"].read_text("utf-8") for page in set(PAGES) - {"README.md", "index.md"}
    )
