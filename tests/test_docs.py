"""The README and the docs: their examples run, and their links lead somewhere."""

import doctest
import re
import runpy
import shutil

import pytest

import isalsr_fast as isr
from isalsr_fast._cli.main import main
from scripts.site import data_model
from tests.datasets import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(python|pycon)\n(.*?)^```", re.MULTILINE | re.DOTALL)
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if BLOCK.search(page.read_text("utf-8"))], ids=lambda p: p.name
)
def test_the_examples_run_as_shown(page, tmp_path, monkeypatch):
    for folder in (tmp_path, tmp_path / "docs" / "examples"):
        shutil.copytree(ROOT / "docs" / "examples", folder, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    names, runner = {}, doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE)
    for kind, code in BLOCK.findall(page.read_text("utf-8")):
        if kind == "python":
            (tmp_path / "block.py").write_text(code, "utf-8")
            names = runpy.run_path("block.py", names)
        else:
            test = doctest.DocTestParser().get_doctest(code, names, page.name, str(page), 0)
            assert runner.run(test, clear_globs=False).failed == 0
            names = test.globs


def anchors(page):
    titles = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", title).lower().replace(" ", "-") for title in titles}


@each_page
def test_links_lead_somewhere(page):
    text = re.sub(r"```.*?```|`[^`\n]*`", "", page.read_text("utf-8"), flags=re.DOTALL)
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), anchor


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text("utf-8")
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []


def test_the_navigation_has_every_page():
    listed = re.findall(r"^ +- (?:.*: )?(\S+\.md)$", (ROOT / "mkdocs.yml").read_text(), re.M)
    assert sorted(listed) == sorted(page.name for page in PAGES[1:])


def test_the_quickstart_commands_find_the_formula(tmp_path, monkeypatch, capsys):
    shutil.copytree(ROOT / "docs" / "examples", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    text = (ROOT / "docs" / "quickstart.md").read_text("utf-8")
    for command in re.findall(r"^isalsr-fast (.*)", text, re.MULTILINE):
        assert main(command.split()) == 0
    assert capsys.readouterr().out.splitlines()[0].endswith("\t2.5*x^2 + sin(y)")


def test_the_picture_shows_todays_arrays_and_string():
    (axes,) = data_model.draw(isr.parse(data_model.FORMULA)).axes
    # Matplotlib writes each text into the file as a comment, before its outline.
    shown = re.findall(r"<!-- (.*) -->", data_model.PICTURE.read_text("utf-8"))
    assert shown == [text.get_text() for text in axes.texts]


def test_the_citation_has_the_version():
    assert f"\nversion: {isr.__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")
