/*
  x' = L x + y and 0 = (L - 1) y + x + (a + b t) s, with the second difference L and a start that breaks the constraint, against the closed form
  for two sine modes s: with rows that are mixed and scaled, scaled unknowns, short and long times, and direct and iterative solves
*/
// RUN: ranks=1,2
// RUN: -phi_pc_type jacobi -phi_ksp_gmres_restart 80
#include "support/entries.h"
#include <epbmphi.h>

#define POINTS 40
#define RTOL   1e-8

typedef struct {
  PetscReal mix;         /* of the differential row that is added to the constraint */
  PetscReal row, column; /* scales of the constraint and of y */
  PetscReal shortest;    /* time at which rounding still allows the tolerance */
} Form;

static const PetscInt  modes[] = {1, 7};
static const PetscReal a = 3, b = -2;

static PetscReal Sine(PetscInt mode, PetscInt i)
{
  return PetscSinReal(PETSC_PI * (PetscReal)(mode * (i + 1)) / (POINTS + 1));
}

static PetscReal Exact(const Form *form, PetscInt index, PetscReal t)
{
  PetscReal sum = 0;

  for (int k = 0; k < 2; k++) {
    const PetscReal l = -PetscSqr(2 * POINTS * PetscSinReal(PETSC_PI * (PetscReal)modes[k] / (2 * POINTS + 2))), c = 1 / (1 - l), rate = l + c;
    const PetscReal slope = -c * b / rate, offset = (slope - c * a) / rate, x = (1 - offset) * PetscExpReal(rate * t) + offset + slope * t;

    sum += Sine(modes[k], index / 2) * (index % 2 ? c * (x + a + b * t) / form->column : x);
  }
  return sum;
}

static PetscErrorCode FillRow(const Form *form, PetscInt index, Mat A, Mat M, Vec u[])
{
  const PetscInt  i     = index / 2;
  const PetscReal first = index % 2 ? form->row * form->mix : 1, second = index % 2 ? form->row : 0, s = Sine(modes[0], i) + Sine(modes[1], i);

  PetscFunctionBeginUser;
  for (PetscInt j = PetscMax(i - 1, 0); j <= PetscMin(i + 1, POINTS - 1); j++) {
    const PetscReal l = (j == i ? -2 : 1) * POINTS * POINTS, unit = j == i;

    PetscCall(MatSetValue(A, index, 2 * j, first * l + second * unit, INSERT_VALUES));
    PetscCall(MatSetValue(A, index, 2 * j + 1, form->column * (first * unit + second * (l - unit)), INSERT_VALUES));
  }
  PetscCall(MatSetValue(M, index, 2 * i, first, INSERT_VALUES));
  PetscCall(VecSetValue(u[0], index, index % 2 ? SeededReal(1, i) / form->column : s, INSERT_VALUES));
  PetscCall(VecSetValue(u[1], index, second * a * s, INSERT_VALUES));
  PetscCall(VecSetValue(u[2], index, second * b * s, INSERT_VALUES));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckTime(const Form *form, PhiSolver phi, Vec u[], PetscReal t)
{
  PhiSolverConvergedReason reason;
  PetscInt                 begin, end;
  PetscScalar             *exact;

  PetscFunctionBeginUser;
  PetscCall(PhiSolverSolve(phi, 2, u, 1, &t, &u[3]));
  PetscCall(PhiSolverGetConvergedReason(phi, &reason));
  CheckTrue(reason > 0);
  PetscCall(VecGetOwnershipRange(u[4], &begin, &end));
  PetscCall(VecGetArray(u[4], &exact));
  for (PetscInt i = begin; i < end; i++) exact[i - begin] = Exact(form, i, t);
  PetscCall(VecRestoreArray(u[4], &exact));
  CheckVecClose(u[3], u[4], RTOL);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckForm(const Form *form, PetscBool direct)
{
  const PetscReal times[] = {1e-12, 1e-8, 1e-4, 0.1, 3};
  PhiSolver       phi;
  Mat             pair[2];
  Vec             model, *u;
  PetscInt        begin, end;

  PetscFunctionBeginUser;
  for (int k = 0; k < 2; k++) PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, 2 * POINTS, 2 * POINTS, 6, NULL, 6, NULL, &pair[k]));
  PetscCall(MatCreateVecs(pair[0], &model, NULL));
  PetscCall(VecDuplicateVecs(model, 5, &u));
  PetscCall(VecGetOwnershipRange(model, &begin, &end));
  for (PetscInt i = begin; i < end; i++) PetscCall(FillRow(form, i, pair[0], pair[1], u));
  for (int k = 0; k < 2; k++) PetscCall(Assemble(pair[k]));
  for (int k = 0; k < 3; k++) PetscCall(AssembleVector(u[k]));
  PetscCall(PhiSolverCreate(PETSC_COMM_WORLD, &phi));
  PetscCall(PhiSolverSetType(phi, PHISOLVERRATIONAL));
  PetscCall(PhiSolverSetOperator(phi, pair[0]));
  PetscCall(PhiSolverSetMassMatrix(phi, pair[1]));
  PetscCall(PhiSolverSetTolerances(phi, RTOL, 0));
  if (!direct) PetscCall(PhiSolverRationalSetMaxMemory(phi, 0));
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(times); k++) {
    PetscCall(PetscInfo(phi, "Case: mix %g, row %g, column %g, direct %d, time %g\n", (double)form->mix, (double)form->row, (double)form->column, (int)direct, (double)times[k]));
    if (times[k] >= form->shortest) PetscCall(CheckTime(form, phi, u, times[k]));
  }
  PetscCall(PhiSolverDestroy(&phi));
  PetscCall(VecDestroyVecs(5, &u));
  PetscCall(VecDestroy(&model));
  for (int k = 0; k < 2; k++) PetscCall(MatDestroy(&pair[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const Form forms[] = {{0, 1, 1, 0}, {0, 1e-9, 1, 0}, {0, 1e9, 1, 0}, {0, 1, 1e6, 0}, {0, 1, 1e-6, 0}, {0.7, 1, 1, 1e-4}, {0.7, 1e-6, 1e3, 1e-4}};

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  for (int direct = 1; direct >= 0; direct--)
    for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(forms); k++) PetscCall(CheckForm(&forms[k], (PetscBool)direct));
  PetscCall(PetscFinalize());
  return 0;
}
