"""Words for a name that means nothing here, with the option or the spelling that would help."""

import math
import re
from collections.abc import Iterable

import numpy as np
from rapidfuzz import process
from rapidfuzz.distance import OSA

from isalsr_fast._base.errors import Fault, Hint
from isalsr_fast._dags.text.spelling import NUMBERS
from isalsr_fast._dags.variables import list_names
from isalsr_fast._formulas.dialects import DIALECTS
from isalsr_fast._formulas.fault_scene import (
    FaultScene,
    needs_brackets,
    quote_token,
    quoting_hint,
)
from isalsr_fast._formulas.naming import NUMBERED_PARAMETER, Naming, dialects_numbering
from isalsr_fast._kernels.base.limits import MAX_VARS

# Functions in their own right. To offer cosh for coth, or sin for sinc, would mislead.
_OTHER_FUNCTIONS = {*dir(math), *dir(np), "coth", "sec", "sech", "csc", "csch", "acot"}
_INDEX = re.compile(r"[xX]\s*\[[\s:,]*([0-9]+)\s*\]")
_OWN_FUNCTIONS = Hint("; {define} adds functions of your own")


def suggest(name: str, known: Iterable[str]) -> str:
    """A hint, if some name is within a slip or two. Case does not count."""
    slips = min(len(name) // 3, 2)
    found = process.extractOne(
        name, list(known), scorer=OSA.distance, processor=str.lower, score_cutoff=slips
    )
    return f"; did you mean {found[0]!r}?" if found else ""


def unknown_function(scene: FaultScene) -> Fault:
    name, naming = scene.token, scene.naming
    cause = f"unknown function {quote_token(name)}"
    owners = [owner for owner, dialect in DIALECTS.items() if name in dict(dialect.spellings)]
    if owners:
        return scene.fault(cause, Hint("; it belongs to {dialect}", tuple(owners)))
    is_operand = name in naming.declared or name in NUMBERS
    hint = quoting_hint(scene)
    may_be_slip = not (hint or is_operand or name in _OTHER_FUNCTIONS)
    if may_be_slip and (question := suggest(name, naming.functions)):
        return scene.fault(cause + question, Hint(" If not, {define} adds functions of your own"))
    if not hint and (is_operand or len(name) == 1 or dialects_numbering(name)):
        hint = f"; for a product write {name}*(...)"
    if hint:
        return scene.fault(cause + hint, None if is_operand else _OWN_FUNCTIONS)
    return scene.fault(cause, _OWN_FUNCTIONS)


def _not_a_column(name: str, column: int, naming: Naming) -> str:
    dialect = naming.dialect
    if naming.variables is None:
        return f"{name!r} is past the limit of {MAX_VARS:,} variables"
    listed = list_names(naming.variables.names)
    if naming.numbers_columns:
        return (
            f"{name!r} stands for column {column}, counted from 0, but the variables are {listed}"
        )
    return f"{name!r} is not among the variables {listed}, which are not in {dialect.name}'s order"


def _unknown_index(scene: FaultScene, written: str, index: int) -> Fault:
    naming, first = scene.naming, scene.naming.dialect.first_index
    if index < first:
        cause = f"{written!r} is no column when they are counted from {first}"
        return scene.fault(cause, _counting_hint(0))
    if naming.variables is None:
        return scene.fault(f"{written!r} is past the limit of {MAX_VARS:,} variables")
    cause = f"{written!r} is past the variables {list_names(naming.variables.names)}"
    return scene.fault(cause, _one_past_hint(naming, index - first, first))


def _counting_hint(first: int) -> Hint:
    return Hint(f"; if the formulas count from {first}, say so with {{count_from}}{first}")


def _one_past_hint(naming: Naming, column: int, first: int) -> Hint | None:
    is_next = naming.variables is not None and column == len(naming.variables.names)
    return _counting_hint(1) if first == 0 and is_next else None


def no_value(scene: FaultScene) -> Fault:
    name = scene.rest[: scene.rest.find("]") + 1] if scene.token == "params" else scene.name
    if scene.detail >= MAX_VARS:
        return scene.fault(f"{quote_token(name)} is past the limit of {MAX_VARS:,} parameters")
    return scene.fault(f"the parameter {quote_token(name or scene.name)} has no value in this row")


def unknown_name(scene: FaultScene) -> Fault:
    name, naming, dialect = scene.name, scene.naming, scene.naming.dialect
    if (indexed := _INDEX.match(scene.rest)) and naming.reads_indices:
        return _unknown_index(scene, indexed[0], int(indexed[1]))
    if naming.numbers_parameters and NUMBERED_PARAMETER.fullmatch(name):
        return no_value(scene._replace(detail=0))
    column, owners = dialect.column_of(name), tuple(dialects_numbering(name))
    if column is not None and column < 0:
        # Another dialect would count from 0 too, but would bring its own operator set.
        return scene.fault(
            f"the variables are counted from {dialect.name_of(0)}", _counting_hint(0)
        )
    if column is not None:
        hint = _one_past_hint(naming, column, dialect.first)
        return scene.fault(_not_a_column(name, column, naming), hint)
    if name in naming.reserved and not scene.is_quoted:
        quoting = quoting_hint(scene).removeprefix("; ")
        return scene.fault(quoting) if quoting else needs_brackets(scene, name)
    if naming.variables is None:
        return scene.fault(
            f"{quote_token(name)} is not how {dialect.name} numbers variables",
            Hint("; pass {dialect}, or name the columns with {variables}", owners),
        )
    names = naming.variables.names
    cause = f"{quote_token(name)} is not among the variables {list_names(names)}"
    if owners and not any(tuple(dialects_numbering(known)) == owners for known in names):
        return scene.fault(cause, Hint("; it is a numbered variable of {dialect}", owners))
    advice = quoting_hint(scene) or suggest(name, (*naming.declared, *NUMBERS))
    if NUMBERED_PARAMETER.fullmatch(name):
        return scene.fault(cause + advice, Hint("; {parameter_values} gives values to t0, t1, ..."))
    return scene.fault(cause + advice)
