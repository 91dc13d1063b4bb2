/* A cheap look at the graph of M - gamma A, from which the cost of each solver is guessed */
#pragma once

#include "pencil.h"
#include <algebra/frontal/graph.h>

typedef struct {
  PetscInt  pattern;      /* of the pencil when it was surveyed */
  PetscReal size;         /* rows on all ranks */
  Fill      whole, block; /* of a factorisation of P, and of the largest diagonal block that a rank owns */
  PetscReal depth;        /* breadth-first levels of the graph */

  PetscReal gamma, norm; /* |gamma| and the pencil's norm when the entries were looked at */
  PetscReal coupling;    /* mean sum of |gamma a_ij / m_ii| over those entries of a row that incomplete LU does not deal with */
} Survey;

PETSC_INTERN PetscErrorCode SurveyUpdate(Survey *survey, const Pencil *pencil, PetscScalar gamma);
