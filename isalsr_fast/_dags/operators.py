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
from isalsr_fast._kernels.dags.alphabet import CORE_LABELS, ORDERED, UNARY, USER_LABELS
from isalsr_fast._kernels.values.built_ins import BUILT_IN_LABELS, LABELS, OPERATORS, Operator
from isalsr_fast._kernels.values.built_ins import SET_NAMES as SET_NAMES

_PICKLE_VERSION = 2


@dataclasses.dataclass(frozen=True, repr=False)
class OperatorSet:
    """An immutable value that says what each label computes.

    Parameters
    ----------
    name : {"protected", "ieee", "reference", "gplearn", "deap", "bingo"}
        The rules. "ieee" gives what NumPy gives, and "protected" is finite for all finite input.
        The others guard division, log and sqrt as the package of that name does.

    Attributes
    ----------
    name : str
        The rules.
    labels : str
        The label of each operator in the set, in the order of their token ids.

    Examples
    --------
    >>> import isalsr_fast as isr
    >>> isr.evaluate(isr.parse("1 / x", operators=isr.OperatorSet("protected")), [0, 2])
    array([[1. , 0.5]])
    """

    __module__ = "isalsr_fast"

    name: str = "protected"
    labels: str = dataclasses.field(default=BUILT_IN_LABELS, init=False)
    _user: tuple[UserOperator, ...] = dataclasses.field(default=(), init=False)

    def __post_init__(self) -> None:
        check_choice("operators", self.name, SET_NAMES)

    def restrict(self, labels: Iterable[str]) -> "OperatorSet":
        """The set with only some of its operators. Input that uses any other is then refused.

        Parameters
        ----------
        labels : str or iterable of str
            The operators to keep: a string of labels, or a list of labels or names.

        Returns
        -------
        OperatorSet
            A set with the same rules.

        Examples
        --------
        >>> import isalsr_fast as isr
        >>> isr.OperatorSet("ieee").restrict(["add", "sin", "const"]).labels
        '+sk'
        """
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
        """The set with one more operator, which is your own.

        Parameters
        ----------
        name : str
            What formulas call it. It may not be the name of a core operator (those up to "max"
            in `names`). Any other built-in operator of that name leaves the set.
        function : callable
            Takes `arity` floats and returns one. Numba compiles it at once.
        arity : {1, 2}
            The number of operands. Two operands are ordered.
        derivative : callable, optional
            Takes the same and returns the slope, or a pair of slopes. By default the slopes are
            central differences.
        label : str, optional
            The digit that stands for it in strings. By default the first that is free.

        Returns
        -------
        OperatorSet
            A set with the same rules.

        Examples
        --------
        >>> import isalsr_fast as isr
        >>> own = isr.OperatorSet("ieee").extend("twice", lambda a: 2 * a)
        >>> isr.evaluate(isr.parse("twice(x)", operators=own), [3])
        array([[6.]])
        """
        arity = check_integer("arity", arity, UNARY, ORDERED)
        if not (isinstance(name, str) and name.isidentifier()):
            raise InputError(f"an operator's name must be an identifier, not {name!r}")
        if any(op.name == name and op.label in CORE_LABELS + USER_LABELS for op in self._known):
            raise InputError(f"there is already an operator named {name!r}")
        free = [digit for digit in USER_LABELS if digit not in self.labels]
        if not free:
            raise InputError(f"a set holds at most {len(USER_LABELS)} operators of your own")
        label = free[0] if label is None else label
        check_choice("label", label, free)
        added = UserOperator(label, name, arity, function, derivative)
        return self._with({*self.labels, label}, tuple(sorted((*self._user, added))))

    def label_of(self, operator: str) -> str:
        """The label of an operator of this set.

        Parameters
        ----------
        operator : str
            Its name, or its label.

        Returns
        -------
        str
            One character.

        Examples
        --------
        >>> import isalsr_fast as isr
        >>> isr.OperatorSet().label_of("sqrt")
        'r'
        """
        for label, name in self.names.items():
            if operator in (label, name):
                return label
        raise InputError(f"{operator!r} is not an operator of {self!r}")

    @property
    def names(self) -> dict[str, str]:
        """Each label's name.

        Returns
        -------
        dict
            The names by label, in the order of `labels`.

        Examples
        --------
        >>> import isalsr_fast as isr
        >>> isr.OperatorSet().restrict("+s").names
        {'+': 'add', 's': 'sin'}
        """
        names = {operator.label: operator.name for operator in self._known}
        return {label: names[label] for label in self.labels}

    @property
    def _known(self) -> tuple[Operator | UserOperator, ...]:
        return (*OPERATORS, *self._user)

    @property
    def _is_restricted(self) -> bool:
        return self.labels != _in_order(LABELS, self._user)

    def _with(self, labels: set[str], user: tuple[UserOperator, ...]) -> "OperatorSet":
        changed = OperatorSet(self.name)
        object.__setattr__(changed, "labels", _in_order(labels, user))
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
        # A set that is not restricted lists no labels: it is to hold those of later releases too.
        labels = self.labels if self._is_restricted else None
        return {"version": _PICKLE_VERSION, "name": self.name, "labels": labels, "user": user}

    def __setstate__(self, state: dict[str, Any]) -> None:
        version, labels = state.get("version", 1), state["labels"]
        if version > _PICKLE_VERSION or not set(labels or "") <= set(LABELS):
            raise InputError("this OperatorSet was pickled by a later release of isalsr_fast")
        if labels is None or (version == 1 and labels.startswith(CORE_LABELS)):
            labels = LABELS
        fields = state["user"] and cloudpickle.loads(state["user"])
        user = tuple(UserOperator(*arguments) for arguments in fields)
        self.__dict__.update(name=state["name"], labels=_in_order(labels, user), _user=user)

    def __repr__(self) -> str:
        text = f"OperatorSet({self.name!r})"
        if self._is_restricted:
            built_in = "".join(label for label in self.labels if label in BUILT_IN_LABELS)
            text += f".restrict({built_in!r})"
        return text + "".join(f".extend({user.name!r}, ...)" for user in self._user)


def _in_order(labels: Iterable[str], user: tuple[UserOperator, ...]) -> str:
    """The built-in ones among `labels` whose names the user has not taken, and the user's."""
    given, taken = set(labels), {own.name for own in user}
    built_in = [op.label for op in OPERATORS if op.label in given and op.name not in taken]
    return "".join(sorted(built_in + [own.label for own in user], key=LABELS.index))


def core_labels(operators: OperatorSet) -> str:
    """The set's labels without the extra ones, whose number grows from release to release."""
    return "".join(label for label in operators.labels if label in CORE_LABELS + USER_LABELS)


def default_labels(operators: OperatorSet) -> str:
    """The labels that a search draws on. Extra operators take part only where they are named."""
    return operators.labels if operators._is_restricted else core_labels(operators)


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
