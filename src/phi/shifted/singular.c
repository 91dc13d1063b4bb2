/* Finds out whether M may be singular, and weighs the rows of a residual if so. Taking a regular M for singular costs only time. */
#include "pencil.h"
#include <petscksp.h>

#define PROBE_ITERATIONS 60    /* a mass matrix of finite elements, scaled by its diagonal, needs fewer */
#define PROBE_LEFT       1e-3  /* of one entry of the probe, which is about what a single dependent row leaves */
#define LEAST_SHARE      1e-11 /* of a row of M; less of gamma A is all but lost in the rounding of the sum */

static PetscErrorCode SolveForProbe(Mat M, PetscBool stored, PetscBool *solved)
{
  KSP       ksp;
  PC        pc;
  Vec       b, x, r;
  PetscInt  N;
  PetscReal size, left;

  PetscFunctionBegin;
  PetscCall(MatCreateVecs(M, &x, &r));
  PetscCall(VecCreateProbe(x, &b));
  PetscCall(VecGetSize(b, &N));
  const PetscReal rtol = PROBE_LEFT / PetscSqrtReal((PetscReal)PetscMax(N, 1));

  PetscCall(KSPCreate(PetscObjectComm((PetscObject)M), &ksp));
  PetscCall(KSPSetOperators(ksp, M, M));
  PetscCall(KSPSetType(ksp, KSPFGMRES));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetType(pc, stored ? PCJACOBI : PCNONE));
  PetscCall(KSPSetTolerances(ksp, rtol / 2, 0, PETSC_DEFAULT, PROBE_ITERATIONS));
  PetscCall(PetscFPTrapPush(PETSC_FP_TRAP_OFF));
  PetscCall(KSPSolve(ksp, b, x));
  PetscCall(MatMult(M, x, r));
  PetscCall(VecAXPY(r, -1, b));
  PetscCall(VecNorm(r, NORM_2, &left));
  PetscCall(VecNorm(b, NORM_2, &size));
  *solved = left <= rtol * size ? PETSC_TRUE : PETSC_FALSE;
  PetscCall(PetscFPTrapPop());
  PetscCall(KSPDestroy(&ksp));
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&r));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Looks for dependent rows, which the diagonal does not show, once for each M */
PetscErrorCode PencilExamineMass(Pencil *pencil)
{
  PetscObjectId    id;
  PetscObjectState state;
  PetscBool        solved = PETSC_FALSE;

  PetscFunctionBegin;
  if (!pencil->M || pencil->singular || pencil->examined || !pencil->finite) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscObjectGetId((PetscObject)pencil->M, &id));
  PetscCall(PetscObjectStateGet((PetscObject)pencil->M, &state));
  PetscMPIInt changed = id != pencil->massId || state != pencil->massState;

  CallAllreduce(MPI_IN_PLACE, &changed, 1, MPI_INT, MPI_MAX, PetscObjectComm((PetscObject)pencil->M));
  if (changed) {
    PetscCall(SolveForProbe(pencil->aijM ? pencil->aijM : pencil->M, pencil->stored, &solved));
    pencil->dependent = solved ? PETSC_FALSE : PETSC_TRUE;
  }
  pencil->massId    = id;
  pencil->massState = state;
  pencil->singular  = pencil->dependent;
  pencil->examined  = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What a unit of error leaves in a row: the lesser of its two terms, since either may vanish on the error */
static PetscReal Response(PetscReal mass, PetscReal shifted)
{
  if (mass > 0 && shifted > 0) return PetscClipInterval(shifted, LEAST_SHARE * mass, mass);
  return mass + shifted > 0 ? mass + shifted : 1;
}

static PetscErrorCode MeasureRows(Pencil *pencil, PetscInt n)
{
  const PetscReal gamma   = PetscAbsScalar(pencil->gamma);
  PetscReal       largest = 0;
  Rows            a[2], m[2];

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(2 * (size_t)n, &pencil->responses));
  PetscCall(RowsGet(pencil->aijA, &a[0], &a[1]));
  PetscCall(RowsGet(pencil->aijM, &m[0], &m[1]));
  for (PetscInt i = 0; i < n; i++) {
    const PetscReal mass    = pencil->stored ? RowsSum(&m[0], i) + RowsSum(&m[1], i) : pencil->normM;
    const PetscReal shifted = gamma * (pencil->stored ? RowsSum(&a[0], i) + RowsSum(&a[1], i) : pencil->normA);

    pencil->responses[i]     = Response(mass, shifted);
    pencil->responses[n + i] = Response(mass, mass > 0 ? 0 : shifted);
    largest                  = PetscMax(largest, (mass + shifted) / pencil->responses[i]);
  }
  PetscCall(RowsRestore(&a[0], &a[1]));
  PetscCall(RowsRestore(&m[0], &m[1]));
  CallAllreduce(&largest, &pencil->weighedNorm, 1, MPIU_REAL, MPIU_MAX, PetscObjectComm((PetscObject)pencil->A));
  pencil->weighed = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* weighed = r in the units of the solution, whatever the scales of the rows and gamma are. A forcing acts through M wherever that has a row. */
PetscErrorCode PencilWeigh(Pencil *pencil, PetscBool forcing, Vec r, Vec weighed)
{
  const PetscScalar *in;
  PetscScalar       *out;
  PetscInt           n;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(r, &n));
  if (!pencil->weighed) PetscCall(MeasureRows(pencil, n));
  PetscCall(VecGetArrayRead(r, &in));
  PetscCall(VecGetArray(weighed, &out));
  for (PetscInt i = 0; i < n; i++) out[i] = in[i] / pencil->responses[forcing ? n + i : i];
  PetscCall(VecRestoreArray(weighed, &out));
  PetscCall(VecRestoreArrayRead(r, &in));
  PetscFunctionReturn(PETSC_SUCCESS);
}
