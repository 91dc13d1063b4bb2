/*
  Is linked with an unmodified program, whose calls of three functions the preprocessor has renamed, and writes what they compute to the file
  "gradients": a line with a name, then one line for each entry. Of an optimisation it writes the first evaluation and the optimum, since the
  iterates between them depend on the integrator. With -probe_dt each solve starts with that step, even where the program overrides -ts_dt.
*/
#undef TSSolve
#undef TSAdjointSolve
#undef TaoSolve
#include <petscts.h>
#include <petsctao.h>

#if PETSC_VERSION_LT(3, 19, 0) && !defined(PETSC_SUCCESS)
  #define PETSC_SUCCESS 0
#endif

PetscErrorCode ProbedTSSolve(TS ts, Vec u);
PetscErrorCode ProbedTSAdjointSolve(TS ts);
PetscErrorCode ProbedTaoSolve(Tao tao);

static PetscBool optimizing;
static PetscInt  evaluations; /* begun in the current optimisation */

static PetscErrorCode WriteVec(const char name[], PetscInt index, Vec v)
{
  const PetscScalar *entries;
  VecScatter         scatter;
  Vec                all;
  FILE              *file;
  PetscInt           n;

  PetscFunctionBeginUser;
  if (evaluations > 1) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecScatterCreateToZero(v, &scatter, &all));
  PetscCall(VecScatterBegin(scatter, v, all, INSERT_VALUES, SCATTER_FORWARD));
  PetscCall(VecScatterEnd(scatter, v, all, INSERT_VALUES, SCATTER_FORWARD));
  PetscCall(VecGetLocalSize(all, &n));
  PetscCall(VecGetArrayRead(all, &entries));
  PetscCall(PetscFOpen(PETSC_COMM_WORLD, "gradients", "a", &file));
  PetscCall(PetscFPrintf(PETSC_COMM_WORLD, file, "%s[%" PetscInt_FMT "]\n", name, index));
  for (PetscInt i = 0; i < n; i++) PetscCall(PetscFPrintf(PETSC_COMM_WORLD, file, " %.16e%+.16ei\n", (double)PetscRealPart(entries[i]), (double)PetscImaginaryPart(entries[i])));
  PetscCall(PetscFClose(PETSC_COMM_WORLD, file));
  PetscCall(VecRestoreArrayRead(all, &entries));
  PetscCall(VecScatterDestroy(&scatter));
  PetscCall(VecDestroy(&all));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WriteForwardSensitivities(const char name[], TS ts)
{
  Mat      S = NULL;
  Vec      column;
  PetscInt columns;

  PetscFunctionBeginUser;
  if (ts) PetscCall(TSForwardGetSensitivities(ts, NULL, &S));
  if (!S) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatGetSize(S, NULL, &columns));
  PetscCall(MatCreateVecs(S, NULL, &column));
  for (PetscInt i = 0; i < columns; i++) {
    PetscCall(MatGetColumnVector(S, column, i));
    PetscCall(WriteVec(name, i, column));
  }
  PetscCall(VecDestroy(&column));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WriteIntegral(TS ts)
{
  TS  quadrature;
  Vec integral;

  PetscFunctionBeginUser;
  PetscCall(TSGetQuadratureTS(ts, NULL, &quadrature));
  if (!quadrature) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(TSGetCostIntegral(ts, &integral));
  PetscCall(WriteVec("integral", 0, integral));
  PetscCall(WriteForwardSensitivities("integral's sensitivity", quadrature));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProbedTSSolve(TS ts, Vec u)
{
  PetscReal step;
  PetscBool set;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-probe_dt", &step, &set));
  if (set) PetscCall(TSSetTimeStep(ts, step));
  if (optimizing) evaluations++;
  PetscCall(TSSolve(ts, u));
  PetscCall(WriteForwardSensitivities("sensitivity", ts));
  PetscCall(WriteIntegral(ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProbedTSAdjointSolve(TS ts)
{
  Vec     *lambda, *mu;
  PetscInt costs;

  PetscFunctionBeginUser;
  PetscCall(TSAdjointSolve(ts));
  PetscCall(TSGetCostGradients(ts, &costs, &lambda, &mu));
  for (PetscInt i = 0; i < costs; i++) {
    PetscCall(WriteVec("lambda", i, lambda[i]));
    if (mu) PetscCall(WriteVec("mu", i, mu[i]));
  }
  PetscCall(WriteIntegral(ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProbedTaoSolve(Tao tao)
{
  Vec optimum;

  PetscFunctionBeginUser;
  optimizing = PETSC_TRUE;
  PetscCall(TaoSolve(tao));
  optimizing  = PETSC_FALSE;
  evaluations = 0;
  PetscCall(TaoGetSolution(tao, &optimum));
  PetscCall(WriteVec("optimum", 0, optimum));
  PetscFunctionReturn(PETSC_SUCCESS);
}
