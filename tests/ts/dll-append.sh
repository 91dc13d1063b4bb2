#!/bin/sh
# A program that is not linked with the library gets the type from -dll_append, on the command line or in the environment
set -eu

cat >host.c <<'END'
#include <petscts.h>

static PetscErrorCode Decay(TS ts, PetscReal t, Vec u, Vec f, void *ctx)
{
  PetscCall(VecPointwiseMult(f, u, u));
  return VecScale(f, -1.0);
}

int main(int argc, char **argv)
{
  TS        ts;
  Vec       u;
  PetscReal value;

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(VecCreateMPI(PETSC_COMM_WORLD, PETSC_DECIDE, 4, &u));
  PetscCall(VecSet(u, 1.0));
  PetscCall(TSCreate(PETSC_COMM_WORLD, &ts));
  PetscCall(TSSetRHSFunction(ts, NULL, Decay, NULL));
  PetscCall(TSSetFromOptions(ts));
  PetscCall(TSSolve(ts, u));
  PetscCall(VecNorm(u, NORM_INFINITY, &value));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "u = %.7f\n", (double)value));
  PetscCall(TSDestroy(&ts));
  PetscCall(VecDestroy(&u));
  return PetscFinalize();
}
END
# shellcheck disable=SC2086
$CC $PETSC_CFLAGS -o host host.c $PETSC_LIBS

# u' = -u^2 from u(0) = 1 gives u(3) = 1/4
check() {
  "$@" -ts_type epbm -ts_max_time 3 -ts_rtol 1e-10 -ts_atol 1e-10 -ts_view -malloc_dump >output 2>&1 &&
    grep -q 'type: epbm' output && grep -q '^u = 0.2500000$' output && ! grep -q '^\[ *[0-9]*\] *[0-9]* bytes' output
}

fail() {
  echo "$1"
  cat output
  exit 1
}

if check ./host; then fail "The host knows epbm without the library"; fi
grep -q 'Unknown TS type' output || fail "The host failed for another reason"
check ./host -dll_append "$EPBM_LIB" || fail "One rank"
# shellcheck disable=SC2086
check $MPIEXEC -n 2 ./host -dll_append "$EPBM_LIB" || fail "Two ranks"
check env PETSC_OPTIONS="-dll_append $EPBM_LIB" ./host || fail "PETSC_OPTIONS"
