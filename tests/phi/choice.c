/* The default changes to shift and invert when products would cost more, changes back when they would not, and says so; a named type is kept */
// RUN: ranks=1,2
// RUN: ranks=1,2 prints="Warning from epbm" -shell
#include "phi/phi-trial.h"

enum { SIZE = 2000 };

/* sin(k pi i / (n + 1)) is an eigenvector, so a sum of them has a closed form */
static PetscErrorCode SetModes(PetscReal t, Vec v)
{

  PetscScalar *entries;
  PetscInt     begin, end;

  PetscFunctionBeginUser;
  PetscCall(VecGetOwnershipRange(v, &begin, &end));
  PetscCall(VecGetArrayWrite(v, &entries));
  for (PetscInt i = begin; i < end; i++) entries[i - begin] = 0;
  for (PetscInt k = 1; k <= SIZE; k += k < 40 ? 1 : 17) {
    const PetscReal angle = (PetscReal)k * PETSC_PI / (SIZE + 1), size = PetscExpReal(-4 * t * PetscSqr(PetscSinReal(angle / 2))) / (PetscReal)k;

    for (PetscInt i = begin; i < end && size > 1e-20; i++) entries[i - begin] += size * PetscSinReal(angle * (PetscReal)(i + 1));
  }
  PetscCall(VecRestoreArrayWrite(v, &entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Solve(PhiTrial *trial, PetscReal t, PhiSolverType expected, PetscInt mostProducts)
{
  PhiSolverType type;
  Counts        before, after;

  PetscFunctionBeginUser;
  PetscCall(PhiTrialSetTimes(trial, 1, &t));
  PetscCall(SetModes(t, trial->exact[0]));
  PetscCall(PhiTrialGetCounts(trial, &before));
  PetscCall(PhiTrialSolveAndCheck(trial));
  PetscCall(PhiTrialGetCounts(trial, &after));
  PetscCall(PhiSolverGetType(trial->phi, &type));
  CheckTrue(!strcmp(type, expected));
  CheckAtMost(after.products - before.products, mostProducts);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckChanges(PhiTrial *trial)
{
  PetscInt length;

  PetscFunctionBeginUser;
  PetscCall(PhiSolverKIOPSSetOrthogonalization(trial->phi, 1));
  PetscCall(Solve(trial, 1, PHISOLVERKIOPS, 30));
  PetscCall(Solve(trial, 1e6, PHISOLVERRATIONAL, 120));
  PetscCall(CheckViewHas((PetscObject)trial->phi, "chosen because solves cost less"));
  PetscCall(Solve(trial, 1e6, PHISOLVERRATIONAL, 30));
  PetscCall(CheckViewHas((PetscObject)trial->phi, "set-ups=1,"));
  PetscCall(PhiSolverKIOPSGetOrthogonalization(trial->phi, &length));
  CheckTrue(length == 1);
  PetscCall(PhiSolverKIOPSSetOrthogonalization(trial->phi, 2));
  PetscCall(Solve(trial, 1, PHISOLVERKIOPS, 30));
  PetscCall(CheckViewHas((PetscObject)trial->phi, "against the last 2 vectors"));
  PetscCall(PhiSolverSetType(trial->phi, PHISOLVERKIOPS));
  PetscCall(Solve(trial, 3e4, PHISOLVERKIOPS, 100000));
  PetscCall(PhiSolverSetType(trial->phi, PHISOLVERRATIONAL));
  PetscCall(Solve(trial, 1, PHISOLVERRATIONAL, 30));
  /* The default has a name, and hands the settings of a child to the type that takes its place */
  PetscCall(PhiSolverSetType(trial->phi, PHISOLVERAUTO));
  PetscCall(Solve(trial, 1, PHISOLVERKIOPS, 30));
  PetscCall(PhiSolverKIOPSSetOrthogonalization(trial->phi, 3));
  PetscCall(Solve(trial, 1e6, PHISOLVERRATIONAL, 120));
  PetscCall(CheckViewHas((PetscObject)trial->phi, "type: auto"));
  PetscCall(PhiSolverSetType(trial->phi, PHISOLVERKIOPS));
  PetscCall(PhiSolverKIOPSGetOrthogonalization(trial->phi, &length));
  CheckTrue(length == 3);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Test(const Method *method)
{
  PhiTrial  trial;
  Mat       shell;
  PetscBool productOnly;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsHasName(NULL, NULL, "-shell", &productOnly));
  PetscCall(PhiTrialCreate(FORMULA(SecondDifference, SIZE, 1), method, &trial));
  PetscCall(PhiTrialSetRandom(&trial, 0));
  PetscCall(SetModes(0, trial.u[0]));
  PetscCall(PhiSolverDestroy(&trial.phi));
  PetscCall(PhiSolverCreate(PETSC_COMM_WORLD, &trial.phi));
  PetscCall(MatCreateProductOnly(trial.A, &shell));
  PetscCall(PhiSolverSetOperator(trial.phi, productOnly ? shell : trial.A));
  PetscCall(productOnly ? Solve(&trial, 3e4, PHISOLVERKIOPS, 100000) : CheckChanges(&trial));
  PetscCall(MatDestroy(&shell));
  PetscCall(PhiTrialDestroy(&trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return RunMethods(argc, argv, Test, 1);
}
