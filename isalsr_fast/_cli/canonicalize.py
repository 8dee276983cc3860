"""The canonicalize command."""

import argparse
from functools import partial

import numpy as np

from isalsr_fast._base.ragged import wrap_ragged
from isalsr_fast._cli.pipeline import Pipeline
from isalsr_fast._cli.work import Output, Plan, Work
from isalsr_fast._dags.batch import with_parts
from isalsr_fast._files.results import STRING
from isalsr_fast._files.table import Rows


def canonicalize_chunk(plan: Plan, rows: Rows) -> Output:
    work = Work(plan, rows)
    if plan.plain and plan.by_value == "fixed":  # so that rows with one key get one line
        constants, fixed = work.dags.constants, work.dags.fixed.values
        values = wrap_ragged(np.where(fixed, constants.values, 1.0), constants.offsets)
        work.replace_dags(with_parts(work.dags, constants=values))
    work.add_encoding()
    return work.output(STRING)


def run(args: argparse.Namespace) -> None:
    pipeline = Pipeline(args)
    step = partial(canonicalize_chunk, pipeline.make_plan())
    pipeline.write(pipeline.map(step, "canonicalize", last=True))
    pipeline.summarize()
