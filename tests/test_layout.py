"""The public surface, and the direction of imports."""

import ast
import importlib
import inspect
import re
import subprocess
import sys
from collections import Counter
from graphlib import TopologicalSorter

import pytest

import isalsr_fast as isr
from tests.datasets import ROOT

# From the bottom up. A folder imports only from those before it.
LAYERS = [
    *("_kernels", "_base", "_dags", "_sameness", "_formulas", "_algebra", "_values", "_search"),
    *("_explore", "_compiling", "problems", "plot", "_files", "interop", "_cli", "__main__"),
]
SOURCES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts): path
    for path in (ROOT / "isalsr_fast").rglob("*.py")
    if path.name != "__init__.py"
}
PUBLIC_MODULES = [name for name in SOURCES if "._" not in name]


def imported(nodes):
    names = set()
    for node in nodes:
        if isinstance(node, ast.Import):
            names |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            names |= {node.module, *(f"{node.module}.{alias.name}" for alias in node.names)}
    return names


def layer(module):
    return LAYERS.index(module.split(".")[1]) if "." in module else len(LAYERS)


def test_imports_point_one_way():
    """Late imports count too."""
    needs = {}
    for module, path in SOURCES.items():
        tree = ast.parse(path.read_text("utf-8"))
        needs[module] = imported(ast.walk(tree)) & {*SOURCES, "isalsr_fast"}
        assert [name for name in needs[module] if layer(name) > layer(module)] == [], module
    TopologicalSorter(needs).prepare()  # raises on a cycle


def test_each_module_has_a_name_of_its_own():
    counts = Counter(path.name for path in SOURCES.values())
    assert [name for name, count in counts.items() if count > 1] == []


def test_kernel_folders_are_named_as_their_callers():
    package = ROOT / "isalsr_fast"
    folders = [path.parent.name for path in package.glob("_kernels/*/__init__.py")]
    assert [name for name in folders if not (package / f"_{name}").is_dir()] == []
    assert len(list(package.glob("*.py"))) <= 4


def test_only_the_batchs_own_folder_reaches_into_it():
    reaching = [name for name, path in SOURCES.items() if "._parts" in path.read_text("utf-8")]
    assert [name for name in reaching if "._dags." not in name] == []


def test_the_twins_import_nothing_from_the_package():
    for path in (ROOT / "tests" / "twin").glob("*.py"):
        names = imported(ast.walk(ast.parse(path.read_text("utf-8"))))
        assert [name for name in names if name.startswith(("isalsr_fast", "tests.support"))] == []


def public_objects():
    objects = {name: getattr(isr, name) for name in isr.__all__}
    for name in PUBLIC_MODULES:
        module = importlib.import_module(name)
        short = name.removeprefix("isalsr_fast.")
        objects |= {f"{short}.{member}": getattr(module, member) for member in module.__all__}
    return {name: value for name, value in objects.items() if not inspect.ismodule(value)}


def test_every_public_name_is_in_the_api_page():
    listed = set(re.findall(r"`([\w.]+)[`(]", (ROOT / "docs" / "api.md").read_text("utf-8")))
    assert set(public_objects()) - listed == set()


def test_shared_options_are_keywords_in_one_order():
    order = ["n_vars", "errors", "workers", "progress"]
    for name, value in public_objects().items():
        if inspect.isfunction(value):
            parameters = inspect.signature(value).parameters
            keywords = [key for key, p in parameters.items() if p.kind is p.KEYWORD_ONLY]
            shared = [key for key in keywords if key in order]
            assert shared == [key for key in order if key in shared], name
            assert {"workers", "progress"} & set(parameters) <= set(keywords), name


@pytest.mark.parametrize(
    ("package", "extra", "call"),
    [
        ("sympy", "sympy", "isr.interop.sympy.to_sympy('Vs', n_vars=1)"),
        ("networkx", "networkx", "isr.interop.networkx.to_networkx('Vs', n_vars=1)"),
        ("matplotlib", "plot", "isr.plot.__all__ and isr.plot.dag('Vs', n_vars=1)"),
        ("bingo", "bingo", "isr.interop.bingo"),
    ],
)
def test_a_missing_extra_says_what_to_install(package, extra, call):
    script = f"import sys; sys.modules[{package!r}] = None; import isalsr_fast as isr; {call}"
    done = subprocess.run([sys.executable, "-c", script], cwd=ROOT, capture_output=True, text=True)
    assert f"pip install 'isalsr-fast[{extra}]'" in done.stderr
