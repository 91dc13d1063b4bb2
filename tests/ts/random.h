/* Seeded problems with closed forms: u = S Q y, where each y_i obeys a scalar ODE, Q rotates pairs of entries, and S is diagonal */
#pragma once

#include "ts/outcome.h"

#define DRAW_MAX_SIZE  4096
#define DRAW_MIN_PULSE (1.0 / 40) /* of the span: wider than the stretch that may go by without a look at F */

typedef enum { LAW_LINEAR, LAW_LOGISTIC, LAW_QUADRATIC, LAW_SINE, LAW_COUNT } Law;
typedef enum { FAMILY_DECAY, FAMILY_LINEAR, FAMILY_SQUARE, FAMILY_SMOOTH, FAMILY_ANY, FAMILY_ONE_LAW, FAMILY_COUNT } Family;
typedef enum { GIVEN_EXACT, GIVEN_SCALED, GIVEN_HOLES, GIVEN_HUGE_ROW, GIVEN_NONE, GIVEN_SNES_MF, GIVEN_COUNT } Given;
typedef enum { INERTIA_NONE, INERTIA_DIAGONAL, INERTIA_BLOCK } Inertia;

typedef struct {
  Law       law;
  PetscReal rate, start, level; /* level is the steady state of the linear law */
  PetscReal scale, mass;
} Entry;

typedef struct {
  PetscInt  seed, size, type, fixedSteps, hugeRow;
  Family    family;
  Given     given;
  Inertia   inertia;
  PetscBool grid, split, ijacobian, vectorTolerance; /* split: F is the RHSFunction, and not part of the IFunction */
  PetscReal end, tolerance, firstStep, cosine, sine, factor, pulseStart, pulseWidth, slowest, fastest, smallest, largest;
  Entry     entries[DRAW_MAX_SIZE];
} DecoupledDraw;

static inline PetscBool HasPulse(const DecoupledDraw *draw)
{
  return (PetscBool)(draw->family == FAMILY_SQUARE || draw->family == FAMILY_SMOOTH);
}

static inline void DrawEntries(Dice *dice, DecoupledDraw *draw)
{
  const PetscReal slow = Uniform(dice, -6, 3), fast = Uniform(dice, slow, OneIn(dice, 2) ? 10 : 3);
  const PetscReal centre = OneIn(dice, 2) ? 0 : Uniform(dice, -12, 12), spread = OneIn(dice, 2) ? 0 : Uniform(dice, 0, 9);
  const PetscReal massCentre = Uniform(dice, -6, 6), massSpread = Uniform(dice, 0, 2);
  const Law       common = draw->family == FAMILY_ONE_LAW ? (Law)Choice(dice, LAW_COUNT) : LAW_LINEAR;

  draw->slowest = draw->smallest = PETSC_MAX_REAL;
  draw->fastest = draw->largest = 0;
  for (Entry *e = draw->entries; e < draw->entries + draw->size; e++) {
    e->law   = draw->family == FAMILY_ANY ? (Law)Choice(dice, LAW_COUNT) : common;
    e->rate  = Decades(dice, slow, fast);
    e->start = Uniform(dice, 0.3, 1.5);
    e->level = draw->family == FAMILY_DECAY ? 0 : Uniform(dice, -1, 1);
    e->scale = Decades(dice, centre - spread, centre + spread);
    e->mass  = draw->inertia ? Decades(dice, massCentre - massSpread, massCentre + massSpread) : 1;
    if (draw->family == FAMILY_DECAY) e->rate = Uniform(dice, 0, 50) / draw->end;
    else if (e->law == LAW_LINEAR && OneIn(dice, 4)) e->start = 0;
    if (e->law == LAW_QUADRATIC) e->rate = PetscMin(e->rate, 1e3 / draw->end); /* or an error within the tolerance could make y negative, and blow up */
    draw->slowest  = PetscMin(draw->slowest, e->rate);
    draw->fastest  = PetscMax(draw->fastest, e->rate);
    draw->smallest = PetscMin(draw->smallest, e->scale);
    draw->largest  = PetscMax(draw->largest, e->scale);
  }
}

