// RUN: ranks=1,2
/* Forcing that an exact step would pass over, against closed forms; and what looking for it costs */
#include "support/solve.h"

#define POINTS 40

typedef enum { FORCING_NONE, FORCING_BELL, FORCING_DOSES } Forcing;

/* u' = A u + g(t) b */
typedef struct {
  Mat     A;
  Vec     b;
  Forcing forcing;
} System;

static PetscErrorCode Function(TS ts, PetscReal t, Vec u, Vec f, void *context)
{
  const System *system = context;

  PetscFunctionBeginUser;
  PetscCall(MatMult(system->A, u, f));
  if (system->forcing == FORCING_BELL) PetscCall(VecAXPY(f, PetscExpReal(-PetscMin(100 * PetscSqr(t - 6), 200)) / (0.1 * PetscSqrtReal(PETSC_PI)), system->b));
  if (system->forcing == FORCING_DOSES && PetscFmodReal(t, 7) < 1) PetscCall(VecAXPY(f, 180, system->b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Jacobian(TS ts, PetscReal t, Vec u, Mat J, Mat P, void *context)
{
  return PETSC_SUCCESS;
}

/* Solves from u = initial b with a tridiagonal A, whose first diagonal entry is given apart, and returns the last entry of u */
static PetscErrorCode Solve(TSType type, PetscInt looks, PetscReal tolerance, Forcing forcing, PetscInt n, const PetscReal band[4], PetscReal initial, PetscReal end,
                            PetscReal *last, PetscInt counts[3])
{
  System      system = {.forcing = forcing};
  TS          ts;
  Vec         u;
  PetscInt    first, stop;
  PetscScalar entry;

  PetscFunctionBeginUser;
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, n, n, 3, NULL, 2, NULL, &system.A));
  PetscCall(MatCreateVecs(system.A, &u, &system.b));
  PetscCall(MatGetOwnershipRange(system.A, &first, &stop));
  for (PetscInt i = first; i < stop; i++) {
    const PetscInt columns[] = {i - 1, i, i + 1 < n ? i + 1 : -1};

    PetscCall(MatSetValues(system.A, 1, &i, 3, columns, (PetscScalar[]){band[0], i ? band[1] : band[3], band[2]}, INSERT_VALUES));
    PetscCall(VecSetValue(system.b, i, n == POINTS ? PetscSinReal(PETSC_PI * (PetscReal)(i + 1) / (POINTS + 1)) : (i ? 0 : 1), INSERT_VALUES));
  }
  PetscCall(Assemble(system.A));
  PetscCall(AssembleVector(system.b));
  PetscCall(VecAXPBY(u, initial, 0, system.b));
  PetscCall(TSCreate(PETSC_COMM_WORLD, &ts));
  PetscCall(TSSetType(ts, type));
  PetscCall(TSSetRHSFunction(ts, NULL, Function, &system));
  PetscCall(TSSetRHSJacobian(ts, system.A, system.A, Jacobian, NULL));
  PetscCall(TSSetMaxTime(ts, end));
  PetscCall(TSSetExactFinalTime(ts, TS_EXACTFINALTIME_MATCHSTEP));
  PetscCall(TSSetTolerances(ts, tolerance, NULL, tolerance, NULL));
  if (looks != PETSC_DEFAULT) PetscCall(TSExpSetLooks(ts, looks));
  PetscCall(SolveToEnd(ts, u));
  PetscCall(TSExpGetCounts(ts, &counts[0], NULL, &counts[1], &counts[2]));
  PetscCall(VecSet(system.b, 0));
  if (first < stop && stop == n) PetscCall(VecSetValue(system.b, n - 1, 1, INSERT_VALUES));
  PetscCall(AssembleVector(system.b));
  PetscCall(VecDot(u, system.b, &entry));
  *last = PetscRealPart(entry);
  PetscCall(TSDestroy(&ts));
  PetscCall(VecDestroy(&u));
  PetscCall(VecDestroy(&system.b));
  PetscCall(MatDestroy(&system.A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* u(10) for u' = -rate u + the bell, from 1 */
static PetscReal AfterBell(PetscReal rate)
{
  return PetscExpReal(-10 * rate) + PetscExpReal(-4 * rate + PetscSqr(rate) / 400);
}

static PetscErrorCode TestType(TSType type)
{
  const PetscReal angle = PETSC_PI / (POINTS + 1), k = 0.05 * PetscSqr(POINTS + 1), heat[] = {k, -2 * k, k, -2 * k};
  PetscReal       last, without;
  PetscInt        counts[3], fewer[3];

  PetscFunctionBeginUser;
  for (PetscInt digits = 4; digits <= 8; digits += 2) {
    const PetscReal tolerance = PetscPowRealInt(10, -digits);

    PetscCall(Solve(type, PETSC_DEFAULT, tolerance, FORCING_BELL, 1, (PetscReal[]){0, 0, 0, -0.2}, 1, 10, &last, counts));
    CheckClose(last, AfterBell(0.2), 100 * tolerance);
    PetscCall(Solve(type, PETSC_DEFAULT, tolerance, FORCING_DOSES, 2, (PetscReal[]){1, -0.2, 0, -1}, 0, 28, &last, counts));
    CheckClose(last, 80.871618, 100 * tolerance * 81);
  }
  PetscCall(Solve(type, PETSC_DEFAULT, 1e-7, FORCING_BELL, POINTS, heat, 1, 10, &last, counts));
  CheckClose(last / PetscSinReal(angle), AfterBell(2 * k * (1 - PetscCosReal(angle))), 1e-5);
  /* Without forcing a look is one F and nothing else, and the answer is the same */
  PetscCall(Solve(type, 0, 1e-7, FORCING_NONE, POINTS, heat, 1, 10, &without, fewer));
  PetscCall(Solve(type, 200, 1e-7, FORCING_NONE, POINTS, heat, 1, 10, &last, counts));
  CheckTrue(last == without && counts[1] == fewer[1]);
  CheckTrue(counts[0] - fewer[0] >= 150 && counts[0] - fewer[0] <= 201);
  CheckTrue(counts[2] - fewer[2] <= 10);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Test(Stepping stepping)
{
  const TSType types[] = {TSEPBM, TSEXPRK, TSEAB, TSESDC};

  PetscFunctionBeginUser;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(types); i++) PetscCall(TestType(types[i]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return RunTest(argc, argv, Test, STEPPING_ADAPTIVE);
}
