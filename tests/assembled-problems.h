/*
  Very stiff model problems, posed with plain AIJ matrices and no DM. Each has the form

    M u' = L u + C r(u) + b(t),   or, if it is nested,   M u' = C (L u + r(u)),

  with constant sparse M, L and C, and a reaction r that couples only the fields of one point. The domain is the unit interval, square or cube. Nothing flows through
  its boundary, unless b gives the values there. A problem with an M is posed through an IFunction and an IJacobian that never invert it.
  In a DAE, M is diagonal with ones and zeros, and a row with a zero reads 0 = g - u_i, where g depends only on t and the differential unknowns,
  unless the constraint is elliptic.
*/
#pragma once

#include <petscts.h>

#if !defined(PETSC_SUCCESS) && PETSC_VERSION_LT(3, 19, 0)
  #define PETSC_SUCCESS 0
#endif

#define ASSEMBLED_MAX_FIELDS 3
#define ASSEMBLED_CENTRE     13

typedef struct {
  PetscReal weight[27]; /* of the point that lies (a, b, c) away, at ASSEMBLED_CENTRE + a + 3 b + 9 c */
} AssembledStencil;

typedef struct AssembledProblem AssembledProblem;
typedef AssembledStencil        AssembledOperator(const AssembledProblem *p, PetscInt points, const PetscInt at[3]);

struct AssembledProblem {
  const char *name;
  PetscInt    dim, fields, points;
  PetscReal   end, diffusion; /* L is diffusion times the Laplacian */
  PetscReal   grading;        /* the widest cell over the narrowest; 0 where the unknowns are at nodes */
  PetscBool   nested, dae, elliptic;
  const PetscReal (*conductivity)[3];             /* along each axis, for each entry of mixing; NULL for ones */
  const PetscReal *mixing, *massMixing;           /* the weight in L, and in M, of each field in each equation, by rows; NULL for an identity */
  PetscReal (*boundary)(PetscReal t);             /* b(t) over the initial values, in the algebraic rows; NULL for no b */
  AssembledOperator *laplacian, *coupling, *mass; /* NULL for an identity C or M; a C needs a single field */
  void (*reaction)(PetscInt size, const PetscScalar u[], PetscScalar r[]);
  void (*derivative)(const PetscScalar u[], PetscScalar block[]); /* of r at one point, by rows */
  PetscReal (*initial)(PetscInt field, PetscReal x, PetscReal y, PetscReal z);
};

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

static inline AssembledStencil AssembledVolumeLaplacian(const AssembledProblem *p, PetscInt points, const PetscInt at[3])
{
  AssembledStencil s = {{0}};

  for (PetscInt side = -1; side <= 1; side += 2) {
    PetscReal sum = 0;

    for (PetscInt axis = 0, stride = 1; axis < p->dim; axis++, stride *= 3) sum += s.weight[ASSEMBLED_CENTRE + side * stride] = AssembledConductance(p, points, at[axis], side);
    s.weight[ASSEMBLED_CENTRE] -= sum;
  }
  return s;
}

/* Entry (i, i + side) of a matrix of linear elements in one dimension, from the element's diagonal and off-diagonal entries */
static inline PetscReal AssembledElementEntry(PetscInt points, PetscInt i, PetscInt side, PetscReal diagonal, PetscReal off)
{
  if (side) return i + side < 0 || i + side >= points ? 0 : off;
  return i == 0 || i == points - 1 ? diagonal : 2 * diagonal;
}

/* The product over the axes of the entries of the mass matrix, times 6 for each, with the stiffness matrix along one axis unless that is -1 */
static inline PetscReal AssembledElementProduct(const AssembledProblem *p, PetscInt points, const PetscInt at[3], PetscInt k, PetscInt along)
{
  PetscReal product = 1;

  for (PetscInt axis = 0; axis < 3; axis++, k /= 3) {
    if (axis < p->dim) product *= AssembledElementEntry(points, at[axis], k % 3 - 1, axis == along ? -1 : 2, 1);
    else if (k % 3 != 1) return 0;
  }
  return product;
}

/* The matrices of multilinear elements are divided by the volume of an element, so that a residual has the size of u' */
static inline AssembledStencil AssembledElementMass(const AssembledProblem *p, PetscInt points, const PetscInt at[3])
{
  AssembledStencil s;

  for (PetscInt k = 0; k < 27; k++) s.weight[k] = AssembledElementProduct(p, points, at, k, -1) / PetscPowRealInt(6, p->dim);
  return s;
}

static inline AssembledStencil AssembledElementLaplacian(const AssembledProblem *p, PetscInt points, const PetscInt at[3])
{
  AssembledStencil s;

  for (PetscInt k = 0; k < 27; k++) {
    PetscReal sum = 0;

    for (PetscInt axis = 0; axis < p->dim; axis++) sum += AssembledElementProduct(p, points, at, k, axis);
    s.weight[k] = sum * PetscSqr((PetscReal)(points - 1)) / PetscPowRealInt(6, p->dim - 1);
  }
  return s;
}

static inline AssembledStencil AssembledIdentity(const AssembledProblem *p, PetscInt points, const PetscInt at[3])
{
  return (AssembledStencil){.weight[ASSEMBLED_CENTRE] = 1};
}

static inline AssembledStencil AssembledInterior(const AssembledProblem *p, PetscInt points, const PetscInt at[3])
{
  return (AssembledStencil){.weight[ASSEMBLED_CENTRE] = PetscMin(at[0], at[1]) > 0 && PetscMax(at[0], at[1]) < points - 1};
}

