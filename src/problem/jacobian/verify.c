/*
  Compares J, from whatever source, with differences of F in two directions. A rough one shows each row's size. It cannot show an error
  that only smooth modes feel, such as that of a pattern with holes beside a stiff Laplacian, so the other is the direction of the step.
*/
#include <algebra/pointwise.h>
#include <problem/jacobian/verify.h>

#define ROUNDING_OF_F     (100 * PETSC_MACHINE_EPSILON) /* what a sum of a row's terms may lose */
#define INEXACT_FRACTION  ((PetscReal)1e-3)             /* of a row; far above the noise of differences */
#define SPAN              4                             /* steps; an error that matters within them is what limits the step */
#define WRONG_FRACTION    ((PetscReal)0.4)              /* of a row; beyond it a stiff step does not converge */
#define OVERSTATED_FACTOR 4                             /* up to it J damps errors about as the problem does */
#define BY_CHANCE         4                             /* up to one in so many faulty rows seem worse than they are, since their terms cancel */
#define SECOND_PROBE      ((PetscReal)1 / 16)           /* of the first; an error of J shrinks with it, while curvature and rounding do not in proportion */
#define SMOOTH_REACH      16                            /* shifts; a smooth direction changes F much less than a rough one */

enum { ROWS_INEXACT, ROWS_WRONG, ROWS_OVERSTATED, ROWS_COUNT };

/* The vectors of one comparison; the last two may be NULL */
enum { AT_Y, AT_SHIFT, AT_PROBE, AT_PRODUCT, AT_BASE, AT_FAR, AT_NEAR, AT_INVERSE, AT_COUNT };

typedef struct {
  Point              *point;
  const JacobianSite *site;
  Vec                 vecs[AT_COUNT];
  const PetscScalar  *at[AT_COUNT];
  PetscInt            rows;
  PetscReal           stiffness; /* the growth of the rough probe */
} Comparison;

