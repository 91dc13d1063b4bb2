/* The public functions that all exponential types share */
#include <ts/driver/driver.h>

/*@
  TSExpGetPhiSolver - Gets the `PhiSolver` of an exponential time stepper

  Not Collective

  Input Parameter:
. ts - the time stepper

  Output Parameter:
. phi - the solver, borrowed; it has the prefix of `ts` unless it is given its own

  Level: intermediate

.seealso: `TSEPBM`, `PhiSolver`
@*/
PetscErrorCode TSExpGetPhiSolver(TS ts, PhiSolver *phi)
{
  Driver   *driver;
  PetscBool inherited;

  PetscFunctionBegin;
  PetscCall(DriverFind(ts, NULL, PETSC_TRUE, &driver));
  PetscCall(PetscStrcmp(((PetscObject)driver->phi)->prefix, driver->inheritedPrefix, &inherited));
  if (inherited) {
    PetscCall(PhiSolverSetOptionsPrefix(driver->phi, ((PetscObject)ts)->prefix));
    PetscCall(PetscFree(driver->inheritedPrefix));
    PetscCall(PetscStrallocpy(((PetscObject)ts)->prefix, &driver->inheritedPrefix));
  }
  PetscCall(PetscObjectSetOptions((PetscObject)driver->phi, ((PetscObject)ts)->options));
  *phi = driver->phi;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  TSExpGetMassKSP - Gets the `KSP` that solves with a mass matrix that is not diagonal

  Collective

  Input Parameter:
. ts - the time stepper

  Output Parameter:
. ksp - the solver, borrowed; its prefix is that of `ts` followed by `mass_`

  Level: advanced

.seealso: `TSEPBM`, `TSSetIFunction()`
@*/
PetscErrorCode TSExpGetMassKSP(TS ts, KSP *ksp)
{
  Driver *driver;

  PetscFunctionBegin;
  PetscCall(DriverFind(ts, NULL, PETSC_TRUE, &driver));
  PetscCall(InverseGetKSP(MassInverse(ProblemMass(driver->problem)), ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  TSExpGetCounts - Gets the work done since the type was set

  Not Collective

  Input Parameter:
. ts - the time stepper

  Output Parameters:
+ functions  - evaluations of F, those for differences included
. jacobians  - linearisations
. products   - products with the Jacobian or the linear part
- reductions - global reductions, without those inside PETSc's and the user's functions

  Level: intermediate

  Note:
  Any output may be `NULL`. All are 0 for a type that is not exponential.

.seealso: `TSEPBM`, `PhiSolverGetCounts()`
@*/
PetscErrorCode TSExpGetCounts(TS ts, PetscInt *functions, PetscInt *jacobians, PetscInt *products, PetscInt *reductions)
{
  Driver  *driver;
  PetscInt values = 0, updates = 0, remainders = 0;

  PetscFunctionBegin;
  PetscCall(DriverFind(ts, NULL, PETSC_FALSE, &driver));
  if (driver) ProblemGetCounts(driver->problem, &values, &updates, &remainders);
  if (functions) *functions = values;
  if (jacobians) *jacobians = updates;
  if (products) *products = driver ? remainders + driver->phi->products : 0;
  if (reductions) *reductions = driver ? driver->algebra->reductions : 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  TSExpSetJacobianLag - Sets for how many steps a Jacobian is kept

  Logically Collective

  Input Parameters:
+ ts  - the time stepper
- lag - at least 1, or `PETSC_DECIDE`, the default

  Options Database Key:
. -ts_exp_jacobian_lag <lag> - the number of steps

  Level: advanced

  Note:
  `PETSC_DECIDE` follows `-snes_lag_jacobian` if that is not 1. Otherwise it means 1 at a fixed step, and under error control as many as prove harmless.

.seealso: `TSEPBM`, `TSExpGetJacobianLag()`
@*/
PetscErrorCode TSExpSetJacobianLag(TS ts, PetscInt lag)
{
  Driver *driver;

  PetscFunctionBegin;
  PetscCall(DriverFind(ts, NULL, PETSC_FALSE, &driver));
  PetscCheck(lag >= 1 || lag == PETSC_DECIDE, TSComm(ts), PETSC_ERR_ARG_OUTOFRANGE, "-ts_exp_jacobian_lag %" PetscInt_FMT " must be at least 1, or -1 to decide as the run goes",
             lag);
  if (driver) JacobianGetSettings(driver->jacobian)->lag = lag;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  TSExpGetJacobianLag - Gets for how many steps a Jacobian is kept

  Not Collective

  Input Parameter:
. ts - the time stepper

  Output Parameter:
. lag - the value

  Level: advanced

.seealso: `TSEPBM`, `TSExpSetJacobianLag()`
@*/
PetscErrorCode TSExpGetJacobianLag(TS ts, PetscInt *lag)
{
  Driver *driver;

  PetscFunctionBegin;
  PetscCall(DriverFind(ts, NULL, PETSC_TRUE, &driver));
  *lag = JacobianGetSettings(driver->jacobian)->lag;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  TSExpSetMaxVectors - Sets the memory that the stepper may take beyond the Jacobian

  Logically Collective

  Input Parameters:
+ ts      - the time stepper
- vectors - in vectors of the solution's size, at least 40; the default is 100

  Options Database Key:
. -ts_exp_max_vectors <vectors> - the number

  Level: intermediate

  Note:
  The Krylov basis gets what the method leaves, but at least 8 of 40 vectors, or 28 of 100; `-phi_max_dimension` overrides that.
  Below 60 the automatic q of `TSEPBM` stays lower, and a Jacobian that is given is not replaced by differences.

.seealso: `TSEPBM`, `TSExpGetMaxVectors()`, `PhiSolverSetMaxDimension()`
@*/
PetscErrorCode TSExpSetMaxVectors(TS ts, PetscInt vectors)
{
  Driver *driver;

  PetscFunctionBegin;
  PetscCall(DriverFind(ts, NULL, PETSC_FALSE, &driver));
  PetscCheck(vectors >= FEWEST_VECTORS, TSComm(ts), PETSC_ERR_ARG_OUTOFRANGE, "-ts_exp_max_vectors %" PetscInt_FMT " must be at least %d", vectors, FEWEST_VECTORS);
  if (driver && vectors != driver->memory.maxVectors) {
    PetscCall(DriverInvalidate(ts));
    MemorySetLimit(ts, vectors);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  TSExpGetMaxVectors - Gets the memory that the stepper may take beyond the Jacobian

  Not Collective

  Input Parameter:
. ts - the time stepper

  Output Parameter:
. vectors - as it was set

  Level: intermediate

.seealso: `TSEPBM`, `TSExpSetMaxVectors()`
@*/
PetscErrorCode TSExpGetMaxVectors(TS ts, PetscInt *vectors)
{
  Driver *driver;

  PetscFunctionBegin;
  PetscCall(DriverFind(ts, NULL, PETSC_TRUE, &driver));
  *vectors = driver->memory.maxVectors;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  TSExpSetPreferDifferences - Sets whether differences of F may stand in for a Jacobian that would cost more to assemble

  Logically Collective

  Input Parameters:
+ ts     - the time stepper
- prefer - `PETSC_TRUE`, the default, or `PETSC_FALSE` to always call the Jacobian that is given

  Options Database Key:
. -ts_exp_prefer_differences <bool> - the choice

  Level: advanced

  Note:
  This applies under error control, to a nonlinear problem with at least 4096 unknowns on a `DMDA` whose stencil needs at most 16 colours.
  The differences are checked, and given up if they prove inaccurate.

.seealso: `TSEPBM`, `TSExpGetPreferDifferences()`
@*/
PetscErrorCode TSExpSetPreferDifferences(TS ts, PetscBool prefer)
{
  Driver *driver;

  PetscFunctionBegin;
  PetscCall(DriverFind(ts, NULL, PETSC_FALSE, &driver));
  if (driver && prefer != JacobianGetSettings(driver->jacobian)->preferDifferences) {
    PetscCall(DriverInvalidate(ts));
    JacobianGetSettings(driver->jacobian)->preferDifferences = prefer;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  TSExpGetPreferDifferences - Gets whether differences of F may stand in for a Jacobian that would cost more to assemble

  Not Collective

  Input Parameter:
. ts - the time stepper

  Output Parameter:
. prefer - as it was set

  Level: advanced

.seealso: `TSEPBM`, `TSExpSetPreferDifferences()`
@*/
PetscErrorCode TSExpGetPreferDifferences(TS ts, PetscBool *prefer)
{
  Driver *driver;

  PetscFunctionBegin;
  PetscCall(DriverFind(ts, NULL, PETSC_TRUE, &driver));
  *prefer = JacobianGetSettings(driver->jacobian)->preferDifferences;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  TSExpSetLooks - Sets how finely a solve is searched for forcing that its steps would pass over

  Logically Collective

  Input Parameters:
+ ts    - the time stepper
- looks - F is evaluated at least once in each such part of the time span; the default is 50, and 0 turns the search off

  Options Database Key:
. -ts_exp_looks <looks> - the number

  Level: intermediate

  Note:
  This applies under error control, with a finite final time. If F does not depend on t, it costs at most about that many evaluations.

.seealso: `TSEPBM`, `TSExpGetLooks()`, `TSAdaptSetStepLimits()`
@*/
PetscErrorCode TSExpSetLooks(TS ts, PetscInt looks)
{
  Driver *driver;

  PetscFunctionBegin;
  PetscCall(DriverFind(ts, NULL, PETSC_FALSE, &driver));
  PetscCheck(looks >= 0 && looks <= MOST_LOOKS, TSComm(ts), PETSC_ERR_ARG_OUTOFRANGE, "-ts_exp_looks %" PetscInt_FMT " must be from 0 to %d", looks, MOST_LOOKS);
  if (driver) PulsesSetLooks(ts, looks);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  TSExpGetLooks - Gets how finely a solve is searched for forcing that its steps would pass over

  Not Collective

  Input Parameter:
. ts - the time stepper

  Output Parameter:
. looks - as it was set

  Level: intermediate

.seealso: `TSEPBM`, `TSExpSetLooks()`
@*/
PetscErrorCode TSExpGetLooks(TS ts, PetscInt *looks)
{
  Driver *driver;

  PetscFunctionBegin;
  PetscCall(DriverFind(ts, NULL, PETSC_TRUE, &driver));
  *looks = driver->pulses.count;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  TSExpSetAutonomous - Declares that F does not depend on t, which spares the search for pulses

  Logically Collective

  Input Parameters:
+ ts         - the time stepper
- autonomous - whether that is so; the default is `PETSC_FALSE`

  Options Database Key:
. -ts_exp_autonomous - declare it

  Level: intermediate

  Note:
  A few values of F, at doubling intervals, check the declaration. If they show a dependence on t the search is resumed, and `TSView()` says so.

.seealso: `TSEPBM`, `TSExpGetAutonomous()`, `TSExpSetLooks()`
@*/
PetscErrorCode TSExpSetAutonomous(TS ts, PetscBool autonomous)
{
  Driver *driver;

  PetscFunctionBegin;
  PetscCall(DriverFind(ts, NULL, PETSC_FALSE, &driver));
  if (driver) PulsesSetAutonomous(ts, autonomous);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  TSExpGetAutonomous - Gets whether F is declared not to depend on t

  Not Collective

  Input Parameter:
. ts - the time stepper

  Output Parameter:
. autonomous - as it was set

  Level: intermediate

.seealso: `TSEPBM`, `TSExpSetAutonomous()`
@*/
PetscErrorCode TSExpGetAutonomous(TS ts, PetscBool *autonomous)
{
  Driver *driver;

  PetscFunctionBegin;
  PetscCall(DriverFind(ts, NULL, PETSC_TRUE, &driver));
  PetscAssertPointer(autonomous, 2);
  *autonomous = driver->pulses.autonomous;
  PetscFunctionReturn(PETSC_SUCCESS);
}
