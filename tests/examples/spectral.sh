#!/bin/sh
# The spectral example gives the published solutions and errors, and converges where there are none
# shellcheck source=support/common.sh
. "$TOP/tests/examples/support/common.sh"
program=spectral
{ [ "$SCALAR" = complex ] && pkg-config --exists fftw3; } || { echo "it needs complex scalars and FFTW"; exit 77; }

# published PROBLEM MAX RMS LEFT STEPS ERROR ITERATED_ERROR REFERENCE_STEPS
published() {
  solve 1 -problem "$1" -steps "$8" -ts_epbm_nodes 6 -ts_epbm_iterations 1 -solution_view "binary:$1.bin"
  expect 'max|u|' "$2" 1e-7
  expect rms "$3" 1e-7
  expect left "$4" 1e-7
  if [ "$6" = unstable ]; then
    if run 1 -problem "$1" -steps "$5"; then fail "an unstable run succeeded"; fi
    grep -q DIVERGED output || fail "the reason is missing"
  else
    solve 1 -problem "$1" -steps "$5" -reference "$1.bin"
    expect_near error "$6" 0.02
  fi
  solve 2 -problem "$1" -steps "$5" -ts_epbm_iterations 1 -reference "$1.bin"
  expect_near error "$7" 0.02
}

# converges ORDER STEPS OPTION...: halving the step divides the error by 2^ORDER, within a half order
converges() {
  order=$1 steps=$2
  shift 2
  solve 1 "$@" -steps "$steps"
  coarse=$(awk '$1 == "error" { print $2 }' output)
  solve 1 "$@" -steps $((2 * steps))
  awk -v coarse="$coarse" -v order="$order" '$1 == "error" { good = (log(coarse / $2) / log(2) - order)^2 < 0.25 } END { exit !good }' output ||
    fail "the error before was $coarse, which is not order $order"
}

published ks 2.52185743 1.27993099 0.70266602 523 4.948e-04 2.413e-05 1500
published kdv 2.26227387 0.70710678 -0.60816058 628 unstable 1.550e-06 2000
published nikolaevskiy 7.53345047 2.83689324 -0.48436326 854 6.416e-03 6.075e-04 3000

converges 4 1000 -problem ks -reference ks.bin -ts_epbm_node_type imaginary_a

solve 1 -problem qg -points 32 -steps 1600 -ts_type exprk -ts_exprk_type etdrk4 -solution_view binary:qg.bin
converges 4 400 -problem qg -points 32 -reference qg.bin -ts_epbm_nodes 4
solve 1 -problem qg -points 32 -steps 200 -solution_view binary:one.bin
solve 1 -problem qg -points 32 -steps 200 -solution_view binary:two.bin -phi_threads 2
cmp one.bin two.bin
