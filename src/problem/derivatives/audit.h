/* Whether a J is right enough for a gradient */
#pragma once

#include <problem/jacobian/point.h>

typedef struct _n_Audit *Audit;

typedef enum {
  ORIGIN_PROGRAM,
  ORIGIN_DIFFERENCES, /* long shifts cannot bear them out, as both may pass over the same bend */
  ORIGIN_LAST_RESORT  /* short differences, which are not blamed for a kink within their own shift either */
} Origin;

PETSC_INTERN PetscErrorCode AuditCreate(Point *point, PetscReal accuracy, Audit *audit);
PETSC_INTERN PetscErrorCode AuditDestroy(Audit *audit);

/* J belongs to the point. If that is transposed and J is not stored, only its transposed product is used. All products precede all values of F. */
PETSC_INTERN PetscErrorCode AuditJacobian(Audit audit, Mat J, Origin origin, PetscBool *right);

/* Whether a J that is known to have at most this error in a row, with each field in units of its size, needs no audit */
PETSC_INTERN PetscBool AuditAllows(Audit audit, PetscReal error);
