#!/bin/sh
# The ADR example: its summary, error, spectral radii and files, with epbm and with PETSc's own types
# shellcheck source=support/common.sh
. "$TOP/tests/examples/support/common.sh"
program=adr

solve 1 -ts_rtol 1e-12 -ts_atol 1e-12 -spectral_radii
grep -q '^method  *epbm' output || fail "epbm is not the default"
expect min 0.255532842095 1e-10
expect max 1.128773467164 1e-10
expect mean 0.558714304831 1e-10
expect linear 3979.6 0.1
expect nonlinear 167 0.1

solve 2 -problem nonlinearity -ts_adapt_type none -ts_dt 5e-4 -ts_epbm_nodes 4 -error -spectral_radii
grep -q ' [1-9][0-9]* products' output || fail "no products are counted"
expect steps 20 0
expect error 9.737e-07 2e-08
expect mean 0.475431488355 1e-6
expect linear 39.80 0.01
expect nonlinear 1670 1

for type in epbm rk arkimex; do
  # PETSc writes no complex numbers to VTK files
  [ "$SCALAR" = real ] && viewer=vtk:$type.vts || viewer=binary:$type.bin
  solve 2 -da_grid_x 31 -da_grid_y 18 -ts_type $type -error -ts_view_solution "$viewer"
  expect error 0 1e-5
  [ "$SCALAR" = real ] || continue
  grep -aq 'WholeExtent="0 30 0 17 0 0"' $type.vts || fail "the VTK file lacks the grid"
  grep -aq 'Name="u' $type.vts || fail "the VTK file lacks the solution"
done

if run 1 -problem nonlinearity -da_grid_x 50 -da_grid_y 50 -ts_adapt_type none -ts_dt 1e-3 -ts_epbm_nodes 10; then fail "an unstable run succeeded"; fi
grep -q DIVERGED output || fail "the reason is missing"
if run 1 -problem nonesuch; then fail "an unknown problem was accepted"; fi
grep -q 'linearity nonlinearity' output || fail "the choices are missing"
if run 1 -da_grid_x 2; then fail "too small a grid was accepted"; fi
grep -q 'at least 3 points' output || fail "the reason is missing"
