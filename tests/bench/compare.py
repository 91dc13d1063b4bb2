#!/usr/bin/env python3
"""Time epbm and its peers to errors of 1e-4, 1e-7 and 1e-10, or to those that a problem allows in seconds.

Runs are kept in runs.csv. Those of the solvers that are run are replaced and the others stay, so
"--solvers epbm" sets a new build, or new options, against the stored peers. search.py has the rules.
"""
import csv
import math
import statistics
from dataclasses import dataclass
from typing import Dict, List, Optional, Sequence, Tuple

from harness import TARGETS, Harness, common_parser, figure, harness_from
from search import RK4, RKC, ROCK4, SUBJECT, Run, Search, best_time, fastest, group_of, is_own, lower_bound

EXPLICIT = ["rk3bs", "rk5dp", "rk5bs", "rk8vr"]
IMPLICIT = ["cvode"] + [f"{method}-{linear}" for linear in ("ilu", "lu")
                        for method in ("cvode", "arkimex5", "arkimex4", "bdf5", "rosw")]
# On a DMDA the rest of IMPLICIT is far behind these, and runs only with --exhaustive
LEADING_IMPLICIT = ["cvode", "cvode-ilu", "bdf5-ilu", "arkimex5-ilu", "cvode-lu"]
DIRECT = ["cvode-direct", "bdf5-direct+ksponly", "bdf5-lu+ksponly"]
INCOMPLETE = ["cvode-ilu", "bdf5-ilu+ksponly"]
DAE_DIRECT = ["ida-direct", "bdf5-direct+ksponly", "bdf5-lu+ksponly", "bdf5-direct", "arkimex4-direct",
              "arkimex5-direct"]
DAE_INCOMPLETE = ["ida-ilu", "bdf5-ilu+ksponly", "bdf5-ilu", "arkimex4-ilu"]
SOLID_PEERS = ["ida-amg", "bdf5-amg+ksponly", "ida-ilu", "bdf5-ilu+ksponly"]
QUICK_PROBLEMS = ["adr-linearity", "adr-nonlinearity", "allen-cahn"]
QUICK_PEERS = [ROCK4, RKC, "cvode", "cvode-ilu", "bdf5-ilu", "cvode-lu", "rk3bs", "rk5dp", "rk5bs"]
LEGEND = """Seconds for the whole solve, set-up included. The ratio is the fastest peer's time over epbm's.
"> x": not reached in x seconds. A solver with no time was screened out, forecast to lose, or not asked for."""


@dataclass
class Case:
    points: int
    scout_points: int
    mildly_stiff: bool = False  # Runge-Kutta methods lead, so they go first
    direct: bool = True  # whether a sparse LU is affordable
    peers: Optional[List[str]] = None  # in place of the usual ones, the likely winners first
    targets: Sequence[float] = TARGETS
    dimension: int = 2


ON_DMDA = {
    "adr-linearity": Case(200, 50, mildly_stiff=True),
    "adr-nonlinearity": Case(200, 40, mildly_stiff=True),
    "adr-long": Case(400, 50, mildly_stiff=True),
    "allen-cahn": Case(256, 40),
    "brusselator": Case(200, 28),
    "fisher-3d": Case(64, 12, direct=False, dimension=3),
    "forced-heat": Case(128, 24),
    "porous-medium": Case(128, 32),
    "burgers": Case(192, 40),
    "gray-scott": Case(128, 28),
    "limiter": Case(130, 40, mildly_stiff=True, peers=[*EXPLICIT, ROCK4, RKC, "cvode"], targets=(1e-4, 1e-6)),
}
ORDINARY = {
    "morris-lecar": Case(160, 40),
    "ex5": Case(400, 50, peers=[*EXPLICIT[:3], "bdf5-ilu", "bdf5-ilu+ksponly", "arkimex5-ilu"], targets=TARGETS[:2]),
    "ex45": Case(32, 6, peers=[*DIRECT[1:], "bdf5-ilu+ksponly", "arkimex4-direct"], targets=TARGETS[:2]),
}
VERY_STIFF = {
    "brusselator-1d": Case(4000, 200, peers=DIRECT + INCOMPLETE, targets=TARGETS[:2], dimension=1),
    "graded": Case(128, 24, peers=DIRECT + INCOMPLETE, targets=TARGETS[:2]),
    "fem-mass": Case(161, 25, peers=INCOMPLETE + DIRECT, targets=TARGETS[:2]),
    "cahn-hilliard": Case(128, 28, peers=DIRECT + INCOMPLETE, targets=TARGETS[:2]),
    "chemistry": Case(48, 10, peers=INCOMPLETE + DIRECT, targets=TARGETS[:2]),
}
DAE = {
    "boundary-rows": Case(160, 24, peers=DAE_DIRECT + DAE_INCOMPLETE, targets=TARGETS[:2]),
    "mixed-cahn-hilliard": Case(64, 20, peers=DAE_DIRECT + DAE_INCOMPLETE, targets=TARGETS[:2]),
}
SOLID = {
    "graded-3d": Case(40, 12, peers=["cvode-amg", "bdf5-amg+ksponly", *INCOMPLETE], targets=TARGETS[:2], dimension=3),
    "fem-mass-3d": Case(40, 12, peers=SOLID_PEERS[2:] + SOLID_PEERS[:2], targets=TARGETS[:2], dimension=3),
    "bidomain-3d": Case(40, 10, peers=SOLID_PEERS, targets=TARGETS[:2], dimension=3),
}
WAVES = {
    "wave": Case(128, 40, peers=[RK4, *EXPLICIT], targets=TARGETS[:2]),
    "wave-refined": Case(64, 24, peers=[RK4, *EXPLICIT], targets=TARGETS[:2]),
    "schroedinger": Case(128, 32, peers=[RK4, *EXPLICIT], targets=TARGETS[:2]),
    "shallow-water": Case(64, 20, peers=[RK4, *EXPLICIT], targets=TARGETS[:2]),
}
CASES = {**ON_DMDA, **ORDINARY, **VERY_STIFF, **DAE, **SOLID, **WAVES}
SETS = {"on-dmda": ON_DMDA, "ordinary": ORDINARY, "very-stiff": VERY_STIFF, "dae": DAE, "solid": SOLID,
        "waves": WAVES}


