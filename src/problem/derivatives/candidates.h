/* The ways to the true J, which are tried in turn. One that has been wrong once is not tried again. */
#pragma once

#include <problem/problem.h>

typedef struct _n_Candidates *Candidates;

PETSC_INTERN PetscErrorCode CandidatesCreate(Problem problem, Vec model, PetscBool transposed, PetscReal accuracy, PetscBool preferDifferences, Candidates *candidates);
PETSC_INTERN PetscErrorCode CandidatesDestroy(Candidates *candidates);
PETSC_INTERN PetscErrorCode CandidatesView(Candidates candidates, PetscViewer viewer);

/* J is borrowed, and not transposed. The first is always checked, and so is each that replaces another. If none is right, that is an error. */
PETSC_INTERN PetscErrorCode CandidatesEvaluate(Candidates candidates, PetscReal t, Vec u, PetscBool check, Mat *J);

/* Whether J refers to data of the program, and a callback that may have written to them has run since */
PETSC_INTERN PetscBool CandidatesAreStale(Candidates candidates);

/* An AIJ matrix, which the caller destroys, with the patterns of the program's matrices and of J; NULL if none is stored */
PETSC_INTERN PetscErrorCode CandidatesCreatePattern(Candidates candidates, Mat *pattern);
