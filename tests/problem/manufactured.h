/*
  One problem to pose in many ways: M u' = L u - u^3 + f(t), with L = stiffness tridiag(1, -2, 1) and f such that the solution is a cos t + b sin 2t.
  The diffusion L u and the reaction f - u^3 each go into the IFunction or the RHSFunction.
*/
#pragma once

#include "support/solve.h"
#include <petscdmda.h>

enum { SMALL = 12, LARGE = 70 }; /* either side of the size up to which a full Jacobian is differenced */

enum { FEW_STEPS = 100 };

typedef enum { RHS_ONLY, IMPLICIT_ONLY, IMEX } Sides;
typedef enum { IDENTITY, SCALAR, DIAGONAL, CONSISTENT, NEARLY_DIAGONAL, ROTATION, ZERO_ROW, EQUAL_ROWS } MassShape;
typedef enum { NO_GRID, GRID, PERIODIC_GRID } Grid;
typedef enum { PLAIN, GHOSTED, NESTED } Storage;
typedef enum { NO_JACOBIAN, OWN_MATRIX, NO_MATRIX, SHARED_MATRIX, SHELL } Given;

typedef struct {
  Sides       sides;
  Given       iJacobian, rhsJacobian;
  MassShape   mass;
  Grid        grid;
  Storage     storage;
  MatType     matType;      /* AIJ if NULL */
  PetscReal   stiffness;    /* 1000 if 0 */
  PetscReal   distortion;   /* the Jacobians given are 1 + distortion times the true ones */
  PetscBool   shellFollows; /* a shell is the Jacobian wherever the function was last evaluated */
  const char *options;
  const char *views[2]; /* what -ts_view must say */
} Form;

typedef struct Manufactured Manufactured;

/* sign (dF/du of the terms) + shift M at the point */
typedef struct {
  Manufactured *model;
  PetscBool     diffusion, reaction;
  PetscReal     sign, shift;
  Vec           point;
  Mat           A;
} Side;

struct Manufactured {
  Form      form;
  PetscInt  n;
  TS        ts;
  DM        dm;
  Mat       L, M;
  Vec       u, a, b, in, out, work[2];
  Side      implicit, explicit;
  PetscReal massFactor;
};

#define FOR_EACH(item, array) for (size_t item = 0; (item) < sizeof(array) / sizeof((array)[0]); (item)++)

