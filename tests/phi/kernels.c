/* Every kernel that the processor runs, on one thread and on two, agrees with SLEPc's MFN and repeats to the bit */
// RUN: ranks=1,2
#include "phi/phi-trial.h"

#define SIDE 200
#define SIZE (SIDE * SIDE + 3)

/* A five-point stencil that is constant in the first third of the rows, varies in the second, and has scattered entries too in the last */
static PetscErrorCode CreateMixedStencil(Mat *A)
{
  const PetscInt offsets[] = {0, -SIDE, -1, 1, SIDE};
  PetscInt       first, end;

  PetscFunctionBeginUser;
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, SIZE, SIZE, 6, NULL, 6, NULL, A));
  PetscCall(MatGetOwnershipRange(*A, &first, &end));
  for (PetscInt i = first; i < end; i++) {
    for (PetscInt d = 0; d < LENGTH(offsets); d++)
      if (i + offsets[d] < SIZE) PetscCall(MatSetValue(*A, i, i + offsets[d], (d ? 1 : -5) + SeededScalar(d, i < SIZE / 3 ? 0 : i) / 4, ADD_VALUES));
    if (i > 2 * SIZE / 3) PetscCall(MatSetValue(*A, i, (PetscInt)((SeededReal(7, i) + 1) / 2 * SIZE), SeededScalar(8, i), ADD_VALUES));
  }
  PetscCall(Assemble(*A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PhiSolverKernel WidestKernel(void)
{
#if defined(__x86_64__)
  if (__builtin_cpu_supports("avx512vl") && __builtin_cpu_supports("avx512dq")) return PHI_KERNEL_AVX512;
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) return PHI_KERNEL_AVX2;
#endif
  return PHI_KERNEL_PORTABLE;
}

static PetscErrorCode CheckKernel(PhiTrial *trial, PhiSolverKernel kernel, PetscInt threads)
{
  const char *const names[]  = {"", "", "Portable", "AVX2", "AVX512"};
  char              path[64] = "path: general";
  Vec               again[2];

  PetscFunctionBeginUser;
  PetscCall(PhiSolverSetKernel(trial->phi, kernel));
  PetscCall(PhiSolverSetThreads(trial->phi, threads));
  PetscCall(PhiTrialSolveAndCheck(trial));
  if (kernel != PHI_KERNEL_NONE)
    PetscCall(PetscSNPrintf(path, sizeof(path), "path: tuned (%s kernels, threads %" PetscInt_FMT, names[kernel == PHI_KERNEL_AUTO ? WidestKernel() : kernel], threads));
  PetscCall(CheckViewHas((PetscObject)trial->phi, path));
  PetscCall(MatCreateVecs(trial->A, &again[0], &again[1]));
  PetscCall(PhiSolverSolve(trial->phi, trial->p, trial->u, 2, trial->t, again));
  for (PetscInt i = 0; i < 2; i++) {
    CheckVecClose(again[i], trial->w[i], 0);
    PetscCall(VecDestroy(&again[i]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Test(const Method *method)
{
  PhiTrial trial = {.matrix = {.name = "mixed stencil"}};

  PetscFunctionBeginUser;
  PetscCall(CreateMixedStencil(&trial.A));
  PetscCall(PhiTrialSetRandom(&trial, 3));
  PetscCall(PhiTrialSetTimes(&trial, 2, (PetscReal[]){0.3, 1}));
  PetscCall(PhiTrialSetMethod(&trial, &methods[MFN]));
  PetscCall(PhiSolverSetMaxDimension(trial.phi, 15));
  PetscCall(PhiSolverSetTolerances(trial.phi, 1e-13, 0));
  PetscCall(PhiSolverSolve(trial.phi, trial.p, trial.u, trial.nt, trial.t, trial.exact));

  PetscCall(PhiTrialSetMethod(&trial, method));
  PetscCall(PhiSolverSetMaxDimension(trial.phi, 18));
  PetscCall(PhiSolverSetTolerances(trial.phi, 1e-11, 0));
  for (int kernel = PHI_KERNEL_AUTO; kernel <= (int)WidestKernel(); kernel++)
    for (PetscInt threads = 1; threads <= 2; threads++) PetscCall(CheckKernel(&trial, (PhiSolverKernel)kernel, threads));
  PetscCall(PhiTrialDestroy(&trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return RunMethods(argc, argv, Test, 1);
}
