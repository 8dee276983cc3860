"""The candidates that benchmarks run on. Strings come in groups, by `n_vars`."""

from collections import defaultdict

import isalsr_fast as isr
from tests.datasets import data_file, read_lines, read_table

ENGINES = ("gplearn", "deap", "operon", "bingo")
PROBLEMS = ("feynman", "nguyen5")


def _grouped(rows):
    groups = defaultdict(list)
    for row in rows:
        groups[int(row["n_vars"])].append(row["string"])
    return dict(groups)


def engine_strings(engine=None):
    """Candidates of real SR runs, repeats included."""
    rows = read_table(data_file("canonical/engine_strings.tsv.gz"))
    return _grouped(row for row in rows if engine in (None, row["engine"]))


def journal_strings():
    """The rows on which ŵ is checked against the authors' package."""
    return _grouped(read_table(data_file("canonical/w_hat.tsv.gz")))


def read_run(engine, problem):
    """Every candidate of one run, as the engine prints it."""
    return read_lines(data_file(f"engines/{engine}_{problem}.txt.gz"))


def read_stream(engine):
    return [line for problem in PROBLEMS for line in read_run(engine, problem)]


def stream_strings(engine, step):
    """One in so many of the engine's candidates, which are other rows than `engine_strings`."""
    runs = (isr.parse(read_run(engine, problem)[3::step], dialect=engine) for problem in PROBLEMS)
    return {dags.n_vars: isr.encode(dags).strings.tolist() for dags in runs}


def paper_strings(count):
    """Random strings of up to 20 tokens over 1 to 3 variables, as in the paper."""
    return {m: isr.random_strings(count // 3, seed=m).tolist() for m in (1, 2, 3)}


def distinct(groups):
    return {n_vars: list(dict.fromkeys(rows)) for n_vars, rows in groups.items()}


def count_rows(groups):
    return sum(map(len, groups.values()))


def on_each(call, groups, **options):
    options.setdefault("workers", 1)
    return [call(rows, n_vars=n_vars, **options) for n_vars, rows in groups.items()]
