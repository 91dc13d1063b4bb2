/* The ways to the true J, which are tried in turn. One that has been wrong once is not tried again. */
#pragma once

#include <problem/problem.h>

typedef struct _n_Candidates *Candidates;

PETSC_INTERN PetscErrorCode CandidatesCreate(Problem problem, Vec model, PetscBool transposed, PetscReal accuracy, PetscBool preferDifferences, Candidates *candidates);
PETSC_INTERN PetscErrorCode CandidatesDestroy(Candidates *candidates);
PETSC_INTERN PetscErrorCode CandidatesView(Candidates candidates, PetscViewer viewer);

/* J is borrowed, and not transposed. A candidate's first J is always checked. If none is right, that is an error. */
PETSC_INTERN PetscErrorCode CandidatesEvaluate(Candidates candidates, PetscReal t, Vec u, Mat *J);

/* Compares the J that was last evaluated with F, and replaces it if it is wrong */
PETSC_INTERN PetscErrorCode CandidatesCheck(Candidates candidates, Mat *J);

/* Whether a candidate that has been in use was given up since the last call */
PETSC_INTERN PetscBool CandidatesTakeNews(Candidates candidates);

/* Whether J refers to data of the program, and a callback that may have written to them has run since */
PETSC_INTERN PetscBool CandidatesAreStale(Candidates candidates);

/* An AIJ matrix, which the caller destroys, with the patterns of the program's matrices and of J; NULL if none is stored */
PETSC_INTERN PetscErrorCode CandidatesCreatePattern(Candidates candidates, Mat *pattern);
