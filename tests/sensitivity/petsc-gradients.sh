#!/bin/sh
# PETSc's own sensitivity programs, unmodified, give with epbm the gradients of a built-in type that is run accurately
PYTHONPATH="$TOP/tests/problem" exec python3 -B "$TOP/tests/sensitivity/petsc_gradients.py" "$TOP/tests/sensitivity/petsc-gradients.txt"
