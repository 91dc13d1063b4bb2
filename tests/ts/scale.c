/* Very stiff problems that are too large for a factorisation to pay, or for a rank to hold, get the right answer from the solver that suits them.
   With complex scalars there is no BoomerAMG, which the bidomain problem needs for a kept space, and the limits on memory would have to double. */
// RUN: ranks=1,2 -problem graded-3d -points 22 -ts_view prints="type: galerkin" prints="algebraic multigrid"
// RUN: ranks=1,2 requires=real -problem graded-3d -points 22 -ts_atol 1e-9 -ts_rtol 1e-9 -phi_rational_max_memory 1 -ts_max_time 0.03 -ts_view prints="type: galerkin" prints="changes of type: 1"
// RUN: -problem graded-3d -points 10 -ts_view prints="type: rational"
// RUN: -problem fem-mass-3d -points 16 -ts_view prints="type: galerkin"
// RUN: ranks=1,2 requires=real -problem bidomain-3d -points 16 -phi_rational_max_memory 1 -most_set_ups 8 -ts_view prints="type: galerkin" prints="algebraic multigrid"
// RUN: requires=real -problem bidomain-3d -points 16 -phi_rational_max_memory 1 -inconsistent -ts_view prints="type: galerkin"
// RUN: requires=complex -problem bidomain-3d -points 12 -phi_rational_max_memory 1
// RUN: -problem graded-3d -points 14 -ts_atol 1e-10 -ts_rtol 1e-10 -phi_type galerkin -phi_rational_max_memory 0
// RUN: -problem boundary-rows -points 48 -phi_type galerkin -phi_rational_max_memory 0
// RUN: -problem graded -points 64 -phi_pc_type jacobi -ts_max_time 0.01 -info :phi prints="Changing to rational in solve 3, because the kept space"
// RUN: ranks=4,8 requires=real -problem graded -points 192 -ts_atol 1e-4 -ts_rtol 1e-4 -most_vectors 600 -ts_view prints="type: galerkin"
// RUN: ranks=4 requires=real -problem bidomain -points 128 -ts_atol 1e-4 -ts_rtol 1e-4 -most_vectors 600 -ts_view prints="type: galerkin"
// RUN: ranks=8 requires=real -problem graded-3d -points 24 -ts_atol 1e-4 -ts_rtol 1e-4 -ts_view prints="type: galerkin"
// RUN: ranks=2 requires=real speed=slow -problem mixed-cahn-hilliard -points 160 -ts_atol 1e-4 -ts_rtol 1e-4 -ts_max_time 0.002
// RUN: requires=real -problem mixed-cahn-hilliard -points 64 -phi_rational_max_memory 1 -ts_max_time 0.002 -ts_atol 1e-4 -ts_rtol 1e-4 -most_set_ups 30
// RUN: requires=real -problem bidomain-3d -points 16 -phi_rational_max_memory 1 -constraint_scale -1e4 -ts_view prints="type: galerkin" prints="changes of type: 1"
// RUN: requires=real -problem bidomain-3d -points 16 -phi_rational_max_memory 1 -constraint_scale 0.01 -ts_view prints="type: galerkin" prints="changes of type: 1"
// RUN: -problem graded-3d -points 24 -ts_dt 1e-4 -ts_max_time 1e-4 -ts_view prints="type: kiops"
// RUN: -problem graded-3d -points 16 -spare_megabytes 100
// RUN: requires=real -problem graded-3d -points 32 -spare_megabytes 250 -ts_atol 1e-4 -ts_rtol 1e-4 -phi_type rational -ts_max_time 0.01
// RUN: speed=slow requires=real -problem graded-3d -points 32 -spare_megabytes 250
// RUN: speed=slow requires=real -problem graded-3d -points 32 -spare_megabytes 170
#include "assembled.h"
#include "ts/manufactured.h"
#include <sys/resource.h>
#include <unistd.h>

