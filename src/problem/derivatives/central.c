/*
  With a shift h in the columns of one colour, their entries of J are, to second order,
    (F(u + h) - F(u - h)) / 2h,  or  (4 F(u + h) - F(u + 2h) - 3 F(u)) / 2h.
  The second is for a field of one sign that comes within h of zero, where the domain of F is likely to end.
*/
#include <problem/derivatives/central.h>
#include <problem/derivatives/pointwise.h>
#include <sys/host.h>

/* Of the size of a field. At this cube root, 2^-15 in double precision, truncation balances the rounding of terms that are a hundred times their sum. */
#define SHIFT_SHARE PetscCbrtReal(128 * PETSC_MACHINE_EPSILON)

enum { VEC_SHIFTED, VEC_NEAR, VEC_FAR, VEC_CENTER, CENTRAL_VECS };

typedef struct {
  PetscReal shift[STENCIL_MAX_COLORS]; /* of each field: a power of two, which points away from zero */
  PetscBool oneSided;
} Plan;

struct _n_Central {
  Problem   problem;
  Stencil   stencil;
  Mat       J;
  PetscBool valid; /* J is that of the last update */
  PetscReal error; /* see CentralError() */
  Vec      *vecs;
  PetscInt  updates, wholeUpdates;

  Pointwise pointwise;   /* NULL if it would save nothing */
  Plan      learnt;      /* the plan that it has learnt the present J with, or zeros */
  PetscInt  pause, wait; /* updates for which it is not tried after a failure, and those still to come */
};

