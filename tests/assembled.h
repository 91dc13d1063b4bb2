/*
  Very stiff model problems, posed with plain AIJ matrices and no DM. Each has the form

    M u' = L u + C r(u) + b(t),   or, if it is nested,   M u' = C (L u + r(u)),

  with constant sparse M, L and C, and a reaction r that couples only the fields of one point. The domain is the unit interval or square. Nothing flows through
  its boundary, unless b gives the values there. A problem with an M is posed through an IFunction and an IJacobian that never invert it.
  In a DAE, M is diagonal with ones and zeros, and a row with a zero reads 0 = g - u_i, where g depends only on t and the differential unknowns.
*/
#pragma once

#include <petscts.h>
#include "support/entries.h"

#if !defined(PETSC_SUCCESS) && PETSC_VERSION_LT(3, 19, 0)
  #define PETSC_SUCCESS 0
#endif

#define ASSEMBLED_MAX_FIELDS 3

typedef struct {
  PetscReal weight[3][3]; /* of the point (i + a - 1, j + b - 1) at [b][a] */
} AssembledStencil;

typedef struct AssembledProblem AssembledProblem;
typedef AssembledStencil        AssembledOperator(const AssembledProblem *p, PetscInt points, PetscInt i, PetscInt j);

struct AssembledProblem {
  const char      *name;
  PetscInt         dim, fields, points;
  PetscReal        end, diffusion; /* L is diffusion times the Laplacian */
  PetscReal        grading;        /* the widest cell over the narrowest; 0 where the unknowns are at nodes */
  PetscBool        nested, dae;
  const PetscReal *mixing, *massMixing;           /* the weight in L, and in M, of each field in each equation, by rows; NULL for an identity */
  PetscReal (*boundary)(PetscReal t);             /* b(t) over the initial values, in the algebraic rows; NULL for no b */
  AssembledOperator *laplacian, *coupling, *mass; /* NULL for an identity C or M; a C needs a single field */
  void (*reaction)(PetscInt size, const PetscScalar u[], PetscScalar r[]);
  void (*derivative)(const PetscScalar u[], PetscScalar block[]); /* of r at one point, by rows */
  PetscReal (*initial)(PetscInt field, PetscReal x, PetscReal y);
};

typedef struct {
  const AssembledProblem *problem;
  PetscInt                points, functions, jacobians;
  Mat                     M, L, C, J;
  Mat                     constant, wideC, wideM; /* the constant part of J, then C and M, all with the pattern of J */
  Vec                     work, boundary;         /* the second is b(0), or NULL */
} Assembled;

/* The left edge of cell i; the widths grow geometrically from the wall at 0 */
static inline PetscReal AssembledEdge(const AssembledProblem *p, PetscInt points, PetscInt i)
{
  const PetscReal growth = PetscLogReal(p->grading) / (PetscReal)(points - 1);

  return growth > 0 ? (PetscExpReal(growth * (PetscReal)i) - 1) / (PetscExpReal(growth * (PetscReal)points) - 1) : (PetscReal)i / (PetscReal)points;
}

static inline PetscReal AssembledCoordinate(const AssembledProblem *p, PetscInt points, PetscInt i)
{
  return p->grading > 0 ? (AssembledEdge(p, points, i) + AssembledEdge(p, points, i + 1)) / 2 : (PetscReal)i / (PetscReal)(points - 1);
}

/* The flux into cell i from its neighbour on one side (-1 or 1), for a unit difference and over the width of the cell */
static inline PetscReal AssembledConductance(const AssembledProblem *p, PetscInt points, PetscInt i, PetscInt side)
{
  if (i + side < 0 || i + side >= points) return 0;
  return 1 / (PetscAbsReal(AssembledCoordinate(p, points, i + side) - AssembledCoordinate(p, points, i)) * (AssembledEdge(p, points, i + 1) - AssembledEdge(p, points, i)));
}

static inline AssembledStencil AssembledVolumeLaplacian(const AssembledProblem *p, PetscInt points, PetscInt i, PetscInt j)
{
  AssembledStencil s = {{{0}}};

  for (PetscInt side = -1; side <= 1; side += 2) {
    s.weight[1][1 + side] = AssembledConductance(p, points, i, side);
    s.weight[1 + side][1] = p->dim == 2 ? AssembledConductance(p, points, j, side) : 0;
    s.weight[1][1] -= s.weight[1][1 + side] + s.weight[1 + side][1];
  }
  return s;
}

