static const char help[] = "Solves the advection-diffusion-reaction equation\n\n\
  u_t = epsilon (u_xx + u_yy) + delta (u_x + u_y) + gamma u (u - 1/2) (1 - u),\n\
  u(0, x, y) = 256 (x y (1 - x) (1 - y))^2 + 0.3,\n\n\
on the unit square with zero normal derivative, to t = 0.01, by central differences on 200 x 200 points.\n\
From T. Buvoli, Exponential Polynomial Block Methods, SIAM J. Sci. Comput. 43(3), 2021. Try\n\n\
  adr -problem nonlinearity -ts_rtol 1e-8 -ts_atol 1e-8 -error\n\
  adr -ts_adapt_type none -ts_dt 5e-4 -ts_epbm_nodes 4 -phi_type kiops -error\n\
  adr -da_grid_x 400 -da_grid_y 400 -ts_max_time 0.1 -ts_view_solution vtk:adr.vts\n\
  adr -ts_type bdf -spectral_radii\n\n";

#include <petscdmda.h>
#include <slepceps.h>
#include <epbm.h>

#if PETSC_VERSION_LT(3, 19, 0) && !defined(PETSC_SUCCESS)
  #define PETSC_SUCCESS 0
#endif

typedef struct {
  PetscReal epsilon, delta, gamma;
} Parameters;

static const char *const problemNames[] = {"linearity", "nonlinearity"};
static const Parameters  problems[]     = {{1e-2, -10, 100}, {1e-4, -0.1, 1000}};

/* The weights of points i - 1, i and i + 1 in epsilon d^2/dx^2 + delta d/dx */
typedef struct {
  PetscReal before, center, after;
} Stencil;

/* At either end the ghost point mirrors the inner neighbour, which takes over its weight */
static inline Stencil StencilAt(const Parameters *p, PetscInt i, PetscInt points)
{
  const PetscReal intervals = (PetscReal)(points - 1), diffusion = p->epsilon * intervals * intervals, advection = p->delta * intervals / 2;

  if (i == 0) return (Stencil){0, -2 * diffusion, 2 * diffusion};
  if (i == points - 1) return (Stencil){2 * diffusion, -2 * diffusion, 0};
  return (Stencil){diffusion - advection, -2 * diffusion, diffusion + advection};
}

static inline PetscScalar Reaction(PetscReal gamma, PetscScalar u)
{
  return gamma * u * (u - 0.5) * (1 - u);
}

static inline PetscScalar ReactionDerivative(PetscReal gamma, PetscScalar u)
{
  return gamma * (3 * u * (1 - u) - 0.5);
}

