/*
  With a shift h in the columns of one colour, their entries of J are, to second order,
    (F(u + h) - F(u - h)) / 2h,  or  (4 F(u + h) - F(u + 2h) - 3 F(u)) / 2h.
  The second is for a field of one sign that comes within h of zero, where the domain of F is likely to end.
*/
#include <problem/derivatives/central.h>
#include <problem/jacobian/grid.h>
#include <sys/host.h>

/* Of the size of a field. At this cube root, 2^-15 in double precision, truncation balances the rounding of terms that are a hundred times their sum. */
#define SHIFT_SHARE PetscCbrtReal(128 * PETSC_MACHINE_EPSILON)

enum { VEC_SHIFTED, VEC_NEAR, VEC_FAR, VEC_CENTER, CENTRAL_VECS };

struct _n_Central {
  Problem problem;
  Stencil stencil;
  Mat     J;
  Vec    *vecs;
};

typedef struct {
  PetscReal shift[STENCIL_MAX_COLORS]; /* of each field: a power of two, which points away from zero */
  PetscBool oneSided;
} Plan;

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
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CentralDestroy(Central *central)
{
  PetscFunctionBegin;
  if (!*central) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecDestroyVecs(CENTRAL_VECS, &(*central)->vecs));
  PetscCall(MatDestroy(&(*central)->J));
  PetscCall(StencilDestroy(&(*central)->stencil));
  PetscCall(PetscFree(*central));
  PetscFunctionReturn(PETSC_SUCCESS);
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

/* F with a multiple of the shifts in the columns of one colour, if the program allows that point */
static PetscErrorCode ShiftedValue(Central central, PetscReal t, Vec u, const Plan *plan, PetscInt color, PetscReal multiple, Vec value, PetscBool *allowed)
{
  const Vec shifted = central->vecs[VEC_SHIFTED];
  PetscReal shifts[STENCIL_MAX_COLORS];

  PetscFunctionBegin;
  for (PetscInt f = 0; f < central->stencil.fields; f++) shifts[f] = multiple * plan->shift[f];
  PetscCall(StencilShift(&central->stencil, color, shifts, u, shifted));
  PetscCall(ProblemInDomain(central->problem, t, shifted, allowed));
  if (*allowed) PetscCall(ProblemFunction(central->problem, t, shifted, value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Fill(Central central, PetscReal t, Vec u, const Plan *plan, PetscBool *valid)
{
  const Vec   near = central->vecs[VEC_NEAR], far = central->vecs[VEC_FAR], center = central->vecs[VEC_CENTER];
  PetscReal   scales[STENCIL_MAX_COLORS];
  PetscScalar sum = 0;

  PetscFunctionBegin;
  for (PetscInt f = 0; f < central->stencil.fields; f++) scales[f] = (plan->oneSided ? 2 : (PetscReal)0.5) / plan->shift[f];
  if (plan->oneSided) PetscCall(ProblemFunction(central->problem, t, u, center));
  for (PetscInt c = 0; c < central->stencil.colors; c++) {
    PetscCall(ShiftedValue(central, t, u, plan, c, 1, near, valid));
    if (*valid) PetscCall(ShiftedValue(central, t, u, plan, c, plan->oneSided ? 2 : -1, far, valid));
    if (!*valid) PetscFunctionReturn(PETSC_SUCCESS);
    if (plan->oneSided) PetscCall(VecAXPBY(far, 0.75, 0.25, center));
    PetscCall(StencilStore(&central->stencil, c, scales, near, far, &sum));
  }
  PetscCall(AlgebraSum(ProblemCallbacks(central->problem)->algebra, 1, &sum));
  *valid = PetscIsInfOrNanScalar(sum) ? PETSC_FALSE : PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CentralUpdate(Central central, PetscReal t, Vec u, Mat *J)
{
  Plan      plan  = {0};
  PetscBool valid = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(ProblemPreStage(central->problem, t));
  PetscCall(PlanShifts(central, u, &plan));
  /* A value that is not finite only says that a shift has left the domain of F */
  PetscCall(PetscFPTrapPush(PETSC_FP_TRAP_OFF));
  PetscCall(Fill(central, t, u, &plan, &valid));
  PetscCall(PetscFPTrapPop());
  PetscCall(PetscObjectStateIncrease((PetscObject)central->J));
  *J = valid ? central->J : NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}
