/* Finds out whether M may be singular, and weighs the rows if so. Taking a regular M for singular costs only time. */
#include "state.h"
#include <algebra/symmetry.h>
#include <petscksp.h>

#define PROBE_ITERATIONS 60    /* a mass matrix of finite elements, scaled by its diagonal, needs fewer */
#define PROBE_LEFT       1e-3  /* of one entry of the probe, which is about what a single dependent row leaves */
#define DOMINANCE        8     /* of the diagonal of all constraints over their columns, beyond which they slow a projection down */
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
  if (!pencil->M || pencil->regular || pencil->singular || pencil->examined || !pencil->finite) PetscFunctionReturn(PETSC_SUCCESS);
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

/* 1 in the rows of a stored M with a diagonal entry and -1 in the others, which are algebraic; NULL if M is regular, or if a block size tells the fields apart */
PetscErrorCode PencilCreateRowSigns(const Pencil *pencil, Vec *signs)
{
  PetscScalar *entries;
  PetscInt     n, fields;

  PetscFunctionBegin;
  *signs = NULL;
  PetscCall(MatGetBlockSize(pencil->P, &fields));
  if (!pencil->singular || fields > 1) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatCreateVecs(pencil->P, signs, NULL));
  PetscCall(MatGetDiagonal(pencil->aijM, *signs));
  PetscCall(VecGetLocalSize(*signs, &n));
  PetscCall(VecGetArray(*signs, &entries));
  for (PetscInt i = 0; i < n; i++) entries[i] = entries[i] != 0 ? 1 : -1;
  PetscCall(VecRestoreArray(*signs, &entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The largest entry of each column of A among the rows that have a mass */
static PetscErrorCode MeasureColumns(const Pencil *pencil, const Rows a[2], const Rows *m, PetscReal largest[])
{
  PetscReal *ghosts;
  PetscInt   nghosts;
  PetscSF    halo;

  PetscFunctionBegin;
  PetscCall(RowsCreateHalo(pencil->aijA, &a[1], &nghosts, &halo));
  PetscCall(PetscCalloc1(nghosts, &ghosts));
  for (PetscInt b = 0; b < 2 && a[b].matrix; b++)
    for (PetscInt i = 0; i < a->n; i++) {
      PetscReal *const column = b ? ghosts : largest;

      if (RowsDiagonal(m, i) == 0) continue;
      for (PetscInt k = a[b].start[i]; k < a[b].start[i + 1]; k++) column[a[b].column[k]] = PetscMax(column[a[b].column[k]], PetscAbsScalar(a[b].value[k]));
    }
  PetscCall(PetscSFReduceBegin(halo, MPIU_REAL, ghosts, largest, MPIU_MAX));
  PetscCall(PetscSFReduceEnd(halo, MPIU_REAL, ghosts, largest, MPIU_MAX));
  PetscCall(PetscSFDestroy(&halo));
  PetscCall(PetscFree(ghosts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  The sign and the scale of a constraint are the program's choice, but a projection is stable only if A is dissipative. These factors of the rows give each algebraic one
  a negative diagonal entry that no other of its column exceeds, and scale them all down if they would hide the other rows. Without M they are those of MatCreateSymmetrizer().
  They are like the model, or NULL if all are 1.
*/
PetscErrorCode ShiftedCreateRowWeights(Shifted shifted, Vec model, Vec *weights)
{
  Pencil      *pencil = &shifted->pencil;
  PetscScalar *entries;
  PetscReal   *largest, common = 0, needed = 0;
  Rows         a[2], m[2];

  PetscFunctionBegin;
  *weights = NULL;
  PetscCall(PencilInspect(pencil));
  if (pencil->stored && pencil->finite && !pencil->M) PetscCall(MatCreateSymmetrizer(pencil->aijA, model, weights));
  if (!pencil->stored || !pencil->singular || !pencil->finite) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(RowsGet(pencil->aijA, &a[0], &a[1]));
  PetscCall(RowsGet(pencil->aijM, &m[0], &m[1]));
  PetscCall(PetscCalloc1(a->n, &largest));
  PetscCall(MeasureColumns(pencil, a, m, largest));
  for (PetscInt i = 0; i < a->n; i++) {
    const PetscReal size = RowsSum(&m[0], i) + RowsSum(&m[1], i) == 0 ? PetscAbsScalar(RowsDiagonal(a, i)) : 0;

    largest[i] = size > PETSC_MACHINE_EPSILON * largest[i] ? largest[i] / size : -1;
    common     = PetscMax(common, DOMINANCE * largest[i]);
  }
  PetscCall(AlgebraReduce(shifted->algebra, 1, &common, MPIU_MAX));
  if (common == 0 || common > 1) common = 1;
  PetscCall(VecDuplicate(model, weights));
  PetscCall(VecGetArrayWrite(*weights, &entries));
  for (PetscInt i = 0; i < a->n; i++) {
    const PetscScalar diagonal = RowsDiagonal(a, i);

    entries[i] = largest[i] >= 0 ? -PetscConj(diagonal) / PetscAbsScalar(diagonal) * PetscMax(largest[i], common) : 1;
    if (entries[i] != 1) needed = 1;
  }
  PetscCall(VecRestoreArrayWrite(*weights, &entries));
  PetscCall(PetscFree(largest));
  PetscCall(RowsRestore(&a[0], &a[1]));
  PetscCall(RowsRestore(&m[0], &m[1]));
  PetscCall(AlgebraReduce(shifted->algebra, 1, &needed, MPIU_MAX));
  if (needed == 0) PetscCall(VecDestroy(weights));
  PetscFunctionReturn(PETSC_SUCCESS);
}
