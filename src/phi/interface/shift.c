/* The solves with M - gamma A: which shift they take, who else may use them, and their public settings */
#include <algebra/matrices.h>
#include <phi/internal.h>

/*
  The dimension is least for a shift near BEST_SHIFT times the span, and grows slowly on either side. So a shift is kept over a range,
  which is wider the more solves a new one costs.
*/
#define LARGEST_SHIFT     ((PetscReal)0.6)
#define SMALLEST_SHIFT    ((PetscReal)0.02)
#define NARROWEST_RANGE   2                /* below the best shift; reached if a new one costs a few solves, */
#define SOLVES_A_HALVING  1.5              /* and wider in proportion to them */
#define SHIFT_TIMES_INDEX 2                /* at most; the tail of the first basis vector grows like k! g^k */
#define SAME_SHIFT        ((PetscReal)1.5) /* a ratio within which one solve stands for a resolvent at the other shift */

PetscErrorCode PhiSolverUpdateShifted_Internal(PhiSolver phi)
{
  PetscFunctionBegin;
  phi = PhiSolverRoot(phi);
  ShiftedSetProjecting(phi->shifted, phi->projects);
  PetscCall(ShiftedSetOperators(phi->shifted, phi->posed.A, phi->posed.M, phi->posed.version));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives the cost of a new shift, in solves, if the present one suits the time t; otherwise 0 */
static PetscErrorCode WorthOfShift(PhiSolver phi, PetscScalar t, PetscReal *solves)
{
  PetscScalar ratio;
  ShiftedCost cost;

  PetscFunctionBegin;
  *solves = 0;
  PetscCall(PhiSolverUpdateShifted_Internal(phi));
  ratio = ShiftedGetShift(phi->shifted) / t;
  if (PetscAbsReal(PetscImaginaryPart(ratio)) > 0 || PetscRealPart(ratio) < SMALLEST_SHIFT || PetscRealPart(ratio) > LARGEST_SHIFT) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ShiftedPredict(phi->shifted, ShiftedGetShift(phi->shifted), &cost));
  if (PetscRealPart(ratio) * PetscMax(cost.setUp / cost.solve / (PetscReal)SOLVES_A_HALVING, NARROWEST_RANGE) >= BEST_SHIFT)
    *solves = PetscMax(cost.setUp / cost.solve, PETSC_SMALL);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What a new operator would add, in solves, to a problem of length t: nothing if the polynomial method runs or a new shift is due anyway */
PetscErrorCode PhiSolverRefactorCost_Internal(PhiSolver phi, PetscReal t, PetscReal *solves)
{
  PetscFunctionBegin;
  *solves = 0;
  /* A preconditioner is kept, so only the space is projected again */
  if (PhiSolverIsGalerkin_Internal(phi)) *solves = 1;
  else if (PhiSolverIsRational_Internal(phi) && phi->posed.A) PetscCall(WorthOfShift(phi, t, solves));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The shift, as a fraction of the ray, for a substep of the given span with p forcing terms */
PetscErrorCode PhiSolverChooseShift_Internal(PhiSolver phi, PetscReal span, PetscInt p, PetscReal *g)
{
  const PetscReal largest = span * SHIFT_TIMES_INDEX / (PetscReal)PetscMax(p, 1);
  PetscReal       worth;

  PetscFunctionBegin;
  PetscCall(WorthOfShift(phi, span * phi->ray, &worth));
  *g = PetscRealPart(ShiftedGetShift(phi->shifted) / phi->ray);
  if (worth > 0 && *g <= SAME_SHIFT * largest) PetscFunctionReturn(PETSC_SUCCESS);
  *g = PetscMin(BEST_SHIFT * span, largest);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PhiSolverSetShift_Internal(PhiSolver phi, PetscScalar gamma)
{
  PetscFunctionBegin;
  PetscCall(PhiSolverUpdateShifted_Internal(phi));
  /* A shift that was kept comes back from a division and a product */
  if (PetscAbsScalar(gamma - ShiftedGetShift(phi->shifted)) > 4 * PETSC_MACHINE_EPSILON * PetscAbsScalar(gamma)) PetscCall(ShiftedSetShift(phi->shifted, gamma));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* See ShiftedSolve(). Each iteration counts as a product, and so does a direct solve. */
PetscErrorCode PhiSolverShiftedSolve_Internal(PhiSolver phi, PetscScalar gamma, Vec b, Vec x, PetscReal tolerance, PetscReal *error)
{
  PetscInt before, after;

  PetscFunctionBegin;
  PetscCall(PhiSolverSetShift_Internal(phi, gamma));
  PetscCall(ShiftedGetCounts(phi->shifted, NULL, NULL, &before));
  PetscCall(ShiftedSolve(phi->shifted, b, x, tolerance, error));
  PetscCall(ShiftedGetCounts(phi->shifted, NULL, NULL, &after));
  phi->products += PetscMax(after - before, 1);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A solve for the sake of an estimate. Where the method in use takes single applications of the preconditioner, one with its gain serves here too. */
static PetscErrorCode SolveRoughly(PhiSolver phi, PetscBool once, PetscReal gamma, Vec b, Vec x, PetscReal tolerance, PetscReal *error)
{
  PetscReal gain;

  PetscFunctionBegin;
  if (!once) {
    PetscCall(PhiSolverShiftedSolve_Internal(phi, gamma, b, x, tolerance, error));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(ShiftedPrecondition(phi->shifted, b, x, &gain));
  if (gain > 0) PetscCall(VecScale(x, gain));
  *error = gain > 0 ? 0 : -1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  x is about s (M - s A)^-1 d, by the shift at hand, or not finite if a solve fails; d is overwritten. With a = s / gamma and Z = (M - gamma A)^-1 M,
  that is a / (a + (1 - a) Z) applied to gamma (M - gamma A)^-1 d. The line 1 + (a - 1) Z meets this function at both ends of [0, 1], and lies above it between.
*/
PetscErrorCode PhiSolverResolveByShift_Internal(PhiSolver phi, PetscReal s, Vec d, PetscReal tolerance, Vec x, Vec work)
{
  PetscReal   errors[2] = {0};
  PetscScalar kept      = 0;

  PetscFunctionBegin;
  PetscCall(PhiSolverUpdateShifted_Internal(phi));
  if (PhiSolverIsGalerkin_Internal(phi)) PetscCall(ShiftedGetPreconditionerShift(phi->shifted, &kept));
  const PetscBool once    = PetscRealPart(kept) > 0 ? PETSC_TRUE : PETSC_FALSE;
  const PetscReal present = PetscRealPart(once ? kept : ShiftedGetShift(phi->shifted)), gamma = present > 0 ? present : s, a = s / gamma;

  PetscCall(SolveRoughly(phi, once, gamma, d, x, tolerance / PetscMax(s, gamma), &errors[0]));
  if (errors[0] >= 0 && (a > SAME_SHIFT || a * SAME_SHIFT < 1)) {
    PetscCall(phi->posed.M ? MatMult(phi->posed.M, x, d) : VecCopy(x, d));
    PetscCall(SolveRoughly(phi, once, gamma, d, work, tolerance / PetscMax(s, gamma), &errors[1]));
    PetscCall(AlgebraCombine(phi->algebra, 1, &x, 2, (Vec[]){x, work}, (PetscScalar[]){gamma, s - gamma}, NULL));
  } else PetscCall(VecScale(x, PetscMax(s, gamma)));
  if (errors[0] < 0 || errors[1] < 0) PetscCall(VecSetNotFinite(x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PhiSolverRationalGetKSP - Gets the `KSP` that solves with M - gamma A

  Collective

  Input Parameter:
. phi - the solver, of any type

  Output Parameter:
. ksp - borrowed; its prefix is that of `phi` followed by `phi_`

  Level: advanced

  Note:
  Types that are set on it or on its `PC` are kept; otherwise the solver chooses them. It sets the tolerances, and checks the solves by their residuals.

.seealso: `PHISOLVERRATIONAL`, `PhiSolverRationalSetMaxMemory()`
@*/
PetscErrorCode PhiSolverRationalGetKSP(PhiSolver phi, KSP *ksp)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(phi, PHISOLVER_CLASSID, 1);
  PetscAssertPointer(ksp, 2);
  PetscCall(ShiftedGetKSP(phi->shifted, ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PhiSolverRationalSetMaxMemory - Sets the largest factorisation that the solver may choose

  Logically Collective

  Input Parameters:
+ phi       - the solver, of any type
- megabytes - on one rank, at least 0; at first 1024

  Options Database Key:
. -phi_rational_max_memory <megabytes> - the bound

  Level: intermediate

  Note:
  Beyond it the solves are iterative. It does not bind a `PC` that the user has chosen.

.seealso: `PHISOLVERRATIONAL`, `PhiSolverRationalGetMaxMemory()`
@*/
PetscErrorCode PhiSolverRationalSetMaxMemory(PhiSolver phi, PetscReal megabytes)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(phi, PHISOLVER_CLASSID, 1);
  PetscCheck(megabytes >= 0, PhiSolverComm(phi), PETSC_ERR_ARG_OUTOFRANGE, "-phi_rational_max_memory %g must be at least 0", (double)megabytes);
  PetscCall(ShiftedSetMaxMemory(phi->shifted, megabytes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PhiSolverRationalGetMaxMemory - Gets the largest factorisation that the solver may choose

  Not Collective

  Input Parameter:
. phi - the solver, of any type

  Output Parameter:
. megabytes - on one rank

  Level: intermediate

.seealso: `PHISOLVERRATIONAL`, `PhiSolverRationalSetMaxMemory()`
@*/
PetscErrorCode PhiSolverRationalGetMaxMemory(PhiSolver phi, PetscReal *megabytes)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(phi, PHISOLVER_CLASSID, 1);
  PetscAssertPointer(megabytes, 2);
  *megabytes = ShiftedGetMaxMemory(phi->shifted);
  PetscFunctionReturn(PETSC_SUCCESS);
}
