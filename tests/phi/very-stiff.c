/* Where eps |tA| is above the tolerance the default is right, and a type that projects A itself is right or gives a negative reason */
// RUN: ranks=1,2
// RUN: ranks=1,2 -phi_type rational
// RUN: ranks=1,2 -phi_type kiops -may_give_up
// RUN: ranks=1,2 -phi_type dense -may_give_up
// RUN: ranks=1,2 -phi_type mfn -may_give_up
#include <epbmphi.h>
#include "support/entries.h"

#define TOLERANCE 1e-8
#define SPECTRUM  100

typedef struct {
  PetscInt  from, to; /* to is -1 for a loss */
  PetscReal rate;
} Flow;

static PetscErrorCode CreateGenerator(PetscInt n, PetscInt count, const Flow flows[], Mat *A)
{
  PetscInt first, end;

  PetscFunctionBeginUser;
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, n, n, 3, NULL, 2, NULL, A));
  PetscCall(MatGetOwnershipRange(*A, &first, &end));
  for (PetscInt k = 0; k < count; k++) {
    const Flow flow = flows[k];

    if (first <= flow.from && flow.from < end) PetscCall(MatSetValue(*A, flow.from, flow.from, -flow.rate, ADD_VALUES));
    if (first <= flow.to && flow.to < end) PetscCall(MatSetValue(*A, flow.to, flow.from, flow.rate, ADD_VALUES));
  }
  PetscCall(Assemble(*A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateInput(Mat A, const PetscReal values[], Vec *v)
{
  PetscFunctionBeginUser;
  PetscCall(MatCreateVecs(A, v, NULL));
  PetscCall(ScatterReals(values, *v));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An absorbing state has no diagonal entry in A, as a user would assemble it */
static PetscErrorCode Check(const char name[], PetscInt n, PetscInt count, const Flow flows[], const PetscReal start[], PetscReal t, const PetscReal expected[])
{
  PhiSolver                phi;
  PhiSolverConvergedReason reason;
  PetscBool                mayGiveUp = PETSC_FALSE;
  PetscReal                error;
  Mat                      A;
  Vec                      b, w, exact;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-may_give_up", &mayGiveUp, NULL));
  PetscCall(CreateGenerator(n, count, flows, &A));
  PetscCall(CreateInput(A, start, &b));
  PetscCall(CreateInput(A, expected, &exact));
  PetscCall(VecDuplicate(b, &w));
  PetscCall(PhiSolverCreate(PETSC_COMM_WORLD, &phi));
  PetscCall(PhiSolverSetOperator(phi, A));
  PetscCall(PhiSolverSetTolerances(phi, TOLERANCE, 0));
  if (mayGiveUp) PetscCall(PhiSolverSetMaxSubsteps(phi, 20));
  PetscCall(PhiSolverSetFromOptions(phi));
  PetscCall(PhiSolverSolve(phi, 0, &b, 1, &t, &w));
  PetscCall(PhiSolverGetConvergedReason(phi, &reason));
  PetscCheck(reason > 0 || (reason < 0 && mayGiveUp), PETSC_COMM_WORLD, PETSC_ERR_PLIB, "%s to %g ends with the reason %d", name, (double)t, (int)reason);
  if (reason > 0) {
    PetscCall(VecRelativeError(w, exact, NORM_2, &error));
    PetscCheck(error <= 10 * TOLERANCE, PETSC_COMM_WORLD, PETSC_ERR_PLIB, "%s to %g converges with an error of %g", name, (double)t, (double)error);
  }
  PetscCall(PhiSolverDestroy(&phi));
  PetscCall(MatDestroy(&A));
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&w));
  PetscCall(VecDestroy(&exact));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckMarkovChain(PetscReal t)
{
  const Flow      flows[] = {{0, 1, 500}, {1, 2, 360}, {1, 3, 190}, {2, 1, 630}};
  const PetscReal start[] = {1, 0, 0, 0}, absorbed[] = {0, 0, 0, 1};

  PetscFunctionBeginUser;
  PetscCall(Check("The Markov chain", 4, 4, flows, start, t, absorbed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckWideSpectrum(void)
{
  const PetscReal t = 1e6;
  Flow            flows[SPECTRUM];
  PetscReal       start[SPECTRUM], expected[SPECTRUM];

  PetscFunctionBeginUser;
  for (PetscInt i = 0; i < SPECTRUM; i++) {
    flows[i]    = (Flow){i, -1, PetscPowReal(10, -6 + 12 * (PetscReal)i / (SPECTRUM - 1))};
    start[i]    = 1;
    expected[i] = PetscExpReal(-t * flows[i].rate);
  }
  PetscCall(Check("The wide spectrum", SPECTRUM, SPECTRUM, flows, start, t, expected));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Against Bateman's formula; the last member is stable */
static PetscErrorCode CheckDecayChain(void)
{
  enum { UNSTABLE = 8 };
  const PetscReal halfLives[UNSTABLE] = {1e17, 2e6, 70, 8e12, 2e12, 5e10, 1e-4, 7e8}, t = 3e13, start[UNSTABLE + 1] = {1};
  PetscReal       expected[UNSTABLE + 1] = {[UNSTABLE] = 1};
  Flow            flows[UNSTABLE];

  PetscFunctionBeginUser;
  for (PetscInt i = 0; i < UNSTABLE; i++) {
    flows[i] = (Flow){i, i + 1, PetscLogReal(2) / halfLives[i]};
    for (PetscInt j = 0; j <= i; j++) {
      PetscReal term = PetscExpReal(-t * flows[j].rate) * flows[j].rate / flows[i].rate;

      for (PetscInt k = 0; k <= i; k++) term *= k == j ? 1 : flows[k].rate / (flows[k].rate - flows[j].rate);
      expected[i] += term;
    }
    expected[UNSTABLE] -= expected[i];
  }
  PetscCall(Check("The decay chain", UNSTABLE + 1, UNSTABLE, flows, start, t, expected));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(CheckMarkovChain(1e12));
  PetscCall(CheckMarkovChain(1e15));
  PetscCall(CheckWideSpectrum());
  PetscCall(CheckDecayChain());
  PetscCall(PetscFinalize());
  return 0;
}
