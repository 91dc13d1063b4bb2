#include <phi/impls/galerkin/trajectory.h>
#include <algebra/ritz.h>
#include <sys/blas.h>

#define LARGEST_STATE (PETSC_MAX_REAL * PETSC_MACHINE_EPSILON) /* leaves room for the sums that are formed of it */
#define INFINITE_RATE ((PetscReal)1e-3)                        /* 1 / |delta lambda| below which the series takes a mode for gone, whatever its sign */

PetscErrorCode TrajectorySetUp(Trajectory *trajectory, PetscInt room)
{
  const PetscInt n = room + PHI_MAX_INDEX;

  PetscFunctionBegin;
  PetscCall(SquaringSetUp(&trajectory->squaring, n));
  PetscCall(PetscMalloc5(n, &trajectory->start, n, &trajectory->state, n, &trajectory->rate, n, &trajectory->rates, n, &trajectory->exchanges));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TrajectoryReset(Trajectory *trajectory)
{
  PetscFunctionBegin;
  PetscCall(SquaringReset(&trajectory->squaring));
  PetscCall(PetscFree5(trajectory->start, trajectory->state, trajectory->rate, trajectory->rates, trajectory->exchanges));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With the powers of sigma the problem is E z' = S z, and W = -delta (E - delta S)^-1 S. Call with traps off. */
PetscErrorCode TrajectoryPose(PhiSolver phi, Trajectory *trajectory, Subspace *space, PetscReal delta)
{
  const PetscInt     m = space->m, n = m + phi->p;
  const PetscBLASInt size = (PetscBLASInt)n;
  PetscScalar       *W = trajectory->squaring.W, *K = trajectory->squaring.work;
  PetscBLASInt       info = 0;

  PetscFunctionBegin;
  PetscCall(PetscArrayzero(W, n * n));
  for (PetscInt j = 0; j < n; j++) {
    for (PetscInt i = 0; i < m; i++)
      W[j * n + i] = -delta * (j < m ? phi->ray * SubspaceColumn(space, space->A, j)[i] : phi->weight[j - m + 1] * SubspaceColumn(space, space->forcing, j - m)[i]);
    if (j >= m && j + 1 < n) W[j * n + j + 1] = -delta * (PetscReal)(j - m + 1);
    for (PetscInt i = 0; i < n; i++) K[j * n + i] = W[j * n + i] + (i < m && j < m ? SubspaceColumn(space, space->M, j)[i] : (PetscReal)(i == j));
    trajectory->start[j] = j < m ? space->start[j] : (PetscReal)(j == m);
  }
  if (n) PetscCallBLAS("LAPACKgetrf", LAPACKgetrf_(&size, &size, K, &size, trajectory->exchanges, &info));
  trajectory->regular = info ? PETSC_FALSE : PETSC_TRUE;
  if (n && !info) PetscCallBLAS("LAPACKgetrs", LAPACKgetrs_("N", &size, &size, K, &size, trajectory->exchanges, W, &size, &info));
  trajectory->m                = m;
  trajectory->p                = phi->p;
  trajectory->squaring.m       = n;
  trajectory->squaring.delta   = delta;
  trajectory->squaring.nformed = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets the state and its rate, if they are bounded; a mode of the projection may grow where the problem's own do not */
PetscErrorCode TrajectoryEvaluate(Trajectory *trajectory, PetscReal sigma, PetscBool *bounded)
{
  const PetscInt n   = trajectory->squaring.m;
  PetscReal      sum = 0;

  PetscFunctionBegin;
  *bounded = trajectory->regular;
  if (!*bounded || !n) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscArraycpy(trajectory->state, trajectory->start, n));
  PetscCall(SquaringFlow(&trajectory->squaring, sigma, trajectory->state));
  PetscCall(SquaringRate(&trajectory->squaring, trajectory->state, trajectory->rate));
  for (PetscInt i = 0; i < n; i++) sum += PetscAbsScalar(trajectory->state[i]) + PetscAbsScalar(trajectory->rate[i]);
  *bounded = sum < LARGEST_STATE ? PETSC_TRUE : PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives the delta that the modes need for the times from first to last, or 0 if none will do, and the highest frequency of those that oscillate and last */
PetscErrorCode TrajectoryExamine(Trajectory *trajectory, PetscReal first, PetscReal last, PetscReal *delta, PetscReal *frequency)
{
  const Squaring *squaring = &trajectory->squaring;
  const PetscReal present  = first / squaring->delta;
  PetscReal       steps    = present;
  PetscBool       found    = PETSC_TRUE;

  PetscFunctionBegin;
  *frequency = 0;
  if (trajectory->m) PetscCall(FindEigenvalues(trajectory->m, squaring->W, squaring->m, squaring->work, trajectory->rates, &found));
  for (PetscInt j = 0; found && j < trajectory->m; j++) {
    const PetscComplex w = trajectory->rates[j];

    if (PetscAbsComplex(w - 1) < INFINITE_RATE) continue;
    const PetscComplex rate = w / (w - 1) / squaring->delta;

    steps = SquaringStepsForMode(rate, first, steps);
    if (ModeOscillates(rate * last)) *frequency = PetscMax(*frequency, PetscAbsReal(PetscImaginaryPartComplex(rate)));
  }
  *delta = found && steps > 0 ? squaring->delta * (present / steps) : 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}
