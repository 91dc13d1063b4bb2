#!/usr/bin/env python3
"""Time epbm on one rank, on several ranks and on several threads, and count its communication."""
import argparse
from typing import Dict, List

from compare import CASES, ON_DMDA, SETS, expand
from harness import Harness, common_parser, figure, harness_from, parse_records, progress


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
        best = min(records, key=lambda record: float(record["seconds"]))
        times.append(float(best["seconds"]))
        rows.append({"problem": problem, "ranks": ranks, "threads": threads, "seconds": figure(times[-1]),
                     "speed-up": figure(times[0] / times[-1]), "steps": best["steps"], "max abs u": best["norm"],
                     **{f"{key}/step": figure(float(best[key]) / int(best["steps"]))
                        for key in ("products", "reductions", "allreduces", "messages")}})
    return rows


def main() -> None:
    parser = common_parser(__doc__)
    parser.add_argument("--problem", "--problems", nargs="+", default=["allen-cahn"], choices=[*CASES, *SETS],
                        metavar="NAME", help="as for compare.py")
    parser.add_argument("--points", type=int, help="512, or the size of a very stiff problem in compare.py")
    parser.add_argument("--tolerance", default="1e-7")
    parser.add_argument("--cores", type=int, default=2)
    parser.add_argument("--repeats", type=int, default=2, help="the least time is kept")
    arguments = parser.parse_args()
    harness = harness_from(arguments)
    rows = [row for problem in expand(arguments.problem) for row in measure(harness, problem, arguments)]
    harness.publish("parallel", rows, "Reductions are those that epbm counts. Allreduces and messages are all that "
                    "PETSc logs on the first rank.")


if __name__ == "__main__":
    main()