static PetscErrorCode Open(Comparison *c)
{
  PetscFunctionBegin;
  for (PetscInt k = 0; k < AT_COUNT; k++)
    if (c->vecs[k]) PetscCall(VecGetArrayRead(c->vecs[k], &c->at[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Close(Comparison *c)
{
  PetscFunctionBegin;
  for (PetscInt k = 0; k < AT_COUNT; k++)
    if (c->vecs[k]) PetscCall(VecRestoreArrayRead(c->vecs[k], &c->at[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Multiply(const Sum *sum, const Comparison *c)
{
  const Algebra algebra = c->point->callbacks->algebra;

  PetscFunctionBegin;
  PetscCall(AlgebraSetOperator(algebra, sum->J));
  PetscCall(AlgebraMultiply(algebra, 1, c->vecs[AT_PROBE], 0, NULL, NULL, c->vecs[AT_PRODUCT], NULL, NULL));
  c->point->products++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* F at y + fraction probe, unless the program refuses that point */
static PetscErrorCode Evaluate(const Comparison *c, PetscReal fraction, Vec F, PetscBool *allowed)
{
  Point     *point     = c->point;
  Callbacks *callbacks = point->callbacks;

  PetscFunctionBegin;
  PetscCall(AlgebraCombine(callbacks->algebra, 1, &point->shifted, 2, (Vec[]){c->vecs[AT_Y], c->vecs[AT_PROBE]}, (PetscScalar[]){1, fraction}, NULL));
  PetscCall(CallbacksInDomain(callbacks, c->site->time, point->shifted, allowed));
  if (!*allowed) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PointEvaluate(point, callbacks->parts, c->site->time, c->vecs[AT_Y], F));
  PetscCall(MassScale(point->mass, F));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What turns row i of F into a rate of change; 0 for an algebraic equation */
static inline PetscScalar InverseMass(const Comparison *c, PetscInt i)
{
  return c->vecs[AT_INVERSE] ? c->at[AT_INVERSE][i] : 1;
}

/* With a second, shorter difference only the rows count in which both find the same error */
static void CountRows(const Comparison *c, PetscScalar counts[ROWS_COUNT])
{
  const PetscScalar *v = c->at[AT_PROBE], *Jv = c->at[AT_PRODUCT], *base = c->at[AT_BASE], *far = c->at[AT_FAR];
  const PetscReal    rate = 1 / (SPAN * c->site->step);

  for (PetscInt i = 0; i < c->rows; i++) {
    const PetscScalar difference = far[i] - base[i], error = Jv[i] - difference;
    const PetscReal   size = PetscAbsScalar(difference), off = PetscAbsScalar(error), inverse = PetscAbsScalar(InverseMass(c, i));

    if (off <= INEXACT_FRACTION * size) continue;
    const PetscReal slack = (inverse > 0 ? PetscAbsScalar(v[i]) * rate / inverse : 0) + ROUNDING_OF_F * PetscAbsScalar(base[i]);

    if (off <= INEXACT_FRACTION * size + slack || !(size <= PETSC_MAX_REAL)) continue;
    if (c->vecs[AT_NEAR] && PetscAbsScalar((c->at[AT_NEAR][i] - base[i]) / SECOND_PROBE - difference) > off / 2) continue;
    counts[ROWS_INEXACT] += 1;
    if (!(off <= WRONG_FRACTION * size + slack)) counts[ROWS_WRONG] += 1;
    if (!(PetscAbsScalar(Jv[i]) <= OVERSTATED_FACTOR * size + slack)) counts[ROWS_OVERSTATED] += 1;
  }
}

/* Whether CountRows() would find none, without the arrays */
static PetscErrorCode AgreesByVecs(const Comparison *c, PetscBool *agrees)
{
  Vec *spare;

  PetscFunctionBegin;
  PetscCall(AlgebraGetSpare(c->point->callbacks->algebra, c->vecs[AT_Y], &spare));
  const Vec error = spare[0], bound = spare[1], term = spare[2];

  PetscCall(VecWAXPY(bound, -1, c->vecs[AT_BASE], c->vecs[AT_FAR]));
  PetscCall(VecWAXPY(error, -1, bound, c->vecs[AT_PRODUCT]));
  PetscCall(VecAbs(bound));
  PetscCall(VecSizes(c->vecs[AT_BASE], term));
  PetscCall(VecAXPBY(bound, ROUNDING_OF_F, INEXACT_FRACTION, term));
  PetscCall(c->vecs[AT_INVERSE] ? VecCopy(c->vecs[AT_INVERSE], term) : VecSet(term, 1));
  PetscCall(VecReciprocal(term));
  PetscCall(VecPointwiseMult(term, term, c->vecs[AT_PROBE]));
  PetscCall(VecAbs(term));
  PetscCall(VecAXPY(bound, 1 / (SPAN * c->site->step), term));
  PetscCall(VecIsWithin(error, bound, agrees));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Count(Comparison *c, PetscReal rows[ROWS_COUNT])
{
  PetscScalar counts[ROWS_COUNT] = {0};
  PetscBool   agrees             = PETSC_FALSE;

  PetscFunctionBegin;
  if (!c->point->callbacks->algebra->plainArrays) PetscCall(AgreesByVecs(c, &agrees));
  if (!agrees) {
    PetscCall(Open(c));
    CountRows(c, counts);
    PetscCall(Close(c));
    PetscCall(AlgebraSum(c->point->callbacks->algebra, ROWS_COUNT, counts));
  }
  for (PetscInt k = 0; k < ROWS_COUNT; k++) rows[k] = PetscRealPart(counts[k]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckRough(const Sum *sum, Comparison *c, Verdict *verdict)
{
  const Vec probe = c->vecs[AT_PROBE];
  PetscReal rows[ROWS_COUNT];
  PetscBool allowed;

  PetscFunctionBegin;
  PetscCall(AlgebraSetDraw(c->point->callbacks->algebra, 0, probe));
  PetscCall(VecAXPBY(c->vecs[AT_PRODUCT], 0.25, 0, probe));
  PetscCall(VecPointwiseMult(probe, probe, c->vecs[AT_PRODUCT]));
  PetscCall(VecPointwiseMult(probe, probe, c->vecs[AT_SHIFT]));
  PetscCall(Multiply(sum, c));
  PetscCall(Evaluate(c, 1, c->vecs[AT_FAR], &allowed));
  if (!allowed) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Count(c, rows));
  if (rows[ROWS_INEXACT] == 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Evaluate(c, SECOND_PROBE, c->site->scratch[1], &allowed));
  if (allowed) c->vecs[AT_NEAR] = c->site->scratch[1];
  PetscCall(Count(c, rows));
  c->vecs[AT_NEAR]    = NULL;
  verdict->inexact    = rows[ROWS_INEXACT] > 0 ? PETSC_TRUE : PETSC_FALSE;
  verdict->wrong      = PetscSqr(BY_CHANCE) * rows[ROWS_WRONG] > rows[ROWS_INEXACT] ? PETSC_TRUE : PETSC_FALSE;
  verdict->overstated = BY_CHANCE * rows[ROWS_OVERSTATED] > rows[ROWS_WRONG] ? PETSC_TRUE : PETSC_FALSE;
  if (verdict->inexact)
    PetscCall(PetscInfo(c->point->callbacks->ts, "Against differences of F the Jacobian is inexact in %g rows, wrong in %g and far too large in %g\n", (double)rows[ROWS_INEXACT],
                        (double)rows[ROWS_WRONG], (double)rows[ROWS_OVERSTATED]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* out = (a - b) / shift, where b may be NULL; as a rate of change, if it is a change of F */
static PetscErrorCode InShifts(const Comparison *c, Vec a, Vec b, PetscBool rate, Vec out)
{
  PetscFunctionBegin;
  if (b) PetscCall(VecWAXPY(out, -1, b, a));
  PetscCall(VecPointwiseDivide(out, b ? out : a, c->vecs[AT_SHIFT]));
  if (rate && c->vecs[AT_INVERSE]) PetscCall(VecPointwiseMult(out, out, c->vecs[AT_INVERSE]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* While the product is that of the rough probe: the fastest rate in J, which sets the rounding of F, and the length of the step, in shifts */
static PetscErrorCode Measure(Comparison *c, PetscReal *length)
{
  const Vec work = c->point->shifted;

  PetscFunctionBegin;
  PetscCall(InShifts(c, c->site->other, c->vecs[AT_Y], PETSC_FALSE, work));
  PetscCall(VecNorm(work, NORM_INFINITY, length));
  PetscCall(InShifts(c, c->vecs[AT_PRODUCT], NULL, PETSC_TRUE, work));
  PetscCall(VecNorm(work, NORM_INFINITY, &c->stiffness));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* In units of the shifts: the squares of the probe and of y, and the damping of the probe by J or, with differenced, by F. The product is overwritten. */
static PetscErrorCode Project(Comparison *c, PetscBool differenced, PetscScalar sums[3])
{
  const Algebra algebra   = c->point->callbacks->algebra;
  const Vec     scaled[2] = {c->point->shifted, c->vecs[AT_PRODUCT]};
  PetscScalar   dots[2];

  PetscFunctionBegin;
  PetscCall(InShifts(c, c->vecs[AT_PROBE], NULL, PETSC_FALSE, scaled[0]));
  PetscCall(InShifts(c, c->vecs[differenced ? AT_FAR : AT_PRODUCT], differenced ? c->vecs[AT_BASE] : NULL, PETSC_TRUE, scaled[1]));
  PetscCall(AlgebraDots(algebra, 2, scaled, 1, scaled, dots));
  sums[0] = dots[0];
  sums[2] = -PetscRealPart(dots[1]);
  if (differenced) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(InShifts(c, c->vecs[AT_Y], NULL, PETSC_FALSE, scaled[0]));
  PetscCall(AlgebraDots(algebra, 1, scaled, 1, scaled, &sums[1]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* By Rayleigh quotients, in which the stiff noise of the step counts only to second order */
static PetscErrorCode CheckSmooth(const Sum *sum, Comparison *c, Verdict *verdict)
{
  PetscScalar sums[3];
  PetscReal   length = 0, fraction, claimed, harmless;
  PetscBool   allowed;

  PetscFunctionBegin;
  PetscCall(Measure(c, &length));
  if (PetscIsInfOrNanReal(length + c->stiffness)) PetscFunctionReturn(PETSC_SUCCESS);
  verdict->rate = c->stiffness;
  if (length == 0 || c->stiffness * c->site->step < 1) PetscFunctionReturn(PETSC_SUCCESS);
  fraction = SMOOTH_REACH / PetscMax(length, SMOOTH_REACH);
  PetscCall(AlgebraCombine(c->point->callbacks->algebra, 1, &c->vecs[AT_PROBE], 2, (Vec[]){c->site->other, c->vecs[AT_Y]}, (PetscScalar[]){fraction, -fraction}, NULL));
  PetscCall(Multiply(sum, c));
  PetscCall(Project(c, PETSC_FALSE, sums));
  claimed  = PetscRealPart(sums[2]);
  harmless = PetscRealPart(sums[0]) / c->site->step + ROUNDING_OF_F * c->stiffness * PetscSqrtReal(PetscRealPart(sums[0] * sums[1]));
  if (!(claimed > harmless)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Evaluate(c, 1, c->vecs[AT_FAR], &allowed));
  if (allowed) PetscCall(Project(c, PETSC_TRUE, sums));
  if (!(claimed > OVERSTATED_FACTOR * PetscAbsScalar(sums[2]) + harmless)) PetscFunctionReturn(PETSC_SUCCESS);
  *verdict = (Verdict){PETSC_TRUE, PETSC_TRUE, PETSC_TRUE, PETSC_TRUE, c->stiffness};
  PetscCall(PetscInfo(c->point->callbacks->ts, "The Jacobian damps the motion of the solution far more than F does\n"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode VerifyForStep(const Sum *sum, const JacobianSite *site, Verdict *verdict)
{
  Point     *point = sum->point;
  Comparison c     = {.point = point, .site = site};

  PetscFunctionBegin;
  *verdict = (Verdict){0};
  PetscCall(PointKnowShifts(point));
  c.vecs[AT_Y]       = site->y;
  c.vecs[AT_SHIFT]   = point->shift;
  c.vecs[AT_PROBE]   = point->work[0];
  c.vecs[AT_PRODUCT] = point->work[1];
  c.vecs[AT_BASE]    = site->F ? site->F : site->scratch[0];
  c.vecs[AT_FAR]     = point->difference;
  c.vecs[AT_INVERSE] = MassLumpedInverse(point->mass);
  PetscCall(VecGetLocalSize(site->y, &c.rows));
  if (!site->F) {
    PetscCall(CallbacksSum(point->callbacks, point->callbacks->parts, site->time, site->y, site->scratch[0]));
    PetscCall(MassScale(point->mass, site->scratch[0]));
  }
  PetscCall(CheckRough(sum, &c, verdict));
  if (site->other && !point->stuck) PetscCall(CheckSmooth(sum, &c, verdict));
  PetscFunctionReturn(PETSC_SUCCESS);
}
