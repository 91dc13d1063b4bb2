"""Switch PETSc's own sensitivity programs to epbm, and compare their gradients with those of a built-in type.

The argument is a table as for petsc_examples.py. Each program is linked with support/probe.c, which
writes out every gradient, cost integral and optimum. A reference is "TYPE DT OPTIONS", and is
extrapolated from that step and half of it. With no DT it is run once, on the steps that its options set.
A further column "epbm: options" is for epbm alone.
"""
import re
import shlex
import sys
from pathlib import Path
from typing import Dict, List, Tuple

from petsc_examples import AGREEMENT, Failure, Suite, check_table, entries, remembered, run, switch

PROBE = Path(__file__).resolve().parent / "support" / "probe.c"
PROBED = ("TSSolve", "TSAdjointSolve", "TaoSolve")
COMMON = "-ts_max_steps 1000000 -ts_exact_final_time matchstep"
IN_MEMORY = "-ts_trajectory_type memory -ts_trajectory_solution_only 0"
NEWTON = "-snes_rtol 1e-12 -snes_atol 1e-14 -snes_stol 1e-12 -ksp_type preonly -pc_type lu"
# In PETSc 3.18, rk has wrong forward sensitivities if its step varies, and a wrong mu if its tableau has a zero weight
REFERENCES = {"beuler": (1, NEWTON), "cn": (2, NEWTON), "rk": (4, "-ts_rk_type 4")}

Vectors = List[Tuple[str, List[complex]]]


def probe(command: List[str]) -> str:
    written = Path("gradients")
    written.unlink(missing_ok=True)
    result = run(command)
    if result.returncode or not written.exists():
        raise Failure(f"does not reach its end: {shlex.join(command)}\n{result.stdout[-3000:]}")
    return written.read_text()


def vectors(text: str) -> Vectors:
    return [(name, entries(lines)) for name, lines in re.findall(r"^(\S.*)\n((?: .*\n)*)", text, re.MULTILINE)]


def compute_reference(reference: str, command: List[str]) -> Vectors:
    name, *options = reference.split()
    order, settings = REFERENCES[name]
    step = float(options.pop(0)) if options and not options[0].startswith("-") else None
    builtin = [*command, "-ts_type", name, "-ts_adapt_type", "none", *settings.split(), *IN_MEMORY.split(), *options]
    if step is None:
        return vectors(remembered(probe, builtin))
    # An event handler goes on with the step that it found when it was set
    coarse, fine = (vectors(remembered(probe, [*builtin, "-ts_dt", dt, "-probe_dt", dt]))
                    for dt in (str(step), str(step / 2)))
    return [(label, [b + (b - a) / (2 ** order - 1) for a, b in zip(first, second)])
            for (label, first), (_, second) in zip(coarse, fine)]


def shapes(named: Vectors) -> List[Tuple[str, int]]:
    return [(name, len(vector)) for name, vector in named]


def check_gradients(reference: str, command: List[str], extras: Dict[str, str]) -> str:
    """Each vector is measured against its own largest entry"""
    switched = [*switch(command), *extras.get("epbm", "").split()]
    expected, got = compute_reference(reference, command), vectors(probe(switched))
    if shapes(got) != shapes(expected) or not any(any(vector) for _, vector in expected):
        raise Failure(f"gives {shapes(got)}, and {reference} {shapes(expected)}, which must not all be zero")
    worst, wrong = 0.0, []
    for (name, vector), (_, right) in zip(got, expected):
        size = max(map(abs, right))
        errors = [abs(a - b) for a, b in zip(vector, right)]
        worst = max(worst, max(errors) / (size or 1))
        if not all(error <= AGREEMENT * size for error in errors):
            wrong.append(f"{name} by {max(errors):.1e} in {size:.1e}")
    if wrong:
        raise Failure(f"differs from {reference}: {', '.join(wrong)}: {shlex.join(switched)}")
    return f"differs from {reference} by {worst:.1e}"


if __name__ == "__main__":
    renaming = [f"-D{name}=Probed{name}" for name in PROBED]
    sys.exit(check_table(Suite(check_gradients, ["epbm"], COMMON, [PROBE], renaming), Path(sys.argv[1])))
