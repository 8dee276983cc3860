"""Users' own functions, written as formulas: `lorentz(a) = 1/(1 + a^2)`.

The parser reads each body once, with the arguments as its variables. The steps that it makes become
a template, which it then fills in at every call.
"""

import re
from collections.abc import Iterable
from functools import lru_cache
from graphlib import CycleError, TopologicalSorter
from typing import Any, NamedTuple

import numpy as np

from isalsr_fast._base.errors import InputError, check_integer
from isalsr_fast._base.text_columns import as_text
from isalsr_fast._base.threads import borrow
from isalsr_fast._dags.operators import OperatorSet
from isalsr_fast._dags.text.spelling import find_stray
from isalsr_fast._dags.variables import Origin, Variables, list_names
from isalsr_fast._formulas.construction import describe_size
from isalsr_fast._formulas.diagnosis import describe_formula_fault
from isalsr_fast._formulas.dialects import DIALECTS, Dialect, functions_of
from isalsr_fast._formulas.expansions import Slot, Template
from isalsr_fast._formulas.naming import Defined, Naming
from isalsr_fast._formulas.parameters import read_parameter_values
from isalsr_fast._kernels.base.jit import Array
from isalsr_fast._kernels.dags.alphabet import CONST, IF_FALSE, IF_TRUE
from isalsr_fast._kernels.formulas import faults, recipe, templates
from isalsr_fast._kernels.formulas.output import REPORT
from isalsr_fast._kernels.formulas.parse_rows import parse_rows
from isalsr_fast._kernels.formulas.parser_state import PARSER
from isalsr_fast._kernels.formulas.recipe import FIRST_STEP, FIRST_VARIABLE_ITEM, NO_ITEM

MAX_DEFINITIONS = 200
MAX_ARGUMENTS = 100
MAX_STEPS = 10_000  # of one body, with the definitions that it calls written out
_HEAD = re.compile(r"\s*([^\s(=]+)\s*\(([^()]*)\)\s*=(?!=)")
_CALL = re.compile(r"(?<![\w.])(\w+)\s*\(")
# Subtraction and division stay steps, so that each call expands them by its own rules.
_AS_WRITTEN = recipe.BuildOptions(np.ones(256, np.uint8), True, True, False)
_AS_WRITTEN.arity.flags.writeable = False


class _Definition(NamedTuple):
    text: str
    name: str
    arguments: tuple[str, ...]
    body: str


def _refusal(text: str, cause: str) -> InputError:
    return InputError(f"the definition {text[:80] + '...' * (len(text) > 80)!r}: {cause}")


def _split(text: str) -> _Definition:
    head = _HEAD.match(text)
    if head is None:
        raise _refusal(text, "expected a name, its arguments and a formula, as in 'f(a) = a^2'")
    name, arguments = head[1], tuple(part.strip() for part in re.split("[,;]", head[2]))
    for word in (name, *arguments):
        if not word or find_stray(word) is not None:
            raise _refusal(text, f"{word!r} is not a name" if word else "an argument has no name")
    if len(set(arguments)) < len(arguments) or len(arguments) > MAX_ARGUMENTS:
        raise _refusal(text, f"it may have up to {MAX_ARGUMENTS} arguments, all of different names")
    return _Definition(text, name, arguments, text[head.end() :])


def _in_order(definitions: dict[str, _Definition], known: Iterable[str]) -> list[_Definition]:
    """Each after those that it calls. In its own body, a known name keeps its old meaning."""
    folded, known = {name.lower(): name for name in definitions}, set(known)

    def callees(definition: _Definition) -> list[str]:
        calls = _CALL.findall(definition.body)
        names = (c if c in definitions or c in known else folded.get(c.lower(), c) for c in calls)
        redefined = definition.name if definition.name in known else None
        return [name for name in names if name in definitions and name != redefined]

    graph = TopologicalSorter({name: callees(one) for name, one in definitions.items()})
    try:
        return [definitions[name] for name in graph.static_order()]
    except CycleError as error:
        circle = error.args[1][::-1]
        cause = f"it is recursive ({' calls '.join(circle)}), so it cannot be written out"
        raise _refusal(definitions[circle[0]].text, cause) from None


def _read_steps(definition: _Definition, naming: Naming) -> tuple[list[Slot], int]:
    """The body's steps, whose operands are still items, and the item of the whole."""
    text, reports = as_text(definition.body), np.zeros(1, REPORT)
    none = read_parameter_values({}, None, 1)._replace(is_open=False)
    with borrow(PARSER) as scratch:
        stop = np.zeros(1, np.uint8)
        parse_rows(scratch, text, naming.vocabulary, none, _AS_WRITTEN, reports, stop)
        _check_report(definition, naming, reports)
        made = scratch[0]["builder"]["recipe"]
        end = int(made["own_end"])
        if end - FIRST_STEP > MAX_STEPS:
            raise _too_long(definition)
        fields = ("label", "left", "right", "flags", "value")
        steps = zip(*(made[field][FIRST_STEP:end].tolist() for field in fields), strict=True)
        return [Slot(templates.RESULT, *step) for step in steps], int(made["stack"][0])