/* Entry (i, i + side) of a matrix of linear elements in one dimension, from the element's diagonal and off-diagonal entries */
static inline PetscReal AssembledElementEntry(PetscInt points, PetscInt i, PetscInt side, PetscReal diagonal, PetscReal off)
{
  if (side) return i + side < 0 || i + side >= points ? 0 : off;
  return i == 0 || i == points - 1 ? diagonal : 2 * diagonal;
}

/* The matrices of bilinear elements are divided by the area of an element, so that a residual has the size of u' */
static inline AssembledStencil AssembledElementMass(const AssembledProblem *p, PetscInt points, PetscInt i, PetscInt j)
{
  AssembledStencil s;

  for (PetscInt b = 0; b < 3; b++) {
    for (PetscInt a = 0; a < 3; a++) s.weight[b][a] = AssembledElementEntry(points, i, a - 1, 2, 1) * AssembledElementEntry(points, j, b - 1, 2, 1) / 36;
  }
  return s;
}

static inline AssembledStencil AssembledElementLaplacian(const AssembledProblem *p, PetscInt points, PetscInt i, PetscInt j)
{
  AssembledStencil s;

  for (PetscInt b = 0; b < 3; b++) {
    for (PetscInt a = 0; a < 3; a++) {
      const PetscReal alongX = AssembledElementEntry(points, i, a - 1, -1, 1) * AssembledElementEntry(points, j, b - 1, 2, 1);
      const PetscReal alongY = AssembledElementEntry(points, i, a - 1, 2, 1) * AssembledElementEntry(points, j, b - 1, -1, 1);

      s.weight[b][a] = (alongX + alongY) * PetscSqr((PetscReal)(points - 1)) / 6;
    }
  }
  return s;
}

static inline AssembledStencil AssembledIdentity(const AssembledProblem *p, PetscInt points, PetscInt i, PetscInt j)
{
  return (AssembledStencil){.weight[1][1] = 1};
}

static inline AssembledStencil AssembledInterior(const AssembledProblem *p, PetscInt points, PetscInt i, PetscInt j)
{
  return (AssembledStencil){.weight[1][1] = PetscMin(i, j) > 0 && PetscMax(i, j) < points - 1};
}

/* Five points in the interior; on the boundary a row of L is -u */
static inline AssembledStencil AssembledDirichletLaplacian(const AssembledProblem *p, PetscInt points, PetscInt i, PetscInt j)
{
  const PetscReal w = PetscSqr((PetscReal)(points - 1));

  if (AssembledInterior(p, points, i, j).weight[1][1] == 0) return (AssembledStencil){.weight[1][1] = -1 / p->diffusion};
  return (AssembledStencil){.weight[0][1] = w, .weight[1] = {w, -4 * w, w}, .weight[2][1] = w};
}

static inline PetscReal AssembledSwell(PetscReal t)
{
  return 1 + 0.5 * PetscSinReal(2 * PETSC_PI * t);
}

static inline void AssembledBrusselator(PetscInt size, const PetscScalar u[], PetscScalar r[])
{
  for (PetscInt i = 0; i < size; i += 2) {
    const PetscScalar conversion = u[i] * u[i] * u[i + 1] - 3 * u[i];

    r[i]     = 1 - u[i] + conversion;
    r[i + 1] = -conversion;
  }
}

static inline void AssembledBrusselatorDerivative(const PetscScalar u[], PetscScalar block[])
{
  block[0] = 2 * u[0] * u[1] - 4;
  block[1] = u[0] * u[0];
  block[2] = 3 - 2 * u[0] * u[1];
  block[3] = -u[0] * u[0];
}

static inline void AssembledDoubleWell(PetscInt size, const PetscScalar u[], PetscScalar r[])
{
  for (PetscInt i = 0; i < size; i++) r[i] = u[i] - u[i] * u[i] * u[i];
}

static inline void AssembledDoubleWellDerivative(const PetscScalar u[], PetscScalar block[])
{
  block[0] = 1 - 3 * u[0] * u[0];
}

