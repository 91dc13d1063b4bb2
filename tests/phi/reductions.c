/* An iteration takes one reduction, and the counters tell the truth */
// RUN: ranks=1,2
#include "phi/phi-trial.h"

/* What PETSc's log has seen of MPI's reductions; nothing on one rank or without logging */
static PetscLogDouble LoggedReductions(void)
{
#if defined(PETSC_USE_LOG)
  return petsc_allreduce_ct;
#else
  return 0;
#endif
}

static PetscErrorCode Test(const Method *method)
{
  PhiTrial       trial;
  Counts         one, two;
  PetscLogDouble logged, own;
  PetscMPIInt    ranks;

  PetscFunctionBeginUser;
  if (method->padding) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PhiTrialCreateUnit(FORMULA(Diffusion, 401, 2000), method, 1, 1, &trial));
  PetscCall(PhiTrialSetRandom(&trial, 4));
  PetscCall(PhiTrialGetCounts(&trial, &one));
  CheckTrue(one.solves == 0 && one.substeps == 0 && one.products == 0 && one.reductions == 0);
  PetscCall(PhiTrialSolve(&trial));
  PetscCall(PhiTrialGetCounts(&trial, &one));
  CheckTrue(one.solves == 1 && one.substeps > 1 && one.products > 100 && one.reductions >= one.products);
  CheckAtMost(one.reductions, one.products + 3 * one.substeps + 8);

  logged = LoggedReductions();
  PetscCall(PhiTrialSolve(&trial));
  logged = LoggedReductions() - logged;
  PetscCall(PhiTrialGetCounts(&trial, &two));
  CheckTrue(two.solves == 2 && two.substeps == 2 * one.substeps && two.products == 2 * one.products);
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &ranks));
  /* Some builds of PETSc do not count even their own */
  own = LoggedReductions();
  PetscCall(VecNorm(trial.w[0], NORM_1, &(PetscReal){0}));
  if (ranks > 1 && LoggedReductions() > own) CheckTrue(logged > 0);
  /* A debugging PETSc checks its arguments with reductions of its own */
  if (!PetscDefined(USE_DEBUG)) CheckAtMost(logged, one.reductions + 4);
  PetscCall(PhiTrialDestroy(&trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return RunMethods(argc, argv, Test, KIOPS_METHODS);
}
