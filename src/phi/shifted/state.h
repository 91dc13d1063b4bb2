/* What the files behind shifted.h share */
#pragma once

#include "direct.h"
#include "survey.h"
#include <algebra/multigrid/multigrid.h>
#include <sys/host.h>

/* The solvers to choose from */
typedef enum {
  SOLVER_NONE,   /* not chosen yet, or none is left */
  SOLVER_USER,   /* the PC that the program or the options named */
  SOLVER_GIVEN,  /* the GivenPreconditioner */
  SOLVER_PLAIN,  /* no preconditioner, for want of a matrix */
  SOLVER_DIRECT, /* without pivoting */
  SOLVER_PIVOTING,
  SOLVER_DISTRIBUTED, /* a package that spreads the factors over the ranks */
  SOLVER_ILU,         /* on the block of each rank */
  SOLVER_SUBDOMAINS,  /* additive Schwarz with a direct solver on each rank */
  SOLVER_GEOMETRIC,   /* our cycle, on the grids of a DMDA */
  SOLVER_MULTIGRID,   /* our cycle, on algebraic levels */
  SOLVER_RELAXING,    /* the cycle of the package, whose smoothers also suit a matrix that is far from symmetric */
  SOLVER_COUNT
} SolverKind;

/* What is known of a solver for the present pattern */
typedef struct {
  PetscBool failed;
  PetscBool tooLarge;   /* for the memory that is allowed, or left */
  PetscReal correction; /* iterations counted over iterations guessed; 0 before the first count */
} Record;

/* Corrections to a direct solve with the present factors, relative to the solution */
typedef struct {
  PetscInt  samples;
  PetscReal first; /* the largest first correction */
  PetscReal floor; /* where refinement stagnated, or 0 */
} Corrections;

#define TYPE_NAME_LENGTH 32 /* holds the names of the types that are chosen here */

struct _n_Shifted {
  PetscObject owner;
  Algebra     algebra;
  PetscMPIInt ranks;

  /* Settings */
  KSP                 ksp;
  PetscReal           megabytes;
  GivenPreconditioner given;      /* apply is NULL if there is none */
  PetscBool           projecting; /* an iterative solver would serve only as the preconditioner of a kept space */
  ShiftedOutlook      outlook;
  /* What was last put into the KSP here; anything else found there is the user's */
  char      kspType[TYPE_NAME_LENGTH], pcType[TYPE_NAME_LENGTH];
  PetscReal rtol;
  PetscInt  maxIterations;
  PetscBool gaveDM;

  Pencil    pencil;
  Survey    survey;
  Direct    direct, subdomain;
  Multigrid multigrid;
  PetscReal coarsenedShift; /* |gamma| of the matrix that its levels were made for */
  DM        grid;           /* borrowed; NULL unless it can be coarsened */

  SolverKind  solver;
  const char *reason;
  Record      records[SOLVER_COUNT];
  PetscReal   regret;         /* work spent on this solver beyond what the next would have taken */
  PetscBool   configured;     /* the KSP is that of the solver */
  PetscBool   current;        /* ShiftedSetShift() has seen these operators and settings */
  PetscBool   near, compared; /* a preconditioner that is ready suits them all the same; and that has been looked into */
  PetscBool   ready;          /* and the solver is set up */
  PetscBool   warned;         /* of the lack of memory */
  PetscBool   exhausted;      /* no solver could solve with this matrix */
  Corrections corrections;
  PetscReal   condition; /* of B P, once the gain is known */
  PetscReal   gain;      /* see ShiftedPrecondition(); 0 until it has been measured for this set-up */

  Vec             *vecs;     /* WORK_VECS like the right-hand side */
  Vec              plain[2]; /* like P's own, if the right-hand side is of another type */
  PetscBool        repack;   /* the entries of A have changed since the last solve */
  PetscObjectState packedState;

  PetscInt  setUps, solves, iterations;
  PetscReal work;
};

enum { VEC_RESIDUAL, VEC_CORRECTION, VEC_REMAINDER, VEC_PRODUCT, VEC_CONSISTENT, WORK_VECS };

#define KRYLOV_RESTART  30   /* PETSc's default for GMRES */
#define SINGULAR_PASSES 3    /* times as many for a singular M, where only a second solve shows the error of the first */
#define MOST_ITERATIONS 2000 /* in one solve on the last solver: bounds the work on a hopeless system */

static inline PetscBool SolverIsDirect(SolverKind solver)
{
  return solver == SOLVER_DIRECT || solver == SOLVER_PIVOTING ? PETSC_TRUE : PETSC_FALSE;
}

static inline PetscBool SolverIsOurCycle(SolverKind solver)
{
  return solver == SOLVER_GEOMETRIC || solver == SOLVER_MULTIGRID ? PETSC_TRUE : PETSC_FALSE;
}

static inline PetscBool HasFactors(Shifted shifted)
{
  return SolverIsDirect(shifted->solver) && shifted->direct.exact ? PETSC_TRUE : PETSC_FALSE;
}

static inline PetscReal ShiftedMaxBytes(Shifted shifted)
{
  return shifted->megabytes * MEGABYTE;
}

/* ksp.c */
PETSC_INTERN const char    *SolverName(SolverKind solver);
PETSC_INTERN PetscErrorCode SolverGetKSP(Shifted shifted, KSP *ksp);
PETSC_INTERN PetscErrorCode SolverUserChosePC(Shifted shifted, PetscBool *chose);
PETSC_INTERN PetscErrorCode SolverUserChoseKSP(Shifted shifted, PetscBool *chose);
PETSC_INTERN MatSolverType  SolverDistributedPackage(void);
PETSC_INTERN PetscErrorCode SolverForgetDM(Shifted shifted);
PETSC_INTERN PetscErrorCode SolverSetUp(Shifted shifted, PetscBool *done);
PETSC_INTERN PetscErrorCode SolverApply(Shifted shifted, Vec r, Vec x, PetscReal rtol, PetscInt maxIterations, PetscInt *iterations, KSPConvergedReason *reason);
PETSC_INTERN PetscErrorCode SolverPrecondition(Shifted shifted, Vec r, Vec x);

/* refine.c */
PETSC_INTERN PetscErrorCode ShiftedPrepareProducts(Shifted shifted, Vec b);

/* costs.c */
PETSC_INTERN PetscReal   SolverGuessIterations(Shifted shifted, SolverKind solver);
PETSC_INTERN PetscReal   SolverIterationCost(Shifted shifted, SolverKind solver);
PETSC_INTERN PetscReal   ResidualCost(Shifted shifted);
PETSC_INTERN PetscReal   SolverApplicationCost(Shifted shifted, SolverKind solver);
PETSC_INTERN ShiftedCost SolverCostOfSolves(Shifted shifted, SolverKind solver);
PETSC_INTERN ShiftedCost SolverCost(Shifted shifted, SolverKind solver);
PETSC_INTERN PetscReal   SolverBytes(Shifted shifted, SolverKind solver);

/* select.c */
PETSC_INTERN PetscErrorCode SelectionLimit(Shifted shifted, PetscBool patient, PetscInt *maxIterations);
PETSC_INTERN PetscErrorCode SelectionAfterSuccess(Shifted shifted, PetscInt iterations);
PETSC_INTERN PetscErrorCode SelectionAfterFailure(Shifted shifted, PetscInt iterations, PetscBool cutShort);
PETSC_INTERN PetscErrorCode SelectionAfterEstimate(Shifted shifted, PetscReal iterations);
PETSC_INTERN PetscErrorCode SelectionPrepare(Shifted shifted);
