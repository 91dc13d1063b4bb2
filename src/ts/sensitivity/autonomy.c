#include <algebra/matrices.h>
#include <ts/sensitivity/autonomy.h>

/* Of the solution's size. At the solution itself a term such as a(t) u may vanish, though its derivative does not. */
#define DISPLACEMENT PetscSqrtReal(PETSC_SQRT_MACHINE_EPSILON)

static PetscErrorCode Displace(DenseOutput *dense, Vec displaced)
{
  PetscReal size;
  Vec       u, probe;

  PetscFunctionBegin;
  PetscCall(DenseOutputGet(dense, dense->to, &u, NULL));
  PetscCall(VecNorm(u, NORM_INFINITY, &size));
  PetscCall(VecCreateProbe(u, &probe));
  PetscCall(VecWAXPY(displaced, DISPLACEMENT * (size > ALGEBRA_SMALLEST_SAFE ? size : 1), probe, u));
  PetscCall(VecDestroy(&probe));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A point outside the domain of F proves nothing */
static PetscErrorCode CompareInTime(DenseOutput *dense, PetscInt parts, Vec u, Vec F[2], PetscBool *same)
{
  const Driver *driver = DriverOf(dense->ts);
  PetscReal     change = 0;

  PetscFunctionBegin;
  *same = PETSC_TRUE;
  for (PetscInt k = 0; k <= parts && *same; k++) {
    const PetscReal t = k == parts ? dense->to : dense->from + (dense->to - dense->from) * (PetscReal)k / (PetscReal)parts;

    PetscCall(ProblemPreStage(driver->problem, t));
    PetscCall(ProblemInDomain(driver->problem, t, u, same));
    if (*same) PetscCall(ProblemFunction(driver->problem, t, u, F[k ? 1 : 0]));
    if (*same && k) PetscCall(AlgebraCombine(driver->algebra, 1, &F[1], 2, F, (PetscScalar[]){1, -1}, &change));
    if (change != 0) *same = PETSC_FALSE;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AutonomySpareLooks(DenseOutput *dense, PetscBool hasSource, TS solver)
{
  Driver         *driver = DriverOf(solver);
  const PetscReal origin = driver->pulses.begun ? PetscMin(driver->pulses.origin, solver->ptime) : solver->ptime;
  PetscReal       share;
  PetscBool       same = PETSC_FALSE;
  Vec            *scratch;

  PetscFunctionBegin;
  PulsesExclude(solver, PETSC_FALSE);
  if (hasSource || !driver->pulses.count || solver->max_time >= PETSC_MAX_REAL || DriverOf(dense->ts)->pulses.varies) PetscFunctionReturn(PETSC_SUCCESS);
  if (DriverOf(dense->ts)->pulses.autonomous) {
    PulsesExclude(solver, PETSC_TRUE);
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  share   = (dense->to - dense->from) / (solver->max_time - origin);
  scratch = DriverOf(dense->ts)->vecs + VEC_SCRATCH;
  PetscCall(Displace(dense, scratch[2]));
  PetscCall(PetscFPTrapPush(PETSC_FP_TRAP_OFF));
  PetscCall(CompareInTime(dense, PetscMax((PetscInt)PetscCeilReal(share * (PetscReal)driver->pulses.count), 1), scratch[2], scratch, &same));
  PulsesExclude(solver, same);
  PetscCall(PetscFPTrapPop());
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AutonomyView(TS solver, PetscViewer viewer)
{
  PetscFunctionBegin;
  if (DriverOf(solver)->pulses.excluded) PetscCall(PetscViewerASCIIPrintf(viewer, "  no looks for pulses in the last step, as F does not depend on t\n"));
  PetscFunctionReturn(PETSC_SUCCESS);
}
