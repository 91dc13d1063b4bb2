#!/bin/sh
# As petsc-examples.sh, for programs with events, DMPlex, finite elements and more kinds of refusal
# slow
exec python3 "$TOP/tests/problem/petsc_examples.py" "$TOP/tests/problem/more-petsc-examples.txt"
