"""Operator sets: which labels a batch may use, and under which rules they compute."""

import dataclasses
from collections.abc import Callable, Iterable
from functools import cache, cached_property
from typing import Any

import cloudpickle
import numpy as np

from isalsr_fast._base.errors import InputError, check_choice, check_integer
from isalsr_fast._base.ragged import freeze
from isalsr_fast._dags.user_operators import UserOperator as UserOperator
from isalsr_fast._kernels.base.jit import Array
from isalsr_fast._kernels.dags.alphabet import (
    BUILT_IN_LABELS,
    LABELS,
    OPERATORS,
    ORDERED,
    UNARY,
    USER_LABELS,
    Operator,
)

SET_NAMES = ("ieee", "protected", "reference", "gplearn", "deap", "bingo")
_PICKLE_VERSION = 1


@dataclasses.dataclass(frozen=True, repr=False)
class OperatorSet:
    """An immutable value that says what each label computes. `name` picks the rules."""

    __module__ = "isalsr_fast"

    name: str = "protected"
    labels: str = dataclasses.field(default=BUILT_IN_LABELS, init=False)
    _user: tuple[UserOperator, ...] = dataclasses.field(default=(), init=False)

    def __post_init__(self) -> None:
        check_choice("operators", self.name, SET_NAMES)

    def restrict(self, labels: Iterable[str]) -> "OperatorSet":
        """The set with only these operators: a str of labels, or a list of labels or names."""
        check_not_a_word(labels)
        kept = set(map(self.label_of, labels))
        return self._with(kept, tuple(user for user in self._user if user.label in kept))

    def extend(
        self,
        name: str,
        function: Callable[..., float],
        arity: int = 1,
        derivative: Callable[..., Any] | None = None,
        label: str | None = None,
    ) -> "OperatorSet":
        """The set with one more operator, on the first free digit unless `label` names one.

        `function` takes `arity` floats and returns one; Numba compiles it now. `derivative` takes
        the same and returns the slope, or a pair of slopes. Without it they are found numerically.
        """
        arity = check_integer("arity", arity, UNARY, ORDERED)
        if not (isinstance(name, str) and name.isidentifier()):
            raise InputError(f"an operator's name must be an identifier, not {name!r}")
        if name in (operator.name for operator in self._known):
            raise InputError(f"there is already an operator named {name!r}")
        free = [digit for digit in USER_LABELS if digit not in self.labels]
        if not free:
            raise InputError(f"a set holds at most {len(USER_LABELS)} operators of your own")
        label = free[0] if label is None else label
        check_choice("label", label, free)
        added = UserOperator(label, name, arity, function, derivative)
        return self._with({*self.labels, label}, tuple(sorted((*self._user, added))))

    def label_of(self, operator: str) -> str:
        """The label of an operator of this set, given its name or its label."""
        for label, name in self.names.items():
            if operator in (label, name):
                return label
        raise InputError(f"{operator!r} is not an operator of {self!r}")

    @property
    def names(self) -> dict[str, str]:
        """Each label's name."""
        return {op.label: op.name for op in self._known if op.label in self.labels}

    @property
    def _known(self) -> tuple[Operator | UserOperator, ...]:
        return (*OPERATORS, *self._user)

    def _with(self, labels: set[str], user: tuple[UserOperator, ...]) -> "OperatorSet":
        changed = OperatorSet(self.name)
        object.__setattr__(changed, "labels", "".join(sorted(labels, key=LABELS.index)))
        object.__setattr__(changed, "_user", user)
        return changed

    @cached_property
    def _arity(self) -> Array:
        """The table that kernels read, by label byte."""
        table = np.zeros(256, np.uint8)
        for operator in self._known:
            if operator.label in self.labels:
                table[ord(operator.label)] = operator.arity
        return freeze(table)

    def __getstate__(self) -> dict[str, Any]:
        # Plain types only, and the functions by value where pickle could not name them.
        fields = [operator.fields() for operator in self._user]
        user = fields and cloudpickle.dumps(fields)
        return {"version": _PICKLE_VERSION, "name": self.name, "labels": self.labels, "user": user}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state.get("version", 1) > _PICKLE_VERSION:
            raise InputError("this OperatorSet was pickled by a later release of isalsr_fast")
        user = state["user"] and cloudpickle.loads(state["user"])
        operators = tuple(UserOperator(*fields) for fields in user)
        self.__dict__.update(name=state["name"], labels=state["labels"], _user=operators)

    def __repr__(self) -> str:
        text = f"OperatorSet({self.name!r})"
        built_in = "".join(label for label in self.labels if label in BUILT_IN_LABELS)
        if built_in != BUILT_IN_LABELS:
            text += f".restrict({built_in!r})"
        return text + "".join(f".extend({user.name!r}, ...)" for user in self._user)


_built_in_set = cache(OperatorSet)


def as_operators(operators: "str | OperatorSet") -> OperatorSet:
    if isinstance(operators, OperatorSet):
        return operators
    check_choice("operators", operators, SET_NAMES)
    return _built_in_set(operators)


def check_not_a_word(labels: object) -> None:
    """A str stands for its letters, and each letter of "mul" or "ieee" happens to be a label."""
    if isinstance(labels, str) and labels in (
        *SET_NAMES,
        *(operator.name for operator in OPERATORS),
    ):
        meant = f"OperatorSet({labels!r})" if labels in SET_NAMES else [labels]
        raise InputError(
            f"{labels!r} would be read letter by letter. Pass {meant}, or list the letters"
        )


def check_same_operators(held: OperatorSet, given: OperatorSet) -> None:
    if held != given:
        raise InputError(
            f"cannot mix DAGs of {held!r} with DAGs of {given!r}: the same labels would compute "
            "different things. Pass the same operators= when you make them"
        )
