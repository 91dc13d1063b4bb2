/*
  Finite volumes for u_t + a u_x + b u_y = 0 on the periodic unit square, with upwind fluxes and Koren's limiter.
  F is only piecewise linear and comes without a Jacobian, as in most codes of this kind.
*/
#pragma once

#include <petscdmda.h>

#define LIMITER_A     1.0
#define LIMITER_B     0.5
#define LIMITER_WIDTH 2

/* The spectral radius times the spacing, at most: the steepest branch of the limiter doubles the upwind difference */
#define LIMITER_RADIUS (4 * (LIMITER_A + LIMITER_B))

/* The value on the downwind face of the middle one of three cells: of third order where that makes no new extremum */
static inline PetscReal LimiterFace(PetscScalar upwind, PetscScalar middle, PetscScalar downwind)
{
  const PetscReal behind = PetscRealPart(middle - upwind), ahead = PetscRealPart(downwind - middle), smooth = (behind + 2 * ahead) * (1.0 / 6);
  const PetscReal least = PetscMin(behind, ahead), most = PetscMax(behind, ahead);
  const PetscReal lowest = PetscMin(most, 0), highest = PetscMax(least, 0), capped = PetscMin(smooth, highest);

  return PetscRealPart(middle) + PetscMax(capped, lowest);
}

static inline void LimiterAdvect(const DMDALocalInfo *info, PetscScalar *const u[], PetscInt j, PetscScalar *restrict f)
{
  const PetscScalar *farSouth = u[j - 2], *south = u[j - 1], *line = u[j], *north = u[j + 1];
  const PetscReal    a = LIMITER_A * (PetscReal)info->mx, b = LIMITER_B * (PetscReal)info->my;
  const PetscInt     last = info->xs + info->xm;

  for (PetscInt i = info->xs; i < last; i++) {
    f[i] = a * (LimiterFace(line[i - 2], line[i - 1], line[i]) - LimiterFace(line[i - 1], line[i], line[i + 1])) +
           b * (LimiterFace(farSouth[i], south[i], line[i]) - LimiterFace(south[i], line[i], north[i]));
  }
}

/* A mesa with steep sides, on a floor */
static inline PetscReal LimiterStart(PetscInt field, const PetscReal x[])
{
  return 0.6 + 0.5 * PetscTanhReal(40 * (0.2 - PetscSqrtReal(PetscSqr(x[0] - 0.4) + PetscSqr(x[1] - 0.45))));
}
