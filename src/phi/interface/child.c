/* A child is a solver that works on its parent's problem, with the parent's matrices, linear solver and monitors. It owns only the data of its type. */
#include <phi/internal.h>

PetscErrorCode PhiSolverCreateChild_Internal(PhiSolver phi, PhiSolverType type, PhiSolver *child)
{
  PetscErrorCode (*create)(PhiSolver);
  PhiSolver created;

  PetscFunctionBegin;
  PetscCall(PetscHeaderCreate(created, PHISOLVER_CLASSID, "PhiSolver", "Phi-function solver", "PhiSolver", PhiSolverComm(phi), PhiSolverDestroy, NULL));
  created->parent = phi;
  created->inUse  = created;
  PetscCall(PetscFunctionListFind(PhiSolverList, type, &create));
  PetscCall(PetscObjectChangeTypeName((PetscObject)created, type));
  PetscCall((*create)(created));
  *child = created;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Call before an operation of the child */
void PhiSolverInformChild_Internal(PhiSolver child)
{
  const PhiSolver phi = child->parent;

  child->algebra = phi->algebra;
  child->reduced = phi->reduced;
  child->shifted = phi->shifted;
  child->model   = phi->model;

  child->A    = phi->A;
  child->M    = phi->M;
  child->p    = phi->p;
  child->ray  = phi->ray;
  child->unit = phi->unit;
  for (PetscInt k = 0; k <= phi->p; k++) {
    child->u[k]      = phi->u[k];
    child->weight[k] = phi->weight[k];
  }

  child->rtol                = phi->rtol;
  child->atol                = phi->atol;
  child->toleratedProjection = phi->toleratedProjection;
  child->toleratedNoise      = phi->toleratedNoise;
  child->maxDimension        = phi->maxDimension;
  child->dimensionSet        = phi->dimensionSet;
  child->maxSubsteps         = phi->maxSubsteps;

  child->reason         = phi->reason;
  child->reached        = phi->reached;
  child->substeps       = phi->substeps;
  child->substepsAtCall = phi->substepsAtCall;
  child->products       = phi->products;
}
