/* A polynomial on [0, 1], given by its values at Chebyshev points that include both ends */
#pragma once

#include <sys/compat.h>

#define PANEL_NODES 9 /* a degree above that of any method's polynomial, so that one panel serves most steps */
#define PANEL_TAILS 2 /* one coefficient may vanish by symmetry */

/* Each gives the weights of the values */
PETSC_INTERN PetscReal PanelNode(PetscInt j);
PETSC_INTERN void      PanelValueWeights(PetscReal x, PetscScalar weights[PANEL_NODES]);
PETSC_INTERN void      PanelSlopeWeights(PetscReal x, PetscScalar weights[PANEL_NODES]);
PETSC_INTERN void      PanelIntegralWeights(PetscScalar weights[PANEL_NODES]);
PETSC_INTERN void      PanelTailWeights(PetscScalar weights[PANEL_TAILS * PANEL_NODES]);

/* Turns n sets of such weights into those of the values at the PanelTime()s, which rounding moves off the nodes */
PETSC_INTERN void PanelAllowForRounding(PetscReal from, PetscReal to, PetscInt n, PetscScalar weights[]);

static inline PetscReal PanelTime(PetscReal from, PetscReal to, PetscInt j)
{
  return j == PANEL_NODES - 1 ? to : from + (to - from) * PanelNode(j);
}
