/* A source of J gives the derivative of some parts of G - g as a matrix, up to its sign */
#pragma once

#include <problem/jacobian/point.h>

/* In the order in which they are tried */
typedef enum {
  SOURCE_GIVEN,
  SOURCE_STENCIL,
  SOURCE_COLORED, /* on the pattern of a DM or of the program's matrices, or on a full one for a small system */
  SOURCE_FOUND,   /* coloured, on the pattern that the columns have near the first point */
  SOURCE_COLUMNS,
  SOURCE_MATRIX_FREE,
  SOURCE_KINDS
} SourceKind;

typedef struct _n_Source *Source;

typedef struct {
  size_t size; /* of the data, which start as zeros */
  /* Makes A, or leaves it NULL if this kind does not suit the problem */
  PetscErrorCode (*setup)(Source source);
  /* Makes A the derivative at the point. Differences have been begun. */
  PetscErrorCode (*update)(Source source);
  /* Frees what the data refer to; may be NULL */
  PetscErrorCode (*destroy)(Source source);
  /* For an A that others can write to. With changed, tells whether they have since the last call without it; may be NULL. */
  PetscErrorCode (*watch)(Source source, PetscBool *changed);
} SourceOps;

struct _n_Source {
  /* What is asked for */
  SourceKind kind;
  Point     *point;
  Parts      parts;
  Quotient   quotient;
  PetscInt   mostColors;  /* that are worth their values of F */
  PetscBool  ownPattern;  /* the program's matrices are known to have the pattern of the parts */
  Source     implicit;    /* the given source of the other part, or NULL */
  PetscBool  copiedOnly;  /* a given matrix serves only if it can be copied as soon as it is filled */
  PetscBool  approximate; /* only the given B is wanted, and stands for A too */

  const SourceOps *ops;
  void            *data;
  Mat              A;
  Mat              B; /* the approximation of A that the program gives for a preconditioner; NULL for differences */
  PetscScalar      sign;
  PetscReal        error; /* of a row, with each field in units of its size, if the last update has compared A with F; else PETSC_MAX_REAL */
  PetscReal        rate;  /* of matrix-free differences: the largest growth of a vector by M^-1 J in a product so far */
  PetscInt         colors, updates, partialUpdates, products;
};

PETSC_INTERN const SourceOps GivenOps, StencilOps, ColoredOps, MatrixFreeOps;

PETSC_INTERN PetscErrorCode SourceCreate(const struct _n_Source *request, Source *source);
PETSC_INTERN PetscErrorCode SourceDestroy(Source *source);
PETSC_INTERN PetscErrorCode SourceUpdate(Source source);
PETSC_INTERN PetscErrorCode SourceView(Source source, PetscViewer viewer);