PetscErrorCode CentralCreate(Problem problem, Vec model, Central *central)
{
  const Callbacks *callbacks = ProblemCallbacks(problem);

  PetscFunctionBegin;
  *central = NULL;
  if (!JacobianIsOnStencil(ProblemJacobian(problem))) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscNew(central));
  (*central)->problem = problem;
  PetscCall(StencilCreate(callbacks->ts->dm, STENCIL_MAX_COLORS, &(*central)->stencil, &(*central)->J));
  PetscCall(AlgebraCreateVecs(callbacks->algebra, model, CENTRAL_VECS, &(*central)->vecs));
  if ((*central)->stencil.fields + 1 < (*central)->stencil.colors)
    PetscCall(PointwiseCreate(callbacks->algebra, &(*central)->stencil, (*central)->J, model, &(*central)->pointwise));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CentralDestroy(Central *central)
{
  PetscFunctionBegin;
  if (!*central) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecDestroyVecs(CENTRAL_VECS, &(*central)->vecs));
  PetscCall(PointwiseDestroy(&(*central)->pointwise));
  PetscCall(MatDestroy(&(*central)->J));
  PetscCall(StencilDestroy(&(*central)->stencil));
  PetscCall(PetscFree(*central));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CentralView(Central central, PetscViewer viewer)
{
  PetscFunctionBegin;
  PetscCall(PetscViewerASCIIPrintf(viewer, "    updates of the whole stencil: %" PetscInt_FMT "; of only the coupling within each point: %" PetscInt_FMT "\n",
                                   central->wholeUpdates, central->updates - central->wholeUpdates));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscReal CentralError(Central central)
{
  return central->error;
}

/* Over the rank's part of a field */
typedef struct {
  PetscReal size, highest, minusLowest;
} Range;

WIDE_LOOPS static Range FindRange(const Stencil *stencil, const PetscScalar u[], PetscInt field)
{
  const PetscInt rows = stencil->rows, fields = stencil->fields;
  PetscReal      imaginary = 0, highest = PETSC_MIN_REAL, lowest = PETSC_MAX_REAL;

#pragma omp simd reduction(max : imaginary, highest) reduction(min : lowest)
  for (PetscInt i = field; i < rows; i += fields) {
    const PetscReal re = PetscRealPart(u[i]), im = PetscAbsReal(PetscImaginaryPart(u[i]));

    imaginary = PetscMax(imaginary, im);
    highest   = PetscMax(highest, re);
    lowest    = PetscMin(lowest, re);
  }
  return (Range){PetscMax(imaginary, PetscMax(highest, -lowest)), highest, -lowest};
}

/* A field that is zero takes the size of the whole solution, and that takes 1 */
static PetscErrorCode PlanShifts(Central central, Vec u, Plan *plan)
{
  const PetscInt     fields = central->stencil.fields;
  const PetscScalar *entries;
  PetscReal          ranges[3 * STENCIL_MAX_COLORS], whole = 0;
  PetscReal *const size = ranges, *const highest = size + fields, *const minusLowest = highest + fields;

  PetscFunctionBegin;
  PetscCall(VecGetArrayRead(u, &entries));
  for (PetscInt f = 0; f < fields; f++) {
    const Range range = FindRange(&central->stencil, entries, f);

    size[f]        = range.size;
    highest[f]     = range.highest;
    minusLowest[f] = range.minusLowest;
  }
  PetscCall(VecRestoreArrayRead(u, &entries));
  PetscCall(AlgebraReduce(ProblemCallbacks(central->problem)->algebra, 3 * fields, ranges, MPIU_MAX));
  for (PetscInt f = 0; f < fields; f++) whole = PetscMax(whole, size[f]);
  if (whole <= ALGEBRA_SMALLEST_SAFE) whole = 1;
  plan->oneSided = PETSC_FALSE;
  for (PetscInt f = 0; f < fields; f++) {
    const PetscReal length   = PetscPowReal(2, PetscFloorReal(PetscLog2Real(SHIFT_SHARE * (size[f] > ALGEBRA_SMALLEST_SAFE ? size[f] : whole)) + (PetscReal)0.5));
    const PetscBool negative = minusLowest[f] > highest[f] ? PETSC_TRUE : PETSC_FALSE;
    const PetscReal nearest  = negative ? -highest[f] : -minusLowest[f];

    plan->shift[f] = negative ? -length : length;
    if (nearest >= 0 && nearest <= length) plan->oneSided = PETSC_TRUE;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What is shifted: a direction or, if that is NULL, the columns of a colour */
typedef struct {
  Vec      direction;
  PetscInt color;
} Shift;

/* F at a multiple of the shift, if the program allows that point */
static PetscErrorCode ShiftedValue(Central central, PetscReal t, Vec u, const Plan *plan, Shift shift, PetscReal multiple, Vec value, PetscBool *allowed)
{
  Vec       shifted = central->vecs[VEC_SHIFTED];
  PetscReal lengths[STENCIL_MAX_COLORS];

  PetscFunctionBegin;
  for (PetscInt f = 0; f < central->stencil.fields; f++) lengths[f] = multiple * plan->shift[f];
  if (shift.direction) PetscCall(AlgebraCombine(ProblemCallbacks(central->problem)->algebra, 1, &shifted, 2, (Vec[]){shift.direction, u}, (PetscScalar[]){multiple, 1}, NULL));
  else PetscCall(StencilShift(&central->stencil, shift.color, lengths, u, shifted));
  PetscCall(ProblemInDomain(central->problem, t, shifted, allowed));
  if (*allowed) PetscCall(ProblemFunction(central->problem, t, shifted, value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscReal Scale(const Plan *plan)
{
  return plan->oneSided ? 2 : (PetscReal)0.5;
}

/* Makes J times the shift Scale() (near - far) */
static PetscErrorCode Difference(Central central, PetscReal t, Vec u, const Plan *plan, Shift shift, PetscBool *allowed)
{
  const Vec *vecs = central->vecs;

  PetscFunctionBegin;
  PetscCall(ShiftedValue(central, t, u, plan, shift, 1, vecs[VEC_NEAR], allowed));
  if (*allowed) PetscCall(ShiftedValue(central, t, u, plan, shift, plan->oneSided ? 2 : -1, vecs[VEC_FAR], allowed));
  if (*allowed && plan->oneSided) PetscCall(VecAXPBY(vecs[VEC_FAR], 0.75, 0.25, vecs[VEC_CENTER]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FillByColors(Central central, PetscReal t, Vec u, const Plan *plan, PetscBool *valid)
{
  PetscReal   scales[STENCIL_MAX_COLORS];
  PetscScalar sum = 0;

  PetscFunctionBegin;
  central->learnt = (Plan){0};
  central->wholeUpdates++;
  for (PetscInt f = 0; f < central->stencil.fields; f++) scales[f] = Scale(plan) / plan->shift[f];
  for (PetscInt c = 0; c < central->stencil.colors; c++) {
    PetscCall(Difference(central, t, u, plan, (Shift){.color = c}, valid));
    if (!*valid) PetscFunctionReturn(PETSC_SUCCESS);
    PetscCall(StencilStore(&central->stencil, c, scales, central->vecs[VEC_NEAR], central->vecs[VEC_FAR], &sum));
  }
  PetscCall(AlgebraSum(ProblemCallbacks(central->problem)->algebra, 1, &sum));
  *valid = PetscIsInfOrNanScalar(sum) ? PETSC_FALSE : PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each failure doubles the pause, so a problem that is not semilinear loses little */
static PetscErrorCode FillPointwise(Central central, PetscReal t, Vec u, const Plan *plan, PetscBool *valid)
{
  const Pointwise pointwise = central->pointwise;
  const PetscInt  fields    = central->stencil.fields;
  const Vec       near = central->vecs[VEC_NEAR], far = central->vecs[VEC_FAR];
  PetscBool       same;

  PetscFunctionBegin;
  PetscCall(PetscArraycmp(plan->shift, central->learnt.shift, fields, &same));
  if (!same) PetscCall(PointwiseLearn(pointwise, plan->shift, SHIFT_SHARE));
  central->learnt = *plan;
  *valid          = PETSC_TRUE;
  for (PetscInt k = 0; k <= fields && *valid; k++) {
    PetscCall(Difference(central, t, u, plan, (Shift){.direction = PointwiseDirection(pointwise, k)}, valid));
    if (*valid) PetscCall(k < fields ? PointwiseStore(pointwise, k, Scale(plan), near, far) : PointwiseCheck(pointwise, Scale(plan), near, far, &central->error));
  }
  if (central->error == PETSC_MAX_REAL) *valid = PETSC_FALSE;
  if (!*valid) central->wait = central->pause = 2 * central->pause + 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CentralUpdate(Central central, PetscReal t, Vec u, Mat *J)
{
  Plan      plan  = {0};
  PetscBool valid = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(ProblemPreStage(central->problem, t));
  PetscCall(PlanShifts(central, u, &plan));
  central->error = PETSC_MAX_REAL;
  if (plan.oneSided) PetscCall(ProblemFunction(central->problem, t, u, central->vecs[VEC_CENTER]));
  /* A value that is not finite only says that a shift has left the domain of F */
  PetscCall(PetscFPTrapPush(PETSC_FP_TRAP_OFF));
  if (central->wait) central->wait--;
  else if (central->pointwise && central->valid) PetscCall(FillPointwise(central, t, u, &plan, &valid));
  if (!valid) PetscCall(FillByColors(central, t, u, &plan, &valid));
  PetscCall(PetscFPTrapPop());
  PetscCall(PetscObjectStateIncrease((PetscObject)central->J));
  central->updates++;
  central->valid = valid;
  *J             = valid ? central->J : NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}
