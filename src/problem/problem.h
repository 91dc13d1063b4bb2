/* From the program's M u' + g(t, u) = G(t, u), however it was posed, to M u' = F(t, u), an operator J and the remainder F - J u. See mass.h for that M. */
#pragma once

#include <problem/jacobian/jacobian.h>

typedef struct _n_Problem *Problem;

PETSC_INTERN PetscErrorCode ProblemCreate(TS ts, PhiSolver phi, Problem *problem);
PETSC_INTERN void           ProblemSetTS(Problem problem, TS ts, const Reduced *reduced);
PETSC_INTERN PetscErrorCode ProblemRefuseOthers(TS ts);
PETSC_INTERN PetscErrorCode ProblemSetUp(Problem problem, PetscReal t, Vec y, PetscBool mayBeRational);
PETSC_INTERN PetscBool      ProblemIsSetUp(Problem problem);
PETSC_INTERN PetscErrorCode ProblemReset(Problem problem);
PETSC_INTERN PetscErrorCode ProblemDestroy(Problem *problem);
PETSC_INTERN PetscErrorCode ProblemView(Problem problem, PetscViewer viewer);
PETSC_INTERN void           ProblemGetCounts(Problem problem, PetscInt *functions, PetscInt *jacobians, PetscInt *products);
PETSC_INTERN Mass           ProblemMass(Problem problem);
PETSC_INTERN Jacobian       ProblemJacobian(Problem problem);
PETSC_INTERN Callbacks     *ProblemCallbacks(Problem problem);

/* In the partitioned form J is a fixed linear part. If the program has posed that as L, then F stands for N = F - L u alone. */
PETSC_INTERN void           ProblemSetPartitioned(Problem problem, PetscBool partitioned);
PETSC_INTERN PetscErrorCode ProblemGetPartitioned(Problem problem, PetscBool *partitioned);
PETSC_INTERN PetscBool      ProblemOmitsLinearPart(Problem problem);
PETSC_INTERN PetscErrorCode ProblemWatchLinearPart(Problem problem, PetscBool *changed);

PETSC_INTERN PetscErrorCode ProblemNoteObjects(Problem problem);
PETSC_INTERN PetscErrorCode ProblemResume(Problem problem, PetscReal t, Vec y, PetscBool *lost);
PETSC_INTERN PetscErrorCode ProblemWatchCallbacks(Problem problem, PetscBool *changed);
PETSC_INTERN PetscErrorCode ProblemAcceptsStage(Problem problem, PetscReal t, Vec y, PetscBool *accept);

PETSC_INTERN void           ProblemForgetStage(Problem problem);
PETSC_INTERN PetscErrorCode ProblemPreStage(Problem problem, PetscReal t);
PETSC_INTERN PetscErrorCode ProblemFunction(Problem problem, PetscReal t, Vec y, Vec F);
PETSC_INTERN PetscErrorCode ProblemIsThreaded(Problem problem, PetscBool *threaded);
PETSC_INTERN PetscErrorCode ProblemFunctionsInThreads(Problem problem, PetscInt n, const PetscReal t[], const Vec y[], Vec F[]);

static inline PetscErrorCode ProblemInDomain(Problem problem, PetscReal t, Vec y, PetscBool *allowed)
{
  return CallbacksInDomain(ProblemCallbacks(problem), t, y, allowed);
}