def _too_long(definition: _Definition) -> InputError:
    return _refusal(definition.text, f"written out, it passes the limit of {MAX_STEPS:,} parts")


def _check_report(definition: _Definition, naming: Naming, reports: Array) -> None:
    code = int(reports[0]["code"])
    if not code:
        return
    if describe_size(code):
        raise _too_long(definition)
    fault = describe_formula_fault(as_text(definition.body), 0, reports[0], naming)
    cause = fault.problem.replace("among the variables", "among its arguments")
    if code == faults.NO_VALUE:
        cause = "it can use only its own arguments"
    position = len(definition.text) - len(definition.body) + (fault.position or 0)
    raise _refusal(definition.text, f"at position {position}, {cause}")


def _make_template(steps: list[Slot], root: int) -> Template:
    """Slots for the steps. Each use of an argument gets its own, and all but the last a copy."""
    slots: list[Slot] = []
    places = {NO_ITEM: NO_ITEM}

    def place_of(item: int) -> int:
        if item in places:
            return places[item]
        slots.append(Slot(templates.COPY, item - FIRST_VARIABLE_ITEM, flags=recipe.BRACKETED))
        return len(slots) - 1

    for at, step in enumerate(steps):
        if step.which == CONST:
            flags = recipe.IS_FIXED | step.flags & recipe.UNIT
            slot = Slot(templates.LITERAL_NUMBER, flags=flags, value=step.value)
        else:
            # The two branches of a `where` go on sharing their condition.
            shares = at > 0 and (steps[at - 1].which, step.which) == (IF_TRUE, IF_FALSE)
            shares = shares and steps[at - 1].left == step.left
            left = slots[-1].left if shares else place_of(step.left)
            flags = step.flags & (recipe.BRACKETED | recipe.CONDITION)
            slot = Slot(templates.RESULT, step.which, left, place_of(step.right), flags)
        slots.append(slot)
        places[FIRST_STEP + at] = len(slots) - 1
    del slots[place_of(root) + 1 :]
    slots[-1] = slots[-1]._replace(flags=slots[-1].flags | recipe.BRACKETED)
    last_uses = {slot.which: at for at, slot in enumerate(slots) if slot.kind == templates.COPY}
    for at in last_uses.values():
        slots[at] = slots[at]._replace(kind=templates.ARGUMENT)
    return tuple(slots)


def _compile(definition: _Definition, naming: Naming) -> Template:
    template = _make_template(*_read_steps(definition, naming))
    used = {slot.which for slot in template if slot.kind == templates.ARGUMENT}
    if unused := [name for at, name in enumerate(definition.arguments) if at not in used]:
        raise _refusal(definition.text, f"it never uses its argument {list_names(unused)}")
    return template


@lru_cache(maxsize=16)
def _compile_all(texts: tuple[str, ...], dialect: Dialect, operators: OperatorSet) -> Defined:
    definitions: dict[str, _Definition] = {}
    for definition in map(_split, dict.fromkeys(texts)):
        if definitions.setdefault(definition.name, definition) != definition:
            raise _refusal(definition.text, f"{definition.name!r} is defined twice")
    # People write the bodies, so they are plain mathematics, with the dialect's names too.
    plain, defined = DIALECTS["math"]._replace(spellings=dialect.spellings), Defined()
    for definition in _in_order(definitions, functions_of(plain, operators)):
        arguments = Variables(definition.arguments, Origin.DECLARED)
        naming = Naming(plain, operators, arguments, (), defined, reads_indices=False)
        template = _compile(definition, naming)
        defined = Defined((*defined.names, definition.name), (*defined.templates, template))
    return defined


def read_definitions(define: Any, dialect: Dialect, operators: OperatorSet) -> Defined:
    """The `define` option: one definition or several, in any order."""
    one = isinstance(define, str) or not isinstance(define, Iterable)
    texts = () if define is None else (define,) if one else tuple(define)
    if hasattr(define, "items") or not all(isinstance(text, str) for text in texts):
        raise InputError(f"define takes texts such as 'f(a) = 1/(1 + a^2)', not {define!r:.80}")
    check_integer("the number of definitions", len(texts), 0, MAX_DEFINITIONS)
    return _compile_all(texts, dialect, operators) if texts else Defined()
