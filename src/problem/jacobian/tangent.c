/* The exact J, for the tangent linear and adjoint equations. A source's first J is always verified, and one that fails gives way to the next. */
#include <algebra/rows.h>
#include <problem/jacobian/jacobianimpl.h>
#include <petsc/private/matimpl.h>

#define STENCIL_REACH ((PetscReal)1e-9) /* the best accuracy at which the verification can still vouch for a stencil's differences */

/* The context of a copy that is a shell. A program's shell cannot be copied, so it is evaluated at the place again; a J that has come to be stored is copied. */
typedef struct {
  Jacobian jacobian;
  Place    place;
  Mat      copy;
} Frozen;

/* Beside the instance of the steps. accuracy is the relative error that the gradient may have. */
PetscErrorCode JacobianCreateExact(Jacobian steps, Vec model, PetscBool transposed, PetscReal accuracy, Jacobian *jacobian)
{
  Jacobian created;

  PetscFunctionBegin;
  PetscCall(JacobianCreate(steps->point.callbacks, steps->point.mass, NULL, &created));
  PetscCall(JacobianSetUp(created, PETSC_FALSE, NULL, model));
  created->point.exact      = PETSC_TRUE;
  created->point.transposed = transposed;
  created->point.accuracy   = accuracy;
  if (steps->settings.preferDifferences && accuracy >= STENCIL_REACH && SumFind(&steps->sum, SOURCE_STENCIL)) created->selection.stencil = STENCIL_PREFERRED;
  PetscCall(VecDuplicate(model, &created->tangent.present.u));
  PetscCall(VerifierCreate(&created->point, &created->tangent.verifier));
  *jacobian = created;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Of the callbacks that may write to what J refers to, as TSComputeRHSFunctionLinear() does. Unlike the state of a matrix, this is the same on all ranks. */
static PetscInt CountCalls(Jacobian jacobian)
{
  const TS ts = jacobian->point.callbacks->ts;

  return jacobian->sum.form != SUM_ASSEMBLED && SumFind(&jacobian->sum, SOURCE_GIVEN) ? ts->rhsjacs + ts->ijacs : 0;
}

/* Goes on from the present sources to the first that pass the verification at the place */
static PetscErrorCode Settle(Jacobian jacobian, const Place *place)
{
  Tangent  *tangent = &jacobian->tangent;
  Sum      *sum     = &jacobian->sum;
  PetscBool right   = PETSC_FALSE, stored;

  PetscFunctionBegin;
  while (PETSC_TRUE) {
    const Origin origin = SelectionOrigin(&jacobian->selection, sum);

    if (!jacobian->point.failed) PetscCall(VerifyForGradient(tangent->verifier, sum, origin, &right));
    if (right) break;
    PetscCall(PetscInfo(jacobian->point.callbacks->ts, "At time %g %s is not right enough for a gradient\n", (double)place->time,
                        origin == ORIGIN_PROGRAM ? "the Jacobian given" : "a Jacobian by differences"));
    SelectionReject(&jacobian->selection, sum);
    if (tangent->passed) tangent->replaced = PETSC_TRUE;
    PetscCall(SumReset(sum));
    PetscCall(JacobianEvaluate(jacobian, place->time, place->u));
  }
  jacobian->point.failed = PETSC_FALSE;
  /* A shell may read what the values of F have written */
  PetscCall(MatIsStored(sum->J, &stored));
  if (!stored) PetscCall(SumUpdate(sum));
  tangent->passed = PETSC_TRUE;
  tangent->calls  = CountCalls(jacobian);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Load(Jacobian jacobian, const Place *place)
{
  Tangent *tangent = &jacobian->tangent;

  PetscFunctionBegin;
  if (tangent->loaded == place->move && tangent->calls == CountCalls(jacobian)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(JacobianEvaluate(jacobian, place->time, place->u));
  tangent->loaded = place->move;
  tangent->calls  = CountCalls(jacobian);
  if (jacobian->point.failed || !tangent->passed) PetscCall(Settle(jacobian, place));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode VerifyPresent(Jacobian jacobian)
{
  Tangent *tangent = &jacobian->tangent;

  PetscFunctionBegin;
  if (tangent->verified == tangent->present.move) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Load(jacobian, &tangent->present));
  PetscCall(Settle(jacobian, &tangent->present));
  tangent->verified = tangent->present.move;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Compares the present J with F, unless that has been done. Tells whether a J that was in use since the last call has proved wrong. */
PetscErrorCode JacobianVerifyExact(Jacobian jacobian, PetscBool *replaced)
{
  PetscFunctionBegin;
  PetscCall(VerifyPresent(jacobian));
  *replaced                  = jacobian->tangent.replaced;
  jacobian->tangent.replaced = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Evaluates J at a copy of u. It is verified at the moves 1, 2, 4, ..., as a wrong J may be right at both ends of a long first step. */
PetscErrorCode JacobianMove(Jacobian jacobian, PetscReal t, Vec u)
{
  Place *present = &jacobian->tangent.present;

  PetscFunctionBegin;
  present->time = t;
  present->move++;
  PetscCall(VecCopy(u, present->u));
  PetscCall(Load(jacobian, present));
  if (present->move == 1) jacobian->tangent.verified = 1;
  if (!(present->move & (present->move - 1))) PetscCall(VerifyPresent(jacobian));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MultiplyAt(Jacobian jacobian, const Place *place, Vec x, Vec y)
{
  PetscFunctionBegin;
  PetscCall(Load(jacobian, place));
  PetscCall(CallbacksPreStage(jacobian->point.callbacks, place->time));
  PetscCall(jacobian->point.transposed ? MatMultTranspose(jacobian->sum.J, x, y) : MatMult(jacobian->sum.J, x, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* No step would end where J is not finite, so that is verified at once */
PetscErrorCode JacobianMultiply(Jacobian jacobian, Vec x, Vec y)
{
  PetscReal norm;

  PetscFunctionBegin;
  PetscCall(MultiplyAt(jacobian, &jacobian->tangent.present, x, y));
  PetscCall(VecNorm(y, NORM_1, &norm));
  if (!PetscIsInfOrNanReal(norm)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VerifyPresent(jacobian));
  PetscCall(MultiplyAt(jacobian, &jacobian->tangent.present, x, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes copy, which is NULL at first and then stays the same object, an AIJ matrix with the entries of the stored A or of its transpose */
static PetscErrorCode CopyEntries(Mat A, PetscBool transposed, Mat *copy)
{
  const PetscObjectState pattern = *copy ? (*copy)->nonzerostate : 0;
  Mat                    aij, made;

  PetscFunctionBegin;
  PetscCall(MatGetAIJ(A, &aij));
  PetscCall(transposed ? MatTranspose(aij, MAT_INITIAL_MATRIX, &made) : MatDuplicate(aij, MAT_COPY_VALUES, &made));
  PetscCall(MatDestroy(&aij));
  if (*copy) PetscCall(MatHeaderReplace(*copy, &made));
  else *copy = made;
  (*copy)->nonzerostate = pattern + 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatMult_Frozen(Mat A, Vec x, Vec y)
{
  Frozen *frozen;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(A, &frozen));
  PetscCall(frozen->copy ? MatMult(frozen->copy, x, y) : MultiplyAt(frozen->jacobian, &frozen->place, x, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatDestroy_Frozen(Mat A)
{
  Frozen *frozen;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(A, &frozen));
  PetscCall(VecDestroy(&frozen->place.u));
  PetscCall(MatDestroy(&frozen->copy));
  PetscCall(PetscFree(frozen));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CopyToShell(Jacobian jacobian, PetscBool stored, Mat *A)
{
  const Place *present = &jacobian->tangent.present;
  Frozen      *frozen;

  PetscFunctionBegin;
  if (!*A) {
    PetscCall(PetscNew(&frozen));
    frozen->jacobian = jacobian;
    PetscCall(VecDuplicate(present->u, &frozen->place.u));
    PetscCall(MatCreateProductShell(frozen->place.u, MatMult_Frozen, frozen, A));
    PetscCall(MatShellSetOperation(*A, MATOP_DESTROY, AnyFunction(MatDestroy_Frozen)));
  }
  PetscCall(MatShellGetContext(*A, &frozen));
  frozen->place.time = present->time;
  frozen->place.move = present->move;
  PetscCall(VecCopy(present->u, frozen->place.u));
  PetscCall(stored ? CopyEntries(jacobian->sum.J, jacobian->point.transposed, &frozen->copy) : MatDestroy(&frozen->copy));
  PetscCall(PetscObjectStateIncrease((PetscObject)*A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A stored J has given way to a shell, but A must stay stored: it gets the nearest that its pattern holds, which a step tolerates */
static PetscErrorCode CopyToPattern(Jacobian jacobian, Mat A)
{
  Mat shell = NULL, assembled;

  PetscFunctionBegin;
  PetscCall(CopyToShell(jacobian, PETSC_FALSE, &shell));
  PetscCall(MatAssembleByProducts(shell, A, jacobian->point.y, &assembled));
  PetscCall(CopyEntries(assembled, PETSC_FALSE, &A));
  PetscCall(MatDestroy(&assembled));
  PetscCall(MatDestroy(&shell));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes A, which is NULL at first, an operator that stays the present J after a move. It is AIJ if J is stored then, and must not outlive the Jacobian. */
PetscErrorCode JacobianCopy(Jacobian jacobian, Mat *A)
{
  PetscBool stored, storedBefore;

  PetscFunctionBegin;
  PetscCall(Load(jacobian, &jacobian->tangent.present));
  PetscCall(MatIsStored(jacobian->sum.J, &stored));
  PetscCall(MatIsStored(*A, &storedBefore));
  if (!(*A ? storedBefore : stored)) PetscCall(CopyToShell(jacobian, stored, A));
  else PetscCall(stored ? CopyEntries(jacobian->sum.J, jacobian->point.transposed, A) : CopyToPattern(jacobian, *A));
  PetscFunctionReturn(PETSC_SUCCESS);
}
