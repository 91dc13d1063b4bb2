/* The parameters of a PhiSolver */
#include <phi/internal.h>

#define LARGEST_DIMENSION 2000 /* the projected problem is dense, and every rank solves it */

/*@
  PhiSolverSetOptionsPrefix - Sets the prefix of the solver's options

  Logically Collective

  Input Parameters:
+ phi    - the solver
- prefix - without the leading hyphen

  Level: advanced

.seealso: `PhiSolver`, `PhiSolverGetOptionsPrefix()`
@*/
PetscErrorCode PhiSolverSetOptionsPrefix(PhiSolver phi, const char prefix[])
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(phi, PHISOLVER_CLASSID, 1);
  PetscCall(PetscObjectSetOptionsPrefix((PetscObject)phi, prefix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PhiSolverAppendOptionsPrefix - Extends the prefix of the solver's options

  Logically Collective

  Input Parameters:
+ phi    - the solver
- prefix - without the leading hyphen

  Level: advanced

.seealso: `PhiSolver`, `PhiSolverGetOptionsPrefix()`
@*/
PetscErrorCode PhiSolverAppendOptionsPrefix(PhiSolver phi, const char prefix[])
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(phi, PHISOLVER_CLASSID, 1);
  PetscCall(PetscObjectAppendOptionsPrefix((PetscObject)phi, prefix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PhiSolverGetOptionsPrefix - Gets the prefix of the solver's options

  Not Collective

  Input Parameter:
. phi - the solver

  Output Parameter:
. prefix - borrowed, or `NULL`

  Level: advanced

.seealso: `PhiSolver`, `PhiSolverSetOptionsPrefix()`
@*/
PetscErrorCode PhiSolverGetOptionsPrefix(PhiSolver phi, const char *prefix[])
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(phi, PHISOLVER_CLASSID, 1);
  PetscCall(PetscObjectGetOptionsPrefix((PetscObject)phi, prefix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PhiSolverSetTolerances - Sets the accuracy: the error in the 2-norm is to be at most max(atol, rtol |w|)

  Logically Collective

  Input Parameters:
+ phi  - the solver
. rtol - relative tolerance, from 0 to below 1, at first 1e-8; `PETSC_DEFAULT` leaves it as it is
- atol - absolute tolerance, at least 0, at first 0; `PETSC_DEFAULT` leaves it as it is

  Options Database Keys:
+ -phi_rtol <rtol> - relative tolerance
- -phi_atol <atol> - absolute tolerance

  Level: beginner

  Note:
  An error below the rounding of the data is not sought. A time stepper derives the tolerances of its solver from its own, unless they have been set.

.seealso: `PhiSolver`, `PhiSolverGetTolerances()`
@*/
PetscErrorCode PhiSolverSetTolerances(PhiSolver phi, PetscReal rtol, PetscReal atol)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(phi, PHISOLVER_CLASSID, 1);
  if (rtol == (PetscReal)PETSC_DEFAULT) rtol = phi->given.rtol;
  if (atol == (PetscReal)PETSC_DEFAULT) atol = phi->given.atol;
  PetscCheck(rtol >= 0 && rtol < 1, PhiSolverComm(phi), PETSC_ERR_ARG_OUTOFRANGE, "The relative tolerance -phi_rtol %g must be at least 0 and below 1", (double)rtol);
  PetscCheck(atol >= 0 && !PetscIsInfReal(atol), PhiSolverComm(phi), PETSC_ERR_ARG_OUTOFRANGE, "The absolute tolerance -phi_atol %g must be at least 0 and finite", (double)atol);
  phi->given.rtol    = rtol;
  phi->given.atol    = atol;
  phi->tolerancesSet = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PhiSolverGetTolerances - Gets the tolerances

  Not Collective

  Input Parameter:
. phi - the solver

  Output Parameters:
+ rtol - relative tolerance, or `NULL`
- atol - absolute tolerance, or `NULL`

  Level: intermediate

.seealso: `PhiSolver`, `PhiSolverSetTolerances()`
@*/
PetscErrorCode PhiSolverGetTolerances(PhiSolver phi, PetscReal *rtol, PetscReal *atol)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(phi, PHISOLVER_CLASSID, 1);
  if (rtol) *rtol = phi->given.rtol;
  if (atol) *atol = phi->given.atol;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PhiSolverSetMaxDimension - Sets the largest dimension of a Krylov space, which bounds the memory

  Logically Collective

  Input Parameters:
+ phi       - the solver
- dimension - from 2 to 2000, at first 60; the basis has one vector more

  Options Database Key:
. -phi_max_dimension <dimension> - the dimension

  Level: intermediate

  Note:
  Until this is called, `PHISOLVERKIOPS` may run on beyond the vectors that it stores, if the operator is large and nearly Hermitian.

.seealso: `PhiSolver`, `PhiSolverGetMaxDimension()`
@*/
PetscErrorCode PhiSolverSetMaxDimension(PhiSolver phi, PetscInt dimension)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(phi, PHISOLVER_CLASSID, 1);
  PetscCheck(dimension >= 2 && dimension <= LARGEST_DIMENSION, PhiSolverComm(phi), PETSC_ERR_ARG_OUTOFRANGE, "-phi_max_dimension %" PetscInt_FMT " must be from 2 to %d", dimension,
             LARGEST_DIMENSION);
  if (dimension != phi->maxDimension) {
    PetscTryTypeMethod(phi, reset);
    phi->ray = 0;
  }
  phi->maxDimension = dimension;
  phi->dimensionSet = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PhiSolverGetMaxDimension - Gets the largest dimension of a Krylov space, which bounds the memory

  Not Collective

  Input Parameter:
. phi - the solver

  Output Parameter:
. dimension - the value

  Level: intermediate

.seealso: `PhiSolver`, `PhiSolverSetMaxDimension()`
@*/
PetscErrorCode PhiSolverGetMaxDimension(PhiSolver phi, PetscInt *dimension)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(phi, PHISOLVER_CLASSID, 1);
  PetscAssertPointer(dimension, 2);
  *dimension = phi->maxDimension;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PhiSolverSetMaxSubsteps - Sets the most substeps of one call, which bounds the work

  Logically Collective

  Input Parameters:
+ phi      - the solver
- substeps - at least 1, at first 10000

  Options Database Key:
. -phi_max_substeps <substeps> - the number

  Level: intermediate

.seealso: `PhiSolver`, `PhiSolverGetMaxSubsteps()`
@*/
PetscErrorCode PhiSolverSetMaxSubsteps(PhiSolver phi, PetscInt substeps)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(phi, PHISOLVER_CLASSID, 1);
  PetscCheck(substeps >= 1, PhiSolverComm(phi), PETSC_ERR_ARG_OUTOFRANGE, "-phi_max_substeps %" PetscInt_FMT " must be at least 1", substeps);
  phi->maxSubsteps = substeps;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PhiSolverGetMaxSubsteps - Gets the most substeps of one call, which bounds the work

  Not Collective

  Input Parameter:
. phi - the solver

  Output Parameter:
. substeps - the value

  Level: intermediate

.seealso: `PhiSolver`, `PhiSolverSetMaxSubsteps()`
@*/
PetscErrorCode PhiSolverGetMaxSubsteps(PhiSolver phi, PetscInt *substeps)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(phi, PHISOLVER_CLASSID, 1);
  PetscAssertPointer(substeps, 2);
  *substeps = phi->maxSubsteps;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PhiSolverSetErrorIfNotConverged - Sets whether a negative reason raises an error

  Logically Collective

  Input Parameters:
+ phi  - the solver
- flag - at first `PETSC_FALSE`

  Options Database Key:
. -phi_error_if_not_converged - raise the error

  Level: intermediate

.seealso: `PhiSolver`, `PhiSolverGetErrorIfNotConverged()`
@*/
PetscErrorCode PhiSolverSetErrorIfNotConverged(PhiSolver phi, PetscBool flag)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(phi, PHISOLVER_CLASSID, 1);
  phi->errorIfNotConverged = flag;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PhiSolverGetErrorIfNotConverged - Gets whether a negative reason raises an error

  Not Collective

  Input Parameter:
. phi - the solver

  Output Parameter:
. flag - the value

  Level: intermediate

.seealso: `PhiSolver`, `PhiSolverSetErrorIfNotConverged()`
@*/
PetscErrorCode PhiSolverGetErrorIfNotConverged(PhiSolver phi, PetscBool *flag)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(phi, PHISOLVER_CLASSID, 1);
  PetscAssertPointer(flag, 2);
  *flag = phi->errorIfNotConverged;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PhiSolverSetKernel - Sets which loops do the work

  Logically Collective

  Input Parameters:
+ phi    - the solver
- kernel - at first `PHI_KERNEL_AUTO`

  Options Database Key:
. -phi_kernel <auto,none,portable,avx2,avx512> - the loops

  Level: advanced

  Note:
  After a change the last solve can no longer be evaluated.

.seealso: `PhiSolver`, `PhiSolverGetKernel()`
@*/
PetscErrorCode PhiSolverSetKernel(PhiSolver phi, PhiSolverKernel kernel)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(phi, PHISOLVER_CLASSID, 1);
  PetscCheck((int)kernel >= PHI_KERNEL_AUTO && kernel <= PHI_KERNEL_AVX512, PhiSolverComm(phi), PETSC_ERR_ARG_OUTOFRANGE, "-phi_kernel %d must be a PhiSolverKernel", (int)kernel);
  if (kernel != phi->algebra->choice) PetscCall(PhiSolverFreeWork_Internal(phi));
  PetscCall(AlgebraSetKernel(phi->algebra, kernel));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PhiSolverGetKernel - Gets which loops do the work

  Not Collective

  Input Parameter:
. phi - the solver

  Output Parameter:
. kernel - the value

  Level: advanced

.seealso: `PhiSolver`, `PhiSolverSetKernel()`
@*/
PetscErrorCode PhiSolverGetKernel(PhiSolver phi, PhiSolverKernel *kernel)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(phi, PHISOLVER_CLASSID, 1);
  PetscAssertPointer(kernel, 2);
  *kernel = phi->algebra->choice;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PhiSolverSetThreads - Sets the number of OpenMP threads in each rank

  Logically Collective

  Input Parameters:
+ phi     - the solver
- threads - from 1 to 256; at first `OMP_NUM_THREADS`, or 1 if that is not set

  Options Database Key:
. -phi_threads <threads> - the number

  Level: intermediate

.seealso: `PhiSolver`, `PhiSolverGetThreads()`
@*/
PetscErrorCode PhiSolverSetThreads(PhiSolver phi, PetscInt threads)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(phi, PHISOLVER_CLASSID, 1);
  PetscCheck(threads >= 1 && threads <= KERNEL_MAX_THREADS, PhiSolverComm(phi), PETSC_ERR_ARG_OUTOFRANGE, "-phi_threads %" PetscInt_FMT " must be from 1 to %d", threads,
             KERNEL_MAX_THREADS);
  PetscCall(AlgebraSetThreads(phi->algebra, threads));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PhiSolverGetThreads - Gets the number of OpenMP threads in each rank

  Not Collective

  Input Parameter:
. phi - the solver

  Output Parameter:
. threads - the value

  Level: intermediate

.seealso: `PhiSolver`, `PhiSolverSetThreads()`
@*/
PetscErrorCode PhiSolverGetThreads(PhiSolver phi, PetscInt *threads)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(phi, PHISOLVER_CLASSID, 1);
  PetscAssertPointer(threads, 2);
  *threads = phi->algebra->kernels.threads;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ViewerFromOptions(OptionItems PetscOptionsObject, const char name[], const char text[], const char page[], PetscViewer *viewer, PetscViewerFormat *format)
{
  PetscViewer       given;
  PetscViewerFormat givenFormat;
  PetscBool         set;

  PetscFunctionBegin;
  PetscCall(PetscOptionsViewer(name, text, page, &given, &givenFormat, &set));
  if (set) {
    PetscCall(OptionsViewerDestroy(viewer));
    *viewer = given;
    if (format) *format = givenFormat;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PhiSolverSetFromOptions - Reads the options that start with `-phi_`; `-help` lists them

  Collective

  Input Parameter:
. phi - the solver

  Level: beginner

.seealso: `PhiSolver`, `PhiSolverSetOptionsPrefix()`
@*/
PetscErrorCode PhiSolverSetFromOptions(PhiSolver phi)
{
  char            type[256];
  PetscBool       set, rtolSet, atolSet;
  PetscReal       rtol, atol, megabytes;
  PetscInt        count;
  PhiSolverKernel kernel;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(phi, PHISOLVER_CLASSID, 1);
  PetscObjectOptionsBegin((PetscObject)phi);
  PetscCall(PetscOptionsFList("-phi_type", "Method for phi-functions", "PhiSolverSetType", PhiSolverList, ((PetscObject)phi)->type_name, type, sizeof(type), &set));
  if (set) PetscCall(PhiSolverSetType(phi, type));
  PetscCall(PetscOptionsReal("-phi_rtol", "Relative tolerance", "PhiSolverSetTolerances", phi->given.rtol, &rtol, &rtolSet));
  PetscCall(PetscOptionsReal("-phi_atol", "Absolute tolerance", "PhiSolverSetTolerances", phi->given.atol, &atol, &atolSet));
  if (rtolSet || atolSet) PetscCall(PhiSolverSetTolerances(phi, rtolSet ? rtol : phi->given.rtol, atolSet ? atol : phi->given.atol));
  PetscCall(PetscOptionsInt("-phi_max_dimension", "Largest dimension of a Krylov space", "PhiSolverSetMaxDimension", phi->maxDimension, &count, &set));
  if (set) PetscCall(PhiSolverSetMaxDimension(phi, count));
  PetscCall(PetscOptionsInt("-phi_max_substeps", "Most substeps of one solve", "PhiSolverSetMaxSubsteps", phi->maxSubsteps, &count, &set));
  if (set) PetscCall(PhiSolverSetMaxSubsteps(phi, count));
  PetscCall(PetscOptionsBool("-phi_error_if_not_converged", "Raise an error on a negative reason", "PhiSolverSetErrorIfNotConverged", phi->errorIfNotConverged,
                             &phi->errorIfNotConverged, NULL));
  PetscCall(PetscOptionsEnum("-phi_kernel", "Loops that do the work", "PhiSolverSetKernel", AlgebraKernelNames, (PetscEnum)phi->algebra->choice, (PetscEnum *)&kernel, &set));
  if (set) PetscCall(PhiSolverSetKernel(phi, kernel));
  PetscCall(PetscOptionsInt("-phi_threads", "OpenMP threads in each rank", "PhiSolverSetThreads", phi->algebra->kernels.threads, &count, &set));
  if (set) PetscCall(PhiSolverSetThreads(phi, count));
  PetscCall(PetscOptionsReal("-phi_rational_max_memory", "Largest factorisation on one rank, in megabytes", "PhiSolverRationalSetMaxMemory", ShiftedGetMaxMemory(phi->shifted),
                             &megabytes, &set));
  if (set) PetscCall(PhiSolverRationalSetMaxMemory(phi, megabytes));
  PetscCall(ViewerFromOptions(PetscOptionsObject, "-phi_monitor", "Print each substep", "PhiSolverMonitorSet", &phi->monitorViewer, NULL));
  PetscCall(ViewerFromOptions(PetscOptionsObject, "-phi_converged_reason", "Print how each solve ended", "PhiSolverGetConvergedReason", &phi->reasonViewer, NULL));
  PetscCall(ViewerFromOptions(PetscOptionsObject, "-phi_view", "View the solver after each solve", "PhiSolverView", &phi->viewViewer, &phi->viewFormat));
  PetscOptionsEnd();
  PetscTryTypeMethod(phi, setfromoptions);
  PetscCall(ShiftedSetFromOptions(phi->shifted));
  PetscFunctionReturn(PETSC_SUCCESS);
}
