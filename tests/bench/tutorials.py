"""Runs PETSc's tutorial programs, as tutorial.c wraps them, in the way that "solve" runs its own problems."""
from typing import Dict, List, Sequence

from harness import Harness, Record, parse_records

# The options for a grid of n points a side, and the solver and tolerance of the reference
TUTORIALS = {
    "ex5": ("-da_grid_x {n} -da_grid_y {n} -ts_max_time 200", "rk5bs", 1e-12),
    "ex45": ("-dm_plex_simplex 0 -dm_plex_box_faces {n},{n} -temp_petscspace_degree 2 -sol_type trig_trig "
             "-ts_max_time 5", "bdf5-direct+ksponly", 1e-11),
}
COMMON = "-ts_exact_final_time matchstep -ts_dt 1e-4"


def launch(harness: Harness, problem: str, points: int, solver: str, tolerances: Sequence[str],
           extra: Sequence[object], options: Sequence[str]) -> List[Record]:
    if not (harness.directory / problem).exists():
        return []
    size, reference_solver, reference_tolerance = TUTORIALS[problem]
    reference = harness.directory / "references" / f"{problem}_{points}.bin"
    posed = [*size.format(n=points).split(), *COMMON.split(), "-reference", reference]
    if not reference.exists():
        harness.launch(problem, [*posed, "-solver", reference_solver, "-tolerance", reference_tolerance])
    if not reference.exists():
        return []
    asked: Dict[object, object] = dict(zip(extra[::2], extra[1::2]))
    clock = ["-time_limit", asked.get("-time_limit", 0)]
    records: List[Record] = []
    for tolerance in tolerances:
        output = harness.launch(problem, [*posed, "-solver", solver, "-tolerance", tolerance, *clock, *options])
        records += [{"problem": problem, "points": str(points), **record} for record in parse_records(output)]
        if records and (records[-1]["status"] == "cut" or float(records[-1]["error"]) <= asked.get("-stop_error", 0)):
            break
    return records
