#!/bin/sh
# PETSc's own programs, unmodified, give with epbm what they give with a built-in type, or are refused with the cause
exec python3 "$TOP/tests/problem/petsc_examples.py" "$TOP/tests/problem/petsc-examples.txt"
