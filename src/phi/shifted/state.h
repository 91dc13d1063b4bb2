/* What the files behind shifted.h share */
#pragma once

#include "direct.h"
#include "survey.h"

/* The solvers to choose from */
typedef enum {
  RUNG_NONE,   /* not chosen yet, or none is left */
  RUNG_USER,   /* the PC that the program or the options named */
  RUNG_GIVEN,  /* the GivenPreconditioner */
  RUNG_PLAIN,  /* no preconditioner, for want of a matrix */
  RUNG_DIRECT, /* without pivoting */
  RUNG_PIVOTING,
  RUNG_ILU,        /* on the block of each rank */
  RUNG_SUBDOMAINS, /* additive Schwarz with a direct solver on each rank */
  RUNG_MULTIGRID,
  RUNG_COUNT
} Rung;

/* What is known of a rung for the present pattern */
typedef struct {
  PetscBool failed;
  PetscBool tooLarge;
  PetscReal surprise; /* iterations counted over iterations guessed; 0 before the first count */
} Record;

/* Corrections to a direct solve with the present factors, relative to the solution */
typedef struct {
  PetscInt  samples;
  PetscReal first;             /* the largest first correction */
  PetscReal floor;             /* where refinement stagnated, or 0 */
  PetscInt  checks, unchecked; /* solves that passed at once, at rounding level; and those since the last check */
  PetscReal worst;             /* the largest error that a check has allowed for */

  PetscReal roughError; /* what rounding the factors changed in a solve; 0 until that is known */
  PetscReal gain;       /* |x| / |b| in the last solve */
} Corrections;

#define TYPE_NAME_LENGTH 32 /* holds the names of the types that are chosen here */

struct _n_Shifted {
  PetscObject owner;
  Algebra     algebra;
  PetscMPIInt ranks;

  /* Settings */
  KSP                 ksp;
  PetscReal           megabytes;
  PetscBool           fullPrecision; /* factors are never rounded */
  GivenPreconditioner given;         /* apply is NULL if there is none */
  /* What was last put into the KSP here; anything else found there is the user's */
  char      kspType[TYPE_NAME_LENGTH], pcType[TYPE_NAME_LENGTH];
  PetscReal rtol;
  PetscInt  maxIterations;

  Pencil pencil;
  Survey survey;
  Direct direct, subdomain;

  Rung        rung;
  const char *reason;
  Record      records[RUNG_COUNT];
  PetscReal   regret;     /* work spent on this rung beyond what the next would have taken */
  PetscBool   configured; /* the KSP is that of the rung */
  PetscBool   current;    /* ShiftedSetShift() has seen these operators and settings */
  PetscBool   ready;      /* and the rung is set up */
  PetscBool   exhausted;  /* no rung could solve with this matrix */
  Corrections corrections;

  Vec             *vecs;     /* WORK_VECS like the right-hand side */
  Vec              plain[2]; /* like P's own, if the right-hand side is of another type */
  PetscBool        repack;   /* the entries of A have changed since the last solve */
  PetscObjectState packedState;

  PetscInt  setUps, solves, iterations;
  PetscReal work;
};

enum { VEC_RESIDUAL, VEC_CORRECTION, VEC_REMAINDER, VEC_PRODUCT, WORK_VECS };

#define KRYLOV_RESTART  30   /* PETSc's default for GMRES */
#define MOST_ITERATIONS 2000 /* in one solve on the last rung: bounds the work on a hopeless system */

static inline PetscBool RungIsDirect(Rung rung)
{
  return rung == RUNG_DIRECT || rung == RUNG_PIVOTING ? PETSC_TRUE : PETSC_FALSE;
}

static inline PetscBool HasFactors(Shifted shifted)
{
  return RungIsDirect(shifted->rung) && shifted->direct.exact ? PETSC_TRUE : PETSC_FALSE;
}

static inline PetscReal ShiftedMaxBytes(Shifted shifted)
{
  return shifted->megabytes * 1024 * 1024;
}

/* rungs.c */
PETSC_INTERN const char    *RungName(Rung rung);
PETSC_INTERN PetscErrorCode RungsGetKSP(Shifted shifted, KSP *ksp);
PETSC_INTERN PetscErrorCode RungsUserChosePC(Shifted shifted, PetscBool *chose);
PETSC_INTERN PetscErrorCode RungSetUp(Shifted shifted, PetscBool *done);
PETSC_INTERN PetscErrorCode RungApply(Shifted shifted, Vec r, Vec x, PetscReal rtol, PetscInt maxIterations, PetscInt *iterations, KSPConvergedReason *reason);

/* costs.c */
PETSC_INTERN PetscReal   RungGuessIterations(Shifted shifted, Rung rung);
PETSC_INTERN PetscReal   RungIterationCost(Shifted shifted, Rung rung);
PETSC_INTERN PetscReal   ResidualCost(Shifted shifted);
PETSC_INTERN ShiftedCost RungCost(Shifted shifted, Rung rung);

/* rough.c */
PETSC_INTERN PetscErrorCode RoughSolve(Shifted shifted, Vec b, PetscReal normB, Vec x, PetscReal tolerance, PetscReal *error);
PETSC_INTERN PetscErrorCode RoughLearn(Shifted shifted, Vec b, PetscReal normB, Vec x, PetscReal tolerance, PetscReal error);

/* ladder.c */
PETSC_INTERN PetscErrorCode LadderLimit(Shifted shifted, PetscBool patient, PetscInt *maxIterations);
PETSC_INTERN PetscErrorCode LadderAfterSuccess(Shifted shifted, PetscInt iterations);
PETSC_INTERN PetscErrorCode LadderAfterFailure(Shifted shifted, PetscInt iterations, PetscBool cutShort);
PETSC_INTERN PetscErrorCode LadderPrepare(Shifted shifted);
