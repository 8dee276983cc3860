"""help() is enough to use any public name: its docstring fits its signature, and is true."""

import doctest
import inspect
import re

import matplotlib.pyplot as plt
import pytest

from tests.surface import is_property, public_names, signature_of

DOCUMENTED = {
    name: value for name, value in public_names().items() if callable(value) or is_property(value)
}
each_name = pytest.mark.parametrize("name", DOCUMENTED)


def sections_of(docstring):
    """The text under each numpydoc heading. The summary is under the empty one."""
    parts = ["", *re.split(r"^(\w[\w ]*)\n-{3,}\n", inspect.cleandoc(docstring), flags=re.M)]
    return dict(zip(parts[::2], parts[1::2], strict=True))


def entries_of(section):
    """The names that a section lists, with a description under each."""
    heads = re.findall(r"^(\S.*?)(?: : .*)?\n +\S", section, re.M)
    return [name.strip("\\* ") for head in heads for name in head.split(",")]


def faults_of(value):
    sections, signature = sections_of(value.__doc__ or ""), signature_of(value)
    if not sections[""].strip():
        yield "no summary"
    if ">>> " not in sections.get("Examples", ""):
        yield "no example"
    parameters = entries_of(sections.get("Parameters", ""))
    if signature is not None:
        expected = [name for name in signature.parameters if name != "self"]
        # A record that users get, and do not make, lists its fields as attributes.
        listed = parameters or entries_of(sections.get("Attributes", ""))[: len(expected)]
        if listed != expected:
            yield f"it describes {listed}, but takes {expected}"
    if inspect.isclass(value):
        if not (parameters or "Attributes" in sections or issubclass(value, Exception)):
            yield "no parameters or attributes"
        return
    has_result = is_property(value) or signature.return_annotation not in (None, "None")
    if has_result and not (sections.get("Returns") or sections.get("Yields")):
        yield "no result"


@each_name
def test_the_docstring_fits_the_signature(name):
    assert list(faults_of(DOCUMENTED[name])) == []


@each_name
def test_the_example_runs_as_shown(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    test = doctest.DocTestParser().get_doctest(DOCUMENTED[name].__doc__ or "", {}, name, None, 0)
    result = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(test)
    plt.close("all")
    assert result.attempted and not result.failed


def test_each_kind_of_fault_is_seen():
    def function(a, b) -> int:
        """
        Parameters
        ----------
        b : int
            It comes too early.
        a : int
        """

    wrong_list = "it describes ['b'], but takes ['a', 'b']"
    assert list(faults_of(function)) == ["no summary", "no example", wrong_list, "no result"]


def test_every_kind_of_name_is_checked():
    kinds = {"parse", "Seen", "Seen.load", "Encoding.dags", "plot.dag", "interop.dask.keys"}
    assert kinds | {"problems.Problem.n_vars"} <= DOCUMENTED.keys()