static PetscErrorCode FormFunctionLocal(DMDALocalInfo *info, PetscReal t, void *state, void *result, void *ctx)
{
  const Parameters p   = *(const Parameters *)ctx;
  const PetscInt   end = info->xs + info->xm, last = info->mx - 1;
  const Stencil    x = StencilAt(&p, 1, info->mx), edge = StencilAt(&p, 0, info->mx);
  PetscScalar    **u = state, **f = result;

  PetscFunctionBeginUser;
  for (PetscInt j = info->ys; j < info->ys + info->ym; j++) {
    const Stencil      y    = StencilAt(&p, j, info->my);
    const PetscScalar *line = u[j], *below = u[PetscMax(j - 1, 0)], *above = u[PetscMin(j + 1, info->my - 1)];
    PetscScalar       *out = f[j];

    for (PetscInt i = info->xs; i < end; i++) out[i] = y.before * below[i] + (x.center + y.center) * line[i] + y.after * above[i] + Reaction(p.gamma, line[i]);
    for (PetscInt i = PetscMax(info->xs, 1); i < PetscMin(end, last); i++) out[i] += x.before * line[i - 1] + x.after * line[i + 1];
    if (info->xs == 0) out[0] += edge.after * line[1];
    if (end == info->mx) out[last] += edge.after * line[last - 1];
  }
  PetscCall(PetscLogFlops(15.0 * (double)info->xm * (double)info->ym));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Assemble(Mat A)
{
  PetscFunctionBeginUser;
  PetscCall(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FormJacobianLocal(DMDALocalInfo *info, PetscReal t, void *state, Mat J, Mat P, void *ctx)
{
  const Parameters *p = ctx;
  PetscScalar     **u = state;

  PetscFunctionBeginUser;
  for (PetscInt j = info->ys; j < info->ys + info->ym; j++) {
    const Stencil y = StencilAt(p, j, info->my);

    for (PetscInt i = info->xs; i < info->xs + info->xm; i++) {
      const Stencil     x        = StencilAt(p, i, info->mx);
      const PetscScalar values[] = {y.before, x.before, x.center + y.center + ReactionDerivative(p->gamma, u[j][i]), x.after, y.after};
      const PetscInt    row      = (j - info->gys) * info->gxm + i - info->gxs;
      /* PETSc skips a negative index, here that of a point outside the square */
      const PetscInt columns[] = {j > 0 ? row - info->gxm : -1, i > 0 ? row - 1 : -1, row, i < info->mx - 1 ? row + 1 : -1, j < info->my - 1 ? row + info->gxm : -1};

      PetscCall(MatSetValuesLocal(P, 1, &row, 5, columns, values, INSERT_VALUES));
    }
  }
  PetscCall(Assemble(P));
  if (J != P) PetscCall(Assemble(J));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FormInitialSolution(DM da, Vec solution)
{
  DMDALocalInfo info;
  PetscScalar **u;

  PetscFunctionBeginUser;
  PetscCall(DMDAGetLocalInfo(da, &info));
  PetscCheck(info.mx >= 3 && info.my >= 3, PetscObjectComm((PetscObject)da), PETSC_ERR_ARG_OUTOFRANGE,
             "-da_grid_x %" PetscInt_FMT " -da_grid_y %" PetscInt_FMT ": the grid needs at least 3 points in each direction", info.mx, info.my);
  PetscCall(DMDAVecGetArrayWrite(da, solution, &u));
  for (PetscInt j = info.ys; j < info.ys + info.ym; j++) {
    for (PetscInt i = info.xs; i < info.xs + info.xm; i++) {
      const PetscReal x = (PetscReal)i / (PetscReal)(info.mx - 1), y = (PetscReal)j / (PetscReal)(info.my - 1);

      u[j][i] = 256 * PetscSqr(x * y * (1 - x) * (1 - y)) + 0.3;
    }
  }
  PetscCall(DMDAVecRestoreArrayWrite(da, solution, &u));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Prints a line every two seconds, so that a short run prints none */
static PetscErrorCode ShowProgress(TS ts, PetscInt step, PetscReal t, Vec u, void *ctx)
{
  PetscLogDouble *lastShown = ctx, now;
  PetscReal       end;
  TSType          type;

  PetscFunctionBeginUser;
  PetscCall(PetscTime(&now));
  if (step == 0) *lastShown = now;
  if (now - *lastShown < 2) PetscFunctionReturn(PETSC_SUCCESS);
  *lastShown = now;
  PetscCall(TSGetMaxTime(ts, &end));
  PetscCall(TSGetType(ts, &type));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "  %s at step %" PetscInt_FMT ", t = %.3e (%.0f%%)\n", type, step, (double)t, (double)(100 * t / end)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The calls of the phi solver, each of which is one projection onto a Krylov space */
static PetscErrorCode CountProjections(TS ts, PetscInt *projections)
{
  PhiSolver phi;
  PetscInt  products;

  PetscFunctionBeginUser;
  *projections = 0;
  PetscCall(TSExpGetCounts(ts, NULL, NULL, &products, NULL));
  if (!products) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(TSExpGetPhiSolver(ts, &phi));
  PetscCall(PhiSolverGetCounts(phi, projections, NULL, NULL, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The first step also starts the method, by iterating on its block */
static PetscErrorCode CountStart(TS ts, PetscInt step, PetscReal t, Vec u, void *projections)
{
  PetscFunctionBeginUser;
  if (step == 1) PetscCall(CountProjections(ts, projections));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateIntegrator(DM da, TSType type, PetscReal end, PetscReal tolerance, PetscLogDouble *lastShown, TS *ts)
{
  PetscFunctionBeginUser;
  PetscCall(TSCreate(PetscObjectComm((PetscObject)da), ts));
  PetscCall(TSSetDM(*ts, da));
  PetscCall(TSSetType(*ts, type));
  PetscCall(TSSetMaxTime(*ts, end));
  PetscCall(TSSetTimeStep(*ts, 1e-4));
  PetscCall(TSSetExactFinalTime(*ts, TS_EXACTFINALTIME_MATCHSTEP));
  PetscCall(TSSetTolerances(*ts, tolerance, NULL, tolerance, NULL));
  PetscCall(TSMonitorSet(*ts, ShowProgress, lastShown, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PrintSummary(TS ts, Vec u, PetscInt startProjections, PetscLogDouble seconds)
{
  MPI_Comm          comm = PetscObjectComm((PetscObject)ts);
  TSType            type;
  TSConvergedReason reason;
  PetscInt          steps, rejected, functions, jacobians, products, projections, size;
  PetscReal         t, min, max;
  PetscScalar       sum;

  PetscFunctionBeginUser;
  PetscCall(TSGetType(ts, &type));
  PetscCall(TSGetConvergedReason(ts, &reason));
  PetscCall(TSGetSolveTime(ts, &t));
  PetscCall(TSGetStepNumber(ts, &steps));
  PetscCall(TSGetStepRejections(ts, &rejected));
  PetscCall(TSExpGetCounts(ts, &functions, &jacobians, &products, NULL));
  PetscCall(CountProjections(ts, &projections));
  PetscCall(VecMin(u, NULL, &min));
  PetscCall(VecMax(u, NULL, &max));
  PetscCall(VecSum(u, &sum));
  PetscCall(VecGetSize(u, &size));
  PetscCall(PetscPrintf(comm, "method    %s, %s at t = %g\n", type, TSConvergedReasons[reason], (double)t));
  PetscCall(PetscPrintf(comm, "steps     %" PetscInt_FMT " accepted, %" PetscInt_FMT " rejected\n", steps, rejected));
  if (functions) PetscCall(PetscPrintf(comm, "work      %" PetscInt_FMT " products, %" PetscInt_FMT " functions, %" PetscInt_FMT " Jacobians\n", products, functions, jacobians));
  if (projections && steps > 1)
    PetscCall(PetscPrintf(comm, "Krylov    %" PetscInt_FMT " projections in the first step, then %.2f a step\n", startProjections,
                          (double)(projections - startProjections) / (double)(steps - 1)));
  PetscCall(PetscPrintf(comm, "time      %.3f s\n", seconds));
  PetscCall(PetscPrintf(comm, "solution  min %.12f max %.12f mean %.12f\n", (double)min, (double)max, (double)PetscRealPart(sum) / (double)size));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* max |u - reference| / max |reference|; the integrator of the reference takes options with the prefix -reference_ */
static PetscErrorCode PrintError(DM da, PetscReal end, Vec u)
{
  TS             ts;
  Vec            reference;
  PetscReal      size, error;
  PetscLogDouble lastShown = 0;

  PetscFunctionBeginUser;
  PetscCall(VecDuplicate(u, &reference));
  PetscCall(FormInitialSolution(da, reference));
  PetscCall(CreateIntegrator(da, TSRK, end, 1e-14, &lastShown, &ts));
  PetscCall(TSRKSetType(ts, TSRK8VR));
  PetscCall(TSSetOptionsPrefix(ts, "reference_"));
  PetscCall(TSSetFromOptions(ts));
  PetscCall(TSSolve(ts, reference));
  PetscCall(VecNorm(reference, NORM_INFINITY, &size));
  PetscCall(VecAXPY(reference, -1.0, u));
  PetscCall(VecNorm(reference, NORM_INFINITY, &error));
  PetscCall(PetscPrintf(PetscObjectComm((PetscObject)da), "error     %.3e\n", (double)(error / size)));
  PetscCall(TSDestroy(&ts));
  PetscCall(VecDestroy(&reference));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  The eigenvalues of advection and diffusion along one line. That matrix is so far from normal that rounding moves them by
  several per cent, so it is replaced by the diagonally similar one whose opposite entries are equal in size.
*/
static PetscErrorCode LineEigenvalues(const Parameters *p, PetscInt points, PetscReal real[], PetscReal imaginary[])
{
  Mat A;
  EPS eps;

  PetscFunctionBeginUser;
  PetscCall(MatCreateSeqAIJ(PETSC_COMM_SELF, points, points, 3, NULL, &A));
  for (PetscInt i = 0; i < points; i++) PetscCall(MatSetValue(A, i, i, StencilAt(p, i, points).center, INSERT_VALUES));
  for (PetscInt i = 1; i < points; i++) {
    const PetscReal product = StencilAt(p, i - 1, points).after * StencilAt(p, i, points).before, size = PetscSqrtReal(PetscAbsReal(product));

    PetscCall(MatSetValue(A, i - 1, i, size, INSERT_VALUES));
    PetscCall(MatSetValue(A, i, i - 1, product < 0 ? -size : size, INSERT_VALUES));
  }
  PetscCall(Assemble(A));
  PetscCall(EPSCreate(PETSC_COMM_SELF, &eps));
  PetscCall(EPSSetOperators(eps, A, NULL));
  PetscCall(EPSSetProblemType(eps, EPS_NHEP));
  PetscCall(EPSSetType(eps, EPSLAPACK));
  PetscCall(EPSSetDimensions(eps, points, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(EPSSolve(eps));
  for (PetscInt i = 0; i < points; i++) {
    PetscScalar first, second;

    /* A complex build returns the whole eigenvalue in the first number and zero in the second */
    PetscCall(EPSGetEigenvalue(eps, i, &first, &second));
    real[i]      = PetscRealPart(first);
    imaginary[i] = PetscImaginaryPart(first) + PetscRealPart(second);
  }
  PetscCall(EPSDestroy(&eps));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An eigenvalue of the linear part is one for x plus one for y; the Jacobian of the reaction is diagonal */
static PetscErrorCode PrintSpectralRadii(const Parameters *p, const DMDALocalInfo *info, Vec u)
{
  PetscReal   *realX, *imaginaryX, *realY, *imaginaryY, linear = 0, nonlinear;
  Vec          diagonal;
  PetscScalar *entries;

  PetscFunctionBeginUser;
  PetscCall(PetscMalloc4(info->mx, &realX, info->mx, &imaginaryX, info->my, &realY, info->my, &imaginaryY));
  PetscCall(LineEigenvalues(p, info->mx, realX, imaginaryX));
  PetscCall(LineEigenvalues(p, info->my, realY, imaginaryY));
  for (PetscInt j = 0; j < info->my; j++) {
    for (PetscInt i = 0; i < info->mx; i++) linear = PetscMax(linear, PetscHypotReal(realX[i] + realY[j], imaginaryX[i] + imaginaryY[j]));
  }
  PetscCall(PetscFree4(realX, imaginaryX, realY, imaginaryY));

  PetscCall(VecDuplicate(u, &diagonal));
  PetscCall(VecCopy(u, diagonal));
  PetscCall(VecGetArray(diagonal, &entries));
  for (PetscInt i = 0; i < info->xm * info->ym; i++) entries[i] = ReactionDerivative(p->gamma, entries[i]);
  PetscCall(VecRestoreArray(diagonal, &entries));
  PetscCall(VecNorm(diagonal, NORM_INFINITY, &nonlinear));
  PetscCall(VecDestroy(&diagonal));
  PetscCall(PetscPrintf(PetscObjectComm((PetscObject)u), "radii     linear %.2f nonlinear %.2f at t = 0\n", (double)linear, (double)nonlinear));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  DM                da;
  DMDALocalInfo     info;
  TS                ts;
  TSConvergedReason reason;
  Vec               u;
  Parameters        parameters;
  PetscInt          problem = 0, startProjections = 0;
  PetscBool         wantError = PETSC_FALSE, wantRadii = PETSC_FALSE;
  PetscReal         end;
  PetscLogDouble    start, stop, lastShown = 0;

  PetscCall(SlepcInitialize(&argc, &argv, NULL, help));
  PetscCall(EPBMInitializePackage());
  PetscOptionsBegin(PETSC_COMM_WORLD, NULL, "Advection, diffusion and reaction", NULL);
  PetscCall(PetscOptionsEList("-problem", "Which term is stiff", NULL, problemNames, PETSC_STATIC_ARRAY_LENGTH(problemNames), problemNames[problem], &problem, NULL));
  PetscCall(PetscOptionsBool("-error", "Print the error against a Runge-Kutta solution of order 8", NULL, wantError, &wantError, NULL));
  PetscCall(PetscOptionsBool("-spectral_radii", "Print the spectral radii of the linear and the nonlinear term", NULL, wantRadii, &wantRadii, NULL));
  PetscOptionsEnd();
  parameters = problems[problem];

  PetscCall(DMDACreate2d(PETSC_COMM_WORLD, DM_BOUNDARY_NONE, DM_BOUNDARY_NONE, DMDA_STENCIL_STAR, 200, 200, PETSC_DECIDE, PETSC_DECIDE, 1, 1, NULL, NULL, &da));
  PetscCall(DMSetFromOptions(da));
  PetscCall(DMSetUp(da));
  PetscCall(DMDASetUniformCoordinates(da, 0, 1, 0, 1, 0, 0));
  PetscCall(DMDATSSetRHSFunctionLocal(da, INSERT_VALUES, FormFunctionLocal, &parameters));
  PetscCall(DMDATSSetRHSJacobianLocal(da, FormJacobianLocal, &parameters));
  PetscCall(DMDAGetLocalInfo(da, &info));
  PetscCall(DMCreateGlobalVector(da, &u));
  PetscCall(PetscObjectSetName((PetscObject)u, "u"));
  PetscCall(FormInitialSolution(da, u));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "problem   stiff %s, %" PetscInt_FMT " x %" PetscInt_FMT " points\n", problemNames[problem], info.mx, info.my));
  if (wantRadii) PetscCall(PrintSpectralRadii(&parameters, &info, u));

  PetscCall(CreateIntegrator(da, TSEPBM, 0.01, 1e-7, &lastShown, &ts));
  PetscCall(TSMonitorSet(ts, CountStart, &startProjections, NULL));
  PetscCall(TSSetErrorIfStepFails(ts, PETSC_FALSE));
  PetscCall(TSSetFromOptions(ts));
  PetscCall(PetscTime(&start));
  PetscCall(TSSolve(ts, u));
  PetscCall(PetscTime(&stop));
  PetscCall(PrintSummary(ts, u, startProjections, stop - start));
  PetscCall(TSGetConvergedReason(ts, &reason));
  PetscCall(TSGetSolveTime(ts, &end));
  if (wantError && reason > 0) PetscCall(PrintError(da, end, u));

  PetscCall(TSDestroy(&ts));
  PetscCall(VecDestroy(&u));
  PetscCall(DMDestroy(&da));
  PetscCall(SlepcFinalize());
  return reason > 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}
