#!/usr/bin/env python3
"""Time epbm on its defaults against another phi type, at fixed tolerances.

The two take turns, so that a change in the load of the machine falls on both, and the least time of each is kept.
"""
import statistics
from typing import Dict, List, Sequence

from compare import CASES, SETS, expand
from harness import Harness, Record, common_parser, figure, harness_from, parse_records, progress
from search import SUBJECT


def race(harness: Harness, problem: str, solvers: Sequence[str], tolerances: Sequence[str],
         repeats: int) -> List[List[Record]]:
    """For each solver, its quickest run at each tolerance."""
    task = ["-problem", problem, "-reference_solver", "none", "-tolerances", ",".join(tolerances), *harness.options]
    rounds: Dict[str, List[List[Record]]] = {solver: [] for solver in solvers}
    for repeat in range(repeats):
        for solver in reversed(solvers) if repeat % 2 else solvers:
            records = parse_records(harness.launch("solve", [*task, "-solver", solver]))
            if [record["status"] for record in records] != ["done"] * len(tolerances):
                raise SystemExit(f"{solver} did not finish {problem}")
            rounds[solver].append(records)
    return [[min(runs, key=lambda run: float(run["seconds"])) for runs in zip(*rounds[solver])] for solver in solvers]


def main() -> None:
    parser = common_parser(__doc__)
    parser.add_argument("--problems", nargs="+", default=["on-dmda"], choices=[*CASES, *SETS], metavar="NAME",
                        help="as for compare.py")
    parser.add_argument("--tolerances", nargs="+", default=["1e-4", "1e-7", "1e-10"])
    parser.add_argument("--against", default="kiops", help="a phi type")
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    harness = harness_from(arguments)
    other = arguments.against
    rows: List[Dict[str, object]] = []
    ratios: List[float] = []
    for problem in expand(arguments.problems):
        progress(problem)
        results = race(harness, problem, [SUBJECT, f"{SUBJECT}+{other}"], arguments.tolerances, arguments.repeats)
        for tolerance, own, named in zip(arguments.tolerances, *results):
            ratios.append(float(named["seconds"]) / float(own["seconds"]))
            rows.append({"problem": problem, "tolerance": tolerance, "default": figure(float(own["seconds"])),
                         other: figure(float(named["seconds"])), "ratio": figure(ratios[-1]),
                         **{key: f"{own[key]} / {named[key]}" for key in ("steps", "products", "iterations")}})
    harness.publish("default", rows, f"Seconds, and counts as default / {other}. A ratio is the time with {other} over "
                    f"the default's: geometric mean {figure(statistics.geometric_mean(ratios))}, "
                    f"least {figure(min(ratios))}.")


if __name__ == "__main__":
    main()
