"""Solves u' = u (1 - u), u(0) = 0.1, with petsc4py, which loads epbm when it starts:

    python3 logistic.py -dll_append <prefix>/lib/libepbm.so -ts_type epbm
"""
import sys

import petsc4py

petsc4py.init(sys.argv)
from petsc4py import PETSc  # noqa: E402  (importing it starts PETSc, so the options must come first)


def logistic(ts: PETSc.TS, t: float, u: PETSc.Vec, f: PETSc.Vec) -> None:
    f.array[:] = u.array_r * (1 - u.array_r)


def main() -> None:
    u = PETSc.Vec().createMPI((1, PETSc.DETERMINE))
    u.set(0.1)

    ts = PETSc.TS().create()
    ts.setRHSFunction(logistic, u.duplicate())
    ts.setMaxTime(2.0)
    ts.setExactFinalTime(PETSc.TS.ExactFinalTime.MATCHSTEP)
    ts.setTolerances(rtol=1e-9, atol=1e-9)
    ts.setFromOptions()
    ts.solve(u)
    PETSc.Sys.Print(f"{ts.getType()}: u(2) = {u.norm(PETSc.NormType.INFINITY):.8f}")


if __name__ == "__main__":
    main()
