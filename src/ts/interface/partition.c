/* The public functions of the partitioned form, u' = L u + N(t, u) */
#include <problem/linear.h>
#include <problem/threads.h>
#include <ts/driver/driver.h>

static PetscErrorCode SetLinearPart(TS ts, Mat L, PetscBool diagonal)
{
  Driver *driver;

  PetscFunctionBegin;
  PetscCall(DriverFind(ts, NULL, PETSC_FALSE, &driver));
  if (driver) PetscCall(DriverInvalidate(ts));
  PetscCall(LinearPose(ts, L, diagonal));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  TSExpSetLinearOperator - Poses the problem u' = L u + N(t, u), where N is the RHSFunction

  Collective

  Input Parameters:
+ ts - the time stepper, of any type, with its `DM` if it has one
- L  - a square matrix, assembled, or a shell

  Level: intermediate

  Note:
  L becomes the IFunction u' - L u, so the problem must have no other, and `TSARKIMEX` or `TSBDF` solve it too.
  L may be changed between steps, which restarts the method, but not within one; after changing a shell call `TSRestartStep()`.

.seealso: `TSExpSetLinearDiagonal()`, `TSExpGetLinearOperator()`, `TSExpSetPartitioned()`
@*/
PetscErrorCode TSExpSetLinearOperator(TS ts, Mat L)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(L, MAT_CLASSID, 2);
  PetscCall(SetLinearPart(ts, L, PETSC_FALSE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  TSExpSetLinearDiagonal - Poses the problem u' = L u + N(t, u) for a diagonal L

  Collective

  Input Parameters:
+ ts       - the time stepper
- diagonal - the entries of L, which are copied

  Level: intermediate

  Note:
  This is `TSExpSetLinearOperator()`, with `PHISOLVERDIAGONAL` as the default phi solver.

.seealso: `TSExpSetLinearOperator()`, `TSExpSetThreadSafeFunction()`
@*/
PetscErrorCode TSExpSetLinearDiagonal(TS ts, Vec diagonal)
{
  Mat L;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(diagonal, VEC_CLASSID, 2);
  PetscCall(LinearCreateDiagonal(diagonal, &L));
  PetscCall(SetLinearPart(ts, L, PETSC_TRUE));
  PetscCall(MatDestroy(&L));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  TSExpGetLinearOperator - Gets the linear part that was posed

  Not Collective

  Input Parameter:
. ts - the time stepper

  Output Parameter:
. L - the matrix, borrowed, or `NULL`

  Level: intermediate

.seealso: `TSExpSetLinearOperator()`, `TSExpSetLinearDiagonal()`
@*/
PetscErrorCode TSExpGetLinearOperator(TS ts, Mat *L)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ts, TS_CLASSID, 1);
  PetscCall(LinearGet(ts, L, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  TSExpSetPartitioned - Sets whether a fixed linear part takes the place of the Jacobian

  Logically Collective

  Input Parameters:
+ ts          - the time stepper
- partitioned - by default, whether a linear part was posed

  Options Database Key:
. -ts_exp_partitioned <bool> - the choice

  Level: intermediate

  Note:
  For a program with an IFunction of its own, the linear part is the Jacobian of that function alone, taken whenever the method starts.
  What it misses is treated as part of N, so the equation solved stays the same.

.seealso: `TSExpGetPartitioned()`, `TSExpSetLinearOperator()`
@*/
PetscErrorCode TSExpSetPartitioned(TS ts, PetscBool partitioned)
{
  Driver *driver;

  PetscFunctionBegin;
  PetscCall(DriverFind(ts, NULL, PETSC_FALSE, &driver));
  if (!driver) PetscFunctionReturn(PETSC_SUCCESS);
  if (partitioned != driver->partitioned) PetscCall(DriverInvalidate(ts));
  ProblemSetPartitioned(driver->problem, partitioned);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  TSExpGetPartitioned - Gets whether a fixed linear part takes the place of the Jacobian

  Not Collective

  Input Parameter:
. ts - the time stepper

  Output Parameter:
. partitioned - the choice in effect

  Level: intermediate

.seealso: `TSExpSetPartitioned()`
@*/
PetscErrorCode TSExpGetPartitioned(TS ts, PetscBool *partitioned)
{
  Driver *driver;

  PetscFunctionBegin;
  PetscCall(DriverFind(ts, NULL, PETSC_TRUE, &driver));
  PetscCall(ProblemGetPartitioned(driver->problem, partitioned));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  TSExpSetThreadSafeFunction - Sets an RHSFunction on plain arrays, so that the nodes of a block are evaluated at the same time

  Logically Collective

  Input Parameters:
+ ts       - the time stepper, of any type
. function - see `TSExpArrayFunction`
- ctx      - its context

  Level: advanced

  Note:
  The threads are those of `OMP_NUM_THREADS` or `-phi_threads`. They are used unless the problem has an IFunction of its own.

.seealso: `TSExpArrayFunction`, `TSExpSetLinearDiagonal()`, `PhiSolverSetThreads()`
@*/
PetscErrorCode TSExpSetThreadSafeFunction(TS ts, TSExpArrayFunction *function, void *ctx)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ts, TS_CLASSID, 1);
  PetscCheck(function, TSComm(ts), PETSC_ERR_ARG_NULL, "The function must not be NULL");
  PetscCall(ArrayFunctionPose(ts, function, ctx));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  TSExpComputeStability - Computes how much a step amplifies the solution of u' = lambda_1 u + lambda_2 u in the long run

  Not Collective

  Input Parameters:
+ ts - a time stepper that has the method: any `TSEPBM` or `TSEAB`, or `TSEXPRK` with `TS_EXPRK_ETDRK4`
. z1 - h lambda_1, the linear part
- z2 - h lambda_2, the part that is treated as N

  Output Parameter:
. radius - the spectral radius of the amplification matrix, or `PETSC_MAX_REAL` on overflow; the method is stable below 1

  Level: advanced

  Note:
  The arguments are complex in real builds too. An automatic q counts as 4, as at a fixed step.

.seealso: `TSEPBM`, `TSEAB`, `TSEXPRK`, `TSExpSetLinearDiagonal()`
@*/
PetscErrorCode TSExpComputeStability(TS ts, PetscComplex z1, PetscComplex z2, PetscReal *radius)
{
  Driver *driver;

  PetscFunctionBegin;
  PetscCall(DriverFind(ts, NULL, PETSC_TRUE, &driver));
  PetscCheck(driver->scheme->stability, PETSC_COMM_SELF, PETSC_ERR_SUP, "There is no stability function for -ts_type %s, only for epbm, eab and exprk",
             ((PetscObject)ts)->type_name);
  PetscCheck(!PetscIsInfOrNanReal(PetscAbsComplex(z1) + PetscAbsComplex(z2)), PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE, "z1 and z2 must be finite");
  PetscCall(driver->scheme->stability(ts, z1, z2, radius));
  PetscFunctionReturn(PETSC_SUCCESS);
}
