/* Poses the problems of assembled-problems.h for a TS */
#pragma once

#include "assembled-problems.h"
#include "support/entries.h"

typedef struct {
  const AssembledProblem *problem;
  PetscInt                points, functions, jacobians;
  Mat                     M, L, C, J;
  Mat                     constant, wideC, wideM; /* the constant part of J, then C and M, all with the pattern of J */
  Vec                     work, boundary;         /* the second is b(0), or NULL */
} Assembled;

static inline PetscErrorCode AssembledAddStencil(const Assembled *model, const AssembledStencil *s, PetscReal scale, PetscInt row, PetscInt centre, Mat A)
{
  const PetscInt n = model->points;

  PetscFunctionBeginUser;
  for (PetscInt k = 0; k < 27; k++) {
    const PetscReal weight = scale * s->weight[k];

    if (weight != 0) PetscCall(MatSetValue(A, row, centre + (((k / 9 - 1) * n + k / 3 % 3 - 1) * n + k % 3 - 1) * model->problem->fields, weight, ADD_VALUES));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For a stencil along the axes whose weights add up to zero */
static inline AssembledStencil AssembledConduct(AssembledStencil s, const PetscReal conductivity[3])
{
  s.weight[ASSEMBLED_CENTRE] = 0;
  for (PetscInt axis = 0, stride = 1; axis < 3; axis++, stride *= 3) {
    for (PetscInt side = -1; side <= 1; side += 2) s.weight[ASSEMBLED_CENTRE] -= s.weight[ASSEMBLED_CENTRE + side * stride] *= conductivity[axis];
  }
  return s;
}

/* scale times the operator, on the fields that mixing gives each equation; withBlocks leaves room for the derivative of r */
static inline PetscErrorCode AssembledCreateMatrix(const Assembled *model, AssembledOperator *stencil, PetscReal scale, const PetscReal mixing[], PetscBool withBlocks, Mat *A)
{
  const PetscInt  n = model->points, fields = model->problem->fields, longest = (model->problem->dim == 3 || model->problem->elliptic ? 27 : 9) + fields;
  const PetscBool conducts = (PetscBool)(model->problem->conductivity && stencil == model->problem->laplacian);
  PetscInt        first, end;

  PetscFunctionBeginUser;
  PetscCall(VecGetOwnershipRange(model->work, &first, &end));
  PetscCall(MatCreateAIJ(PetscObjectComm((PetscObject)model->work), end - first, end - first, PETSC_DETERMINE, PETSC_DETERMINE, longest, NULL, longest, NULL, A));
  if (model->problem->elliptic) PetscCall(MatSetBlockSize(*A, fields));
  for (PetscInt row = first; row < end; row++) {
    const PetscInt         point = row / fields;
    const AssembledStencil s     = stencil(model->problem, n, (PetscInt[]){point % n, point / n % n, point / n / n});

    for (PetscInt c = 0; withBlocks && c < fields; c++) PetscCall(MatSetValue(*A, row, point * fields + c, 0, ADD_VALUES));
    for (PetscInt c = 0; c < fields; c++) {
      const PetscReal        share = mixing ? mixing[row % fields * fields + c] : (PetscReal)(c == row % fields);
      const AssembledStencil part  = conducts ? AssembledConduct(s, model->problem->conductivity[row % fields * fields + c]) : s;

      PetscCall(AssembledAddStencil(model, &part, scale * share, row, point * fields + c, *A));
    }
  }
  PetscCall(Assemble(*A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode AssembledWiden(const Assembled *model, Mat A, Mat *wide)
{
  PetscFunctionBeginUser;
  PetscCall(MatDuplicate(model->constant, MAT_DO_NOT_COPY_VALUES, wide));
  PetscCall(MatAXPY(*wide, 1, A, SUBSET_NONZERO_PATTERN));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode AssembledCreateMatrices(Assembled *model)
{
  const AssembledProblem *p = model->problem;

  PetscFunctionBeginUser;
  PetscCall(AssembledCreateMatrix(model, p->laplacian, p->diffusion, p->mixing, PETSC_FALSE, &model->L));
  if (p->coupling) PetscCall(AssembledCreateMatrix(model, p->coupling, 1, NULL, PETSC_FALSE, &model->C));
  if (p->mass) PetscCall(AssembledCreateMatrix(model, p->mass, 1, p->massMixing, PETSC_FALSE, &model->M));
  if (p->nested) PetscCall(MatMatMult(model->C, model->L, MAT_INITIAL_MATRIX, PETSC_DEFAULT, &model->constant));
  else PetscCall(AssembledCreateMatrix(model, p->laplacian, p->diffusion, p->mixing, PETSC_TRUE, &model->constant));
  if (model->C && p->dim == 3) {
    /* The stiffness matrix of trilinear elements has zeros where the mass matrix has none */
    PetscCall(MatDuplicate(model->C, MAT_DO_NOT_COPY_VALUES, &model->wideC));
    PetscCall(MatAXPY(model->constant, 1, model->wideC, DIFFERENT_NONZERO_PATTERN));
    PetscCall(MatDestroy(&model->wideC));
  }
  if (model->C) PetscCall(AssembledWiden(model, model->C, &model->wideC));
  if (model->M) PetscCall(AssembledWiden(model, model->M, &model->wideM));
  PetscCall(MatDuplicate(model->constant, MAT_COPY_VALUES, &model->J));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode AssembledReact(const Assembled *model, Vec u, Vec r)
{
  const PetscScalar *in;
  PetscScalar       *out;
  PetscInt           size;

  PetscFunctionBeginUser;
  PetscCall(VecGetLocalSize(u, &size));
  PetscCall(VecGetArrayRead(u, &in));
  PetscCall(VecGetArrayWrite(r, &out));
  model->problem->reaction(size, in, out);
  PetscCall(VecRestoreArrayWrite(r, &out));
  PetscCall(VecRestoreArrayRead(u, &in));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The right-hand side, without M */
static inline PetscErrorCode AssembledFunction(TS ts, PetscReal t, Vec u, Vec f, void *ctx)
{
  Assembled *model = ctx;

  PetscFunctionBeginUser;
  model->functions++;
  PetscCall(AssembledReact(model, u, model->C ? model->work : f));
  if (model->problem->nested) PetscCall(MatMultAdd(model->L, u, model->work, model->work));
  if (model->C) PetscCall(MatMult(model->C, model->work, f));
  if (!model->problem->nested) PetscCall(MatMultAdd(model->L, u, f, f));
  if (model->problem->boundary) PetscCall(VecAXPY(f, model->problem->boundary(t), model->boundary));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode AssembledAddBlocks(const Assembled *model, Vec u, Mat J)
{
  const PetscInt     fields = model->problem->fields;
  const PetscScalar *in;
  PetscInt           first, end;

  PetscFunctionBeginUser;
  PetscCall(VecGetOwnershipRange(u, &first, &end));
  PetscCall(VecGetArrayRead(u, &in));
  for (PetscInt row = first; row < end; row += fields) {
    const PetscInt rows[ASSEMBLED_MAX_FIELDS] = {row, row + 1, row + 2};
    PetscScalar    block[ASSEMBLED_MAX_FIELDS * ASSEMBLED_MAX_FIELDS];

    model->problem->derivative(&in[row - first], block);
    PetscCall(MatSetValues(J, fields, rows, fields, rows, block, ADD_VALUES));
  }
  PetscCall(VecRestoreArrayRead(u, &in));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode AssembledScaleColumns(const Assembled *model, Vec u, Mat J)
{
  const PetscScalar *in;
  PetscScalar       *out;
  PetscInt           size;

  PetscFunctionBeginUser;
  PetscCall(VecGetLocalSize(u, &size));
  PetscCall(VecGetArrayRead(u, &in));
  PetscCall(VecGetArrayWrite(model->work, &out));
  for (PetscInt i = 0; i < size; i++) model->problem->derivative(&in[i], &out[i]);
  PetscCall(VecRestoreArrayWrite(model->work, &out));
  PetscCall(VecRestoreArrayRead(u, &in));
  PetscCall(MatDiagonalScale(J, NULL, model->work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The derivative of AssembledFunction(); B has the pattern of the model's J */
static inline PetscErrorCode AssembledJacobian(TS ts, PetscReal t, Vec u, Mat A, Mat B, void *ctx)
{
  Assembled *model = ctx;

  PetscFunctionBeginUser;
  model->jacobians++;
  PetscCall(MatCopy(model->C ? model->wideC : model->constant, B, SAME_NONZERO_PATTERN));
  if (model->C) {
    PetscCall(AssembledScaleColumns(model, u, B));
    PetscCall(MatAXPY(B, 1, model->constant, SAME_NONZERO_PATTERN));
  } else PetscCall(AssembledAddBlocks(model, u, B));
  PetscCall(AssembleJacobian(A, B));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode AssembledIFunction(TS ts, PetscReal t, Vec u, Vec udot, Vec residual, void *ctx)
{
  Assembled *model = ctx;

  PetscFunctionBeginUser;
  if (model->problem->coupling == model->problem->mass && !model->problem->nested) {
    /* M (u' - r) - L u saves a product */
    model->functions++;
    PetscCall(AssembledReact(model, u, model->work));
    PetscCall(VecAYPX(model->work, -1, udot));
    PetscCall(MatMult(model->L, u, residual));
    PetscCall(VecScale(residual, -1));
    PetscCall(MatMultAdd(model->M, model->work, residual, residual));
    if (model->boundary) PetscCall(VecAXPY(residual, -model->problem->boundary(t), model->boundary));
  } else {
    PetscCall(AssembledFunction(ts, t, u, residual, ctx));
    PetscCall(VecScale(residual, -1));
    PetscCall(MatMultAdd(model->M, udot, residual, residual));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode AssembledIJacobian(TS ts, PetscReal t, Vec u, Vec udot, PetscReal shift, Mat A, Mat B, void *ctx)
{
  const Assembled *model = ctx;

  PetscFunctionBeginUser;
  PetscCall(AssembledJacobian(ts, t, u, A, B, ctx));
  PetscCall(MatScale(B, -1));
  PetscCall(MatAXPY(B, shift, model->wideM, SAME_NONZERO_PATTERN));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode AssembledSetInitial(const Assembled *model, Vec u)
{
  const AssembledProblem *p = model->problem;
  const PetscInt          n = model->points;
  PetscScalar            *out;
  PetscInt                first, end;

  PetscFunctionBeginUser;
  PetscCall(VecGetOwnershipRange(u, &first, &end));
  PetscCall(VecGetArrayWrite(u, &out));
  for (PetscInt row = first; row < end; row++) {
    const PetscInt point = row / p->fields;

    out[row - first] =
      p->initial(row % p->fields, AssembledCoordinate(p, n, point % n), AssembledCoordinate(p, n, point / n % n), p->dim == 3 ? AssembledCoordinate(p, n, point / n / n) : 0);
  }
  PetscCall(VecRestoreArrayWrite(u, &out));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* x = (M - (I - M) J)^-1 x for a DAE, with J at u, and otherwise M^-1 x. That is the identity for a constraint that is not elliptic. */
static inline PetscErrorCode AssembledDivide(Assembled *model, Vec u, Vec x)
{
  KSPConvergedReason reason;
  KSP                ksp;
  Mat                K;

  PetscFunctionBeginUser;
  if (model->problem->dae && !model->problem->elliptic) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatDuplicate(model->wideM, MAT_COPY_VALUES, &K));
  if (model->problem->dae) {
    PetscCall(AssembledJacobian(NULL, 0, u, K, K, model));
    PetscCall(MatGetDiagonal(model->M, model->work));
    PetscCall(VecShift(model->work, -1));
    PetscCall(MatDiagonalScale(K, model->work, NULL));
    PetscCall(MatAXPY(K, 1, model->wideM, SAME_NONZERO_PATTERN));
  }
  PetscCall(KSPCreate(PetscObjectComm((PetscObject)K), &ksp));
  PetscCall(KSPSetOperators(ksp, K, K));
  PetscCall(KSPSetType(ksp, KSPBCGS));
  PetscCall(KSPSetTolerances(ksp, 1e-13, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(KSPSolve(ksp, x, x));
  PetscCall(KSPGetConvergedReason(ksp, &reason));
  PetscCheck(reason > 0, PetscObjectComm((PetscObject)K), PETSC_ERR_NOT_CONVERGED, "No initial values were found for %s", model->problem->name);
  PetscCall(KSPDestroy(&ksp));
  PetscCall(MatDestroy(&K));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes b(0) from u, and solves the algebraic rows, which are linear in their unknowns, by one step of Newton's method */
static inline PetscErrorCode AssembledMakeConsistent(Assembled *model, Vec u)
{
  Vec f;

  PetscFunctionBeginUser;
  if (model->problem->boundary) {
    PetscCall(VecDuplicate(u, &model->boundary));
    PetscCall(MatMult(model->M, u, model->boundary));
    PetscCall(VecAYPX(model->boundary, -1, u));
  }
  PetscCall(VecDuplicate(u, &f));
  PetscCall(AssembledFunction(NULL, 0, u, f, model));
  PetscCall(MatMult(model->M, f, model->work));
  PetscCall(VecAXPY(f, -1, model->work));
  PetscCall(AssembledDivide(model, u, f));
  PetscCall(VecAXPY(u, 1, f));
  PetscCall(VecDestroy(&f));
  model->functions = model->jacobians = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  A TS for the named problem, and its initial state. points is the grid size in each direction, or PETSC_DEFAULT for the problem's own.
  The TS has its end time (to be matched exactly) and a first step of a thousandth of that; type, tolerances and options are the caller's. It refers to *model.
*/
static inline PetscErrorCode AssembledCreate(MPI_Comm comm, const char name[], PetscInt points, Assembled *model, TS *ts, Vec *u)
{
  const AssembledProblem *p     = AssembledFind(name);
  PetscInt                local = PETSC_DECIDE, total;

  PetscFunctionBeginUser;
  PetscCheck(p, comm, PETSC_ERR_ARG_UNKNOWN_TYPE, "Unknown problem %s", name);
  if (points == PETSC_DEFAULT) points = p->points;
  PetscCheck(points >= 3, comm, PETSC_ERR_ARG_OUTOFRANGE, "A grid needs at least 3 points in each direction, not %" PetscInt_FMT, points);
  *model = (Assembled){.problem = p, .points = points};
  total  = PetscPowInt(points, p->dim);
  PetscCall(PetscSplitOwnership(comm, &local, &total));
  PetscCall(VecCreate(comm, u));
  PetscCall(VecSetSizes(*u, local * p->fields, total * p->fields));
  PetscCall(VecSetType(*u, VECSTANDARD));
  PetscCall(VecDuplicate(*u, &model->work));
  PetscCall(AssembledSetInitial(model, *u));
  PetscCall(AssembledCreateMatrices(model));
  if (p->dae) PetscCall(AssembledMakeConsistent(model, *u));

  PetscCall(TSCreate(comm, ts));
  if (model->M) {
    PetscCall(TSSetIFunction(*ts, NULL, AssembledIFunction, model));
    PetscCall(TSSetIJacobian(*ts, model->J, model->J, AssembledIJacobian, model));
  } else {
    PetscCall(TSSetRHSFunction(*ts, NULL, AssembledFunction, model));
    PetscCall(TSSetRHSJacobian(*ts, model->J, model->J, AssembledJacobian, model));
  }
  PetscCall(TSSetMaxTime(*ts, p->end));
  PetscCall(TSSetTimeStep(*ts, p->end / 1000));
  PetscCall(TSSetExactFinalTime(*ts, TS_EXACTFINALTIME_MATCHSTEP));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode AssembledDestroy(Assembled *model)
{
  Mat *const matrices[] = {&model->M, &model->L, &model->C, &model->J, &model->constant, &model->wideC, &model->wideM};

  PetscFunctionBeginUser;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(matrices); i++) PetscCall(MatDestroy(matrices[i]));
  PetscCall(VecDestroy(&model->work));
  PetscCall(VecDestroy(&model->boundary));
  PetscFunctionReturn(PETSC_SUCCESS);
}
