#!/bin/sh
# The stability example draws the unit disc of Euler's method, and names what it cannot draw
# shellcheck source=support/common.sh
. "$TOP/tests/examples/support/common.sh"
program=stability

solve 1 -ts_type eab -ts_eab_order 1
grep -q '####' output || fail "nothing is drawn"
expect window 3.1416 0.15
solve 2 -ts_type eab -ts_eab_order 1 -table -window 2,5,4,12 -rows 2 -columns 2
grep -q '^5.0*e+00 ' output || fail "|1 + z| is not 5 at z = 2 + 4i"
if run 1 -ts_type esdc; then fail "esdc was accepted"; fi
grep -q 'no stability function' output || fail "the reason is missing"