def expand(names: Sequence[str]) -> List[str]:
    """The problems, with the name of a set replaced by its members."""
    return [problem for name in names for problem in SETS.get(name, [name])]


def outcome(runs: Sequence[Run], target: float) -> Tuple[str, float, str]:
    """A sign, a time and a solver: the best, or after "> " a time in which no group of solvers got there."""
    best = fastest(runs, target)
    if best:
        return "", best.seconds, best.solver
    groups = {group_of(run.solver) for run in runs}
    bound = min((lower_bound((run for run in runs if group_of(run.solver) == g), target) for g in groups), default=0)
    return "> " if bound else "", bound, ""


def summary(runs: Sequence[Run], target: float) -> Dict[str, object]:
    own = fastest((run for run in runs if run.solver == SUBJECT), target)
    seconds = own.seconds if own else math.inf
    row: Dict[str, object] = {"error": f"{target:.0e}", SUBJECT: figure(seconds)}
    row.update({key: own.record[key] if own else "-" for key in ("steps", "rejections", "products", "vectors")})
    sign, time, solver = outcome([run for run in runs if not is_own(run.solver)], target)
    return {**row, "fastest peer": f"{sign}{figure(time)} {solver}".strip(),
            "vs peer": sign + figure(time / seconds) if own else "-"}


def mean_ratio(results: Dict[str, List[Run]], targets: Dict[str, Sequence[float]]) -> str:
    cells = [(best_time((run for run in runs if not is_own(run.solver)), target),
              best_time((run for run in runs if run.solver == SUBJECT), target))
             for problem, runs in results.items() for target in targets[problem]]
    ratios = [peer / own for peer, own in cells if max(peer, own) < math.inf]
    if not ratios:
        return ""
    return (f"\nFastest peer over epbm, in the {len(ratios)} of {len(cells)} cells that both reached: "
            f"geometric mean {figure(statistics.geometric_mean(ratios))}, least {figure(min(ratios))}.")


def report(harness: Harness, results: Dict[str, List[Run]], targets: Dict[str, Sequence[float]]) -> None:
    details: List[Dict[str, object]] = []
    for problem, runs in results.items():
        for solver in dict.fromkeys(run.solver for run in runs):
            times = {f"{t:.0e}": outcome([run for run in runs if run.solver == solver], t) for t in targets[problem]}
            details.append({"problem": problem, "solver": solver,
                            **{key: sign + figure(time) for key, (sign, time, _) in times.items()}})
    harness.publish("solvers", details)
    harness.publish("summary", [{"problem": problem, **summary(runs, target)}
                                for problem, runs in results.items() for target in targets[problem]],
                    LEGEND + mean_ratio(results, targets))
    plotted = harness.save("work-precision", [run.record for runs in results.values() for run in runs])
    harness.plot("work_precision.py", plotted, "work-precision.png")


def load(harness: Harness) -> List[Run]:
    path = harness.directory / "runs.csv"
    return [Run(record) for record in csv.DictReader(path.read_text().splitlines())] if path.exists() else []


def main() -> None:
    parser = common_parser(__doc__)
    parser.add_argument("--quick", action="store_true", help="three problems and fewer peers")
    parser.add_argument("--problems", nargs="+", choices=[*CASES, *SETS], metavar="NAME",
                        help=f"{' '.join(CASES)}; or the sets {' '.join(SETS)}")
    parser.add_argument("--solvers", nargs="*", help='as "solve -help" lists them, or "peers"; none: only report')
    parser.add_argument("--errors", nargs="+", type=float, help="aim only at these")
    parser.add_argument("--points", type=int, help="another grid size")
    parser.add_argument("--exhaustive", action="store_true", help="more peers, and none screened out or cut off")
    arguments = parser.parse_args()
    harness = harness_from(arguments)
    implicit = IMPLICIT if arguments.exhaustive else LEADING_IMPLICIT
    peers = QUICK_PEERS if arguments.quick else [ROCK4, RKC, *implicit, *EXPLICIT]
    names = [SUBJECT, "peers"] if arguments.solvers is None else arguments.solvers

    stored = load(harness)
    results: Dict[str, List[Run]] = {}
    targets: Dict[str, Sequence[float]] = {}
    for problem in expand(arguments.problems or (QUICK_PROBLEMS if arguments.quick else list(CASES))):
        case = CASES[problem]
        solvers = [solver for name in names for solver in (case.peers or peers if name == "peers" else [name])]
        if case.mildly_stiff:
            solvers.sort(key=lambda solver: group_of(solver) != "explicit")
        targets[problem] = arguments.errors or case.targets
        points = arguments.points or case.points
        here = [run for run in stored if (run.record["problem"], int(run.record["points"])) == (problem, points)]
        search = Search(harness, problem, points, min(case.scout_points, points), dimension=case.dimension,
                        exhaustive=arguments.exhaustive, runs=[run for run in here if run.solver not in solvers])
        search.measure([solver for solver in solvers if case.direct or group_of(solver) != "lu"], targets[problem])
        results[problem] = search.runs
        stored = [run for run in stored if run not in here] + search.runs
        harness.save("runs", [run.record for run in stored])
    report(harness, results, targets)


if __name__ == "__main__":
    main()
