"""The convert command."""

import argparse
from functools import partial

from isalsr_fast._base.errors import InputError
from isalsr_fast._cli.canonicalize import canonicalize_chunk
from isalsr_fast._cli.pipeline import Pipeline
from isalsr_fast._cli.work import Output, Plan, Work
from isalsr_fast._files.results import FORMULA, LATEX
from isalsr_fast._files.table import Rows
from isalsr_fast._formulas.printing import to_infix, to_latex


def _print_chunk(plan: Plan, name: str, digits: int | None, rows: Rows) -> Output:
    work = Work(plan, rows)
    work.add_printed(name, to_latex if name == LATEX else to_infix, digits)
    return work.output(name)


def run(args: argparse.Namespace) -> None:
    pipeline = Pipeline(args)
    goal = args.to or ("formulas" if pipeline.reading.dialect is None else "strings")
    if goal == "strings" and args.digits:
        raise InputError("--digits is for --to formulas or latex. Strings keep every bit")
    plan = pipeline.make_plan()
    if goal == "strings":
        step = partial(canonicalize_chunk, plan)
    else:
        step = partial(_print_chunk, plan, LATEX if goal == "latex" else FORMULA, args.digits)
    pipeline.write(pipeline.map(step, "convert", last=True))
    pipeline.summarize(printed=goal == "formulas")
