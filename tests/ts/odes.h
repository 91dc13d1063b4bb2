/* Small systems u' = F(t, u) with one parameter p, on plain arrays, and their solutions in closed form */
#pragma once

#include <petscsys.h>

#define ODE_MAX_SIZE 3

typedef struct {
  PetscReal f[ODE_MAX_SIZE], jacobian[ODE_MAX_SIZE][ODE_MAX_SIZE];
} OdeSlope;

typedef struct {
  const char *name;
  PetscInt    size;
  PetscReal   parameter, end, initial[ODE_MAX_SIZE];
  OdeSlope (*slope)(PetscReal p, PetscReal t, const PetscReal u[]);
  void (*flow)(PetscReal p, PetscReal t0, PetscReal t, PetscReal u[]); /* carries u from t0 to t; NULL if there is no closed form */
} Ode;

/* The solution of u' = u (1 - u) a time s after it was u */
static inline PetscReal LogisticAfter(PetscReal s, PetscReal u)
{
  return u / (u + (1 - u) * PetscExpReal(-s));
}

static inline OdeSlope LogisticSlope(PetscReal p, PetscReal t, const PetscReal u[])
{
  return (OdeSlope){{p * u[0] * (1 - u[0])}, {{p * (1 - 2 * u[0])}}};
}

static inline void LogisticFlow(PetscReal p, PetscReal t0, PetscReal t, PetscReal u[])
{
  u[0] = LogisticAfter(p * (t - t0), u[0]);
}

/* In polar coordinates r' = r (1 - r^2), and the angle grows at the rate p */
static inline OdeSlope SpiralSlope(PetscReal p, PetscReal t, const PetscReal u[])
{
  const PetscReal x = u[0], y = u[1], growth = 1 - x * x - y * y;

  return (OdeSlope){{growth * x - p * y, growth * y + p * x}, {{growth - 2 * x * x, -p - 2 * x * y}, {p - 2 * x * y, growth - 2 * y * y}}};
}

static inline void SpiralTurn(PetscReal duration, PetscReal turn, PetscReal u[])
{
  const PetscReal radius = PetscSqrtReal(LogisticAfter(2 * duration, u[0] * u[0] + u[1] * u[1])), angle = PetscAtan2Real(u[1], u[0]) + turn;

  u[0] = radius * PetscCosReal(angle);
  u[1] = radius * PetscSinReal(angle);
}

static inline void SpiralFlow(PetscReal p, PetscReal t0, PetscReal t, PetscReal u[])
{
  SpiralTurn(t - t0, p * (t - t0), u);
}

/* The same with the rate p + cos(t) / 2 */
static inline OdeSlope WobbleSlope(PetscReal p, PetscReal t, const PetscReal u[])
{
  return SpiralSlope(p + PetscCosReal(t) / 2, t, u);
}

static inline void WobbleFlow(PetscReal p, PetscReal t0, PetscReal t, PetscReal u[])
{
  SpiralTurn(t - t0, p * (t - t0) + (PetscSinReal(t) - PetscSinReal(t0)) / 2, u);
}

/* Prothero and Robinson's equation: u relaxes to sin t at the rate p */
static inline OdeSlope SineSlope(PetscReal p, PetscReal t, const PetscReal u[])
{
  return (OdeSlope){{-p * (u[0] - PetscSinReal(t)) + PetscCosReal(t)}, {{-p}}};
}

static inline void SineFlow(PetscReal p, PetscReal t0, PetscReal t, PetscReal u[])
{
  u[0] = PetscSinReal(t) + (u[0] - PetscSinReal(t0)) * PetscExpReal(-p * (t - t0));
}

/* (x, y) turns about the origin, and the gap z - 2 x y grows at the rate p x */
static inline OdeSlope TrackerSlope(PetscReal p, PetscReal t, const PetscReal u[])
{
  const PetscReal x = u[0], y = u[1], gap = u[2] - 2 * x * y;

  return (OdeSlope){{-y, x, 2 * (x * x - y * y) + p * x * gap}, {{0, -1, 0}, {1, 0, 0}, {4 * x + p * (gap - 2 * x * y), -4 * y - 2 * p * x * x, p * x}}};
}

static inline void TrackerFlow(PetscReal p, PetscReal t0, PetscReal t, PetscReal u[])
{
  const PetscReal x = u[0], y = u[1], gap = u[2] - 2 * x * y;

  u[0] = x * PetscCosReal(t - t0) - y * PetscSinReal(t - t0);
  u[1] = x * PetscSinReal(t - t0) + y * PetscCosReal(t - t0);
  u[2] = 2 * u[0] * u[1] + gap * PetscExpReal(p * (u[1] - y));
}

/* The same for z alone, with x = cos t and y = sin t */
static inline OdeSlope DrivenTrackerSlope(PetscReal p, PetscReal t, const PetscReal u[])
{
  const OdeSlope whole = TrackerSlope(p, t, (const PetscReal[]){PetscCosReal(t), PetscSinReal(t), u[0]});

  return (OdeSlope){{whole.f[2]}, {{whole.jacobian[2][2]}}};
}

static inline void DrivenTrackerFlow(PetscReal p, PetscReal t0, PetscReal t, PetscReal u[])
{
  PetscReal whole[] = {PetscCosReal(t0), PetscSinReal(t0), u[0]};

  TrackerFlow(p, t0, t, whole);
  u[0] = whole[2];
}

/* The solution of u' = source - rate u a time s after it was u */
static inline PetscReal RelaxedAfter(PetscReal source, PetscReal rate, PetscReal s, PetscReal u)
{
  return source / rate + (u - source / rate) * PetscExpReal(-rate * s);
}

static const Ode logistic = {"logistic", 1, 1, 1, {0.1}, LogisticSlope, LogisticFlow};
static const Ode spiral   = {"spiral", 2, 2, 2, {0.5, 0}, SpiralSlope, SpiralFlow};
static const Ode wobble   = {"wobble", 2, 2, 2, {0.5, 0}, WobbleSlope, WobbleFlow};
static const Ode sine     = {"sine", 1, 2, 4, {0}, SineSlope, SineFlow};

/* Their solutions are entire and their Jacobians vary little, so that a high order shows before rounding does */
static const Ode tracker       = {"tracker", 3, 0.02, 10, {1, 0, 0}, TrackerSlope, TrackerFlow};
static const Ode drivenTracker = {"driven tracker", 1, 0.02, 10, {0}, DrivenTrackerSlope, DrivenTrackerFlow};
