/*
  i psi_t = -psi_xx / 2 + x^2 psi / 2 + 3 |psi|^2 psi, a condensate that swings in a trap, to t = 100. F is not analytic.
  That is noticed and said once, however J is obtained, and the norm then drifts no more than it does with two real fields.
    -no_jacobian    withholds the complex-linear part of the Jacobian
    -two_fields     poses the real and imaginary parts, with their exact Jacobian
    -linear_part    poses the linear terms as L
    -analytic       has psi^3 / 100 as its nonlinear term, and must raise no alarm
    -from_zero      starts at 0, where F is analytic, with a source
*/
// RUN: ranks=1,2 requires=complex prints="J: from the RHSJacobian"
// RUN: ranks=1,2 requires=complex -no_jacobian
// RUN: ranks=1,2 requires=complex -end 10 -tolerance 1e-6 -no_jacobian -snes_mf
// RUN: requires=complex -end 10 -tolerance 1e-6 -ts_type eab
// RUN: requires=complex -end 10 -tolerance 1e-6 -ts_type esdc
// RUN: requires=complex fails="F is not analytic, and this method" -end 10 -ts_type exprk
// RUN: requires=complex -end 10 -from_zero
// RUN: ranks=1,2 requires=complex -two_fields
// RUN: requires=complex -end 10 -two_fields -no_jacobian
// RUN: requires=complex -end 10 -two_fields -ts_type exprk
// RUN: ranks=1,2 requires=complex -linear_part
// RUN: ranks=1,2 requires=complex -end 10 -analytic
// RUN: requires=complex -end 10 -analytic -no_jacobian
// RUN: requires=complex -end 10 -analytic -no_jacobian -snes_mf
#include <petscdmda.h>
#include "support/solve.h"

#if defined(PETSC_USE_COMPLEX)

  #define POINTS   128
  #define SPACING  (16.0 / (POINTS + 1))
  #define COUPLING (0.5 / (SPACING * SPACING))
  #define STRENGTH 3.0
  #define WEAKNESS 0.01 /* of the analytic term, which could otherwise blow up */

  /* In tolerances for each unit of time, in which there are several steps. The frequency depends on the norm, so the error of the phase grows like t^2. */
  #define ALLOWED_DRIFT 2
  #define ALLOWED_ERROR 30
  #define PHASE_TIME    10 /* up to which the whole solution is compared */

typedef struct {
  PetscBool withheld, twoFields, linearPart, analytic, fromZero;
  PetscReal end, tolerance;
} Form;

static int warnings, viewLines;
static PetscErrorCode (*print)(FILE *, const char[], va_list);

static PetscErrorCode CountMessages(FILE *file, const char format[], va_list arguments)
{
  if (strstr(format, "Warning from epbm: F is not analytic")) warnings++;
  else if (strstr(format, "F is not analytic")) viewLines++;
  return print(file, format, arguments);
}

static PetscReal Position(PetscInt i)
{
  return SPACING * (PetscReal)(i + 1) - 8;
}

static PetscReal Diagonal(PetscInt i)
{
  return 2 * COUPLING + PetscSqr(Position(i)) / 2;
}

static PetscReal Packet(PetscInt i)
{
  return PetscExpReal(-PetscSqr(Position(i) - 1) / 2) / PetscPowReal(PETSC_PI, 0.25);
}

static PetscScalar Psi(const DMDALocalInfo *info, const PetscScalar u[], PetscInt i)
{
  if (i < 0 || i >= POINTS) return 0;
  return info->dof == 1 ? u[i] : PetscCMPLX(PetscRealPart(u[(ptrdiff_t)2 * i]), PetscRealPart(u[2 * i + 1]));
}

static PetscErrorCode Function(DMDALocalInfo *info, PetscReal t, void *u, void *slope, void *ctx)
{
  const Form  *form = ctx;
  PetscScalar *f    = slope;

  for (PetscInt i = info->xs; i < info->xs + info->xm; i++) {
    const PetscScalar psi = Psi(info, u, i), linear = Diagonal(i) * psi - COUPLING * (Psi(info, u, i - 1) + Psi(info, u, i + 1));
    const PetscScalar rate =
      -PETSC_i * ((form->linearPart ? 0 : linear) + (form->analytic ? WEAKNESS * psi : STRENGTH * PetscConj(psi)) * psi * psi) + (form->fromZero ? Packet(i) : 0);

    if (info->dof == 1) f[i] = rate;
    else {
      f[(ptrdiff_t)2 * i] = PetscRealPart(rate);
      f[2 * i + 1]        = PetscImaginaryPart(rate);
    }
  }
  return PETSC_SUCCESS;
}

