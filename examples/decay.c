static const char help[] = "Follows the main decay chain of uranium-238, whose half-lives run from 164 microseconds to 4.5 billion years,\n\
for -years <t>, and compares the amount of each member with Bateman's formula.\n";

#include <epbm.h>

#if PETSC_VERSION_LT(3, 19, 0) && !defined(PETSC_SUCCESS)
  #define PETSC_SUCCESS 0
#endif

#define MINUTE 60.0
#define DAY    86400.0
#define YEAR   (365.25 * DAY)

/* Each member decays into the next; the half-lives are in seconds, and 0 stands for a stable member */
static const struct {
  const char *name;
  PetscReal   halfLife;
} chain[] = {{"U-238", 4.468e9 * YEAR}, {"Th-234", 24.1 * DAY},  {"Pa-234m", 1.16 * MINUTE}, {"U-234", 2.455e5 * YEAR}, {"Th-230", 7.54e4 * YEAR},
             {"Ra-226", 1600 * YEAR},   {"Rn-222", 3.82 * DAY},  {"Po-218", 3.1 * MINUTE},   {"Pb-214", 26.8 * MINUTE}, {"Bi-214", 19.9 * MINUTE},
             {"Po-214", 1.64e-4},       {"Pb-210", 22.2 * YEAR}, {"Bi-210", 5.01 * DAY},     {"Po-210", 138.4 * DAY},   {"Pb-206", 0}};

#define MEMBERS ((PetscInt)PETSC_STATIC_ARRAY_LENGTH(chain))

static PetscReal Rate(PetscInt i)
{
  return chain[i].halfLife > 0 ? PetscLogReal(2) / chain[i].halfLife : 0;
}

/* The amount of member i at time t, from a unit amount of the first. Its terms cancel at times well below the half-life of Th-230 */
static PetscReal Bateman(PetscInt i, PetscReal t)
{
  PetscReal sum = 0;

  for (PetscInt j = 0; j <= i; j++) {
    PetscReal term = PetscExpReal(-Rate(j) * t);

    for (PetscInt k = 0; k < i; k++) term *= Rate(k) / (Rate(k < j ? k : k + 1) - Rate(j));
    sum += term;
  }
  return sum;
}

/* u_i' = rate_(i-1) u_(i-1) - rate_i u_i */
static PetscErrorCode CreateRates(Mat *A)
{
  PetscInt first, end;

  PetscFunctionBeginUser;
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, MEMBERS, MEMBERS, 2, NULL, 1, NULL, A));
  PetscCall(MatGetOwnershipRange(*A, &first, &end));
  for (PetscInt i = first; i < end; i++) {
    if (i > 0) PetscCall(MatSetValue(*A, i, i - 1, Rate(i - 1), INSERT_VALUES));
    PetscCall(MatSetValue(*A, i, i, -Rate(i), INSERT_VALUES));
  }
  PetscCall(MatAssemblyBegin(*A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*A, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Prints each amount beside the formula's, and returns the largest relative error */
static PetscErrorCode Compare(Vec u, PetscReal t, PetscReal *error)
{
  const PetscScalar *amounts;
  PetscInt           first, end;

  PetscFunctionBeginUser;
  *error = 0;
  PetscCall(VecGetOwnershipRange(u, &first, &end));
  PetscCall(VecGetArrayRead(u, &amounts));
  for (PetscInt i = first; i < end; i++) {
    const PetscReal amount = PetscRealPart(amounts[i - first]), exact = Bateman(i, t);

    PetscCall(PetscSynchronizedPrintf(PETSC_COMM_WORLD, "%-8s %.6e  (Bateman: %.6e)\n", chain[i].name, (double)amount, (double)exact));
    *error = PetscMax(*error, PetscAbsReal(exact != 0 ? amount / exact - 1 : amount));
  }
  PetscCall(VecRestoreArrayRead(u, &amounts));
  PetscCall(PetscSynchronizedFlush(PETSC_COMM_WORLD, PETSC_STDOUT));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, error, 1, MPIU_REAL, MPIU_MAX, PETSC_COMM_WORLD));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  TS        ts;
  Mat       A;
  Vec       u;
  PetscReal years = 1e6, t, error;
  PetscInt  steps;

  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(EPBMInitializePackage());
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-years", &years, NULL));
  PetscCheck(years > 0, PETSC_COMM_WORLD, PETSC_ERR_ARG_OUTOFRANGE, "-years %g must be positive", (double)years);
  PetscCall(CreateRates(&A));
  PetscCall(MatCreateVecs(A, &u, NULL));
  PetscCall(VecZeroEntries(u));
  PetscCall(VecSetValue(u, 0, 1, INSERT_VALUES));
  PetscCall(VecAssemblyBegin(u));
  PetscCall(VecAssemblyEnd(u));

  PetscCall(TSCreate(PETSC_COMM_WORLD, &ts));
  PetscCall(TSSetType(ts, TSEPBM));
  PetscCall(TSSetRHSFunction(ts, NULL, TSComputeRHSFunctionLinear, NULL));
  PetscCall(TSSetRHSJacobian(ts, A, A, TSComputeRHSJacobianConstant, NULL));
  PetscCall(TSSetTolerances(ts, 0, NULL, 1e-8, NULL));
  PetscCall(TSSetMaxTime(ts, years * YEAR));
  PetscCall(TSSetExactFinalTime(ts, TS_EXACTFINALTIME_MATCHSTEP));
  PetscCall(TSSetFromOptions(ts));
  PetscCall(TSSolve(ts, u));

  PetscCall(TSGetSolveTime(ts, &t));
  PetscCall(TSGetStepNumber(ts, &steps));
  PetscCall(Compare(u, t, &error));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "years %g  steps %" PetscInt_FMT "  largest relative error %.1e\n", (double)(t / YEAR), steps, (double)error));

  PetscCall(TSDestroy(&ts));
  PetscCall(MatDestroy(&A));
  PetscCall(VecDestroy(&u));
  PetscCall(PetscFinalize());
  return 0;
}
