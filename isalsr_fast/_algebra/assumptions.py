"""What the simplifier may assume of each label under each operator set."""

import math
from functools import lru_cache

import numpy as np

from isalsr_fast._base.ragged import freeze
from isalsr_fast._dags.operators import OperatorSet
from isalsr_fast._kernels.algebra import semantics as traits
from isalsr_fast._kernels.algebra.semantics import N_BYTES, NO_GUARD, SEMANTICS
from isalsr_fast._kernels.base.jit import Array
from isalsr_fast._kernels.values import built_ins

# A label that is not named here is opaque: the worst is assumed of it.
_KNOWN = "+*-/^giscelrathyzSOTbfFuEmM>L=KIJR%oYZHQG"
_BRANCHING = ">L=KIJR"
_OPAQUE = traits.PARTIAL | traits.KINKED | traits.VANISHES | traits.HIDES_NAN | traits.STEPPED
_IEEE_TRAITS = {
    traits.PARTIAL: "/^ilrSOZHG%",
    traits.KINKED: "afFumM%o" + _BRANCHING,
    traits.VANISHES: "+*fFumM%o" + _BRANCHING,  # + and * for one that is left as it is
    traits.NONNEGATIVE: "earzOZQR>L=",
    traits.ODD: "sthySTbuEoYH",
    traits.EVEN: "cza",
    traits.STEPPED: "fFu%o" + _BRANCHING,
    traits.HIDES_NAN: _BRANCHING,
}
_MAGNITUDE_ROOTS = {traits.EVEN: "lr", traits.KINKED: "r"}
_GUARDS = {traits.KINKED: "/il", traits.VANISHES: "/il"}
_MORE_TRAITS: dict[str, list[dict[int, str]]] = {
    "ieee": [],
    "bingo": [_MAGNITUDE_ROOTS],
    "deap": [{traits.EVEN: "l"}],
    "protected": [_MAGNITUDE_ROOTS, {traits.KINKED: "^SOZH", traits.VANISHES: "SOZH"}],
    "gplearn": [_MAGNITUDE_ROOTS, _GUARDS, {traits.HIDES_NAN: "/il"}],
    "reference": [_MAGNITUDE_ROOTS, _GUARDS],
}
_NEVER_NAN = {"bingo": "r", "deap": "l", "protected": _KNOWN, "gplearn": "/ilr"}

_IEEE = {
    "division_guard": NO_GUARD,
    "log_guard": NO_GUARD,
    "guarded_inverse": math.inf,
    "largest": float(np.finfo(np.float64).max),
    "largest_exponent": math.inf,
    "largest_exp": math.inf,
}
_CHANGES: dict[str, dict[str, float]] = {
    "ieee": {},
    "bingo": {},
    "deap": {"keeps_division": True, "division_guard": 0, "log_guard": 0},
    "protected": {
        "magnitude_powers": True,
        "saturates": True,
        "division_guard": 0,
        "log_guard": 0,
        "guarded_inverse": 1,
    },
    "gplearn": {
        "keeps_division": True,
        "division_guard": built_ins.GPLEARN_LEAST,
        "log_guard": built_ins.GPLEARN_LEAST,
        "guarded_inverse": 0,
    },
    "reference": {
        "keeps_division": True,
        "clamps": True,
        "division_guard": built_ins.REFERENCE_LEAST,
        "guarded_inverse": 1,
        "offset": built_ins.REFERENCE_LEAST,
        "largest": built_ins.REFERENCE_LARGEST_NODE,
        "largest_exponent": built_ins.REFERENCE_LARGEST_EXPONENT,
        "largest_exp": built_ins.REFERENCE_LARGEST_EXP,
    },
}


def _traits_of(name: str) -> Array:
    table = np.full(N_BYTES, _OPAQUE)
    table[list(_KNOWN.encode())] = traits.KNOWN
    for group in (_IEEE_TRAITS, *_MORE_TRAITS[name]):
        for trait, labels in group.items():
            table[list(labels.encode())] |= trait
    table[list(_NEVER_NAN.get(name, "").encode())] &= ~traits.PARTIAL
    return table


def semantics_of(operators: OperatorSet, fitting: bool) -> Array:
    """One record, for the field `semantics` of the simplifier's scratch."""
    return _semantics(operators.name, operators._arity.tobytes(), fitting)


@lru_cache
def _semantics(name: str, arity: bytes, fitting: bool) -> Array:
    semantics = np.zeros(1, SEMANTICS)
    for field, value in (_IEEE | _CHANGES[name]).items():
        semantics[field] = value
    semantics["fitting"], semantics["traits"] = fitting, _traits_of(name)
    semantics["arity"] = np.frombuffer(arity, np.uint8)
    semantics["copy_label"] = next((label for label in b"+*mM" if arity[label]), ord("+"))
    return freeze(semantics)
