/* Checks and inputs that tests of every layer share */
#pragma once

#include <petscvec.h>

#if PETSC_VERSION_LT(3, 19, 0) && !defined(PETSC_SUCCESS)
  #define PETSC_SUCCESS 0
#endif

#if PETSC_VERSION_LT(3, 23, 0)
  #define TSGetEvaluationSolutions(ts, count, times, solutions) TSGetTimeSpanSolutions(ts, count, solutions)
#endif

/* Each of these fails on NaN, and reports the expression and the caller's line */
#define CheckTrue(condition) PetscCheck(condition, PETSC_COMM_SELF, PETSC_ERR_PLIB, "%s is false", #condition)

#define CheckAtMost(value, bound)                                                                                                                                                  \
  do {                                                                                                                                                                             \
    const double value_ = (double)(value), bound_ = (double)(bound);                                                                                                               \
    PetscCheck(value_ <= bound_, PETSC_COMM_SELF, PETSC_ERR_PLIB, "%s is %g, above %g", #value, value_, bound_);                                                                   \
  } while (0)

/* |got - expected| <= tolerance, for real or complex numbers */
#define CheckClose(got, expected, tolerance)                                                                                                                                       \
  do {                                                                                                                                                                             \
    const PetscScalar got_ = (got), expected_ = (expected);                                                                                                                        \
    const PetscReal   distance_ = PetscAbsScalar(got_ - expected_);                                                                                                                \
    PetscCheck(distance_ <= (tolerance), PETSC_COMM_SELF, PETSC_ERR_PLIB, "%s is %.16g, not %.16g: off by %g, above %g", #got, (double)PetscRealPart(got_),                        \
               (double)PetscRealPart(expected_), (double)distance_, (double)(tolerance));                                                                                          \
  } while (0)

/* |got - expected| <= rtol |expected| in the 2-norm */
#define CheckVecClose(got, expected, rtol)                                                                                                                                         \
  do {                                                                                                                                                                             \
    PetscReal error_;                                                                                                                                                              \
    PetscCall(VecRelativeError(got, expected, NORM_2, &error_));                                                                                                                   \
    PetscCheck(error_ <= (rtol), PETSC_COMM_SELF, PETSC_ERR_PLIB, "%s differs from %s by %g, above %g", #got, #expected, (double)error_, (double)(rtol));                          \
  } while (0)

/* |got - expected| / |expected|, or |got| where zero is expected */
static inline PetscErrorCode VecRelativeError(Vec got, Vec expected, NormType type, PetscReal *error)
{
  Vec       difference;
  PetscReal size;

  PetscFunctionBeginUser;
  PetscCall(VecDuplicate(expected, &difference));
  PetscCall(VecWAXPY(difference, -1.0, expected, got));
  PetscCall(VecNorm(difference, type, error));
  PetscCall(VecNorm(expected, type, &size));
  if (size > 0) *error /= size;
  PetscCall(VecDestroy(&difference));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A number in [-1, 1) that depends on the seed and the index alone: the SplitMix64 hash */
static inline PetscReal SeededReal(PetscInt seed, PetscInt index)
{
  uint64_t bits = (((uint64_t)seed << 32) + (uint64_t)index + 1) * 0x9e3779b97f4a7c15U;

  bits = (bits ^ (bits >> 30)) * 0xbf58476d1ce4e5b9U;
  bits = (bits ^ (bits >> 27)) * 0x94d049bb133111ebU;
  return (PetscReal)((bits ^ (bits >> 31)) >> 11) * 0x1p-52 - 1;
}

/* The same, with an imaginary part in a complex build */
static inline PetscScalar SeededScalar(PetscInt seed, PetscInt index)
{
#if defined(PETSC_USE_COMPLEX)
  return PetscCMPLX(SeededReal(seed, index), SeededReal(~seed, index));
#else
  return SeededReal(seed, index);
#endif
}

/* Random entries that are the same on any number of ranks */
static inline PetscErrorCode VecSetSeeded(Vec v, PetscInt seed)
{
  PetscInt     first, end;
  PetscScalar *entries;

  PetscFunctionBeginUser;
  PetscCall(VecGetOwnershipRange(v, &first, &end));
  PetscCall(VecGetArrayWrite(v, &entries));
  for (PetscInt i = first; i < end; i++) entries[i - first] = SeededScalar(seed, i);
  PetscCall(VecRestoreArrayWrite(v, &entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}
