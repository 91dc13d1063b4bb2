/* Whether a J is right enough for a gradient */
#pragma once

#include <problem/jacobian/point.h>

typedef struct _n_Audit *Audit;

PETSC_INTERN PetscErrorCode AuditCreate(Point *point, PetscReal accuracy, Audit *audit);
PETSC_INTERN PetscErrorCode AuditDestroy(Audit *audit);

/* J belongs to the point. If that is transposed and J is not stored, only its transposed product is used. All products precede all values of F. */
PETSC_INTERN PetscErrorCode AuditJacobian(Audit audit, Mat J, PetscBool *right);
