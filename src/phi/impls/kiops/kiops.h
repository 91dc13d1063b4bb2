#pragma once

#include <phi/impls/kiops/flow.h>
#include <phi/impls/kiops/space.h>

#define SINGLE_SHARE  ((PetscReal)0.5) /* of the tolerance, that rounding to single precision may cause */
#define FEWEST_SINGLE 4                /* iterations that must seem to be missing, to pay for the conversions */

typedef struct {
  PetscInt  orthogonalization, firstDimension;
  PetscBool mixedPrecision;

  Space space;
  Flow  flow;

  PetscBool started;
  PetscBool oscillatory;        /* as the last space that was long enough has shown */
  PetscReal origin;             /* the sigma at which the substep starts */
  PetscReal covered;            /* the sigma up to which the space is accurate */
  PetscReal error;              /* its estimated error there */
  PetscReal pastRtol, pastAtol; /* the loosest tolerances of the substeps before this one */
  PetscReal noise;              /* the error of a product in single precision, relative to the vector */
  PetscReal size;               /* the norm of x that the relative tolerance refers to */

  PetscReal target; /* the last time of the present call */
  /* Of the last substep */
  PetscReal length;
  PetscInt  dimension, precise; /* the second counts the vectors that needed full precision */
} PhiSolver_KIOPS;

/* What is known of the present space: as a check gives it, or only a forecast of the excess */
typedef struct {
  PetscReal reach, excess;
  PetscReal bias; /* the last excess that was checked, over its forecast; 0 at first */
  PetscBool checked, noisy;
} Assessment;

PETSC_INTERN PetscErrorCode PhiSolverEvaluate_KIOPS(PhiSolver phi, PetscInt n, const PetscReal sigma[], Vec base, Vec w[]);
PETSC_INTERN PetscReal      KIOPSTolerance(PhiSolver phi);
PETSC_INTERN PetscErrorCode KIOPSAssess(PhiSolver phi, PetscReal span, PetscReal rate, Assessment *known);
PETSC_INTERN PetscErrorCode KIOPSNextDimension(PhiSolver phi, PetscBool checked, PetscReal more, PetscInt *dimension);
PETSC_INTERN PetscErrorCode KIOPSConsiderSingle(PhiSolver phi, PetscReal excess);
PETSC_INTERN PetscErrorCode KIOPSCountPreciseVectors(PhiSolver phi, const PetscScalar c[], PetscReal rate);
