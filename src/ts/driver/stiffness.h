/* The choice between the Jacobian and J = 0, with which a scheme is explicit and needs no phi solver */
#pragma once

#include <petscts.h>

/* Counts at some moment */
typedef struct {
  PetscReal time, solverWork;
  PetscInt  attempts, functions, jacobians, products;
} Tally;

/* Starts as zeros. Costs are in values of F. */
typedef struct {
  PetscBool   omitted; /* the next anchor takes J = 0 */
  const char *cause;   /* of that; NULL if there is no choice */
  PetscInt    changes, attempts, explicitAttempts;

  Tally     opened;       /* at the last review */
  PetscInt  window;       /* attempts until the next */
  PetscReal radius;       /* about the spectral radius of dF/du, when last measured */
  PetscReal reach;        /* the step times that radius, when J was last omitted */
  PetscReal jacobianRate; /* the cost of a unit of time when J was last used, or 0 */
  PetscReal regret;       /* against the other way, since the last change */
  PetscReal wasted;       /* the regret of the last spell with J, which another may repeat */
} Stiffness;

PETSC_INTERN PetscInt       StiffnessValues(TS ts);
PETSC_INTERN void           StiffnessReset(TS ts);
PETSC_INTERN PetscErrorCode StiffnessPlan(TS ts, PetscInt rejections);
PETSC_INTERN PetscErrorCode StiffnessView(TS ts, PetscViewer viewer);
