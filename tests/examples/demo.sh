#!/bin/sh
# make demo runs the paper's method first and the defaults second, and hands DEMO_OPTIONS to both
# shellcheck source=support/common.sh
. "$TOP/tests/examples/support/common.sh"
program=adr

# demo OPTIONS: leaves the two runs in the files paper and defaults. The program is taken as it is, and nothing is built.
demo() {
  options=$1
  make -C "$TOP" --old-file="$BUILD/bin/adr" BUILD="$BUILD" PKG_CONFIG_PATH="$PETSC_PC_PATH" DEMO_OPTIONS="$1" demo >output 2>&1 || fail "failed"
  sed -n "/^The paper's method/,/^The defaults/p" output >paper
  sed -n '/^The defaults/,$p' output >defaults
}

demo -ts_view
cp paper output
expect steps 20 0
grep -q '^work  *[1-9][0-9][0-9] products, [0-9]* functions, 20 Jacobians' output || fail "there is not one Jacobian a step, with some hundred products"
grep -q 'J: from the RHSJacobian$' output || fail "the Jacobian is not the example's, or is partitioned"
grep -q 'RHS Jacobian evaluations=20$' output || fail "the example's Jacobian is not called in every step"
grep -q 'type: kiops' output || fail "the phi solver is not KIOPS"
grep -q '^Krylov  *5 projections in the first step, then 1.00 a step' output || fail "there is not one projection a step"
expect_near error 6.96e-9 0.05
cp defaults output
expect error 0 2e-6

demo "-da_grid_x 40 -da_grid_y 30"
[ "$(grep -c '40 x 30 points' output)" = 2 ] || fail "the options do not reach both runs"
