"""What a lasting collection of keys must know, since keys hold neither names nor operators."""

from typing import Any, NamedTuple

from isalsr_fast._base.errors import InputError
from isalsr_fast._dags.batch import (
    DagBatch,
    assemble,
    parts_of,
    variables_of,
)
from isalsr_fast._dags.operators import OperatorSet, core_labels
from isalsr_fast._dags.parts import move_variables
from isalsr_fast._dags.variables import Origin, Variables, join_variables, list_names


def describe_operators(operators: OperatorSet) -> str:
    """A text that tells operator sets apart; users' operators by label, name and arity.

    Files store it, so it leaves out the extra labels. A key means the same with or without them.
    """
    own = "".join(f" {user.label}={user.name}/{user.arity}" for user in operators._user)
    return f"{operators.name} {core_labels(operators)}{own}"


class Space(NamedTuple):
    """The variables and operator set of the keys so far; None before the first batch."""

    variables: Variables | None = None
    operators: str | None = None

    def _join(self, variables: Variables, operators: str | None) -> tuple["Space", list[int]]:
        if self.operators not in (None, operators):
            raise InputError(
                f"these keys are of the operator set [{self.operators}], and cannot be mixed "
                f"with [{operators}]. Pass the same operators= when you make the DAGs"
            )
        joined, places = join_variables(self.variables or variables, variables)
        return Space(joined, operators), places

    def admit(self, dags: DagBatch) -> tuple[DagBatch, "Space"]:
        """The batch with its variables in their places here, and the space that covers it."""
        space, places = self._join(variables_of(dags), describe_operators(dags.operators))
        assert space.variables is not None
        return assemble(move_variables(parts_of(dags), space.variables, places)), space

    def merge(self, other: "Space") -> "Space":
        if other.variables is None or self.variables is None:
            return self if other.variables is None else other
        space, places = self._join(other.variables, other.operators)
        if places != list(range(len(places))):
            raise InputError(
                f"cannot merge keys over {list_names(self.variables.names)} with keys over "
                f"{list_names(other.variables.names)}. Pass the same variables= to both"
            )
        return space

    def to_json(self) -> dict[str, Any] | None:
        if self.variables is None:
            return None
        names, origin = self.variables.names, self.variables.origin
        return {"variables": list(names), "origin": origin.value, "operators": self.operators}

    @staticmethod
    def from_json(stored: dict[str, Any] | None) -> "Space":
        if stored is None:
            return Space()
        variables = Variables(tuple(stored["variables"]), Origin(stored["origin"]))
        return Space(variables, stored["operators"])