static inline void DrawProblem(PetscInt seed, DecoupledDraw *draw)
{
  static const PetscInt sizes[] = {1, 2, 2, 3, 3, 4, 7, 12, 0, 0, 64, 65, 130};
  Dice                 *dice    = &(Dice){.seed = seed};
  PetscReal             angle;

  draw->seed = seed;
  draw->size = sizes[Choice(dice, PETSC_STATIC_ARRAY_LENGTH(sizes))];
  if (!draw->size) draw->size = 45 + Choice(dice, 8);
  if (OneIn(dice, 100)) draw->size = DRAW_MAX_SIZE - Choice(dice, 2);
  draw->grid            = (PetscBool)(draw->size >= DRAW_MAX_SIZE - 1 || (draw->size > 3 && OneIn(dice, 4)));
  draw->type            = OneIn(dice, 3) ? 0 : Choice(dice, 4);
  draw->family          = (Family)Choice(dice, FAMILY_COUNT);
  draw->given           = OneIn(dice, 5) ? GIVEN_EXACT : (Given)Choice(dice, GIVEN_COUNT);
  draw->factor          = draw->given == GIVEN_HUGE_ROW ? Decades(dice, 3, 15) : Decades(dice, -3, 6);
  draw->hugeRow         = Choice(dice, draw->size);
  draw->inertia         = OneIn(dice, 2) ? INERTIA_NONE : (Inertia)(1 + Choice(dice, 2));
  draw->split           = OneIn(dice, 2) || !draw->inertia ? PETSC_TRUE : PETSC_FALSE;
  draw->ijacobian       = (PetscBool)(draw->inertia && (draw->split ? OneIn(dice, 2) : draw->given < GIVEN_NONE));
  draw->vectorTolerance = OneIn(dice, 2);
  draw->end             = Decades(dice, -2, 3);
  draw->tolerance       = Decades(dice, -9, -5);
  draw->firstStep       = draw->end * Decades(dice, -6, 0);
  draw->fixedSteps      = draw->family == FAMILY_LINEAR && !OneIn(dice, 3) ? 20 + Choice(dice, 30) : 0;
  draw->pulseWidth      = draw->end * DRAW_MIN_PULSE * Decades(dice, 0, 1);
  draw->pulseStart      = Uniform(dice, 0, draw->end - draw->pulseWidth);
  angle                 = draw->family == FAMILY_DECAY || OneIn(dice, 4) ? 0 : Uniform(dice, 0, PETSC_PI);
  draw->cosine          = PetscCosReal(angle);
  draw->sine            = PetscSinReal(angle);
  /* Rounding in a coupled row would swamp an entry that decays by many more orders than its partner */
  if (draw->family == FAMILY_DECAY && draw->inertia) draw->inertia = INERTIA_DIAGONAL;
  DrawEntries(dice, draw);
}

/* Its integral is 1 if it is square, and 1/2 if it is smooth */
static inline PetscReal Pulse(const DecoupledDraw *draw, PetscReal t)
{
  const PetscReal s = (t - draw->pulseStart) / draw->pulseWidth;

  if (!HasPulse(draw) || s < 0 || s >= 1) return 0;
  return (draw->family == FAMILY_SQUARE ? 1 : (1 - PetscCosReal(2 * PETSC_PI * s)) / 2) / draw->pulseWidth;
}

/* The integral of exp(-k (end - t)) Pulse(t) */
static inline PetscReal PulseResponse(const DecoupledDraw *draw, PetscReal k)
{
  const PetscReal z = k * draw->pulseWidth, square = -expm1(-z) / z * PetscExpReal(-k * (draw->end - draw->pulseStart - draw->pulseWidth));

  if (!HasPulse(draw)) return 0;
  return draw->family == FAMILY_SQUARE ? square : square / 2 / (1 + PetscSqr(z / (2 * PETSC_PI)));
}

static inline PetscReal Frequency(const DecoupledDraw *draw)
{
  return 5 / draw->end;
}

