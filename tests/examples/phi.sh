#!/bin/sh
# The PhiSolver example meets its closed form at both times with every type, on one rank and two
set -eu

check() {
  "$@" -malloc_dump >output 2>&1 || { cat output; exit 1; }
  cat output
  awk '/relative error [0-9]/ && $NF < 1e-8 { good++ } END { exit !(good == 2 && NR == 3) }' output
}

for type in kiops dense mfn; do
  check "$BUILD/bin/phi" -phi_type $type
done
# shellcheck disable=SC2086 # MPIEXEC may hold options
check $MPIEXEC -n 2 "$BUILD/bin/phi"
