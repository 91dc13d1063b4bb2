#include <sys/multigrid.h>
#include <petsc/private/pcimpl.h>

/* A hierarchy that an implicit type has built rediscretises, and so is dropped */
static PetscErrorCode UseGalerkin_MG(PC pc)
{
  PCMGGalerkinType galerkin;

  PetscFunctionBegin;
  PetscCall(PCMGGetGalerkin(pc, &galerkin));
  if (galerkin != PC_MG_GALERKIN_NONE || (!pc->dm && pc->setupcalled)) PetscFunctionReturn(PETSC_SUCCESS);
  if (pc->setupcalled) PetscCall(PCReset(pc));
  PetscCall(PCMGSetGalerkin(pc, PC_MG_GALERKIN_BOTH));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  Gives Galerkin coarse operators to each PCMG within a preconditioner. Those from a DM's callbacks would need the solution on every level, which only
  the solve of a SNES provides. Call before PCSetUp() and again after it, which is when a field split creates its solvers.
*/
PetscErrorCode PCUseGalerkin(PC pc) /* NOLINT(misc-no-recursion): preconditioners nest */
{
  PetscBool multigrid, inner, composite, split;
  PetscInt  n = 0;
  KSP       one, *ksps = &one;
  PC        child;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCMG, &multigrid));
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCKSP, &inner));
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCCOMPOSITE, &composite));
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCFIELDSPLIT, &split));
  if (multigrid) PetscCall(UseGalerkin_MG(pc));
  if (inner) PetscCall(PCKSPGetKSP(pc, &one));
  /* PETSc reads the options of an inner KSP only if the set-up creates it */
  if (inner && !((PetscObject)one)->type_name) PetscCall(KSPSetFromOptions(one));
  if (composite) PetscCall(PCCompositeGetNumberPC(pc, &n));
  if (split && pc->setupcalled) PetscCall(PCFieldSplitGetSubKSP(pc, &n, &ksps));
  for (PetscInt i = 0; i < (inner ? 1 : n); i++) {
    PetscCall(composite ? PCCompositeGetPC(pc, i, &child) : KSPGetPC(ksps[i], &child));
    PetscCall(PCUseGalerkin(child));
  }
  if (ksps != &one) PetscCall(PetscFree(ksps));
  PetscFunctionReturn(PETSC_SUCCESS);
}