/* The second field is the chemical potential */
static inline void AssembledPotential(PetscInt size, const PetscScalar u[], PetscScalar r[])
{
  for (PetscInt i = 0; i < size; i += 2) {
    r[i]     = 0;
    r[i + 1] = u[i] * u[i] * u[i] - u[i] - u[i + 1];
  }
}

static inline void AssembledPotentialDerivative(const PetscScalar u[], PetscScalar block[])
{
  block[0] = block[1] = 0;
  block[2]            = 3 * u[0] * u[0] - 1;
  block[3]            = -1;
}

static inline AssembledStencil AssembledNegativeLaplacian(const AssembledProblem *p, PetscInt points, PetscInt i, PetscInt j)
{
  AssembledStencil s = AssembledVolumeLaplacian(p, points, i, j);

  for (PetscInt k = 0; k < 9; k++) s.weight[k / 3][k % 3] *= -1;
  return s;
}

/* Robertson's reactions, with the short-lived species in units of 1e-5 so that one absolute tolerance suits all three */
static inline void AssembledRobertson(PetscInt size, const PetscScalar u[], PetscScalar r[])
{
  for (PetscInt i = 0; i < size; i += 3) {
    const PetscScalar slow = 0.04 * u[i] - 0.1 * u[i + 1] * u[i + 2], fast = 3e-3 * u[i + 1] * u[i + 1];

    r[i]     = -slow;
    r[i + 1] = 1e5 * (slow - fast);
    r[i + 2] = fast;
  }
}

static inline void AssembledRobertsonDerivative(const PetscScalar u[], PetscScalar block[])
{
  const PetscScalar slow[] = {0.04, -0.1 * u[2], -0.1 * u[1]}, fast[] = {0, 6e-3 * u[1], 0};

  for (PetscInt c = 0; c < 3; c++) {
    block[c]     = -slow[c];
    block[3 + c] = 1e5 * (slow[c] - fast[c]);
    block[6 + c] = fast[c];
  }
}

static inline PetscReal AssembledStartWave(PetscInt field, PetscReal x, PetscReal y)
{
  return field ? 3 : 1 + 0.5 * PetscCosReal(PETSC_PI * x) + 0.4 * PetscCosReal(2 * PETSC_PI * x);
}

static inline PetscReal AssembledStartModes(PetscInt field, PetscReal x, PetscReal y)
{
  return 0.1 + 0.4 * PetscCosReal(2 * PETSC_PI * x) * PetscCosReal(3 * PETSC_PI * y) + 0.2 * PetscCosReal(5 * PETSC_PI * x) * PetscCosReal(PETSC_PI * y);
}

static inline PetscReal AssembledStartPlume(PetscInt field, PetscReal x, PetscReal y)
{
  if (field == 0) return 0.2 + PetscExpReal(-20 * (PetscSqr(x - 0.35) + PetscSqr(y - 0.6)));
  return field == 1 ? 0 : 0.05 * (1 - PetscCosReal(PETSC_PI * x));
}