/* Limits the address space to what is in use and this much more. A sanitizer cannot live with that. */
static PetscErrorCode LeaveMemory(PetscReal megabytes)
{
  FILE         *file = fopen("/proc/self/statm", "r");
  char          line[256];
  struct rlimit limit;

  PetscFunctionBeginUser;
  if (!file) PetscFunctionReturn(PETSC_SUCCESS);
  const PetscBool known = (PetscBool)(fgets(line, sizeof(line), file) != NULL);

  CheckTrue(!fclose(file) && known && !getrlimit(RLIMIT_AS, &limit));
  limit.rlim_cur = (rlim_t)(strtod(line, NULL) * (double)sysconf(_SC_PAGESIZE) + megabytes * 1e6);
#if !defined(__SANITIZE_ADDRESS__)
  CheckTrue(!setrlimit(RLIMIT_AS, &limit));
#endif
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscReal constraintScale = 1;

/* The factors of the rows, in the model's work vector */
static PetscErrorCode SetRowScales(const Assembled *model)
{
  PetscFunctionBeginUser;
  PetscCall(MatGetDiagonal(model->M, model->work));
  PetscCall(VecScale(model->work, 1 - constraintScale));
  PetscCall(VecShift(model->work, constraintScale));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ScaledResidual(TS ts, PetscReal t, Vec u, Vec rate, Vec f, void *context)
{
  PetscFunctionBeginUser;
  PetscCall(AssembledIFunction(ts, t, u, rate, f, context));
  PetscCall(SetRowScales(context));
  PetscCall(VecPointwiseMult(f, f, ((Assembled *)context)->work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ScaledJacobian(TS ts, PetscReal t, Vec u, Vec rate, PetscReal shift, Mat A, Mat B, void *context)
{
  PetscFunctionBeginUser;
  PetscCall(AssembledIJacobian(ts, t, u, rate, shift, A, B, context));
  PetscCall(SetRowScales(context));
  PetscCall(MatDiagonalScale(B, ((Assembled *)context)->work, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Before the first step, spoils the algebraic field */
static PetscErrorCode Spoil(TS ts)
{
  PetscScalar *entries;
  PetscInt     step, rows;
  Vec          u;

  PetscFunctionBeginUser;
  PetscCall(TSGetStepNumber(ts, &step));
  if (step) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(TSGetSolution(ts, &u));
  PetscCall(VecGetLocalSize(u, &rows));
  PetscCall(VecGetArray(u, &entries));
  for (PetscInt i = 1; i < rows; i += 2) entries[i] = SeededReal(0, i);
  PetscCall(VecRestoreArray(u, &entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  char           name[32] = "graded-3d";
  PetscInt       points = 16, mostSetUps = 0, setUps = 0, rows;
  PetscReal      vectors = 0, spare = 0;
  PetscBool      inconsistent = PETSC_FALSE;
  PetscLogDouble before, peak;
  Assembled      model;
  Caught         caught;
  TS             ts;
  Vec            u;

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(EPBMInitializePackage());
  PetscCall(PetscOptionsGetString(NULL, NULL, "-problem", name, sizeof(name), NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-points", &points, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-most_set_ups", &mostSetUps, NULL));
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-most_vectors", &vectors, NULL));
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-spare_megabytes", &spare, NULL));
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-inconsistent", &inconsistent, NULL));
  PetscCall(AssembledCreate(PETSC_COMM_WORLD, name, points, &model, &ts, &u));
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-constraint_scale", &constraintScale, NULL));
  if (constraintScale != 1) PetscCall(TSSetIFunction(ts, NULL, ScaledResidual, &model));
  if (constraintScale != 1) PetscCall(TSSetIJacobian(ts, model.J, model.J, ScaledJacobian, &model));
  if (inconsistent) PetscCall(TSSetPreStep(ts, Spoil));
  PetscCall(PetscMallocGetCurrentUsage(&before));
  if (spare > 0) PetscCall(LeaveMemory(spare));
  Catch(ManufacturedSolve(ts, u), &caught);
  /* Below what a BLAS may take, advice is as good as an answer. The objects of a solve that has raised an error cannot all be freed. */
  if (spare > 0 && spare < 130 && caught.code == PETSC_ERR_MEM && strstr(caught.message, "raise the limit")) _exit(0);
  PetscCheck(!caught.code, PETSC_COMM_SELF, caught.code, "%s: %s", caught.function, caught.message);
  PetscCall(PetscMallocGetMaximumUsage(&peak));
  PetscCall(VecGetLocalSize(u, &rows));
  if (vectors > 0) CheckAtMost((peak - before) / (double)((size_t)rows * sizeof(PetscScalar)), vectors);
  if (mostSetUps) PetscCall(GetViewedCount((PetscObject)ts, "set-ups=", &setUps));
  CheckAtMost(setUps, mostSetUps);
  PetscCall(TSDestroy(&ts));
  PetscCall(VecDestroy(&u));
  PetscCall(AssembledDestroy(&model));
  PetscCall(PetscFinalize());
  return 0;
}
