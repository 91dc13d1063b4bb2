#!/bin/sh
# The finite-element example meets its closed form in a few steps, and halving the elements quarters the error against the PDE, with and without boundary rows
set -eu

# check COARSE FINE [OPTION], with the numbers of unknowns
check() {
  for unknowns in "$1" "$2"; do $launcher "$BUILD/bin/fem" -da_grid_x "$unknowns" ${3:+"$3"} -malloc_dump 2>&1 || echo failed; done >output
  cat output
  awk '$1 < 30 && $6 + 0 < 1e-7 { whole[++good] = $NF }
       END { exit !(NR == 2 && good == 2 && whole[1] > 3.9 * whole[2] && whole[1] < 4.1 * whole[2]) }' output
}

for launcher in "" "$MPIEXEC -n 2"; do
  check 49 99
  check 51 101 -boundary_rows
done
