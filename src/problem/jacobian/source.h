/* A source of J gives the derivative of some parts of G - g as a matrix, up to its sign */
#pragma once

#include <problem/jacobian/point.h>

typedef enum { SOURCE_GIVEN, SOURCE_STENCIL, SOURCE_COLORING, SOURCE_COLUMNS, SOURCE_MATRIX_FREE } SourceKind;

typedef struct _n_Source *Source;

typedef struct {
  SourceKind kind;
  /* Makes A the derivative at the point */
  PetscErrorCode (*update)(Source source);
  /* Says where A comes from, as part of a line */
  PetscErrorCode (*view)(Source source, PetscViewer viewer);
  /* Frees what the data refer to; may be NULL */
  PetscErrorCode (*destroy)(Source source);
  /* For an A that others can write to. With changed, tells whether they have since the last call without it; may be NULL. */
  PetscErrorCode (*watch)(Source source, PetscBool *changed);
} SourceOps;

struct _n_Source {
  const SourceOps *ops;
  void            *data;
  Point           *point;
  Parts            parts;
  Mat              A;
  Mat              B; /* the approximation of A that the program gives for a preconditioner; NULL for differences */
  PetscScalar      sign;
};

PETSC_INTERN PetscErrorCode SourceCreate(const SourceOps *ops, size_t dataSize, Point *point, Parts parts, Source *source);
PETSC_INTERN PetscErrorCode SourceDestroy(Source *source);

/* Each of these gives NULL if it does not suit the problem, but for the last, which always does */
PETSC_INTERN PetscErrorCode SourceCreateGiven(Point *point, Parts part, Source implicit, PetscBool copiedOnly, Source *source);
PETSC_INTERN PetscErrorCode SourceCreateStencil(Point *point, Parts parts, PetscBool replacing, Source *source);
PETSC_INTERN PetscErrorCode SourceCreateColoring(Point *point, Parts parts, PetscBool requested, Source *source);
PETSC_INTERN PetscErrorCode SourceCreateColoringLike(Point *point, Parts parts, Mat pattern, Source *source);
PETSC_INTERN PetscErrorCode SourceCreateColumns(Point *point, Parts parts, Source *source);
PETSC_INTERN PetscErrorCode SourceCreateMatrixFree(Point *point, Parts parts, Source *source);

/* In coloring.c */
PETSC_INTERN PetscErrorCode DMCreatePattern(DM dm, Mat *A);
PETSC_INTERN PetscErrorCode ColoringCreate(Point *point, Mat pattern, PetscErrorCode (*evaluate)(void *, Vec, Vec, void *), Mat *A, MatFDColoring *differences, Vec *origin);
