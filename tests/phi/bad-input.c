/* Bad input gets an error that names it */
// RUN: ranks=1,2 fails="-phi_rtol -0.001" -phi_rtol -0.001
// RUN: fails="-phi_rtol 1.5" -phi_rtol 1.5
// RUN: fails="-phi_atol -0.001" -phi_atol -0.001
// RUN: fails="-phi_type nonesuch" -phi_type nonesuch
// RUN: fails="nonesuch" -phi_kernel nonesuch
// RUN: fails="-phi_max_dimension 1" -phi_max_dimension 1
// RUN: fails="-phi_max_substeps 0" -phi_max_substeps 0
// RUN: fails="-phi_threads 0" -phi_threads 0
// RUN: fails="-phi_kiops_orthogonalization -4" -phi_kiops_orthogonalization -4
// RUN: fails="-phi_kiops_first_dimension 0" -phi_kiops_first_dimension 0
// RUN: fails="square" fails="10 x 11" -fault not-square
// RUN: fails="not assembled" -fault not-assembled
// RUN: fails="no operator" -fault no-operator
// RUN: ranks=1,2 fails="u[1] has size 11" -fault input-size
// RUN: fails="w[1] has size 11" -fault output-size
// RUN: ranks=2 fails="local sizes differ" -fault layout
// RUN: fails="w[1] and the input u[2]" -fault output-is-input
// RUN: fails="w[0] and w[1]" -fault same-outputs
// RUN: fails="w[1] must not be NULL" -fault no-output
// RUN: fails="t[1]" fails="finite" -fault nan-time
// RUN: fails="p = -1" -fault negative-index
// RUN: fails="p = 33" -fault high-index
// RUN: fails="nothing to evaluate" -fault not-solved
// RUN: ranks=1,2 fails="operator has changed" -fault changed-operator
// RUN: fails="u[1] has changed" -fault changed-input
// RUN: fails="-phi_type dense" fails="2001" -phi_type dense -size 2001
#include "phi/phi-trial.h"

static char fault[32];

static PetscBool Is(const char name[])
{
  return strcmp(fault, name) == 0 ? PETSC_TRUE : PETSC_FALSE;
}

static PetscErrorCode Resize(Vec *v, PetscInt rows, PetscInt size)
{
  PetscFunctionBeginUser;
  PetscCall(VecDestroy(v));
  PetscCall(VecCreate(PETSC_COMM_WORLD, v));
  PetscCall(VecSetSizes(*v, rows, size));
  PetscCall(VecSetType(*v, VECSTANDARD));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SpoilProblem(PhiTrial *trial)
{
  Mat A;

  PetscFunctionBeginUser;
  if (Is("not-square") || Is("not-assembled")) {
    PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, 10, Is("not-square") ? 11 : 10, 1, NULL, 1, NULL, &A));
    PetscCall(PhiSolverSetOperator(trial->phi, A));
  }
  if (Is("no-operator")) PetscCall(PhiSolverReset(trial->phi));
  if (Is("input-size")) PetscCall(Resize(&trial->u[1], PETSC_DECIDE, 11));
  if (Is("output-size")) PetscCall(Resize(&trial->w[1], PETSC_DECIDE, 11));
  if (Is("layout")) PetscCall(Resize(&trial->u[1], PetscGlobalRank ? 7 : 3, 10));
  if (Is("output-is-input")) trial->w[1] = trial->u[2];
  if (Is("same-outputs")) trial->w[1] = trial->w[0];
  if (Is("no-output")) trial->w[1] = NULL;
  if (Is("nan-time")) trial->t[1] = NAN;
  if (Is("negative-index")) trial->p = -1;
  if (Is("high-index")) trial->p = 33;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Test(const Method *method)
{
  PhiTrial trial;
  PetscInt size = 10;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetString(NULL, NULL, "-fault", fault, sizeof(fault), NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-size", &size, NULL));
  PetscCall(PhiTrialCreate(FORMULA(SecondDifference, size, 1), method, &trial));
  PetscCall(PhiTrialSetRandom(&trial, 2));
  PetscCall(PhiTrialSetTimes(&trial, 2, (PetscReal[]){1, 2}));
  PetscCall(PhiSolverSetFromOptions(trial.phi));
  PetscCall(SpoilProblem(&trial));
  if (!Is("not-solved")) PetscCall(PhiSolverSolve(trial.phi, trial.p, trial.u, trial.nt, trial.t, trial.w));
  if (Is("changed-operator")) PetscCall(MatScale(trial.A, 2));
  if (Is("changed-input")) PetscCall(VecScale(trial.u[1], 2));
  PetscCall(PhiSolverEvaluate(trial.phi, trial.nt, trial.t, trial.w));
  PetscCall(PhiTrialDestroy(&trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return RunMethods(argc, argv, Test, 1);
}
