#!/bin/sh
# The finite-element example meets its closed form in a few steps, and halving the elements quarters the error against the PDE
set -eu

for launcher in "" "$MPIEXEC -n 2"; do
  for nodes in 49 99; do $launcher "$BUILD/bin/fem" -da_grid_x $nodes -malloc_dump 2>&1 || echo failed; done >output
  cat output
  awk '$1 < 30 && $6 + 0 < 1e-7 { whole[++good] = $NF }
       END { exit !(NR == 2 && good == 2 && whole[1] > 3.9 * whole[2] && whole[1] < 4.1 * whole[2]) }' output
done
