/*
  Debian compiles SUNDIALS without optimisation, and CVODE then spends most of its time in vector operations.
  These loops replace the ones that matter, so that it is timed as a tuned installation would run.
*/
#pragma once

#include <math.h>
#include <nvector/nvector_serial.h>

/* Sets each z[i] to an expression in x[i] and y[i] */
#define POINTWISE(X, Y, Z, expression)                                                                                                                                             \
  do {                                                                                                                                                                             \
    const sunrealtype *x = NV_DATA_S(X), *y = NV_DATA_S(Y);                                                                                                                        \
    sunrealtype       *z = NV_DATA_S(Z);                                                                                                                                           \
    const sunindextype n = NV_LENGTH_S(Z);                                                                                                                                         \
    (void)x, (void)y;                                                                                                                                                              \
    _Pragma("omp simd") for (sunindextype i = 0; i < n; i++) z[i] = (expression);                                                                                                  \
  } while (0)

static inline void LoopLinearSum(sunrealtype a, N_Vector X, sunrealtype b, N_Vector Y, N_Vector Z)
{
  POINTWISE(X, Y, Z, a * x[i] + b * y[i]);
}

static inline void LoopConstant(sunrealtype a, N_Vector Z)
{
  POINTWISE(Z, Z, Z, a);
}

static inline void LoopProduct(N_Vector X, N_Vector Y, N_Vector Z)
{
  POINTWISE(X, Y, Z, x[i] * y[i]);
}

static inline void LoopQuotient(N_Vector X, N_Vector Y, N_Vector Z)
{
  POINTWISE(X, Y, Z, x[i] / y[i]);
}

static inline void LoopScale(sunrealtype a, N_Vector X, N_Vector Z)
{
  POINTWISE(X, X, Z, a * x[i]);
}

static inline void LoopMagnitude(N_Vector X, N_Vector Z)
{
  POINTWISE(X, X, Z, fabs(x[i]));
}

static inline void LoopReciprocal(N_Vector X, N_Vector Z)
{
  POINTWISE(X, X, Z, 1 / x[i]);
}

static inline void LoopShift(N_Vector X, sunrealtype b, N_Vector Z)
{
  POINTWISE(X, X, Z, x[i] + b);
}

/* The sum of x[i] y[i], or of its square */
static inline sunrealtype SumProducts(N_Vector X, N_Vector Y, int squared)
{
  const sunrealtype *x = NV_DATA_S(X), *y = NV_DATA_S(Y);
  const sunindextype n   = NV_LENGTH_S(X);
  sunrealtype        sum = 0;

#pragma omp simd reduction(+ : sum) simdlen(16)
  for (sunindextype i = 0; i < n; i++) sum += squared ? (x[i] * y[i]) * (x[i] * y[i]) : x[i] * y[i];
  return sum;
}

static inline sunrealtype LoopDot(N_Vector X, N_Vector Y)
{
  return SumProducts(X, Y, 0);
}

static inline sunrealtype LoopWeightedNorm(N_Vector X, N_Vector W)
{
  return sqrt(SumProducts(X, W, 1) / (sunrealtype)NV_LENGTH_S(X));
}

/* The vectors that CVODE clones from v inherit the loops */
static inline void UseCompiledLoops(N_Vector v)
{
  v->ops->nvlinearsum = LoopLinearSum;
  v->ops->nvconst     = LoopConstant;
  v->ops->nvprod      = LoopProduct;
  v->ops->nvdiv       = LoopQuotient;
  v->ops->nvscale     = LoopScale;
  v->ops->nvabs       = LoopMagnitude;
  v->ops->nvinv       = LoopReciprocal;
  v->ops->nvaddconst  = LoopShift;
  v->ops->nvdotprod   = LoopDot;
  v->ops->nvwrmsnorm  = LoopWeightedNorm;
}
