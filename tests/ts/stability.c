/* The stability function tells how fast the stepper's solution of the test equation shrinks just inside the boundary, and grows just outside */
#include "support/solve.h"

enum { SETTLING_STEPS = 60, MEASURED_STEPS = 40 };

static const char *const methods[] = {
  "-ts_epbm_nodes 4",
  "-ts_epbm_nodes 8",
  "-ts_epbm_nodes 6 -ts_epbm_iterations 2",
  "-ts_epbm_nodes 5 -ts_epbm_alpha 1",
  "-ts_epbm_nodes 5 -ts_epbm_strategy smfc -ts_epbm_iterations 1 -ts_epbm_iterator_strategy smfc",
  "-ts_epbm_node_type equispaced -ts_epbm_strategy smvc",
  "-ts_epbm_node_type chebyshev -ts_epbm_strategy_index 1 -ts_epbm_endpoints 4",
  "-ts_type eab -ts_eab_order 1",
  "-ts_type eab -ts_eab_order 4",
  "-ts_type exprk -ts_exprk_type etdrk4",
#if defined(PETSC_USE_COMPLEX)
  "-ts_epbm_node_type imaginary_a",
  "-ts_epbm_node_type imaginary_b -ts_epbm_nodes 3 -ts_epbm_iterations 1",
#endif
};

/* Multiplication by z, on the real and the imaginary part */
static PetscErrorCode CreateFactor(PetscComplex z, Mat *A)
{
  const PetscReal x = PetscRealPartComplex(z), y = PetscImaginaryPartComplex(z);
  const PetscInt  both[] = {0, 1};

  PetscFunctionBeginUser;
  PetscCall(MatCreateSeqAIJ(PETSC_COMM_SELF, 2, 2, 2, NULL, A));
  PetscCall(MatSetValues(*A, 2, both, 2, both, (PetscScalar[]){x, -y, y, x}, INSERT_VALUES));
  PetscCall(Assemble(*A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Multiply(TS ts, PetscReal t, Vec u, Vec f, void *A)
{
  return MatMult((Mat)A, u, f);
}

static PetscErrorCode MeasureGrowth(TS ts, PetscComplex z1, PetscComplex z2, PetscReal *growth)
{
  Mat       L, N;
  Vec       u;
  PetscReal before = 0, after;

  PetscFunctionBeginUser;
  PetscCall(CreateFactor(z1, &L));
  PetscCall(CreateFactor(z2, &N));
  PetscCall(MatCreateVecs(L, &u, NULL));
  PetscCall(VecSet(u, 1));
  PetscCall(TSExpSetLinearOperator(ts, L));
  PetscCall(TSSetRHSFunction(ts, NULL, Multiply, N));
  PetscCall(TSSetSolution(ts, u));
  PetscCall(UseFixedStep(ts, 1));
  for (PetscInt step = 1; step <= SETTLING_STEPS + MEASURED_STEPS; step++) {
    PetscCall(TSStep(ts));
    if (step == SETTLING_STEPS) PetscCall(VecNorm(u, NORM_2, &before));
  }
  PetscCall(VecNorm(u, NORM_2, &after));
  *growth = PetscPowReal(after / before, 1.0 / MEASURED_STEPS);
  PetscCall(VecDestroy(&u));
  PetscCall(MatDestroy(&L));
  PetscCall(MatDestroy(&N));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Finds the z2 in the given direction where the spectral radius has the given value */
static PetscErrorCode CheckLevel(const char method[], PetscComplex z1, PetscComplex direction, PetscReal level)
{
  PetscOptions options;
  TS           ts;
  PetscReal    inside = 0, outside = 20, radius, growth = 0;

  PetscFunctionBeginUser;
  PetscCall(PushOptions(method, &options));
  PetscCall(TSCreate(PETSC_COMM_SELF, &ts));
  PetscCall(TSSetType(ts, TSEPBM));
  PetscCall(TSSetMaxTime(ts, 1000));
  PetscCall(TSSetExactFinalTime(ts, TS_EXACTFINALTIME_STEPOVER));
  PetscCall(TSSetFromOptions(ts));
  for (PetscInt i = 0; i < 40; i++) {
    PetscCall(TSExpComputeStability(ts, z1, direction * (inside + outside) / 2, &radius));
    *(radius < level ? &inside : &outside) = (inside + outside) / 2;
  }
  CheckClose(radius, level, 1e-6);
  PetscCall(MeasureGrowth(ts, z1, direction * inside, &growth));
  PetscCheck(PetscAbsReal(growth - level) < 0.003, PETSC_COMM_SELF, PETSC_ERR_PLIB, "%s: the growth is %g, not %g", method, (double)growth, (double)level);
  PetscCall(TSDestroy(&ts));
  PetscCall(PopOptions(&options));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Test(Stepping stepping)
{
  PetscFunctionBeginUser;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(methods); i++) {
    const PetscComplex z1 = PetscCMPLX(-2, 1.5), direction = PetscExpComplex(PetscCMPLX(0, PETSC_PI * SeededReal(3, (PetscInt)i)));

    PetscCall(CheckLevel(methods[i], z1, direction, 0.99));
    PetscCall(CheckLevel(methods[i], z1, direction, 1.01));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return RunTest(argc, argv, Test, STEPPING_FIXED);
}
