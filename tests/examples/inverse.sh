#!/bin/sh
# The inverse example recovers the coefficients that made its data
# shellcheck source=support/common.sh
. "$TOP/tests/examples/support/common.sh"
program=inverse
[ "$SCALAR" = real ] || { echo "TAO needs real scalars"; exit 77; }

recovered() {
  expect_near epsilon "$1" 1e-4
  expect_near delta "$2" 1e-5
  expect_near gamma "$3" 1e-5
}

solve 1
recovered 0.01 -10 100
solve 2 -da_grid_x 15 -da_grid_y 12 -truth 0.05,-4,150 -guess 0.01,-8,100
recovered 0.05 -4 150

if run 1 -da_grid_x 8 -da_grid_y 8 -tao_max_it 1; then fail "an unfinished run succeeded"; fi
grep -q DIVERGED_MAXITS output || fail "the reason is missing"
if run 1 -guess 0.01,10,100; then fail "a guess of the wrong sign was accepted"; fi
grep -q 'must have the sign' output || fail "the reason is missing"
if run 1 -truth 0.01,-10; then fail "two coefficients were accepted"; fi
grep -q 'needs three numbers' output || fail "the reason is missing"