/* y' and its derivative by y */
static inline PetscScalar EntrySlope(const DecoupledDraw *draw, const Entry *e, PetscReal t, PetscScalar y, PetscScalar *derivative)
{
  const PetscReal k = e->rate, w = Frequency(draw);

  *derivative = -k;
  if (e->law == LAW_LINEAR) return k * (e->level - y) + Pulse(draw, t);
  if (e->law == LAW_SINE) return k * (PetscSinReal(w * t) - y) + w * PetscCosReal(w * t);
  *derivative = e->law == LAW_LOGISTIC ? k * (1 - 2 * y) : -2 * k * y;
  return e->law == LAW_LOGISTIC ? k * y * (1 - y) : -k * y * y;
}

static inline PetscReal EntryAtEnd(const DecoupledDraw *draw, const Entry *e)
{
  const PetscReal z = e->rate * draw->end, decay = PetscExpReal(-z);

  if (e->law == LAW_LINEAR) return e->level + (e->start - e->level) * decay + PulseResponse(draw, e->rate);
  if (e->law == LAW_SINE) return PetscSinReal(Frequency(draw) * draw->end) + e->start * decay;
  return e->start / (e->law == LAW_LOGISTIC ? e->start + (1 - e->start) * decay : 1 + z * e->start);
}

/* The entries first, ..., first + size - 1, which no other entry touches. With y = inverse u, the problem is mass u' = mass mix y'. */
typedef struct {
  PetscInt  first, size;
  PetscReal mix[2][2], inverse[2][2], mass[2][2];
} Pair;

static inline Pair PairOf(const DecoupledDraw *draw, PetscInt row)
{
  Pair            pair    = {.first = row - row % 2};
  const Entry    *e       = draw->entries + pair.first;
  const PetscReal Q[2][2] = {{draw->cosine, -draw->sine}, {draw->sine, draw->cosine}}, coupling = draw->inertia == INERTIA_BLOCK ? 0.4 : 0;

  pair.size = PetscMin(2, draw->size - pair.first);
  for (PetscInt i = 0; i < pair.size; i++) {
    for (PetscInt j = 0; j < pair.size; j++) {
      const PetscReal q = pair.size == 2 ? Q[i][j] : 1;

      pair.mix[i][j]     = e[i].scale * q;
      pair.inverse[j][i] = q / e[i].scale;
      pair.mass[i][j]    = e[i].mass * (i == j ? 1 : coupling * e[i].scale / e[j].scale);
    }
  }
  return pair;
}

/* One entry of the initial or the final state */
static inline PetscReal DrawState(const DecoupledDraw *draw, PetscInt row, PetscBool atEnd)
{
  const Pair   pair = PairOf(draw, row);
  const Entry *e    = draw->entries + pair.first;
  PetscReal    u    = 0;

  for (PetscInt j = 0; j < pair.size; j++) u += pair.mix[row % 2][j] * (atEnd ? EntryAtEnd(draw, e + j) : e[j].start);
  return u;
}

/* One entry of F, and its derivatives by the entries of the pair */
static inline PetscScalar DrawSlope(const DecoupledDraw *draw, const Pair *pair, PetscInt row, PetscReal t, const PetscScalar u[], PetscScalar gradient[2])
{
  PetscScalar f = 0;

  gradient[0] = gradient[1] = 0;
  for (PetscInt k = 0; k < pair->size; k++) {
    const PetscReal weight = pair->mass[row % 2][0] * pair->mix[0][k] + pair->mass[row % 2][1] * pair->mix[1][k];
    PetscScalar     y      = 0, derivative;

    for (PetscInt j = 0; j < pair->size; j++) y += pair->inverse[k][j] * u[pair->first + j];
    f += weight * EntrySlope(draw, draw->entries + pair->first + k, t, y, &derivative);
    for (PetscInt j = 0; j < pair->size; j++) gradient[j] += weight * derivative * pair->inverse[k][j];
  }
  return f;
}

/* The program's Jacobian is the true one times this */
static inline PetscReal JacobianFault(const DecoupledDraw *draw, PetscInt row, PetscInt column)
{
  if (draw->given == GIVEN_HOLES) return SeededReal(~draw->seed, 2 * row + column % 2) < -0.3 ? 0 : 1;
  return draw->given == GIVEN_SCALED || (draw->given == GIVEN_HUGE_ROW && row == draw->hugeRow) ? draw->factor : 1;
}
