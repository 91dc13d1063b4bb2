/* Entries that change while the state of the matrix does not, or does on one rank only, are used as they are */
// RUN: ranks=1,2
#include "support/entries.h"
#include <epbm.h>
#include <petsc/private/petscimpl.h>

#define ROWS 6

typedef enum { ADD, RETRIEVE, RETRIEVE_AND_RAISE_ONE, CHANGES } Change;

/* A 1 = value 1. An AIJ matrix is diagonal, and a BAIJ matrix couples the ranks. */
static PetscErrorCode CreateWithEigenvalue(MatType type, PetscReal value, Mat *A)
{
  const PetscReal coupling = strstr(type, MATBAIJ) ? value / 4 : 0;
  PetscInt        first, end;

  PetscFunctionBeginUser;
  PetscCall(MatCreate(PETSC_COMM_WORLD, A));
  PetscCall(MatSetSizes(*A, PETSC_DECIDE, PETSC_DECIDE, ROWS, ROWS));
  PetscCall(MatSetType(*A, type));
  PetscCall(MatSetUp(*A));
  PetscCall(MatGetOwnershipRange(*A, &first, &end));
  for (PetscInt i = first; i < end; i++) {
    PetscCall(MatSetValue(*A, i, i, value - coupling, INSERT_VALUES));

    PetscCall(MatSetValue(*A, i, ROWS - 1 - i, coupling, INSERT_VALUES));
  }
  PetscCall(Assemble(*A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With the eigenvalue sign, and three times the entries stored */
static PetscErrorCode CreateChangeable(MatType type, PetscReal sign, Mat *A)
{
  PetscFunctionBeginUser;
  PetscCall(CreateWithEigenvalue(type, 3 * sign, A));
  PetscCall(MatSetOption(*A, MAT_NEW_NONZERO_LOCATIONS, PETSC_FALSE));
  PetscCall(MatStoreValues(*A));
  PetscCall(MatScale(*A, (PetscReal)1 / 3));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Triple(Mat A, PetscReal sign, Change change)
{
  MatType type;
  Mat     B;

  PetscFunctionBeginUser;
  PetscCall(MatGetType(A, &type));
  PetscCall(CreateWithEigenvalue(type, sign, &B));
  PetscCall(change == ADD ? MatAXPY(A, 2, B, SAME_NONZERO_PATTERN) : MatRetrieveValues(A));
  if (change == RETRIEVE_AND_RAISE_ONE && PetscGlobalRank == 0) PetscCall(PetscObjectStateIncrease((PetscObject)A));
  PetscCall(MatDestroy(&B));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckEntries(Vec w, PetscReal expected)
{
  Vec exact;

  PetscFunctionBeginUser;
  PetscCall(VecDuplicate(w, &exact));
  PetscCall(VecSet(exact, expected));
  CheckVecClose(w, exact, 1e-6);
  PetscCall(VecDestroy(&exact));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestPhi(PhiSolverType type, MatType matType, PetscBool mass, Change change)
{
  const PetscReal t = 1;
  PhiSolver       phi;
  Mat             A, M;
  Vec             u, w;

  PetscFunctionBeginUser;
  PetscCall(CreateChangeable(matType, -1, &A));
  PetscCall(CreateChangeable(matType, 1, &M));
  PetscCall(MatCreateVecs(A, &u, &w));
  PetscCall(VecSet(u, 1));
  PetscCall(PhiSolverCreate(PETSC_COMM_WORLD, &phi));
  PetscCall(PhiSolverSetType(phi, type));
  PetscCall(PhiSolverSetOperator(phi, A));
  if (mass) PetscCall(PhiSolverSetMassMatrix(phi, M));
  PetscCall(PhiSolverSolve(phi, 0, &u, 1, &t, &w));
  PetscCall(CheckEntries(w, PetscExpReal(-1)));
  PetscCall(mass ? Triple(M, 1, change) : Triple(A, -1, change));
  PetscCall(PhiSolverSolve(phi, 0, &u, 1, &t, &w));
  PetscCall(CheckEntries(w, PetscExpReal(mass ? (PetscReal)-1 / 3 : -3)));
  PetscCall(PhiSolverDestroy(&phi));
  PetscCall(MatDestroy(&A));
  PetscCall(MatDestroy(&M));
  PetscCall(VecDestroy(&u));
  PetscCall(VecDestroy(&w));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  PetscReal rate, filled; /* of u' = -rate u, and the rate that the Jacobian holds */
  Change    change;
} Decay;

static PetscErrorCode Function(TS ts, PetscReal t, Vec u, Vec F, void *context)
{
  PetscFunctionBeginUser;
  PetscCall(VecCopy(u, F));
  PetscCall(VecScale(F, -((Decay *)context)->rate));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Jacobian(TS ts, PetscReal t, Vec u, Mat A, Mat B, void *context)
{
  Decay *decay = (Decay *)context;

  PetscFunctionBeginUser;
  if (decay->filled != decay->rate) PetscCall(Triple(A, -1, decay->change));
  decay->filled = decay->rate;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One step of size 1 is exact only with the right linear part */
static PetscErrorCode TestStepper(PetscBool posed, Change change)
{
  Decay   decay = {1, 1, change}, none = {0};
  TS      ts;
  TSAdapt adapt;
  Mat     A;
  Vec     u;

  PetscFunctionBeginUser;
  PetscCall(CreateChangeable(MATAIJ, -1, &A));
  PetscCall(MatCreateVecs(A, &u, NULL));
  PetscCall(TSCreate(PETSC_COMM_WORLD, &ts));
  PetscCall(TSSetType(ts, TSEPBM));
  PetscCall(TSSetRHSFunction(ts, NULL, Function, posed ? &none : &decay));
  PetscCall(posed ? TSExpSetLinearOperator(ts, A) : TSSetRHSJacobian(ts, A, A, Jacobian, &decay));
  PetscCall(TSGetAdapt(ts, &adapt));
  PetscCall(TSAdaptSetType(adapt, TSADAPTNONE));
  PetscCall(TSSetExactFinalTime(ts, TS_EXACTFINALTIME_MATCHSTEP));
  for (PetscInt solve = 0; solve < 2; solve++) {
    if (solve) decay.rate = 3;
    if (solve && posed) PetscCall(Triple(A, -1, change));
    PetscCall(VecSet(u, 1));
    PetscCall(TSSetTimeStep(ts, 1));
    PetscCall(TSSetMaxTime(ts, (PetscReal)solve + 1));
    PetscCall(TSSolve(ts, u));
    PetscCall(CheckEntries(u, PetscExpReal(-decay.rate)));
  }
  PetscCall(TSDestroy(&ts));
  PetscCall(MatDestroy(&A));
  PetscCall(VecDestroy(&u));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const PhiSolverType types[] = {PHISOLVERKIOPS, PHISOLVERRATIONAL, PHISOLVERDENSE, PHISOLVERMFN, PHISOLVERDIAGONAL};

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(EPBMInitializePackage());
  for (Change change = ADD; change < CHANGES; change++) {
    for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(types); i++) {
      PetscCall(TestPhi(types[i], MATAIJ, PETSC_FALSE, change));
      if (strcmp(types[i], PHISOLVERDIAGONAL) != 0) PetscCall(TestPhi(types[i], MATBAIJ, PETSC_FALSE, change));
      PetscCall(TestPhi(types[i], MATAIJ, PETSC_TRUE, change));
    }
    PetscCall(TestStepper(PETSC_FALSE, change));
    PetscCall(TestStepper(PETSC_TRUE, change));
  }
  PetscCall(PetscFinalize());
  return 0;
}
