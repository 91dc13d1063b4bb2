#!/bin/sh
# PETSc's own programs, unmodified, give with epbm what they give with a built-in type; those that pose a DAE are refused
exec python3 "$TOP/tests/problem/petsc_examples.py" "$TOP/tests/problem/petsc-examples.txt"
