#!/bin/sh
# As petsc-gradients.sh, for programs with cost integrals, PDEs and optimisation
# slow
PYTHONPATH="$TOP/tests/problem" exec python3 -B "$TOP/tests/sensitivity/petsc_gradients.py" "$TOP/tests/sensitivity/more-petsc-gradients.txt"
