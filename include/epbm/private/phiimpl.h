/* What an implementation of PhiSolver needs. As with PETSc's private headers, the layout may change between releases. */
#pragma once

#include <epbmphi.h>
#include <petsc/private/petscimpl.h>

#define PHI_MAX_INDEX    32 /* the largest p; it sizes arrays, and exceeds what any time stepper here needs */
#define PHI_MAX_MONITORS 5  /* as many as a KSP takes */

/* What a child reports to its parent when it finds that it needs more work */
typedef struct {
  PetscReal productsAhead; /* the least that are still to come, or 0 */
  PetscReal solvesAhead;   /* likewise of solves with M - gamma A */
  PetscBool oscillatory;   /* the spectrum has shown itself near the imaginary axis */
  PetscReal phase;         /* then the typical frequency in the data, times the time; 0 if it is not known */
  PetscReal rounding;      /* relative to the result, if that exceeds the tolerance; otherwise 0 */
} PhiSolverProgress;

/* How much exp(t A) amplifies errors, for the times of one sign */
typedef struct {
  PetscObjectState version;   /* of the operator that the rest is about */
  PetscReal        rate;      /* a logarithmic norm; negative if there is none */
  PetscBool        normal;    /* A is Hermitian or skew-Hermitian */
  PetscReal        horizon;   /* up to which a random vector has been followed; 0 if none has */
  PetscReal        gain;      /* the largest norm that it reached */
  PetscReal        leastRate; /* at which some error grows: the largest diagonal entry, if A is Hermitian */
} PhiSolverAmplification;

/*
  The interface hands out the requested times one direction at a time, as multiples sigma >= 0 of phi->ray.
  The ray is the farthest time of the first request in that direction, so a later request may have sigma > 1.
  In these units x(sigma) = w(sigma ray) solves x' = ray A x + sum_{k=1}^p weight_k sigma^(k-1) u_k, x(0) = u_0.

  begin    - the operator, the vectors or the ray are new
  evaluate - sets w_i = base + x(sigma_i) for ascending sigma_i > 0; base may be NULL; on failure sets phi->reason and phi->reached
  reset    - frees the work space; precedes destroy, after which the interface frees phi->data

  Only a type with children has these:
  review   - may stop the child in use, by giving it a negative reason
  getchild - sets child to the one of that type, if there is one
*/
struct _PhiSolverOps {
  PetscErrorCode (*begin)(PhiSolver phi);
  PetscErrorCode (*evaluate)(PhiSolver phi, PetscInt n, const PetscReal sigma[], Vec base, Vec w[]);
  PetscErrorCode (*setfromoptions)(PhiSolver phi);
  PetscErrorCode (*view)(PhiSolver phi, PetscViewer viewer);
  PetscErrorCode (*reset)(PhiSolver phi);
  PetscErrorCode (*destroy)(PhiSolver phi);
  PetscErrorCode (*review)(PhiSolver phi, const PhiSolverProgress *progress);
  PetscErrorCode (*getchild)(PhiSolver phi, PhiSolverType type, PhiSolver *child);
};

typedef struct {
  PetscErrorCode (*call)(PhiSolver, PetscInt, PetscReal, PetscInt, PetscReal, void *);
  PetscErrorCode (*destroy)(void **);
  void *ctx;
} PhiSolverMonitorEntry;

struct _p_PhiSolver {
  PETSCHEADER(struct _PhiSolverOps);
  void              *data;
  struct _n_Algebra *algebra;

  Mat              A;
  PetscInt         p;                    /* -1 when there is nothing to evaluate */
  Vec              u[PHI_MAX_INDEX + 1]; /* NULL stands for zero */
  PetscReal        unit;                 /* u_k is a derivative with respect to t / unit */
  PetscScalar      ray;                  /* 0 until a time is asked for */
  PetscInt         repeats;              /* of the present call, for verification */
  PetscScalar      weight[PHI_MAX_INDEX + 1];
  Vec              model; /* has the layout and type that the work space is for */
  PetscObjectState operatorState, inputState[PHI_MAX_INDEX + 1];

  PetscReal rtol, atol;                           /* for the problem that the type is shown */
  PetscBool typeSet, tolerancesSet, dimensionSet; /* by the user, so that a time stepper leaves them alone */
  PetscInt  maxDimension, maxSubsteps;
  PetscBool errorIfNotConverged;

  PhiSolverConvergedReason reason;
  PetscReal                phase;       /* the radians that the last result has turned by, if it oscillates without decay; else 0, as when the type cannot tell */
  PetscReal                reached;     /* the sigma up to which the outputs are valid */
  PetscReal                timeReached; /* the same in the last call, as a time */
  PetscInt                 solves, substeps, products;
  PhiSolverAmplification   amplification[2];               /* forwards and backwards */
  PetscReal                pastError;                      /* of the substeps before the last one */
  PetscInt                 problems;                       /* the solves, and those that verify them */
  PetscInt                 substepsAtCall, productsAtCall; /* the totals when the present call began */

  PhiSolverMonitorEntry monitors[PHI_MAX_MONITORS];
  PetscInt              nmonitors;
  PhiSolverMonitorEntry recorder;                                /* of the errors, while a result is being verified */
  PetscBool             unfinished;                              /* a public call has begun and not ended, as after an error in a callback */
  PetscBool             silent;                                  /* the substeps are not those of the user's problem */
  PetscViewer           monitorViewer, reasonViewer, viewViewer; /* from the options */
  PetscViewerFormat     viewFormat;

  /* A type that sets takesMass solves M x' = ..., where M may be NULL for the identity. Any other is shown A and the u_k with M divided out. */
  PetscBool takesMass;
  Mat       M;
  PetscBool balances; /* the type may be shown the problem for D^-1 x, with a diagonal D, and its results are verified */
  struct {
    Mat              A, M;
    Vec              u[PHI_MAX_INDEX + 1];
    PetscObjectState massState;
    PetscReal        rtol, atol;
  } given; /* by the user; holds the references */
  struct {
    Mat              A, M;
    Vec              u[PHI_MAX_INDEX + 1];
    PetscObjectState version;  /* changes with the entries of either matrix */
    PetscInt         sequence; /* changes when they may be unlike those before */
  } posed;                     /* the same after scaling, and before M is divided out */

  PetscReal            toleratedProjection, toleratedNoise; /* the relative rounding, of a projection of A and of solves, that is no failure whatever the tolerance */
  struct _n_Shifted   *shifted;
  struct _n_Scaling   *scaling;
  struct _n_Reduction *reduction;
  PhiSolver            parent; /* NULL unless this is a child */
  PhiSolver            inUse;  /* the child that does the work, or the solver itself */

  struct _n_Condensation *condensation; /* NULL until a mass matrix has been examined */
  struct _n_Algebra      *reduced;      /* multiplies with the operator that scaling or a condensation leaves */
  PhiSolver               filter;       /* for error estimates, or NULL */

  PetscBool projects; /* the type would use an iterative solver only as the preconditioner of a kept space */
};

EPBM_EXTERN PetscErrorCode PhiSolverMonitor(PhiSolver phi, PetscReal sigma, PetscInt dimension, PetscReal error);
