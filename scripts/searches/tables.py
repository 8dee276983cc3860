"""The results as Markdown."""

import math
from statistics import median

from scripts.searches.engines import DEDUPLICATIONS, EGGP, OPERON, OURS

SOLVED = 1e-4  # the held-out RMSE against the exact values, over their deviation
# With 1% noise on 200 samples, k fitted constants leave about 0.01 * sqrt(k / 200) even in the
# right formula. This admits that, and little else.
CLOSE = 3e-3
TARGET = 1.5


def _print(header, rows):
    for row in header, ["---"] * len(header), *rows:
        print(f"| {' | '.join(map(str, row))} |")
    print()


def _verdict(met):
    return "met" if met else "MISSED"


def _solved(runs, bound):
    return {name for name, run in runs.items() if run["error"] < bound}


def _median_size(runs, names):
    return median(runs[name]["size"] for name in names) if names else math.nan


def recovery(results, noisy):
    """`results[engine][problem]`. Returns whether the floor is met."""
    bounds, rows, ours = [SOLVED, CLOSE] if noisy else [SOLVED], [], results[OURS]
    for bound in bounds:
        for peer in filter(results.get, (OPERON, EGGP)):
            theirs = results[peer]
            won, lost = _solved(ours, bound) & set(theirs), _solved(theirs, bound)
            sizes = [_median_size(runs, won & lost) for runs in (ours, theirs)]
            floor = _verdict(len(won) > len(lost))
            target = _verdict(len(won) >= TARGET * len(lost) and won and not sizes[0] >= sizes[1])
            counts = len(theirs), len(won), len(lost), f"{sizes[0]:g} against {sizes[1]:g}"
            verdicts = [floor, target] if peer == OPERON and not noisy else ["", ""]
            rows.append([peer, f"{bound:g}", *counts, *verdicts])
    header = [
        "Beside",
        "Error under",
        "Problems",
        "We solve",
        "It solves",
        "Median size where both do",
    ]
    _print([*header, "Floor: more", f"Target: {TARGET}x, smaller"], rows)
    print(f"We miss: {', '.join(sorted(set(ours) - _solved(ours, bounds[-1]))) or 'none'}.\n")
    if failed := [name for name, run in results.get(EGGP, {}).items() if "failure" in run]:
        print(f"eggp crashed or hung on: {', '.join(failed)}.\n")
    return noisy or rows[0][-2] == "met"


def nikuradse(results):
    def middle(engine, field):
        return median(run[field] for run in results[engine].values())

    ours = middle(OURS, "mse")
    lines = [(engine, engine, "mse") for engine in results]
    lines.append((f"{OPERON}, its best of size 20 as we count", OPERON, "mse_counted_alike"))
    rows = [
        [
            title,
            len(results[engine]),
            f"{middle(engine, field):.3g}",
            f"{middle(engine, 'size'):g}" if field == "mse" else "≤ 20",
            _verdict(ours < middle(engine, field)) if engine == OPERON else "",
        ]
        for title, engine, field in lines
    ]
    _print(["Engine", "Seeds", "Median test MSE", "Median size", "Target: ours is lower"], rows)


def ablation(results):
    solved = {engine: _solved(results[engine], SOLVED) for engine in DEDUPLICATIONS}
    by_all, by_none = (
        set.intersection(*solved.values()),
        set(results[OURS]).difference(*solved.values()),
    )
    rows = []
    for engine, runs in results.items():
        fitted, distinct = (
            sum(run[key] for run in runs.values()) for key in ("fitted", "distinct")
        )
        full = median(runs[name]["distinct"] for name in by_none) if by_none else math.nan
        rows.append(
            [
                "simplified keys" if engine == OURS else engine,
                f"{len(solved[engine])} of {len(runs)}",
                f"{sum(runs[name]['seconds'] for name in by_all):.1f}",
                f"{fitted:,}",
                f"{distinct:,}",
                f"{full:,.0f}",
            ]
        )
    times = f"Seconds for the {len(by_all)} that all solve"
    full_runs = f"Median distinct on the {len(by_none)} that none solves"
    _print(["Search with", "Solved", times, "Models fitted", "Distinct", full_runs], rows)
