#!/bin/sh
# The decay chain meets Bateman's formula in every member, the rarest too, in few steps, on one rank and two
# shellcheck source=support/common.sh
. "$TOP/tests/examples/support/common.sh"
program=decay

for ranks in 1 2; do
  for years in 1e6 4.468e9; do
    solve $ranks -years $years -ts_max_steps 200
    expect_near years $years 1e-5
    expect error 0 1e-4
  done
  expect U-238 0.5 1e-6
done
