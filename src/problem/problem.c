/* Finds out how the problem is posed, refuses what cannot be solved, and evaluates F and the remainder */
#include <algebra/matrices.h>
#include <algebra/state.h>
#include <phi/internal.h>
#include <problem/linear.h>
#include <problem/problem.h>
#include <problem/threads.h>
#include <petsc/private/snesimpl.h>

/* What a set-up depends on beside the callbacks. All are of one type, so that they can be compared as memory. */
typedef struct {
  PetscObjectId objects[5], type, matrixFree;
} Objects;

struct _n_Problem {
  Callbacks callbacks;
  Mass      mass;
  Jacobian  jacobian;
  Posed     posed;   /* at the set-up */
  Objects   objects; /* after the last step, which may have made matrices */
  PetscBool ready;

  PetscBool        partitionChosen, partitioned; /* the user has said whether the linear part is fixed, and what */
  Mat              linear;                       /* the posed L, if it takes the place of J; borrowed */
  PetscObjectState linearState;
};

PetscErrorCode ProblemCreate(TS ts, PhiSolver phi, Problem *problem)
{
  Problem created;

  PetscFunctionBegin;
  PetscCall(PetscNew(&created));
  created->callbacks = (Callbacks){.ts = ts, .algebra = phi->algebra};
  PetscCall(MassCreate(&created->callbacks, &created->mass));
  PetscCall(JacobianCreate(&created->callbacks, created->mass, phi, &created->jacobian));
  *problem = created;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProblemReset(Problem problem)
{
  PetscFunctionBegin;
  PetscCall(JacobianReset(problem->jacobian));
  PetscCall(MassReset(problem->mass));
  PetscCall(CallbacksReset(&problem->callbacks));
  problem->ready  = PETSC_FALSE;
  problem->linear = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProblemDestroy(Problem *problem)
{
  PetscFunctionBegin;
  PetscCall(ProblemReset(*problem));
  PetscCall(JacobianDestroy(&(*problem)->jacobian));
  PetscCall(MassDestroy(&(*problem)->mass));
  PetscCall(PetscFree(*problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Which TS poses a problem that is not set up: the program's, or with reduced that of a first-order form */
void ProblemSetTS(Problem problem, TS ts, const Reduced *reduced)
{
  problem->callbacks.ts      = ts;
  problem->callbacks.reduced = reduced;
}

PetscErrorCode ProblemRefuseOthers(TS ts)
{
  I2FunctionCallback *secondOrder;
  const MPI_Comm      comm = PetscObjectComm((PetscObject)ts);
  const char         *type = ((PetscObject)ts)->type_name;
  PetscBool           transient;

  PetscFunctionBegin;
  PetscCall(DMTSGetI2Function(ts->dm, &secondOrder, NULL));
  PetscCheck(!secondOrder || ts->vec_dot, comm, PETSC_ERR_SUP, "A second-order system (TSSetI2Function) needs the initial u' too: call TS2SetSolution()");
  PetscCall(TSHasTransientVariable(ts, &transient));
  PetscCheck(!transient, comm, PETSC_ERR_SUP, "-ts_type %s cannot solve a problem with transient variables (TSSetTransientVariable): use -ts_type bdf", type);
  PetscCheck(!ts->snes || !(ts->snes->usersetbounds || ts->snes->ops->computevariablebounds), comm, PETSC_ERR_SUP,
             "-ts_type %s cannot keep variable bounds (TSVISetVariableBounds): use -ts_type beuler or bdf with -snes_type vinewtonrsls", type);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Call at the start of a solve, with the algebra set up; the operator is made by the first JacobianUpdate() */
PetscErrorCode ProblemSetUp(Problem problem, PetscReal t, Vec y, PetscBool mayBeRational)
{
  const TS       ts   = problem->callbacks.ts;
  const MPI_Comm comm = PetscObjectComm((PetscObject)ts);
  Posed          posed;
  Parts          parts;
  PetscBool      partitioned = PETSC_FALSE, changed;
  Mat            L           = NULL;

  PetscFunctionBegin;
  PetscCall(GetPosed(ts, &posed));
  PetscCall(ProblemRefuseOthers(ts));
  PetscCheck(posed.iFunction || posed.rhsFunction, comm, PETSC_ERR_USER, "Must call TSSetRHSFunction() or TSSetIFunction()");
  parts = (Parts)((posed.iFunction ? PARTS_IMPLICIT : 0) | (posed.rhsFunction ? PARTS_EXPLICIT : 0));
  PetscCall(ProblemGetPartitioned(problem, &partitioned));
  PetscCall(LinearGet(ts, &L, NULL));
  PetscCheck(L || !partitioned || posed.iFunction, comm, PETSC_ERR_ARG_WRONGSTATE,
             "-ts_exp_partitioned needs a linear part: an IFunction, TSExpSetLinearOperator() or TSExpSetLinearDiagonal()");
  if (L) PetscCall(LinearCheck(ts, L, y));
  problem->linear = partitioned ? L : NULL;
  PetscCall(ProblemWatchLinearPart(problem, &changed));
  PetscCall(CallbacksUnshift(&problem->callbacks));
  PetscCall(CallbacksSetUp(&problem->callbacks, problem->linear ? PARTS_EXPLICIT : parts, y));
  PetscCall(JacobianSetUp(problem->jacobian, partitioned, problem->linear, y));
  PetscCall(MassSetUp(problem->mass, t, y, mayBeRational));
  PetscCheck(!problem->callbacks.reduced || !MassIsSingular(problem->mass), comm, PETSC_ERR_SUP,
             "-ts_type %s needs a regular mass matrix in a second-order system, but this one is singular, or the KSP with the prefix mass_ fails on it: "
             "write a boundary row u = b(t) as u'' = b''(t), or use -ts_type alpha2",
             CallbacksTypeName(&problem->callbacks));
  PetscCheck(!partitioned || !MassIsSingular(problem->mass), comm, PETSC_ERR_SUP,
             "-ts_exp_partitioned cannot solve a DAE, whose constraints need the whole Jacobian, and this mass matrix is singular: use -ts_exp_partitioned 0");
  PetscCheck(mayBeRational || !MassIsSingular(problem->mass), comm, PETSC_ERR_SUP,
             "The -phi_type that is named solves with the mass matrix, but this one is singular, as in a DAE, or the KSP with the prefix mass_ fails on it: "
             "name no type, or -phi_type rational");
  PetscCall(GetPosed(ts, &problem->posed));
  problem->ready = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscBool ProblemIsSetUp(Problem problem)
{
  return problem->ready;
}

Mass ProblemMass(Problem problem)
{
  return problem->mass;
}

Callbacks *ProblemCallbacks(Problem problem)
{
  return &problem->callbacks;
}

Jacobian ProblemJacobian(Problem problem)
{
  return problem->jacobian;
}

void ProblemGetCounts(Problem problem, PetscInt *functions, PetscInt *jacobians, PetscInt *products)
{
  *functions = problem->callbacks.evaluations;
  JacobianGetCounts(problem->jacobian, jacobians, products);
}

void ProblemSetPartitioned(Problem problem, PetscBool partitioned)
{
  problem->partitioned     = partitioned;
  problem->partitionChosen = PETSC_TRUE;
}

/* As the user has chosen, or else whether a linear part was posed */
PetscErrorCode ProblemGetPartitioned(Problem problem, PetscBool *partitioned)
{
  Mat L = NULL;

  PetscFunctionBegin;
  PetscCall(LinearGet(problem->callbacks.ts, &L, NULL));
  *partitioned = problem->partitionChosen ? problem->partitioned : (L ? PETSC_TRUE : PETSC_FALSE);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscBool ProblemOmitsLinearPart(Problem problem)
{
  return problem->linear ? PETSC_TRUE : PETSC_FALSE;
}

/* Whether the entries of a posed L have changed since the last call */
PetscErrorCode ProblemWatchLinearPart(Problem problem, PetscBool *changed)
{
  PetscObjectState state = 0;
  PetscBool        stored;

  PetscFunctionBegin;
  PetscCall(MatIsStored(problem->linear, &stored));
  if (stored) PetscCall(MatGetTrueState(problem->linear, &state));
  *changed             = state != problem->linearState ? PETSC_TRUE : PETSC_FALSE;
  problem->linearState = state;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetObjects(TS ts, Objects *found)
{
  const PetscObject objects[] = {(PetscObject)ts->dm, (PetscObject)ts->Arhs, (PetscObject)ts->Brhs, (PetscObject)ts->snes->jacobian, (PetscObject)ts->snes->jacobian_pre};

  PetscFunctionBegin;
  *found = (Objects){.type = ts->problem_type, .matrixFree = ts->snes->mf + ts->snes->mf_operator};
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(objects); i++)
    if (objects[i]) PetscCall(PetscObjectGetId(objects[i], &found->objects[i]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProblemNoteObjects(Problem problem)
{
  PetscFunctionBegin;
  PetscCall(GetObjects(problem->callbacks.ts, &problem->objects));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the program has set other functions, contexts or matrices on this rank */
PetscErrorCode ProblemWatchCallbacks(Problem problem, PetscBool *changed)
{
  Posed     posed;
  Objects   objects;
  PetscBool same;

  PetscFunctionBegin;
  PetscCall(GetPosed(problem->callbacks.ts, &posed));
  PetscCall(GetObjects(problem->callbacks.ts, &objects));
  PetscCall(PetscMemcmp(&posed, &problem->posed, sizeof(posed), &same));
  if (same) PetscCall(PetscMemcmp(&objects, &problem->objects, sizeof(objects), &same));
  *changed = same ? PETSC_FALSE : PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For a further solve from (t, y) with the same callbacks. lost tells that the program has written to the matrix of J, or may have changed a shell L. */
PetscErrorCode ProblemResume(Problem problem, PetscReal t, Vec y, PetscBool *lost)
{
  PetscBool stored;

  PetscFunctionBegin;
  PetscCall(ProblemRefuseOthers(problem->callbacks.ts));
  PetscCall(MassMove(problem->mass, t, y));
  PetscCall(JacobianResume(problem->jacobian, lost));
  PetscCall(MatIsStored(problem->linear, &stored));
  if (problem->linear && !stored) *lost = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The checks of TSAdaptCheckStage(), with one answer for all ranks. That function itself acts on a rank's own answer, with collective calls. */
PetscErrorCode ProblemAcceptsStage(Problem problem, PetscReal t, Vec y, PetscBool *accept)
{
  const TS      ts    = problem->callbacks.ts;
  const TSAdapt adapt = ts->adapt;

  PetscFunctionBegin;
  PetscCall(CallbacksInDomain(&problem->callbacks, t, y, accept));
  if (*accept && adapt->checkstage) {
    PetscCall((problem->callbacks.reduced ? problem->callbacks.reduced->checkStage : adapt->checkstage)(adapt, ts, t, y, accept));
    PetscCall(CallbacksAllAgree(&problem->callbacks, accept));
  }
  if (*accept) PetscFunctionReturn(PETSC_SUCCESS);
  adapt->timestepjustdecreased += adapt->timestepjustdecreased_delay;
  if (adapt->monitor)
    PetscCall(PetscViewerASCIIPrintf(adapt->monitor, "    TSAdapt %s step %3" PetscInt_FMT " stage rejected by the program at t=%g\n", ((PetscObject)adapt)->type_name, ts->steps,
                                     (double)t));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void ProblemForgetStage(Problem problem)
{
  CallbacksForgetStage(&problem->callbacks);
}

PetscErrorCode ProblemPreStage(Problem problem, PetscReal t)
{
  PetscFunctionBegin;
  PetscCall(CallbacksPreStage(&problem->callbacks, t));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProblemFunction(Problem problem, PetscReal t, Vec y, Vec F)
{
  PetscFunctionBegin;
  PetscCall(CallbacksSum(&problem->callbacks, problem->callbacks.parts, t, y, F));
  PetscCall(MassScale(problem->mass, F));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProblemIsThreaded(Problem problem, PetscBool *threaded)
{
  PetscFunctionBegin;
  PetscCall(CallbacksAreThreaded(&problem->callbacks, threaded));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* ProblemFunction() for n vectors at once, if ProblemIsThreaded(), and so with no mass matrix */
PetscErrorCode ProblemFunctionsInThreads(Problem problem, PetscInt n, const PetscReal t[], const Vec y[], Vec F[])
{
  PetscFunctionBegin;
  PetscCall(CallbacksSumInThreads(&problem->callbacks, n, t, y, F));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProblemView(Problem problem, PetscViewer viewer)
{
  const Callbacks *callbacks = &problem->callbacks;
  PetscBool        threaded;

  PetscFunctionBegin;
  if (!problem->ready) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ProblemIsThreaded(problem, &threaded));
  if (callbacks->reduced) PetscCall(PetscViewerASCIIPrintf(viewer, "  second-order system, in its first-order form for (u, u'):\n"));
  PetscCall(PetscViewerASCIIPrintf(viewer, "  F: %sfrom the %s\n", problem->linear ? "partitioned into L u and N, with N " : "", PartsNames[callbacks->parts]));
  if (threaded) PetscCall(PetscViewerASCIIPrintf(viewer, "  threads that call it at once: up to %" PetscInt_FMT "\n", callbacks->algebra->kernels.threads));
  PetscCall(JacobianView(problem->jacobian, viewer));
  PetscCall(MassView(problem->mass, viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}