/* The derivative d -> a d + b conj(d) of row i by unknown j; one complex field has room for a alone */
static PetscErrorCode SetDerivative(const DMDALocalInfo *info, Mat J, PetscInt i, PetscInt j, PetscScalar a, PetscScalar b)
{
  const PetscScalar block[] = {PetscRealPart(a + b), -PetscImaginaryPart(a - b), PetscImaginaryPart(a + b), PetscRealPart(a - b)};

  PetscFunctionBeginUser;
  if (j >= 0 && j < POINTS) PetscCall(MatSetValuesBlocked(J, 1, &i, 1, &j, info->dof == 1 ? &a : block, INSERT_VALUES));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Jacobian(DMDALocalInfo *info, PetscReal t, void *u, Mat J, Mat P, void *ctx)
{
  const Form *form = ctx;

  PetscFunctionBeginUser;
  for (PetscInt i = info->xs; i < info->xs + info->xm; i++) {
    const PetscScalar psi = u ? Psi(info, u, i) : 0, nonlinear = form->analytic ? 3 * WEAKNESS * psi * psi : 2 * STRENGTH * PetscConj(psi) * psi;

    PetscCall(SetDerivative(info, P, i, i - 1, PETSC_i * COUPLING, 0));
    PetscCall(SetDerivative(info, P, i, i, -PETSC_i * (Diagonal(i) + nonlinear), -PETSC_i * STRENGTH * psi * psi));
    PetscCall(SetDerivative(info, P, i, i + 1, PETSC_i * COUPLING, 0));
  }
  PetscCall(Assemble(P));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Pose(Form *form, TS *ts, Vec *u)
{
  DMDALocalInfo info;
  DM            da;

  PetscFunctionBeginUser;
  PetscCall(DMDACreate1d(PETSC_COMM_WORLD, DM_BOUNDARY_NONE, POINTS, form->twoFields ? 2 : 1, 1, NULL, &da));
  PetscCall(DMSetUp(da));
  PetscCall(DMDAGetLocalInfo(da, &info));
  PetscCall(DMCreateGlobalVector(da, u));
  for (PetscInt i = info.xs; i < info.xs + info.xm; i++) PetscCall(VecSetValue(*u, info.dof * i, form->fromZero ? 0 : Packet(i), INSERT_VALUES));
  PetscCall(AssembleVector(*u));
  PetscCall(TSCreate(PETSC_COMM_WORLD, ts));
  PetscCall(TSSetType(*ts, TSEPBM));
  PetscCall(TSSetDM(*ts, da));
  PetscCall(DMDATSSetRHSFunctionLocal(da, INSERT_VALUES, Function, form));
  if (form->linearPart) {
    Mat L;

    PetscCall(DMCreateMatrix(da, &L));
    PetscCall(Jacobian(&info, 0, NULL, L, L, form));
    PetscCall(TSExpSetLinearOperator(*ts, L));
    PetscCall(MatDestroy(&L));
  } else if (!form->withheld) PetscCall(DMDATSSetRHSJacobianLocal(da, Jacobian, form));
  PetscCall(DMDestroy(&da));
  PetscCall(TSSetMaxTime(*ts, form->end));
  PetscCall(TSSetTimeStep(*ts, 1e-3));
  PetscCall(TSSetExactFinalTime(*ts, TS_EXACTFINALTIME_MATCHSTEP));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Test(Form *form)
{
  Form        whole = *form;
  TS          ts;
  Vec         u, reference;
  PetscReal   norm, exactNorm;
  PetscMPIInt rank;

  PetscFunctionBeginUser;
  PetscCall(Pose(form, &ts, &u));
  PetscCall(TSSetTolerances(ts, form->tolerance, NULL, form->tolerance, NULL));
  PetscCall(TSSetFromOptions(ts));
  PetscCall(SolveToEnd(ts, u));
  PetscCall(TSView(ts, PETSC_VIEWER_STDOUT_WORLD));
  PetscCall(TSDestroy(&ts));
  PetscCallMPI(MPI_Comm_rank(PETSC_COMM_WORLD, &rank));
  const int expected = form->twoFields || form->linearPart || form->analytic || rank ? 0 : 1;

  CheckTrue(warnings == expected);
  CheckTrue(viewLines == expected);

  /* Over the long run the norm is that of the start */
  whole.linearPart = PETSC_FALSE;
  PetscCall(Pose(&whole, &ts, &reference));
  if (form->end <= PHASE_TIME) {
    PetscCall(SolveForReference(ts, reference));
    CheckVecClose(u, reference, ALLOWED_ERROR * form->tolerance * form->end);
  }
  PetscCall(TSDestroy(&ts));
  PetscCall(VecNorm(u, NORM_2, &norm));
  PetscCall(VecNorm(reference, NORM_2, &exactNorm));
  CheckClose(norm / exactNorm, 1, ALLOWED_DRIFT * form->tolerance * form->end);
  PetscCall(VecDestroy(&u));
  PetscCall(VecDestroy(&reference));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  Form form = {.end = 100, .tolerance = 1e-4};

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(EPBMInitializePackage());
  PetscCall(PetscOptionsHasName(NULL, NULL, "-no_jacobian", &form.withheld));
  PetscCall(PetscOptionsHasName(NULL, NULL, "-two_fields", &form.twoFields));
  PetscCall(PetscOptionsHasName(NULL, NULL, "-linear_part", &form.linearPart));
  PetscCall(PetscOptionsHasName(NULL, NULL, "-analytic", &form.analytic));
  PetscCall(PetscOptionsHasName(NULL, NULL, "-from_zero", &form.fromZero));
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-end", &form.end, NULL));
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-tolerance", &form.tolerance, NULL));
  print         = PetscVFPrintf;
  PetscVFPrintf = CountMessages;
  PetscCall(Test(&form));
  PetscCall(PetscFinalize());
  return 0;
}

#else

int main(void)
{
  return 0;
}

#endif
