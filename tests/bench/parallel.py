#!/usr/bin/env python3
"""Time epbm on one rank, on several ranks and on several threads, and count its communication."""
import argparse
from typing import Dict, List

from compare import CASES, ON_DMDA, SETS, expand
from harness import Harness, common_parser, figure, harness_from, parse_records, progress

WEIGHED = [("graded", 384), ("graded-3d", 48), ("bidomain", 256)]


def measure(harness: Harness, problem: str, arguments: argparse.Namespace) -> List[Dict[str, object]]:
    points = arguments.points or (512 if problem in ON_DMDA else CASES[problem].points)
    task = ["-problem", problem, "-points", points, "-reference_solver", "none",
            "-tolerances", ",".join([arguments.tolerance] * arguments.repeats), *harness.options]
    rows: List[Dict[str, object]] = []
    times: List[float] = []
    for ranks, threads in (1, 1), (arguments.cores, 1), (1, arguments.cores):
        progress(f"{problem}: ranks {ranks}, threads {threads}")
        records = parse_records(harness.launch("solve", task, ranks, threads))
        if not records or any(record["status"] != "done" for record in records):
            raise SystemExit("the solve did not finish")
        best = sorted(records, key=lambda record: float(record["seconds"]))[len(records) // 2]
        times.append(float(best["seconds"]))
        rows.append({"problem": problem, "ranks": ranks, "threads": threads, "seconds": figure(times[-1]),
                     "speed-up": figure(times[0] / times[-1]), "steps": best["steps"], "max abs u": best["norm"],
                     **{f"{key}/step": figure(float(best[key]) / int(best["steps"]))
                        for key in ("products", "reductions", "allreduces", "messages")}})
    return rows


def weigh(harness: Harness, problem: str, points: int, ranks: int) -> Dict[str, object]:
    """The processor time and the memory of the busiest of so many ranks, beside those of a single one."""
    task = ["-problem", problem, "-points", points, "-reference_solver", "none", "-busy", *harness.options]
    records = [record for count in (1, ranks) for record in parse_records(harness.launch("solve", task, count))]
    if [record["status"] for record in records] != ["done", "done"]:
        raise SystemExit("the solve did not finish")
    row: Dict[str, object] = {"problem": problem, "points": points}
    for key in "seconds", "megabytes":
        one, many = (float(record[f"rank_{key}"]) for record in records)
        row.update({f"{key}, 1": figure(one), f"{key}, {ranks}": figure(many), f"share of {key}": figure(many / one)})
    return row


def main() -> None:
    parser = common_parser(__doc__)
    parser.add_argument("--problem", "--problems", nargs="+", default=["allen-cahn"], choices=[*CASES, *SETS],
                        metavar="NAME", help="as for compare.py")
    parser.add_argument("--points", type=int, help="512, or the size of a very stiff problem in compare.py")
    parser.add_argument("--tolerance", default="1e-7")
    parser.add_argument("--cores", type=int, default=2)
    parser.add_argument("--repeats", type=int, default=5, help="the median is kept")
    parser.add_argument("--ranks", type=int, default=8, help="for the share of a rank; they may exceed the cores")
    arguments = parser.parse_args()
    harness = harness_from(arguments)
    rows = [row for problem in expand(arguments.problem) for row in measure(harness, problem, arguments)]
    harness.publish("parallel", rows, "Reductions are those that epbm counts. Allreduces and messages are all that "
                    "PETSc logs on the first rank.")
    harness.publish("ranks", [weigh(harness, *case, arguments.ranks) for case in WEIGHED],
                    "The busiest rank's processor time outside MPI, and the memory that the solve adds to it.")


if __name__ == "__main__":
    main()