/* Five points in the interior; on the boundary a row of L is -u */
static inline AssembledStencil AssembledDirichletLaplacian(const AssembledProblem *p, PetscInt points, const PetscInt at[3])
{
  const PetscReal w = PetscSqr((PetscReal)(points - 1));

  if (AssembledInterior(p, points, at).weight[ASSEMBLED_CENTRE] == 0) return (AssembledStencil){.weight[ASSEMBLED_CENTRE] = -1 / p->diffusion};
  return (AssembledStencil){{[ASSEMBLED_CENTRE - 3] = w, [ASSEMBLED_CENTRE - 1] = w, -4 * w, w, [ASSEMBLED_CENTRE + 3] = w}};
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

static inline AssembledStencil AssembledNegativeLaplacian(const AssembledProblem *p, PetscInt points, const PetscInt at[3])
{
  AssembledStencil s = AssembledVolumeLaplacian(p, points, at);

  for (PetscInt k = 0; k < 27; k++) s.weight[k] *= -1;
  return s;
}

/* The voltage across a membrane, and the potential outside it, which leaks to the ground */
static inline void AssembledMembrane(PetscInt size, const PetscScalar u[], PetscScalar r[])
{
  for (PetscInt i = 0; i < size; i += 2) {
    r[i]     = u[i] - u[i] * u[i] * u[i];
    r[i + 1] = -0.01 * u[i + 1];
  }
}

static inline void AssembledMembraneDerivative(const PetscScalar u[], PetscScalar block[])
{
  block[0] = 1 - 3 * u[0] * u[0];
  block[1] = block[2] = 0;
  block[3]            = -0.01;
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

static inline PetscReal AssembledStartWave(PetscInt field, PetscReal x, PetscReal y, PetscReal z)
{
  return field ? 3 : 1 + 0.5 * PetscCosReal(PETSC_PI * x) + 0.4 * PetscCosReal(2 * PETSC_PI * x);
}

static inline PetscReal AssembledStartModes(PetscInt field, PetscReal x, PetscReal y, PetscReal z)
{
  return 0.1 + 0.4 * PetscCosReal(2 * PETSC_PI * x) * PetscCosReal(3 * PETSC_PI * y) + 0.2 * PetscCosReal(5 * PETSC_PI * x) * PetscCosReal(PETSC_PI * y);
}

static inline PetscReal AssembledStartSolid(PetscInt field, PetscReal x, PetscReal y, PetscReal z)
{
  return field ? 0 : 0.1 + (AssembledStartModes(0, x, y, 0) - 0.1) * PetscCosReal(PETSC_PI * z) + 0.2 * PetscCosReal(2 * PETSC_PI * z);
}

static inline PetscReal AssembledStartPlume(PetscInt field, PetscReal x, PetscReal y, PetscReal z)
{
  if (field == 0) return 0.2 + PetscExpReal(-20 * (PetscSqr(x - 0.35) + PetscSqr(y - 0.6)));
  return field == 1 ? 0 : 0.05 * (1 - PetscCosReal(PETSC_PI * x));
}

/* NULL if there is none of that name */
static inline const AssembledProblem *AssembledFind(const char name[])
{
#define ASSEMBLED_DOUBLE_WELL .dim = 2, .fields = 1, .reaction = AssembledDoubleWell, .derivative = AssembledDoubleWellDerivative, .initial = AssembledStartModes
#define ASSEMBLED_SOLID       .dim = 3, .fields = 1, .reaction = AssembledDoubleWell, .derivative = AssembledDoubleWellDerivative, .initial = AssembledStartSolid
#define ASSEMBLED_BIDOMAIN                                                                                                                                                         \
  .fields = 2, .end = 1, .diffusion = 0.025, .grading = 1, .laplacian = AssembledVolumeLaplacian, .mixing = coupled, .conductivity = fibres, .mass = AssembledIdentity,            \
  .massMixing = firstOnly, .dae = PETSC_TRUE, .elliptic = PETSC_TRUE, .reaction = AssembledMembrane, .derivative = AssembledMembraneDerivative, .initial = AssembledStartSolid
  // clang-format off
  static const PetscReal        crossed[] = {0, 1, -9e-4, 0}, firstOnly[] = {1, 0, 0, 0}, coupled[] = {1, 1, 1, 1};
  static const PetscReal        fibres[][3] = {{1, 0.1, 0.1}, {1, 0.1, 0.1}, {1, 0.1, 0.1}, {2, 0.5, 0.5}};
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
    {.name = "bidomain", ASSEMBLED_BIDOMAIN, .dim = 2, .points = 128},
    {.name = "graded-3d", ASSEMBLED_SOLID, .points = 40, .end = 1, .diffusion = 0.025, .grading = 1000, .laplacian = AssembledVolumeLaplacian},
    {.name = "fem-mass-3d", ASSEMBLED_SOLID, .points = 40, .end = 1, .diffusion = 0.025, .laplacian = AssembledElementLaplacian,
     .coupling = AssembledElementMass, .mass = AssembledElementMass},
    {.name = "bidomain-3d", ASSEMBLED_BIDOMAIN, .dim = 3, .points = 40},
  };
  // clang-format on

  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(all); i++) {
    if (!strcmp(name, all[i].name)) return &all[i];
  }
  return NULL;
}
