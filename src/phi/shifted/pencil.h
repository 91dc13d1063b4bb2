/* The pair of matrices A and M, their sizes, and P = M - gamma A */
#pragma once

#include <algebra/rows.h>

typedef struct {
  Mat              A, M; /* M is NULL for the identity */
  PetscObjectState version;
  PetscBool        stored;      /* both are */
  Mat              attachments; /* see ShiftedSetAttachments(); may be NULL */
  Vec              scale;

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
  PetscBool        regular; /* the owner solves with M, so there is no need to examine it */
  PetscObjectId    massId;  /* of the M that dependent is about */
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
  Vec         pins, unpinned; /* what PencilPin() has added to the diagonal, and 1 where that is 0; NULL unless P has a null space */
} Pencil;

PETSC_INTERN PetscErrorCode PencilSet(Pencil *pencil, Mat A, Mat M, PetscObjectState version);
PETSC_INTERN PetscErrorCode PencilReset(Pencil *pencil);
PETSC_INTERN PetscErrorCode PencilInspect(Pencil *pencil);
PETSC_INTERN PetscErrorCode PencilForm(Pencil *pencil, PetscScalar gamma);
PETSC_INTERN PetscErrorCode PencilIsNearFormed(Pencil *pencil, PetscBool *near);
PETSC_INTERN PetscErrorCode PencilExamineMass(Pencil *pencil);
PETSC_INTERN PetscErrorCode PencilCreateRowSigns(const Pencil *pencil, Vec *signs);
PETSC_INTERN PetscErrorCode PencilWeigh(Pencil *pencil, PetscBool forcing, Vec r, Vec weighed);

/* nullspace.c */
PETSC_INTERN PetscErrorCode PencilPin(Pencil *pencil);
PETSC_INTERN PetscErrorCode PencilRemoveNullSpace(const Pencil *pencil, PetscBool transposed, Vec v);
