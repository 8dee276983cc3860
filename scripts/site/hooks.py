"""Hooks of MkDocs. They add the pages of docstrings, and read our Markdown as GitHub does."""

import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

import isalsr_fast as isr

PACKAGE = Path(isr.__file__).parent
TABLE_CELL = re.compile(r"<td.*?</td>", re.DOTALL)


def docstring_pages() -> dict[str, str]:
    """Each page's title and Markdown. The names come from the package, so none is left out."""
    modules = [
        ".".join(path.relative_to(PACKAGE).with_suffix("").parts)
        for path in [*sorted(PACKAGE.glob("[!_]*.py")), *sorted(PACKAGE.glob("interop/[!_]*.py"))]
    ]
    names = [name for name in isr.__all__ if name not in {*modules, "interop"}]
    groups = {
        "Functions": [name for name in names if name.islower()],
        "Classes": [name for name in names if not name.islower()],
    }
    pages = {
        title: "".join(f"::: isalsr_fast.{name}\n\n" for name in group)
        for title, group in groups.items()
    }
    without_heading = "    options: {show_root_heading: false, show_root_toc_entry: false}\n"
    return pages | {name: f"::: isalsr_fast.{name}\n{without_heading}" for name in modules}


def page_path(title: str) -> str:
    return f"docstrings/{title.lower()}.md"


def on_config(config: MkDocsConfig) -> None:
    config.nav.append({"Docstrings": [{title: page_path(title)} for title in docstring_pages()]})


def on_files(files: Files, config: MkDocsConfig) -> None:
    for title, text in docstring_pages().items():
        files.append(File.generated(config, page_path(title), content=f"# {title}\n\n{text}"))


def on_page_content(html: str, **_: object) -> str:
    """GitHub needs a bar in a table escaped even inside code, where MkDocs shows the backslash."""
    return TABLE_CELL.sub(lambda cell: cell[0].replace("\\|", "|"), html)
