/* Solves with large factors rounded to single precision, when the tolerance is well above the error that this has been seen to make */
#include "state.h"
#include <float.h>

#define CACHED_BYTES 1e6 /* smaller factors stay in the cache, and rounding them gains nothing */

#define ROUGH_SCATTER 2 /* by how much the error varies between right-hand sides */
#define ROUGH_MARGIN  5 /* of the tolerance over the error seen: many solves may add theirs up */

void ShiftedSetMixedPrecision(Shifted shifted, PetscBool mixed)
{
  shifted->fullPrecision = mixed ? PETSC_FALSE : PETSC_TRUE;
}

static PetscBool MayRound(Shifted shifted)
{
  const Frontal  *frontal = &shifted->direct.frontal;
  const PetscReal entries = (frontal->symmetric ? 1 : 2) * (PetscReal)frontal->nfactors;

  if (PetscDefined(USE_COMPLEX) || shifted->fullPrecision || shifted->rung != RUNG_DIRECT || shifted->corrections.worst >= 1) return PETSC_FALSE;
  return entries * sizeof(PetscScalar) > CACHED_BYTES && shifted->direct.bytes + entries * sizeof(float) <= ShiftedMaxBytes(shifted) ? PETSC_TRUE : PETSC_FALSE;
}

static PetscErrorCode ApplyRounded(Shifted shifted, Vec b, Vec x)
{
  KSPConvergedReason reason;
  PetscInt           iterations;

  PetscFunctionBegin;
  shifted->direct.frontal.rough = PETSC_TRUE;
  PetscCall(RungApply(shifted, b, x, FLT_EPSILON, 1, &iterations, &reason));
  shifted->direct.frontal.rough = PETSC_FALSE;
  shifted->work += RungIterationCost(shifted, shifted->rung);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* error is negative if the full factors are needed */
PetscErrorCode RoughSolve(Shifted shifted, Vec b, PetscReal normB, Vec x, PetscReal tolerance, PetscReal *error)
{
  Corrections *seen = &shifted->corrections;
  PetscReal    normX;

  PetscFunctionBegin;
  *error = -1;
  if (seen->roughError == 0 || seen->roughError >= 1 || !MayRound(shifted) || ROUGH_MARGIN * seen->roughError * seen->gain * normB > tolerance) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ApplyRounded(shifted, b, x));
  PetscCall(AlgebraNorms(shifted->algebra, 1, &x, &normX));
  shifted->iterations++;
  if (PetscIsInfOrNanReal(normX)) PetscFunctionReturn(PETSC_SUCCESS);
  seen->gain = normX / normB;
  if (ROUGH_SCATTER * seen->roughError * normX <= tolerance) *error = ROUGH_SCATTER * seen->roughError * normX;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* After a full solve that gave x and its error: repeats it with rounded factors, if they have a chance and are not yet known */
PetscErrorCode RoughLearn(Shifted shifted, Vec b, PetscReal normB, Vec x, PetscReal tolerance, PetscReal error)
{
  Corrections *seen  = &shifted->corrections;
  Vec          other = shifted->vecs[VEC_CORRECTION];
  PetscReal    normX, difference;

  PetscFunctionBegin;
  if (error < 0 || !MayRound(shifted)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(AlgebraNorms(shifted->algebra, 1, &x, &normX));
  seen->gain = normX / normB;
  if (seen->roughError > 0 || normX == 0 || ROUGH_MARGIN * FLT_EPSILON * normX > tolerance) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(FrontalRound(&shifted->direct.frontal));
  PetscCall(ApplyRounded(shifted, b, other));
  PetscCall(AlgebraCombine(shifted->algebra, 1, &other, 2, (Vec[]){other, x}, (PetscScalar[]){1, -1}, &difference));
  seen->roughError = PetscIsInfOrNanReal(difference) ? 1 : PetscMax(difference / normX, FLT_EPSILON);
  PetscCall(PetscInfo(shifted->owner, "Factors in single precision change a solve by %g; its tolerance is %g\n", (double)(difference / normX), (double)(tolerance / normX)));
  PetscFunctionReturn(PETSC_SUCCESS);
}
