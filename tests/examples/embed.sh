#!/bin/sh
# The embedding example reaches its closed form in far fewer steps than an explicit method could, on one rank and two
set -eu

for launcher in "" "$MPIEXEC -n 2"; do
  $launcher "$BUILD/bin/embed" -malloc_dump >output 2>&1 || { cat output; exit 1; }
  cat output
  awk '/ steps, .* products, error [0-9]/ { good = $1 < 200 && $3 > 0 && $NF < 1e-6 } END { exit !(good && NR == 1) }' output
done
