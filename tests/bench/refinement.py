#!/usr/bin/env python3
"""Measure time, products and memory on allen-cahn as the grid is refined, for epbm and its best peers.

The grids have 2^k + 1 points so that multigrid can halve them. A peer without multigrid is dropped once it has
been cut off, as it only falls further behind. The references come from CVODE with multigrid at a tight tolerance.
epbm runs on its defaults, with -phi_type kiops, and with -phi_type rational and the multigrid of bdf5-mg.
"""
from typing import Dict, List

from harness import common_parser, figure, harness_from
from search import SUBJECT, Run, Search, fastest, group_of, is_own, lower_bound

OWN = [SUBJECT, "epbm+kiops", "epbm-mg"]
PEERS = ["cvode-mg", "bdf5-mg", "cvode", "rock4"]
SCOUT_POINTS = 65


def describe(search: Search, solver: str, target: float) -> Dict[str, object]:
    best = fastest(search.of(solver), target)
    row: Dict[str, object] = {"points": search.points, "solver": solver}
    if not best:
        return {**row, "seconds": f"> {figure(lower_bound(search.of(solver), target))}"}
    own = fastest(search.of(SUBJECT), target)
    return {**row, "seconds": figure(best.seconds), "vs epbm": figure(best.seconds / own.seconds) if own else "-",
            **{key: best.record[key] for key in ("error", "steps", "functions", "products", "megabytes", "vectors")},
            "inner/step": figure(int(best.record["iterations"]) / int(best.record["steps"]))}


def main() -> None:
    parser = common_parser(__doc__)
    parser.add_argument("--points", nargs="+", type=int, default=[129, 257, 513, 1025])
    parser.add_argument("--error", type=float, default=1e-7)
    parser.add_argument("--solvers", nargs="+", default=OWN + PEERS)
    arguments = parser.parse_args()
    harness = harness_from(arguments)
    target, solvers = arguments.error, arguments.solvers
    reference = ["-reference_solver", "cvode-mg", "-reference_tolerance", max(target / 1000, 1e-13)]
    guides: Dict[str, List[Run]] = {}
    rows: List[Dict[str, object]] = []
    for points in sorted(arguments.points):
        search = Search(harness, "allen-cahn", points, SCOUT_POINTS, patience=4, grace=1.5, forecast=False,
                        reference=reference, scouts=guides)
        search.measure(solvers, [target])
        rows += [describe(search, solver, target) for solver in solvers if search.of(solver)]
        # The run that reached the target is the best guide to the tolerance on the next grid
        guides = {solver: [best] for solver in solvers if (best := fastest(search.of(solver), target))}
        solvers = [solver for solver in solvers if solver in guides or is_own(solver)
                   or (group_of(solver) == "mg" and not any(group_of(other) == "mg" for other in guides))]
    table = harness.publish("scaling", rows, f"To an error of {target:.0e}. Vectors: peak memory in solution-sized "
                            "vectors beyond the Jacobian. A peer's products are its Krylov iterations. "
                            "Inner: those that TSGetKSPIterations() or CVODE counts.")
    harness.plot("scaling.py", table, "scaling.png")


if __name__ == "__main__":
    main()
