/* PHISOLVERKIOPS: the type and its parameters */
#include <phi/impls/kiops/kiops.h>

#define DEFAULT_ORTHOGONALIZATION 2 /* Lanczos's recurrence if A is Hermitian, and the longest that takes one reduction an iteration */
#define DEFAULT_FIRST_DIMENSION   3 /* small, since the corrections of a time stepper often need only a few vectors */

static PetscErrorCode PhiSolverBegin_KIOPS(PhiSolver phi)
{
  PetscFunctionBegin;
  ((PhiSolver_KIOPS *)phi->data)->started = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PhiSolverSetFromOptions_KIOPS(PhiSolver phi)
{
  const PhiSolver_KIOPS *kiops = (PhiSolver_KIOPS *)phi->data;
  PetscInt               value;
  PetscBool              flag, set;

  PetscFunctionBegin;
  PetscOptionsBegin(PhiSolverComm(phi), ((PetscObject)phi)->prefix, "KIOPS options", "PhiSolver");
  PetscOptionsObject->options = ((PetscObject)phi)->options;
  PetscCall(
    PetscOptionsInt("-phi_kiops_orthogonalization", "Vectors to orthogonalise against, 0 for all", "PhiSolverKIOPSSetOrthogonalization", kiops->orthogonalization, &value, &set));
  if (set) PetscCall(PhiSolverKIOPSSetOrthogonalization(phi, value));
  PetscCall(PetscOptionsInt("-phi_kiops_first_dimension", "Dimension at which the error is first checked", "PhiSolverKIOPSSetFirstDimension", kiops->firstDimension, &value, &set));
  if (set) PetscCall(PhiSolverKIOPSSetFirstDimension(phi, value));
  PetscCall(PetscOptionsBool("-phi_kiops_mixed_precision", "Use single precision for the vectors that need no more", "PhiSolverKIOPSSetMixedPrecision", kiops->mixedPrecision,
                             &flag, &set));
  if (set) PetscCall(PhiSolverKIOPSSetMixedPrecision(phi, flag));
  PetscOptionsEnd();
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PhiSolverView_KIOPS(PhiSolver phi, PetscViewer viewer)
{
  const PhiSolver_KIOPS *kiops = (PhiSolver_KIOPS *)phi->data;

  PetscFunctionBegin;
  if (kiops->orthogonalization == PHI_KIOPS_FULL) PetscCall(PetscViewerASCIIPrintf(viewer, "  orthogonalization: full\n"));
  else PetscCall(PetscViewerASCIIPrintf(viewer, "  orthogonalization: against the last %" PetscInt_FMT " vectors\n", kiops->orthogonalization));
  PetscCall(PetscViewerASCIIPrintf(viewer, "  first dimension=%" PetscInt_FMT "\n", kiops->firstDimension));
  if (kiops->space.singleProducts) PetscCall(PetscViewerASCIIPrintf(viewer, "  products in single precision=%" PetscInt_FMT "\n", kiops->space.singleProducts));
  PetscCall(AlgebraView(PhiSolverMultiplier(phi), viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PhiSolverReset_KIOPS(PhiSolver phi)
{
  PhiSolver_KIOPS *kiops = (PhiSolver_KIOPS *)phi->data;

  PetscFunctionBegin;
  PetscCall(SpaceReset(&kiops->space));
  PetscCall(FlowReset(&kiops->flow));
  kiops->started = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*MC
  PHISOLVERKIOPS - Adaptive Krylov projection of the augmented operator, with incomplete orthogonalisation

  Options Database Keys:
+ -phi_kiops_orthogonalization <length>  - how many vectors a new one is orthogonalised against
. -phi_kiops_mixed_precision <bool>      - whether vectors that need few digits are computed in single precision
- -phi_kiops_first_dimension <dimension> - the dimension at which the error is first checked

  Level: beginner

.seealso: `PhiSolver`, `PhiSolverSetType()`, `PhiSolverSetMaxDimension()`
M*/
PetscErrorCode PhiSolverCreate_KIOPS(PhiSolver phi)
{
  PhiSolver_KIOPS *kiops;

  PetscFunctionBegin;
  PetscCall(PetscNew(&kiops));
  kiops->orthogonalization = DEFAULT_ORTHOGONALIZATION;
  kiops->firstDimension    = DEFAULT_FIRST_DIMENSION;
  kiops->mixedPrecision    = PETSC_TRUE;
  phi->data                = kiops;
  phi->balances            = PETSC_TRUE;
  phi->ops->begin          = PhiSolverBegin_KIOPS;
  phi->ops->evaluate       = PhiSolverEvaluate_KIOPS;
  phi->ops->setfromoptions = PhiSolverSetFromOptions_KIOPS;
  phi->ops->view           = PhiSolverView_KIOPS;
  phi->ops->reset          = PhiSolverReset_KIOPS;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* NULL for another type, on which a setter does nothing and a getter fails, as with PETSc's own */
static PetscErrorCode GetKIOPS(PhiSolver phi, PetscBool required, PhiSolver_KIOPS **kiops)
{
  PhiSolver method = phi;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(phi, PHISOLVER_CLASSID, 1);
  PetscTryTypeMethod(phi, getchild, PHISOLVERKIOPS, &method);
  *kiops = method->ops->evaluate == PhiSolverEvaluate_KIOPS ? (PhiSolver_KIOPS *)method->data : NULL;
  PetscCheck(*kiops || !required, PhiSolverComm(phi), PETSC_ERR_ARG_WRONG, "The solver has type %s, not kiops", ((PetscObject)phi)->type_name);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PhiSolverKIOPSSetOrthogonalization - Sets how many vectors a new one is orthogonalised against

  Logically Collective

  Input Parameters:
+ phi    - the solver
- length - at first 2; `PHI_KIOPS_FULL` for all

  Options Database Key:
. -phi_kiops_orthogonalization <length> - the length

  Level: advanced

  Note:
  Lengths 1 and 2 take one reduction per iteration, others five. A system that fits into the space is always orthogonalised fully.

.seealso: `PHISOLVERKIOPS`, `PhiSolverKIOPSGetOrthogonalization()`
@*/
PetscErrorCode PhiSolverKIOPSSetOrthogonalization(PhiSolver phi, PetscInt length)
{
  PhiSolver_KIOPS *kiops = NULL;

  PetscFunctionBegin;
  PetscCall(GetKIOPS(phi, PETSC_FALSE, &kiops));
  PetscCheck(length >= 0, PhiSolverComm(phi), PETSC_ERR_ARG_OUTOFRANGE, "-phi_kiops_orthogonalization %" PetscInt_FMT " must be positive, or 0 for all vectors", length);
  if (kiops) kiops->orthogonalization = length;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PhiSolverKIOPSGetOrthogonalization - Gets how many vectors a new one is orthogonalised against

  Not Collective

  Input Parameter:
. phi - the solver

  Output Parameter:
. length - the value

  Level: advanced

.seealso: `PHISOLVERKIOPS`, `PhiSolverKIOPSSetOrthogonalization()`
@*/
PetscErrorCode PhiSolverKIOPSGetOrthogonalization(PhiSolver phi, PetscInt *length)
{
  PhiSolver_KIOPS *kiops = NULL;

  PetscFunctionBegin;
  PetscCall(GetKIOPS(phi, PETSC_TRUE, &kiops));
  *length = kiops->orthogonalization;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PhiSolverKIOPSSetFirstDimension - Sets the dimension at which the error is first checked

  Logically Collective

  Input Parameters:
+ phi       - the solver
- dimension - at least 1, at first 3

  Options Database Key:
. -phi_kiops_first_dimension <dimension> - the dimension

  Level: advanced

.seealso: `PHISOLVERKIOPS`, `PhiSolverKIOPSGetFirstDimension()`
@*/
PetscErrorCode PhiSolverKIOPSSetFirstDimension(PhiSolver phi, PetscInt dimension)
{
  PhiSolver_KIOPS *kiops = NULL;

  PetscFunctionBegin;
  PetscCall(GetKIOPS(phi, PETSC_FALSE, &kiops));
  PetscCheck(dimension >= 1, PhiSolverComm(phi), PETSC_ERR_ARG_OUTOFRANGE, "-phi_kiops_first_dimension %" PetscInt_FMT " must be at least 1", dimension);
  if (kiops) kiops->firstDimension = dimension;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PhiSolverKIOPSGetFirstDimension - Gets the dimension at which the error is first checked

  Not Collective

  Input Parameter:
. phi - the solver

  Output Parameter:
. dimension - the value

  Level: advanced

.seealso: `PHISOLVERKIOPS`, `PhiSolverKIOPSSetFirstDimension()`
@*/
PetscErrorCode PhiSolverKIOPSGetFirstDimension(PhiSolver phi, PetscInt *dimension)
{
  PhiSolver_KIOPS *kiops = NULL;

  PetscFunctionBegin;
  PetscCall(GetKIOPS(phi, PETSC_TRUE, &kiops));
  *dimension = kiops->firstDimension;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PhiSolverKIOPSSetMixedPrecision - Sets whether the basis vectors that need few digits are computed and stored in single precision

  Logically Collective

  Input Parameters:
+ phi   - the solver
- mixed - at first `PETSC_TRUE`

  Options Database Key:
. -phi_kiops_mixed_precision <bool> - whether they are

  Level: advanced

  Note:
  The rounding is part of the error estimate, so the tolerance holds either way. Without it a linear invariant of the operator, such as a total mass, is kept to rounding
  and not just to the tolerance.

.seealso: `PHISOLVERKIOPS`, `PhiSolverKIOPSGetMixedPrecision()`
@*/
PetscErrorCode PhiSolverKIOPSSetMixedPrecision(PhiSolver phi, PetscBool mixed)
{
  PhiSolver_KIOPS *kiops = NULL;

  PetscFunctionBegin;
  PetscCall(GetKIOPS(phi, PETSC_FALSE, &kiops));
  PetscValidLogicalCollectiveBool(phi, mixed, 2);
  if (kiops) kiops->mixedPrecision = mixed;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PhiSolverKIOPSGetMixedPrecision - Gets what `PhiSolverKIOPSSetMixedPrecision()` sets

  Not Collective

  Input Parameter:
. phi - the solver

  Output Parameter:
. mixed - whether basis vectors may be in single precision

  Level: advanced

.seealso: `PHISOLVERKIOPS`, `PhiSolverKIOPSSetMixedPrecision()`
@*/
PetscErrorCode PhiSolverKIOPSGetMixedPrecision(PhiSolver phi, PetscBool *mixed)
{
  PhiSolver_KIOPS *kiops = NULL;

  PetscFunctionBegin;
  PetscCall(GetKIOPS(phi, PETSC_TRUE, &kiops));
  *mixed = kiops->mixedPrecision;
  PetscFunctionReturn(PETSC_SUCCESS);
}
