"""What the rules may assume of an operator set. `_algebra/assumptions.py` fills it in."""

import numpy as np

from isalsr_fast._kernels.base.jit import Record, inline, record

N_BYTES = 256

# The traits of a label. The first four pass to the forms that it makes.
PARTIAL = 1  # may be NaN on an interval
KINKED = 2  # may be flat, or follow different formulas on different intervals
VANISHES = 4  # may be zero on an interval
NONNEGATIVE = 8
ODD = 16
EVEN = 32  # log and sqrt are so where they take the absolute value
HIDES_NAN = 64  # may turn NaN into a number that another operand would not give
STEPPED = 128  # can have no slope, so a free constant inside is not worth a free constant outside
KNOWN = 256  # `fold` computes it

NO_GUARD = -1.0

SEMANTICS = record(
    fitting=np.bool_,  # free constants are unknowns
    arity=(np.int64, N_BYTES),  # ABSENT for a label that the set lacks
    traits=(np.int64, N_BYTES),
    copy_label=np.int64,  # passes a single input on; `+` even if the set has no such label
    # Up to these magnitudes an operand is guarded, and the result is a fixed number.
    division_guard=np.float64,
    log_guard=np.float64,
    guarded_inverse=np.float64,  # that number, for `i`
    keeps_division=np.bool_,  # a / b is not a * i(b), and is 1 where guarded
    magnitude_powers=np.bool_,  # a fractional power takes the absolute value
    saturates=np.bool_,  # results stop at `largest`, and asin and acos clip
    clamps=np.bool_,  # `largest` is so near that no arithmetic may move between nodes
    largest=np.float64,
    offset=np.float64,  # added to the magnitude in log and in a power's base
    largest_exponent=np.float64,
    largest_exp=np.float64,
)


@inline
def has_label(work: Record, label: int) -> bool:
    return work.semantics.arity[label] != 0


@inline
def has_trait(work: Record, label: int, trait: int) -> bool:
    return work.semantics.traits[label] & trait != 0
