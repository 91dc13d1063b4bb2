#include <algebra/matrices.h>
#include <problem/parameters.h>

#define CHEAP_SIZE    4096                          /* up to it the program's Jacobian precedes every dF/dp, needed or not */
#define CHECK_SPACING 64                            /* the ratio of the calls at which that is checked on a larger problem */
#define DISPLACEMENT  ((PetscReal)1e-4)             /* of the solution's size: far above rounding, and near enough for the callbacks */
#define SAME_PRODUCT  (100 * PETSC_MACHINE_EPSILON) /* of a matrix that is assembled twice */

PetscBool ParametersArePosed(TS ts)
{
  return ts->rhsjacobianp || ts->ijacobianp ? PETSC_TRUE : PETSC_FALSE;
}

static PetscErrorCode CallJacobians(Callbacks *callbacks, PetscReal t, Vec u)
{
  const TS ts = callbacks->ts;
  Mat      A = NULL, B = NULL;
  Posed    posed;

  PetscFunctionBegin;
  PetscCall(GetPosed(ts, &posed));
  const PetscBool implicit = posed.iJacobian && posed.iJacobian != TSComputeIJacobianDefaultColor && posed.iJacobian != TSComputeIJacobianConstant ? PETSC_TRUE : PETSC_FALSE;

  if (implicit || (posed.rhsJacobian && !ts->Arhs && !posed.iJacobian)) PetscCall(CallbacksGetSNESMatrices(callbacks, &A, &B));
  if (implicit && B) PetscCall(CallbacksIJacobian(callbacks, t, u, 0, A ? A : B, B));
  if (ts->Arhs) {
    A = ts->Arhs;
    B = ts->Brhs ? ts->Brhs : A;
  } else if (implicit) B = NULL;
  if (posed.rhsJacobian && B) PetscCall(CallbacksRHSJacobian(callbacks, t, u, A ? A : B, B));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With jacobians, in the order of PETSc's own types, and after F as in Newton's method */
static PetscErrorCode Fill(Callbacks *callbacks, PetscBool jacobians, PetscReal t, Vec u, Vec rate)
{
  const TS ts = callbacks->ts;
  Vec      F;

  PetscFunctionBegin;
  PetscCall(CallbacksPreStage(callbacks, t));
  if (jacobians) {
    PetscCall(VecDuplicate(u, &F));
    PetscCall(CallbacksSum(callbacks, callbacks->parts, t, u, F));
    PetscCall(VecDestroy(&F));
    PetscCall(CallJacobians(callbacks, t, u));
  }
  if (ts->rhsjacobianp) PetscCall(TSComputeRHSJacobianP(ts, t, u, ts->Jacprhs));
  if (ts->ijacobianp) PetscCall(TSComputeIJacobianP(ts, t, u, rate, 0, ts->Jacp, PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A new vector, the product of a probe with D or with its transpose, whichever D has */
static PetscErrorCode CreateImage(Mat D, Vec *image)
{
  PetscBool plain;
  Vec       model, probe;

  PetscFunctionBegin;
  PetscCall(MatHasOperation(D, MATOP_MULT, &plain));
  PetscCall(plain ? MatCreateVecs(D, &model, image) : MatCreateVecs(D, image, &model));
  PetscCall(VecCreateProbe(model, &probe));
  PetscCall(plain ? MatMult(D, probe, *image) : MatMultTranspose(D, probe, *image));
  PetscCall(VecDestroy(&model));
  PetscCall(VecDestroy(&probe));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Leaves whatever the callbacks store as it is at another time, near u */
static PetscErrorCode FillElsewhere(Callbacks *callbacks, PetscReal other, Vec u, Vec rate)
{
  PetscReal size;
  PetscBool allowed;
  Vec       near;

  PetscFunctionBegin;
  PetscCall(VecNorm(u, NORM_INFINITY, &size));
  PetscCall(VecCreateProbe(u, &near));
  PetscCall(VecAYPX(near, DISPLACEMENT * (size > 0 ? size : 1), u));
  PetscCall(CallbacksInDomain(callbacks, other, near, &allowed));
  PetscCall(PetscFPTrapPush(PETSC_FP_TRAP_OFF));
  PetscCall(Fill(callbacks, PETSC_TRUE, other, allowed ? near : u, rate));
  PetscCall(PetscFPTrapPop());
  PetscCall(VecDestroy(&near));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Fills the matrices without the Jacobians and with them, and notes whether that differs */
static PetscErrorCode CheckOrder(Callbacks *callbacks, CallOrder *order, PetscReal t, Vec u, Vec rate)
{
  const TS  ts       = callbacks->ts;
  const Mat D[2]     = {ts->rhsjacobianp ? ts->Jacprhs : NULL, ts->ijacobianp ? ts->Jacp : NULL};
  Vec       alone[2] = {NULL, NULL}, after;
  PetscBool same     = PETSC_TRUE;

  PetscFunctionBegin;
  PetscCall(FillElsewhere(callbacks, order->times[order->times[0] == t ? 1 : 0], u, rate));
  PetscCall(Fill(callbacks, PETSC_FALSE, t, u, rate));
  for (PetscInt i = 0; i < 2; i++)
    if (D[i]) PetscCall(CreateImage(D[i], &alone[i]));
  PetscCall(Fill(callbacks, PETSC_TRUE, t, u, rate));
  for (PetscInt i = 0; i < 2; i++) {
    if (!alone[i]) continue;
    PetscCall(CreateImage(D[i], &after));
    if (same) PetscCall(VecAgreesInNorm(alone[i], after, SAME_PRODUCT, &same));
    PetscCall(VecDestroy(&after));
    PetscCall(VecDestroy(&alone[i]));
  }
  PetscCheck(same || order->calls == 1, CallbacksComm(callbacks), PETSC_ERR_USER,
             "At time %g dF/dp proves to rely on a call of the function or the Jacobian before it, which -ts_type %s has been sparing: give -ts_exp_prefer_differences false",
             (double)t, CallbacksTypeName(callbacks));
  order->relies = same ? PETSC_FALSE : PETSC_TRUE;
  order->due    = PetscMin(order->calls, PETSC_INT_MAX / CHECK_SPACING) * CHECK_SPACING;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Fills the program's matrices; rate is u', which only an IJacobianP needs */
PetscErrorCode ParametersMove(Problem problem, CallOrder *order, PetscReal t, Vec u, Vec rate)
{
  Callbacks *callbacks = ProblemCallbacks(problem);
  const TS   ts        = callbacks->ts;
  PetscInt   size;

  PetscFunctionBegin;
  PetscCheck(!ts->rhsjacobianp || !ts->ijacobianp || ts->Jacp != ts->Jacprhs, CallbacksComm(callbacks), PETSC_ERR_ARG_IDN,
             "TSSetRHSJacobianP() and TSSetIJacobianP() were given the same matrix, but need one each");
  if (!ParametersArePosed(ts)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecGetSize(u, &size));
  if (size <= CHEAP_SIZE || order->relies || !JacobianGetSettings(ProblemJacobian(problem))->preferDifferences) PetscCall(Fill(callbacks, PETSC_TRUE, t, u, rate));
  else PetscCall(++order->calls >= order->due ? CheckOrder(callbacks, order, t, u, rate) : Fill(callbacks, PETSC_FALSE, t, u, rate));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* y = (dF/dp)^T x; x is overwritten */
PetscErrorCode ParametersMultiplyTranspose(Problem problem, Vec x, Vec y, Vec workLikeY)
{
  const TS ts = ProblemCallbacks(problem)->ts;

  PetscFunctionBegin;
  PetscCall(MassScale(ProblemMass(problem), x));
  if (ts->rhsjacobianp) PetscCall(MatMultTranspose(ts->Jacprhs, x, y));
  else PetscCall(VecZeroEntries(y));
  if (!ts->ijacobianp) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatMultTranspose(ts->Jacp, x, workLikeY));
  PetscCall(VecAXPY(y, -1, workLikeY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* sum += sign times a column of A, from a product, which a shell has too. A sensitivity beyond the last column is one to an initial value. */
static PetscErrorCode AddColumn(Mat A, PetscInt index, PetscScalar sign, Vec sum)
{
  PetscInt     first, end;
  PetscScalar *entries;
  Vec          unit, column;

  PetscFunctionBegin;
  PetscCall(MatCreateVecs(A, &unit, &column));
  PetscCall(VecZeroEntries(unit));
  PetscCall(VecGetOwnershipRange(unit, &first, &end));
  PetscCall(VecGetArray(unit, &entries));
  if (index >= first && index < end) entries[index - first] = 1;
  PetscCall(VecRestoreArray(unit, &entries));
  PetscCall(MatMult(A, unit, column));
  PetscCall(VecAXPY(sum, sign, column));
  PetscCall(VecDestroy(&unit));
  PetscCall(VecDestroy(&column));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ParametersGetColumn(Problem problem, PetscInt index, Vec column)
{
  const TS ts = ProblemCallbacks(problem)->ts;

  PetscFunctionBegin;
  PetscCall(VecZeroEntries(column));
  if (ts->rhsjacobianp) PetscCall(AddColumn(ts->Jacprhs, index, 1, column));
  if (ts->ijacobianp) PetscCall(AddColumn(ts->Jacp, index, -1, column));
  PetscCall(MassScale(ProblemMass(problem), column));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* sum = (dF/dp) r, for fixed weights r in [1, 2), without the scaling by M */
PetscErrorCode ParametersCombineColumns(Problem problem, Vec sum)
{
  const TS  ts   = ProblemCallbacks(problem)->ts;
  const Mat D[2] = {ts->rhsjacobianp ? ts->Jacprhs : NULL, ts->ijacobianp ? ts->Jacp : NULL};
  Vec       image;

  PetscFunctionBegin;
  PetscCall(VecZeroEntries(sum));
  for (PetscInt i = 0; i < 2; i++) {
    if (!D[i]) continue;
    PetscCall(CreateImage(D[i], &image));
    PetscCall(VecAXPY(sum, i ? -1 : 1, image));
    PetscCall(VecDestroy(&image));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
