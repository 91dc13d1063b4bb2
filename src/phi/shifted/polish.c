/*
  Refines a direct solve beyond the rounding of P x, with residuals in extended precision. That rounding is eps |gamma A| |x|, and passes in full into the
  modes that do not decay, such as the equilibrium of a stiff master equation.
*/
#include "state.h"
#include <float.h>

#if defined(PETSC_USE_COMPLEX)
typedef long double _Complex Extended;
#else
typedef long double Extended;
#endif

#define MOST_CORRECTIONS 4   /* each gains as many digits as the plain solve had */
#define PROGRESS         0.1 /* a correction that shrinks less than this is no measure of the error */

/* sums += factor A x */
static PetscErrorCode AddProduct(Mat A, PetscScalar factor, const PetscScalar x[], Extended sums[])
{
  Rows         a[2];
  PetscScalar *ghosts;
  PetscInt     nghosts;
  PetscSF      halo;

  PetscFunctionBegin;
  PetscCall(RowsGet(A, &a[0], &a[1]));
  PetscCall(RowsCreateHalo(A, &a[1], &nghosts, &halo));
  PetscCall(PetscMalloc1(nghosts, &ghosts));
  PetscCall(PetscSFBcastBegin(halo, MPIU_SCALAR, x, ghosts, MPI_REPLACE));
  PetscCall(PetscSFBcastEnd(halo, MPIU_SCALAR, x, ghosts, MPI_REPLACE));
  for (PetscInt b = 0; b < 2 && a[b].matrix; b++)
    for (PetscInt i = 0; i < a[b].n; i++)
      for (PetscInt k = a[b].start[i]; k < a[b].start[i + 1]; k++) sums[i] += (Extended)factor * a[b].value[k] * (b ? ghosts : x)[a[b].column[k]];
  PetscCall(PetscFree(ghosts));
  PetscCall(PetscSFDestroy(&halo));
  PetscCall(RowsRestore(&a[0], &a[1]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* r = b - M x + gamma A x */
static PetscErrorCode ExtendedResidual(const Pencil *pencil, Vec b, Vec x, Vec r)
{
  const PetscScalar *solution;
  PetscScalar       *residual;
  Extended          *sums;
  PetscInt           n;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(x, &n));
  PetscCall(PetscMalloc1(n, &sums));
  PetscCall(VecCopy(b, r));
  PetscCall(VecGetArrayRead(x, &solution));
  PetscCall(VecGetArray(r, &residual));
  for (PetscInt i = 0; i < n; i++) sums[i] = (Extended)residual[i] - (pencil->M ? 0 : solution[i]);
  if (pencil->M) PetscCall(AddProduct(pencil->aijM, -1, solution, sums));
  PetscCall(AddProduct(pencil->aijA, pencil->gamma, solution, sums));
  for (PetscInt i = 0; i < n; i++) residual[i] = (PetscScalar)sums[i];
  PetscCall(VecRestoreArray(r, &residual));
  PetscCall(VecRestoreArrayRead(x, &solution));
  PetscCall(PetscFree(sums));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Improves the x and the error that ShiftedSolve() gave, if that is above the tolerance and the solver is a direct one */
PetscErrorCode ShiftedPolish(Shifted shifted, Vec b, Vec x, PetscReal tolerance, PetscReal *error)
{
  const Vec       r = shifted->vecs[VEC_RESIDUAL], d = shifted->vecs[VEC_CORRECTION];
  const PetscReal finest   = *error * (PetscReal)(LDBL_EPSILON / PETSC_MACHINE_EPSILON); /* what the rounding of the new residuals leaves */
  PetscReal       previous = 0, norm;

  PetscFunctionBegin;
  if (!HasFactors(shifted) || !shifted->pencil.stored || shifted->pencil.pins || finest >= *error) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PencilInspect(&shifted->pencil));
  for (PetscInt k = 0; k<MOST_CORRECTIONS && * error> PetscMax(tolerance, finest); k++) {
    KSPConvergedReason reason;
    PetscInt           iterations;

    PetscCall(ExtendedResidual(&shifted->pencil, b, x, r));
    PetscCall(SolverApply(shifted, r, d, PETSC_SQRT_MACHINE_EPSILON, 1, &iterations, &reason));
    PetscCall(AlgebraNorms(shifted->algebra, 1, &d, &norm));
    shifted->iterations += iterations;
    shifted->work += SolverIterationCost(shifted, shifted->solver) + ResidualCost(shifted);
    if (PetscIsInfOrNanReal(norm) || (k && norm > PROGRESS * previous)) break;
    PetscCall(VecAXPY(x, 1, d));
    if (k) *error = PetscMax(norm, finest);
    previous = norm;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
