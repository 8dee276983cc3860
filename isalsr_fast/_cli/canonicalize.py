"""The canonicalize command."""

import argparse
from functools import partial

from isalsr_fast._cli.pipeline import Pipeline
from isalsr_fast._cli.work import Output, Plan, Work
from isalsr_fast._files.results import STRING
from isalsr_fast._files.table import Rows


def canonicalize_chunk(plan: Plan, rows: Rows) -> Output:
    work = Work(plan, rows)
    work.add_encoding()
    return work.output(STRING)


def run(args: argparse.Namespace) -> None:
    pipeline = Pipeline(args)
    step = partial(canonicalize_chunk, pipeline.make_job())
    pipeline.write(pipeline.map(step, "canonicalize", last=True))
    pipeline.summarize()
