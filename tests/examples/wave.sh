#!/bin/sh
# The wave example keeps its energy as the tolerance asks, with its own Jacobian, and ends where alpha2 does
# shellcheck source=support/common.sh
. "$TOP/tests/examples/support/common.sh"
program=wave

solve 1 -ts_view
grep -q 'J: from the IJacobian$' output || fail "the example's Jacobian is not in use"
expect energy 150.77286672 1e-7
expect amplitude 4.743799 2e-5
expect drift 0 5e-6

solve 2 -ts_rtol 1e-10 -ts_atol 1e-10
expect amplitude 4.7437987 2e-7
expect drift 0 2e-8

solve 1 -da_grid_x 30 -da_grid_y 24 -ts_max_time 2 -ts_type alpha2 -ts_dt 2e-3
amplitude=$(awk '$1 == "amplitude" { print $2 }' output)
solve 2 -da_grid_x 30 -da_grid_y 24 -ts_max_time 2
expect amplitude "$amplitude" 2e-5

if run 1 -da_grid_x 2; then fail "too small a grid was accepted"; fi
grep -q 'at least 3 points' output || fail "the reason is missing"