/* A callback may rely on its vectors being like the solution */
static inline PetscErrorCode CheckLikeSolution(const Manufactured *model, Vec v)
{
  PetscBool same;
  Vec       local;
  PetscInt  rows, withGhosts;
  DM        dm;

  PetscFunctionBeginUser;
  PetscCall(PetscObjectObjectTypeCompare((PetscObject)v, (PetscObject)model->u, &same));
  CheckTrue(same);
  PetscCall(VecGetDM(v, &dm));
  CheckTrue(!model->dm || dm == model->dm);
  if (model->form.storage != GHOSTED) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecGhostGetLocalForm(v, &local));
  CheckTrue(local);
  PetscCall(VecGetLocalSize(v, &rows));
  PetscCall(VecGetSize(local, &withGhosts));
  CheckTrue(withGhosts == rows + 1);
  PetscCall(VecGhostRestoreLocalForm(v, &local));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode Exact(const Manufactured *model, PetscReal t, Vec u)
{
  PetscFunctionBeginUser;
  PetscCall(VecAXPBYPCZ(u, PetscCosReal(t), PetscSinReal(2 * t), 0, model->a, model->b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* out += factor u^3 */
static inline PetscErrorCode AddCube(Manufactured *model, PetscReal factor, Vec u)
{
  PetscFunctionBeginUser;
  PetscCall(VecPointwiseMult(model->work[1], u, u));
  PetscCall(VecPointwiseMult(model->work[1], model->work[1], u));
  PetscCall(VecAXPY(model->out, factor, model->work[1]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* out += factor A v */
static inline PetscErrorCode AddProduct(Manufactured *model, PetscReal factor, Mat A, Vec v)
{
  PetscFunctionBeginUser;
  PetscCall(MatMult(A, v, model->work[1]));
  PetscCall(VecAXPY(model->out, factor, model->work[1]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode IFunction(TS ts, PetscReal t, Vec u, Vec velocity, Vec F, void *context)
{
  Side         *side  = context;
  Manufactured *model = side->model;

  PetscFunctionBeginUser;
  PetscCall(CheckLikeSolution(model, u));
  PetscCall(CheckLikeSolution(model, F));
  PetscCall(CopyEntries(u, model->in));
  if (model->form.shellFollows) PetscCall(VecCopy(model->in, side->point));
  PetscCall(VecZeroEntries(model->out));
  if (side->diffusion) PetscCall(AddProduct(model, side->sign, model->L, model->in));
  if (side->reaction) {
    PetscCall(AddCube(model, -side->sign, model->in));
    PetscCall(Exact(model, t, model->work[0]));
    PetscCall(AddCube(model, side->sign, model->work[0]));
    PetscCall(AddProduct(model, -side->sign, model->L, model->work[0]));
    PetscCall(VecAXPBYPCZ(model->work[0], -PetscSinReal(t), 2 * PetscCosReal(2 * t), 0, model->a, model->b));
    PetscCall(AddProduct(model, side->sign, model->M, model->work[0]));
  }
  if (velocity) {
    PetscCall(CopyEntries(velocity, model->in));
    PetscCall(AddProduct(model, model->massFactor, model->M, model->in));
  }
  PetscCall(CopyEntries(model->out, F));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode RHSFunction(TS ts, PetscReal t, Vec u, Vec F, void *context)
{
  return IFunction(ts, t, u, NULL, F, context);
}

static inline PetscErrorCode MatMult_Side(Mat A, Vec v, Vec product)
{
  Side         *side;
  Manufactured *model;
  PetscReal     factor;

  PetscFunctionBeginUser;
  PetscCall(MatShellGetContext(A, &side));
  model  = side->model;
  factor = side->sign * (1 + model->form.distortion);
  PetscCall(CopyEntries(v, model->in));
  PetscCall(VecPointwiseMult(model->out, side->point, side->point));
  PetscCall(VecPointwiseMult(model->out, model->out, model->in));
  PetscCall(VecScale(model->out, side->reaction ? -3 * factor : 0));
  if (side->diffusion) PetscCall(AddProduct(model, factor, model->L, model->in));
  PetscCall(AddProduct(model, side->shift, model->M, model->in));
  PetscCall(CopyEntries(model->out, product));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode AddRow(Mat A, PetscInt row, PetscReal factor, Mat source)
{
  const PetscScalar *values;
  const PetscInt    *columns;
  PetscInt           count;

  PetscFunctionBeginUser;
  PetscCall(MatGetRow(source, row, &count, &columns, &values));
  for (PetscInt k = 0; k < count; k++) PetscCall(MatSetValue(A, row, columns[k], factor * values[k], ADD_VALUES));
  PetscCall(MatRestoreRow(source, row, &count, &columns, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode IJacobian(TS ts, PetscReal t, Vec u, Vec velocity, PetscReal shift, Mat A, Mat B, void *context)
{
  Side               *side   = context;
  const Manufactured *model  = side->model;
  const PetscReal     factor = side->sign * (1 + model->form.distortion);
  const PetscScalar  *point;
  PetscInt            begin, end;
  PetscBool           shell;

  PetscFunctionBeginUser;
  PetscCall(CopyEntries(u, side->point));
  side->shift = shift * model->massFactor;
  PetscCall(PetscObjectTypeCompare((PetscObject)B, MATSHELL, &shell));
  if (shell) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatZeroEntries(B));
  PetscCall(VecGetOwnershipRange(side->point, &begin, &end));
  PetscCall(VecGetArrayRead(side->point, &point));
  for (PetscInt i = begin; i < end; i++) {
    if (side->diffusion) PetscCall(AddRow(B, i, factor, model->L));
    if (side->reaction) PetscCall(MatSetValue(B, i, i, -3 * factor * point[i - begin] * point[i - begin], ADD_VALUES));
    if (velocity) PetscCall(AddRow(B, i, side->shift, model->M));
  }
  PetscCall(VecRestoreArrayRead(side->point, &point));
  PetscCall(Assemble(B));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode RHSJacobian(TS ts, PetscReal t, Vec u, Mat A, Mat B, void *context)
{
  return IJacobian(ts, t, u, NULL, 0, A, B, context);
}

static inline PetscErrorCode CreateMatrix(const Manufactured *model, MatType type, Mat *A)
{
  PetscInt rows;

  PetscFunctionBeginUser;
  PetscCall(VecGetLocalSize(model->a, &rows));
  PetscCall(MatCreate(PETSC_COMM_WORLD, A));
  PetscCall(MatSetSizes(*A, rows, rows, model->n, model->n));
  PetscCall(MatSetType(*A, type ? type : MATAIJ));
  PetscCall(MatSetUp(*A));
  if (type && !strcmp(type, MATSBAIJ)) PetscCall(MatSetOption(*A, MAT_IGNORE_LOWER_TRIANGULAR, PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscReal MassEntry(MassShape shape, PetscInt i, PetscInt j)
{
  switch (shape) {
  case SCALAR:
    return i == j ? 0.3 : 0;
  case DIAGONAL:
    return i == j ? 1.5 + SeededReal(1, i) : 0;
  case CONSISTENT:
    return (i == j ? 4.0 : 1.0) / 6;
  case NEARLY_DIAGONAL:
    return i == j ? 1 : 1e-5;
  case ROTATION:
    return j == (i ^ 1) ? (PetscReal)(j - i) : 0;
  case ZERO_ROW:
    return i == j && i != 7;
  case EQUAL_ROWS:
    return i == j || (i / 2 == 1 && j / 2 == 1);
  default:
    return i == j;
  }
}

static inline PetscErrorCode CreateOperators(Manufactured *model)
{
  const PetscReal stiffness = model->form.stiffness ? model->form.stiffness : 1000;
  const PetscInt  n         = model->n;
  PetscInt        begin, end;

  PetscFunctionBeginUser;
  PetscCall(CreateMatrix(model, NULL, &model->L));
  PetscCall(CreateMatrix(model, NULL, &model->M));
  PetscCall(VecGetOwnershipRange(model->a, &begin, &end));
  for (PetscInt i = begin; i < end; i++) {
    const PetscReal x = PETSC_PI * (PetscReal)(i + 1) / (PetscReal)(n + 1);

    PetscCall(VecSetValue(model->a, i, PetscSinReal(x), INSERT_VALUES));
    PetscCall(VecSetValue(model->b, i, PetscSinReal(2 * x), INSERT_VALUES));
    for (PetscInt j = i - 1; j <= i + 1; j++) {
      const PetscBool inside = j >= 0 && j < n ? PETSC_TRUE : PETSC_FALSE;

      if (inside || model->form.grid == PERIODIC_GRID) PetscCall(MatSetValue(model->L, i, (j + n) % n, i == j ? -2 * stiffness : stiffness, INSERT_VALUES));
      if (inside && MassEntry(model->form.mass, i, j) != 0) PetscCall(MatSetValue(model->M, i, j, MassEntry(model->form.mass, i, j), INSERT_VALUES));
    }
  }
  for (PetscInt k = 0; k < 2; k++) {
    PetscCall(AssembleVector(k ? model->a : model->b));
    PetscCall(Assemble(k ? model->L : model->M));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode CreateSolution(Manufactured *model)
{
  const Form *form = &model->form;
  PetscInt    rows, ghost = 0;
  Vec         halves[2];

  PetscFunctionBeginUser;
  PetscCall(VecGetLocalSize(model->a, &rows));
  if (form->grid) {
    PetscCall(DMDACreate1d(PETSC_COMM_WORLD, form->grid == PERIODIC_GRID ? DM_BOUNDARY_PERIODIC : DM_BOUNDARY_NONE, model->n, 1, 1, NULL, &model->dm));
    if (form->matType) PetscCall(DMSetMatType(model->dm, form->matType));
    PetscCall(DMSetUp(model->dm));
    PetscCall(DMCreateGlobalVector(model->dm, &model->u));
  } else if (form->storage == GHOSTED) PetscCall(VecCreateGhost(PETSC_COMM_WORLD, rows, model->n, 1, &ghost, &model->u));
  else if (form->storage == NESTED) {
    for (PetscInt k = 0; k < 2; k++) PetscCall(VecCreateMPI(PETSC_COMM_WORLD, (rows + k) / 2, PETSC_DETERMINE, &halves[k]));
    PetscCall(VecCreateNest(PETSC_COMM_WORLD, 2, NULL, halves, &model->u));
    for (PetscInt k = 0; k < 2; k++) PetscCall(VecDestroy(&halves[k]));
  } else PetscCall(VecDuplicate(model->a, &model->u));
  PetscCall(CopyEntries(model->a, model->u));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode CreateSide(Manufactured *model, Given given, Side *side)
{
  PetscFunctionBeginUser;
  side->model = model;
  PetscCall(VecDuplicate(model->a, &side->point));
  if (given == OWN_MATRIX || given == SHELL) PetscCall(CreateMatrix(model, given == SHELL ? MATSHELL : model->form.matType, &side->A));
  if (given == SHELL) {
    PetscCall(MatShellSetContext(side->A, side));
    PetscCall(MatShellSetOperation(side->A, MATOP_MULT, (void (*)(void))MatMult_Side));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Everything but the callbacks */
static inline PetscErrorCode ManufacturedCreateBare(Form form, PetscInt n, Manufactured *model)
{
  PetscFunctionBeginUser;
  *model = (Manufactured){.form = form, .n = n, .massFactor = 1};
  PetscCall(CreateVector(n, &model->a));
  Vec *others[] = {&model->b, &model->in, &model->out, &model->work[0], &model->work[1]};
  FOR_EACH(k, others) PetscCall(VecDuplicate(model->a, others[k]));
  PetscCall(CreateOperators(model));
  PetscCall(CreateSolution(model));
  PetscCall(EPBMInitializePackage());
  PetscCall(TSCreate(PETSC_COMM_WORLD, &model->ts));
  if (model->dm) PetscCall(TSSetDM(model->ts, model->dm));
  PetscCall(TSSetType(model->ts, TSEPBM));
  PetscCall(TSSetTimeStep(model->ts, 1e-3));
  PetscCall(TSSetMaxSteps(model->ts, 100000));
  PetscCall(TSSetExactFinalTime(model->ts, TS_EXACTFINALTIME_MATCHSTEP));
  PetscCall(TSSetTolerances(model->ts, 1e-8, NULL, 1e-8, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode ManufacturedCreate(Form form, PetscInt n, Manufactured *model)
{
  Side *implicit = &model->implicit, *explicit = &model->explicit;

  PetscFunctionBeginUser;
  PetscCall(ManufacturedCreateBare(form, n, model));
  *implicit = (Side){.sign = -1, .diffusion = PETSC_TRUE, .reaction = form.sides != IMEX};
  *explicit = (Side){.sign = 1, .diffusion = form.sides != IMEX, .reaction = PETSC_TRUE};
  PetscCall(CreateSide(model, form.iJacobian, implicit));
  PetscCall(CreateSide(model, form.rhsJacobian, explicit));
  const Mat rhsMatrix = form.rhsJacobian == SHARED_MATRIX ? implicit->A : explicit->A;
  if (form.sides != RHS_ONLY) PetscCall(TSSetIFunction(model->ts, NULL, IFunction, implicit));
  if (form.sides != IMPLICIT_ONLY) PetscCall(TSSetRHSFunction(model->ts, NULL, RHSFunction, explicit));
  if (form.iJacobian) PetscCall(TSSetIJacobian(model->ts, implicit->A, implicit->A, IJacobian, implicit));
  if (form.rhsJacobian) PetscCall(TSSetRHSJacobian(model->ts, rhsMatrix, rhsMatrix, RHSJacobian, explicit));
  if (form.options) PetscCall(PetscOptionsInsertString(NULL, form.options));
  PetscCall(TSSetFromOptions(model->ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode ManufacturedDestroy(Manufactured *model)
{
  Vec *vectors[]  = {&model->u, &model->a, &model->b, &model->in, &model->out, &model->work[0], &model->work[1], &model->implicit.point, &model->explicit.point};
  Mat *matrices[] = {&model->L, &model->M, &model->implicit.A, &model->explicit.A};
  char options[256];

  PetscFunctionBeginUser;
  PetscCall(TSDestroy(&model->ts));
  PetscCall(DMDestroy(&model->dm));
  FOR_EACH(k, vectors) PetscCall(VecDestroy(vectors[k]));
  FOR_EACH(k, matrices) PetscCall(MatDestroy(matrices[k]));
  PetscCall(PetscStrncpy(options, model->form.options ? model->form.options : "", sizeof(options)));
  for (const char *word = strtok(options, " "); word; word = strtok(NULL, " "))
    if (word[0] == '-' && word[1] > '9') PetscCall(PetscOptionsClearValue(NULL, word));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Solves on to the given time, and compares with the solution in out */
static inline PetscErrorCode CheckSolutionIsOut(Manufactured *model, PetscReal t, PetscReal tolerance)
{
  Vec expected;

  PetscFunctionBeginUser;
  PetscCall(VecDuplicate(model->out, &expected));
  PetscCall(VecCopy(model->out, expected));
  PetscCall(TSSetMaxTime(model->ts, t));
  PetscCall(SolveToEnd(model->ts, model->u));
  PetscCall(CopyEntries(model->u, model->in));
  CheckVecClose(model->in, expected, tolerance);
  PetscCall(VecDestroy(&expected));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode CheckSolution(Manufactured *model, PetscReal t, PetscReal tolerance)
{
  PetscFunctionBeginUser;
  PetscCall(Exact(model, t, model->out));
  PetscCall(CheckSolutionIsOut(model, t, tolerance));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode CheckSteps(const Manufactured *model, PetscInt most)
{
  PetscInt steps;

  PetscFunctionBeginUser;
  PetscCall(TSGetStepNumber(model->ts, &steps));
  CheckAtMost(steps, most);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode CheckView(const Manufactured *model)
{
  PetscFunctionBeginUser;
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(model->form.views); k++)
    if (model->form.views[k]) PetscCall(CheckViewHas((PetscObject)model->ts, model->form.views[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An explicit method would need more than 1000 steps, so a low bound on them shows that the Jacobian is right */
static inline PetscErrorCode CheckForm(Form form, PetscInt n, PetscInt mostSteps)
{
  Manufactured model;

  PetscFunctionBeginUser;
  PetscCall(ManufacturedCreate(form, n, &model));
  PetscCall(CheckSolution(&model, 1, 1e-6));
  PetscCall(CheckSteps(&model, mostSteps));
  PetscCall(CheckView(&model));
  PetscCall(ManufacturedDestroy(&model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode CheckForms(size_t count, const Form forms[], PetscInt n, PetscInt mostSteps)
{
  PetscFunctionBeginUser;
  for (size_t k = 0; k < count; k++) PetscCheck(!CheckForm(forms[k], n, mostSteps), PETSC_COMM_SELF, PETSC_ERR_PLIB, "Form %zu fails at size %" PetscInt_FMT, k, n);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Goes on with epbm and with BDF, twice each; neither keeps to its bound on the steps with a spoilt Jacobian */
static inline PetscErrorCode CheckTypesInTurn(Manufactured *model, PetscErrorCode (*exact)(const Manufactured *, PetscReal, Vec))
{
  PetscReal t;
  PetscInt  before;

  PetscFunctionBeginUser;
  PetscCall(TSGetTime(model->ts, &t));
  for (PetscInt turn = 1; turn <= 4; turn++) {
    t += 0.2;
    PetscCall(TSSetType(model->ts, turn % 2 ? TSEPBM : TSBDF));
    PetscCall(TSSetTolerances(model->ts, 1e-6, NULL, 1e-6, NULL));
    PetscCall(TSSetTimeStep(model->ts, 1e-3));
    PetscCall(TSRestartStep(model->ts));
    PetscCall(TSGetStepNumber(model->ts, &before));
    PetscCall(exact(model, t, model->out));
    PetscCall(CheckSolutionIsOut(model, t, 1e-3));
    PetscCall(CheckSteps(model, before + (turn % 2 ? 25 : FEW_STEPS)));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

#define CHECK_FORMS(forms, n, mostSteps) PetscCall(CheckForms(sizeof(forms) / sizeof((forms)[0]), forms, n, mostSteps))
