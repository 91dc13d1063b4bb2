/* The kept space against dense exponentials: what it saves, what it does within little memory, and that it says so where it does not suit */
// RUN: ranks=1,2
// RUN: -phi_kernel none
#include "phi/phi-trial.h"

#define SIZE 64

static const Method galerkin = {"galerkin", PHISOLVERGALERKIN, PHI_KERNEL_AUTO, 0};

static PetscScalar Drifting(const Matrix *matrix, PetscInt i, PetscInt j)
{
  return Diffusion(matrix, i, j) + 0.1 * ((i == j + 1) - (i == j));
}

/* Diffusion, and beside it one undamped oscillation that is far too fast for the time */
static PetscScalar WithOscillation(const Matrix *matrix, PetscInt i, PetscInt j)
{
  if (PetscMin(i, j) >= 2) return Diffusion(matrix, i, j);
  return PetscMax(i, j) < 2 ? (PetscReal)(j - i) : 0;
}

static PetscErrorCode Create(Matrix matrix, PetscInt p, PetscReal t, PhiTrial *trial)
{
  PetscFunctionBeginUser;
  PetscCall(PhiTrialCreateRandom(matrix, &galerkin, p, t, trial));
  PetscCall(PhiSolverSetTolerances(trial->phi, 1e-8, 0));
  PetscCall(PhiSolverSetFromOptions(trial->phi));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Outputs that lie far apart, then others afterwards */
static PetscErrorCode CheckOutputs(PetscBool shell)
{
  PhiTrial trial;
  Mat      product;

  PetscFunctionBeginUser;
  PetscCall(Create(FORMULA(Drifting, SIZE, shell ? 3 : 1e4), 3, 1, &trial));
  PetscCall(MatCreateProductOnly(trial.A, &product));
  if (shell) PetscCall(PhiSolverSetOperator(trial.phi, product));
  PetscCall(PhiTrialExpect(&trial, 4, (PetscReal[]){0.3, 0, 1e-4, 1}));
  PetscCall(PhiTrialSolveAndCheck(&trial));
  PetscCall(PhiTrialExpect(&trial, 2, (PetscReal[]){0.7, 1.5}));
  PetscCall(PhiSolverEvaluate(trial.phi, trial.nt, trial.t, trial.w));
  PetscCall(PhiTrialCheckReason(&trial, PHI_CONVERGED_TOL));
  PetscCall(PhiTrialCheck(&trial));
  PetscCall(MatDestroy(&product));
  PetscCall(PhiTrialDestroy(&trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A problem that is like the last needs less, also with an operator that has changed a little */
static PetscErrorCode CheckKept(void)
{
  PhiTrial trial;
  PetscInt first = 0, both = 0;

  PetscFunctionBeginUser;
  PetscCall(Create(FORMULA(Diffusion, SIZE, 1e3), 2, 1, &trial));
  PetscCall(PhiTrialSolveAndCheck(&trial));
  PetscCall(GetViewedCount((PetscObject)trial.phi, "preconditioner=", &first));
  PetscCall(VecScale(trial.u[1], 1 + 1e-7));
  PetscCall(PhiTrialExpect(&trial, 1, &(PetscReal){1}));
  PetscCall(PhiTrialSolveAndCheck(&trial));
  PetscCall(GetViewedCount((PetscObject)trial.phi, "preconditioner=", &both));
  /* Complex data fill more of the space, of which a compression keeps as many vectors */
  CheckAtMost(both - first, (PetscDefined(USE_COMPLEX) ? 0.6 : 0.5) * (double)first);
  trial.matrix.scale *= 1.1;
  PetscCall(MatSetFromMatrix(trial.A, &trial.matrix));
  PetscCall(PhiTrialExpect(&trial, 1, &(PetscReal){1}));
  PetscCall(PhiTrialSolveAndCheck(&trial));
  PetscCall(CheckViewHas((PetscObject)trial.phi, "set-ups=1,"));
  /* One that has changed much needs a new preconditioner */
  trial.matrix.scale /= 100;
  PetscCall(MatSetFromMatrix(trial.A, &trial.matrix));
  PetscCall(PhiTrialExpect(&trial, 1, &(PetscReal){1}));
  PetscCall(PhiTrialSolveAndCheck(&trial));
  PetscCall(CheckViewHas((PetscObject)trial.phi, "set-ups=2,"));
  PetscCall(PhiTrialDestroy(&trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckLittleMemory(void)
{
  PhiTrial trial;
  char     text[VIEW_LENGTH] = "";

  PetscFunctionBeginUser;
  PetscCall(Create(FORMULA(Diffusion, SIZE, 1e3), 1, 1, &trial));
  PetscCall(VecZeroEntries(trial.u[0]));
  PetscCall(PhiTrialExpect(&trial, 1, &(PetscReal){1}));
  PetscCall(PhiSolverSetMaxDimension(trial.phi, 24));
  PetscCall(PhiSolverSetTolerances(trial.phi, 1e-5, 0));
  PetscCall(PhiTrialSolveAndCheck(&trial));
  PetscCall(CaptureView((PetscObject)trial.phi, text));
  CheckTrue(PetscGlobalRank || strstr(text, "of at most 24, compressed to 12"));
  PetscCall(PhiTrialDestroy(&trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Alone in the space, a rough start decays long before the output, and leaves no residual there */
static PetscErrorCode CheckRoughStart(void)
{
  PhiTrial trial;

  PetscFunctionBeginUser;
  PetscCall(Create(FORMULA(Diffusion, SIZE, 1e3), 0, 1, &trial));
  PetscCall(PhiSolverSetTolerances(trial.phi, 1e-5, 0));
  PetscCall(PhiTrialSolveAndCheck(&trial));
  PetscCall(PhiTrialDestroy(&trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The result is right, or the reason negative; with mustFail, the latter */
static PetscErrorCode CheckUnsuited(Matrix matrix, PetscBool mustFail)
{
  PhiTrial                 trial;
  PhiSolverConvergedReason reason;

  PetscFunctionBeginUser;
  PetscCall(Create(matrix, 1, 1, &trial));
  PetscCall(PhiSolverSolve(trial.phi, trial.p, trial.u, trial.nt, trial.t, trial.w));
  PetscCall(PhiSolverGetConvergedReason(trial.phi, &reason));
  if (mustFail) CheckTrue(reason == PHI_DIVERGED_ITS);
  if (reason > 0) PetscCall(PhiTrialCheck(&trial));
  PetscCall(PhiTrialDestroy(&trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckNotFinite(void)
{
  PhiTrial trial;

  PetscFunctionBeginUser;
  PetscCall(Create(FORMULA(Diffusion, SIZE, 1e3), 1, 1, &trial));
  PetscCall(PetscFPTrapPush(PETSC_FP_TRAP_OFF));
  PetscCall(PhiTrialSetRows(&trial, 1, 3, 3, NAN));
  PetscCall(PhiTrialSolveWithReason(&trial, PHI_DIVERGED_NANORINF));
  PetscCall(PetscFPTrapPop());
  PetscCall(PhiTrialSetRows(&trial, 1, 1, SIZE, 0));
  PetscCall(PhiTrialSolveFor(&trial, 2, (PetscScalar[]){0, 0}));
  PetscCall(PhiTrialSetRandom(&trial, 1));
  PetscCall(PhiTrialSolveAndCheck(&trial));
  PetscCall(PhiTrialDestroy(&trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(CheckOutputs(PETSC_FALSE));
  PetscCall(CheckOutputs(PETSC_TRUE));
  PetscCall(CheckKept());
  PetscCall(CheckLittleMemory());
  PetscCall(CheckRoughStart());
  PetscCall(CheckUnsuited(FORMULA(Skew, SIZE, 1e3), PETSC_TRUE));
  PetscCall(CheckUnsuited(FORMULA(WithOscillation, SIZE, 1e4), PETSC_FALSE));
  PetscCall(CheckNotFinite());
  PetscCall(PetscFinalize());
  return 0;
}
