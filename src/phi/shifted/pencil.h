/* The pair of matrices A and M, their sizes, and P = M - gamma A */
#pragma once

#include <algebra/matrices.h>

/* The local rows of an AIJ matrix: either the columns that the rank owns, or the others */
typedef struct {
  Mat                matrix; /* NULL for a block that does not exist */
  PetscInt           n;
  const PetscInt    *start, *column;
  const PetscScalar *value;
  const PetscInt    *global; /* numbers of the columns of other ranks, ascending */
} Rows;

typedef struct {
  Mat              A, M; /* M is NULL for the identity */
  PetscObjectState version;
  PetscBool        stored; /* both are */

  /* From PencilInspect() */
  PetscBool inspected;
  Mat       aijA, aijM;
  uint64_t  hash;                  /* of the local pattern */
  PetscInt  pattern;               /* counts the patterns seen */
  PetscReal norm;                  /* see ShiftedGetNorm() */
  PetscReal normA, normM;          /* largest row sums */
  PetscBool finite;                /* all entries are */
  PetscReal rows, entries, masses; /* rows, entries of P (roughly) and entries of M on the busiest rank */

  /* M may be singular: it has a zero on its diagonal, or PencilExamineMass() has found dependent rows */
  PetscBool        singular, examined, dependent;
  PetscObjectId    massId; /* of the M that dependent is about */
  PetscObjectState massState;

  /* From PencilWeigh() */
  PetscBool  weighed;
  PetscReal *responses;   /* by which the rows are divided: those of a residual, followed by those of a forcing */
  PetscReal  weighedNorm; /* of |M| + |gamma A| weighed like a residual */

  /* From PencilForm() */
  Mat         P; /* AIJ with a full diagonal if stored, else a shell */
  PetscInt    formedPattern;
  PetscScalar gamma;
  PetscReal   typicalMass; /* size of a row of M; 0 until it is known */
  PetscBool   zeroOnDiagonal;
  Vec         product;
} Pencil;

PETSC_INTERN PetscErrorCode RowsGet(Mat A, Rows *own, Rows *others);
PETSC_INTERN PetscErrorCode RowsRestore(Rows *own, Rows *others);

PETSC_INTERN PetscErrorCode PencilSet(Pencil *pencil, Mat A, Mat M, PetscObjectState version);
PETSC_INTERN PetscErrorCode PencilReset(Pencil *pencil);
PETSC_INTERN PetscErrorCode PencilInspect(Pencil *pencil);
PETSC_INTERN PetscErrorCode PencilForm(Pencil *pencil, PetscScalar gamma);
PETSC_INTERN PetscErrorCode PencilExamineMass(Pencil *pencil);
PETSC_INTERN PetscErrorCode PencilWeigh(Pencil *pencil, PetscBool forcing, Vec r, Vec weighed);

static inline PetscInt RowsCount(const Rows *rows)
{
  return rows->matrix ? rows->start[rows->n] : 0;
}

static inline PetscScalar RowsDiagonal(const Rows *own, PetscInt i)
{
  for (PetscInt k = own->start[i]; k < own->start[i + 1]; k++)
    if (own->column[k] == i) return own->value[k];
  return 0;
}

static inline PetscReal RowsSum(const Rows *rows, PetscInt i)
{
  PetscReal sum = 0;

  if (rows->matrix)
    for (PetscInt k = rows->start[i]; k < rows->start[i + 1]; k++) sum += PetscAbsScalar(rows->value[k]);
  return sum;
}
