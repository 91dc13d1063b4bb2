/* At a fixed step the errors on the paper's ADR problems are those of two independent programs, within 2% */
// RUN: ranks=1
// RUN: ranks=2 speed=slow
#include "ts/grid.h"

typedef struct {
  PetscInt  q, kappa;
  PetscReal alpha, errors[2]; /* with 20 and 40 steps */
} Row;

static const Row linearity[] = {
  {2, 0, 2, {2.838e-05, 7.219e-06}}, {3, 0, 2, {1.721e-07, 1.122e-08}}, {4, 0, 2, {6.961e-09, 2.243e-10}}, {6, 0, 2, {2.181e-11, 1.78e-13}}, {4, 0, 1, {7.686e-07, 9.486e-08}},
};
static const Row nonlinearity[] = {
  {2, 0, 2, {1.731e-04, 4.578e-05}}, {4, 0, 2, {9.737e-07, 4.237e-08}}, {6, 0, 2, {5.557e-07, 4.571e-09}},
  {8, 0, 2, {4.066e-07, 6.466e-10}}, {4, 1, 2, {1.269e-08, 2.371e-10}}, {4, 0, 1, {8.161e-06, 1.009e-06}},
};

static PetscErrorCode CheckEntry(const char name[], const Row *row, PetscInt steps, PetscReal expected, Vec reference)
{
  const PetscReal rounding = 1e-12;
  PetscReal       error;
  TS              ts;
  Vec             u;

  PetscFunctionBeginUser;
  PetscCall(GridCreateFixed(name, row->q, steps, &ts, &u));
  PetscCall(TSEPBMSetIterations(ts, row->kappa));
  PetscCall(TSEPBMSetAlpha(ts, row->alpha));
  PetscCall(SolveToEnd(ts, u));
  PetscCall(VecRelativeError(u, reference, NORM_INFINITY, &error));
  PetscCall(PetscInfo(NULL, "%s: error %.3e, expected %.3e\n", name, (double)error, (double)expected));
  PetscCheck(expected > rounding ? PetscAbsReal(error / expected - 1) <= 0.02 : error <= rounding, PETSC_COMM_SELF, PETSC_ERR_PLIB,
             "%s, q = %" PetscInt_FMT ", kappa = %" PetscInt_FMT ", alpha = %g, %" PetscInt_FMT " steps: the error is %.3e, not %.3e", name, row->q, row->kappa, (double)row->alpha,
             steps, (double)error, (double)expected);
  PetscCall(TSDestroy(&ts));
  PetscCall(VecDestroy(&u));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckTable(const char name[], size_t count, const Row rows[])
{
  Vec reference;

  PetscFunctionBeginUser;
  PetscCall(GridReference(name, PETSC_DEFAULT, &reference));
  for (size_t i = 0; i < count; i++) {
    PetscCall(CheckEntry(name, &rows[i], 20, rows[i].errors[0], reference));
    PetscCall(CheckEntry(name, &rows[i], 40, rows[i].errors[1], reference));
  }
  PetscCall(VecDestroy(&reference));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Test(Stepping stepping)
{
  PetscFunctionBeginUser;
  PetscCall(CheckTable("adr-linearity", PETSC_STATIC_ARRAY_LENGTH(linearity), linearity));
  PetscCall(CheckTable("adr-nonlinearity", PETSC_STATIC_ARRAY_LENGTH(nonlinearity), nonlinearity));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return RunTest(argc, argv, Test, STEPPING_FIXED);
}
