"""Tells an individual that is only too large for us from one that is malformed."""

from isalsr_fast._base.errors import raise_first
from isalsr_fast._dags.batch import DagBatch, faults_of


def raise_unless_too_large(dags: DagBatch) -> None:
    """Raise for the first masked row whose fault is not that it passes a limit."""
    faults = faults_of(dags).items()
    raise_first({row: fault for row, fault in faults if "the limit" not in fault.problem}, "raise")
