"""Run the search beside Operon and eggp, each run on one core, and print Markdown tables.

Each result is added to a JSON-lines file at once, so a run that is stopped goes on from there.
Delete the file to measure again. The exit status is 1 if the floor is missed.
"""

import argparse
import sys
from pathlib import Path

from scripts.searches import tables
from scripts.searches.runs import gather, list_runs

PARTS = "clean", "noise", "nikuradse", "ablation"


def read_arguments():
    parser = argparse.ArgumentParser(prog="scripts/search-benchmark", description=__doc__)
    add = parser.add_argument
    add("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)} (default: all)")
    add("--jobs", type=int, default=2, help="runs side by side (default: 2)")
    add("--every", type=int, default=1, metavar="N", help="take every N-th problem or seed")
    add("--seconds", type=float, help="of each run, to try the script (default: 5, or 10)")
    add("--results", type=Path, default=Path("search-benchmark.jsonl"), metavar="FILE")
    add("--eggp", metavar="PYTHON", help="an interpreter that has eggp (default: leave it out)")
    add(
        "--nikuradse",
        type=Path,
        metavar="FOLDER",
        help="with nikuradse_1_train.csv and nikuradse_1_test.csv of folivetti/eggp_paper_GECCO",
    )
    args = parser.parse_args()
    if unknown := set(args.parts) - set(PARTS):
        parser.error(f"no such part: {', '.join(unknown)}")
    if min(args.jobs, args.every) < 1:
        parser.error("--jobs and --every must be at least 1")
    return args


def main():
    args, met = read_arguments(), True
    for part in args.parts or PARTS:
        print(f"## {part}\n", flush=True)
        if part == "nikuradse" and args.nikuradse is None:
            print("Skipped: name the data's folder with --nikuradse.\n")
            continue
        runs, by_engine = list_runs(part, args), {}
        results = gather(runs, args)
        for run in runs:
            by_engine.setdefault(run.engine, {})[run.case] = results[run]
        if part in ("clean", "noise"):
            met &= tables.recovery(by_engine, noisy=part == "noise")
        else:
            getattr(tables, part)(by_engine)
    return int(not met)


if __name__ == "__main__":
    sys.exit(main())
