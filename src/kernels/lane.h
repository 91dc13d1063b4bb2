/* A Lane is as many scalars as one vector register holds, with real and imaginary parts side by side */
#pragma once

#include <kernels/kernels.h>
#include <string.h>

#if !defined(PETSC_USE_REAL_DOUBLE) && !defined(PETSC_USE_REAL_SINGLE)
typedef PetscScalar Lane;
#else
  #if defined(__AVX512F__)
    #define LANE_BYTES 64
  #elif defined(__AVX2__)
    #define LANE_BYTES 32
  #else
    #define LANE_BYTES 16
  #endif
typedef PetscReal Lane __attribute__((vector_size(LANE_BYTES)));
#endif

#define LANE_ROWS ((PetscInt)(sizeof(Lane) / sizeof(PetscScalar)))
#define INLINE    static inline __attribute__((always_inline))

#if defined(PETSC_USE_COMPLEX) && defined(LANE_BYTES)
  /* The compiler turns each of these loops into one permutation or one constant */
  #define EACH_PART _Pragma("GCC unroll 16") for (size_t i = 0; i < sizeof(Lane) / sizeof(PetscReal); i++)

INLINE Lane LaneConj(Lane a)
{
  Lane signs = {0};

  EACH_PART signs[i] = i % 2 ? -1 : 1;
  return signs * a;
}

INLINE Lane LaneTimesI(Lane a)
{
  Lane swapped = {0};

  EACH_PART swapped[i] = a[i ^ 1];
  return -LaneConj(swapped);
}

INLINE Lane LaneScale(PetscScalar factor, Lane b)
{
  return PetscRealPart(factor) * b + PetscImaginaryPart(factor) * LaneTimesI(b);
}

INLINE Lane LaneTimes(Lane a, Lane b)
{
  Lane real = {0}, imaginary = {0};

  EACH_PART real[i]      = a[i - i % 2];
  EACH_PART imaginary[i] = a[i | 1];
  return real * b + imaginary * LaneTimesI(b);
}
#else
  #if defined(LANE_BYTES)
    #define LaneConj(a) (a)
  #else
    #define LaneConj(a) PetscConj(a)
  #endif
  #define LaneScale(factor, b) ((factor) * (b))
  #define LaneTimes(a, b)      ((a) * (b))
#endif

#define LaneDot(a, b) LaneTimes(LaneConj(a), b)

/* Lane l of a slice of which only the first rows exist; for a whole slice this folds to one instruction */
INLINE Lane Load(const PetscScalar *from, PetscInt l, PetscInt rows)
{
  const PetscInt count = PetscMin(rows - l * LANE_ROWS, LANE_ROWS);
  Lane           lane  = {0};

  if (count > 0) memcpy(&lane, from + (size_t)l * LANE_ROWS, (size_t)count * sizeof(PetscScalar));
  return lane;
}

/* Built in registers: a lane that is loaded from the stores of its entries would wait for them */
INLINE Lane Gather(const PetscScalar *from, const int32_t columns[])
{
#if defined(LANE_BYTES)
  const size_t parts = sizeof(PetscScalar) / sizeof(PetscReal);
  Lane         lane  = {0};

  _Pragma("GCC unroll 16") for (size_t i = 0; i < sizeof(Lane) / sizeof(PetscReal); i++) lane[i] = ((const PetscReal *)&from[columns[i / parts]])[i % parts];
  return lane;
#else
  return from[columns[0]];
#endif
}

INLINE void Store(PetscScalar *to, PetscInt l, PetscInt rows, Lane lane)
{
  const PetscInt count = PetscMin(rows - l * LANE_ROWS, LANE_ROWS);

  if (count > 0) memcpy(to + (size_t)l * LANE_ROWS, &lane, (size_t)count * sizeof(PetscScalar));
}

INLINE PetscScalar LaneSum(Lane lane)
{
  PetscScalar entries[LANE_ROWS], sum = 0;

  memcpy(entries, &lane, sizeof(lane));
  for (PetscInt i = 0; i < LANE_ROWS; i++) sum += entries[i];
  return sum;
}