/* NULL if there is none of that name */
static inline const AssembledProblem *AssembledFind(const char name[])
{
#define ASSEMBLED_DOUBLE_WELL .dim = 2, .fields = 1, .reaction = AssembledDoubleWell, .derivative = AssembledDoubleWellDerivative, .initial = AssembledStartModes
  // clang-format off
    static const PetscReal        crossed[] = {0, 1, -9e-4, 0}, firstOnly[] = {1, 0, 0, 0};
  static const AssembledProblem all[] = {
    {.name = "brusselator-1d", .dim = 1, .fields = 2, .points = 4000, .end = 10, .diffusion = 0.02, .grading = 1, .laplacian = AssembledVolumeLaplacian,
     .reaction = AssembledBrusselator, .derivative = AssembledBrusselatorDerivative, .initial = AssembledStartWave},
    {.name = "graded", ASSEMBLED_DOUBLE_WELL, .points = 128, .end = 1, .diffusion = 0.025, .grading = 1000, .laplacian = AssembledVolumeLaplacian},
    {.name = "fem-mass", ASSEMBLED_DOUBLE_WELL, .points = 161, .end = 1, .diffusion = 0.025, .laplacian = AssembledElementLaplacian,
     .coupling = AssembledElementMass, .mass = AssembledElementMass},
    {.name = "cahn-hilliard", ASSEMBLED_DOUBLE_WELL, .points = 128, .end = 0.05, .diffusion = 9e-4, .grading = 1, .laplacian = AssembledVolumeLaplacian,
     .coupling = AssembledNegativeLaplacian, .nested = PETSC_TRUE},
    {.name = "chemistry", .dim = 2, .fields = 3, .points = 48, .end = 100, .diffusion = 1e-5, .grading = 1, .laplacian = AssembledVolumeLaplacian,
     .reaction = AssembledRobertson, .derivative = AssembledRobertsonDerivative, .initial = AssembledStartPlume},
    {.name = "boundary-rows", ASSEMBLED_DOUBLE_WELL, .points = 160, .end = 1, .diffusion = 0.025, .laplacian = AssembledDirichletLaplacian,
     .coupling = AssembledInterior, .mass = AssembledInterior, .dae = PETSC_TRUE, .boundary = AssembledSwell},
    {.name = "mixed-cahn-hilliard", .dim = 2, .fields = 2, .points = 64, .end = 0.05, .diffusion = 1, .grading = 1, .laplacian = AssembledVolumeLaplacian,
     .mixing = crossed, .mass = AssembledIdentity, .massMixing = firstOnly, .dae = PETSC_TRUE,
     .reaction = AssembledPotential, .derivative = AssembledPotentialDerivative, .initial = AssembledStartModes},
  };
  // clang-format on

  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(all); i++) {
    if (!strcmp(name, all[i].name)) return &all[i];
  }
  return NULL;
}

static inline PetscErrorCode AssembledAddStencil(const Assembled *model, const AssembledStencil *s, PetscReal scale, PetscInt row, PetscInt centre, Mat A)
{
  PetscFunctionBeginUser;
  for (PetscInt k = 0; k < 9; k++) {
    const PetscReal weight = scale * s->weight[k / 3][k % 3];

    if (weight != 0) PetscCall(MatSetValue(A, row, centre + ((k / 3 - 1) * model->points + k % 3 - 1) * model->problem->fields, weight, ADD_VALUES));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* scale times the operator, on the one field that mixing gives each equation; withBlocks leaves room for the derivative of r */
static inline PetscErrorCode AssembledCreateMatrix(const Assembled *model, AssembledOperator *stencil, PetscReal scale, const PetscReal mixing[], PetscBool withBlocks, Mat *A)
{
  const PetscInt n = model->points, fields = model->problem->fields;
  PetscInt       first, end;

  PetscFunctionBeginUser;
  PetscCall(VecGetOwnershipRange(model->work, &first, &end));
  PetscCall(MatCreateAIJ(PetscObjectComm((PetscObject)model->work), end - first, end - first, PETSC_DETERMINE, PETSC_DETERMINE, 9 + fields, NULL, 8, NULL, A));
  for (PetscInt row = first; row < end; row++) {
    const PetscInt         point = row / fields;
    const AssembledStencil s     = stencil(model->problem, n, point % n, point / n);

    for (PetscInt c = 0; withBlocks && c < fields; c++) PetscCall(MatSetValue(*A, row, point * fields + c, 0, ADD_VALUES));
    for (PetscInt c = 0; c < fields; c++) {
      const PetscReal share = mixing ? mixing[row % fields * fields + c] : (PetscReal)(c == row % fields);

      PetscCall(AssembledAddStencil(model, &s, scale * share, row, point * fields + c, *A));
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
  for (PetscInt row = first; row < end; row++)
    out[row - first] = p->initial(row % p->fields, AssembledCoordinate(p, n, row / p->fields % n), AssembledCoordinate(p, n, row / p->fields / n));
  PetscCall(VecRestoreArrayWrite(u, &out));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes b(0) from u, and solves the algebraic rows by adding their right-hand side, (I - M) F, to u */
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
  PetscCall(VecAXPY(u, 1, f));
  PetscCall(VecDestroy(&f));
  model->functions = 0;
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
  total  = p->dim == 2 ? points * points : points;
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
