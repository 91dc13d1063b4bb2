/* The life, the settings and the view of a Shifted */
#include "state.h"

#define DEFAULT_MEGABYTES 1024 /* for a factorisation on one rank: about half of what a core of a cluster has */

/* The owner, which is not referenced, gives the communicator, the options and their prefix, and the name in -info */
PetscErrorCode ShiftedCreate(PetscObject owner, Algebra algebra, Shifted *shifted)
{
  PetscFunctionBegin;
  PetscCall(PetscNew(shifted));
  PetscCall(AlgebraReference(algebra));
  PetscCallMPI(MPI_Comm_size(PetscObjectComm(owner), &(*shifted)->ranks));
  (*shifted)->owner     = owner;
  (*shifted)->algebra   = algebra;
  (*shifted)->megabytes = DEFAULT_MEGABYTES;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Frees matrices and factors and forgets the automatic choice; the settings and the totals stay */
PetscErrorCode ShiftedReset(Shifted shifted)
{
  PetscFunctionBegin;
  if (shifted->solver) PetscCall(KSPReset(shifted->ksp));
  PetscCall(SolverForgetDM(shifted));
  PetscCall(DirectReset(&shifted->direct));
  PetscCall(DirectReset(&shifted->subdomain));
  PetscCall(MultigridReset(&shifted->multigrid));
  PetscCall(PencilReset(&shifted->pencil));
  if (shifted->vecs) PetscCall(VecDestroyVecs(WORK_VECS, &shifted->vecs));
  for (PetscInt k = 0; k < 2; k++) PetscCall(VecDestroy(&shifted->plain[k]));
  PetscCall(PetscArrayzero(shifted->records, SOLVER_COUNT));
  shifted->survey     = (Survey){0};
  shifted->outlook    = (ShiftedOutlook){0};
  shifted->grid       = NULL;
  shifted->solver     = SOLVER_NONE;
  shifted->configured = shifted->current = shifted->ready = shifted->exhausted = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ShiftedDestroy(Shifted *shifted)
{
  PetscFunctionBegin;
  if (!*shifted) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ShiftedReset(*shifted));
  PetscCall(KSPDestroy(&(*shifted)->ksp));
  PetscCall(AlgebraDestroy(&(*shifted)->algebra));
  PetscCall(PetscFree(*shifted));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ShiftedView(Shifted shifted, PetscViewer viewer)
{
  PetscBool ascii;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &ascii));
  if (!ascii || !shifted->setUps) PetscFunctionReturn(PETSC_SUCCESS);
  if (shifted->solver) PetscCall(PetscViewerASCIIPrintf(viewer, "  linear solver: %s (%s)\n", SolverName(shifted->solver), shifted->reason));
  PetscCall(PetscViewerASCIIPrintf(viewer, "  linear solves: set-ups=%" PetscInt_FMT ", solves=%" PetscInt_FMT ", iterations=%" PetscInt_FMT "\n", shifted->setUps, shifted->solves,
                                   shifted->iterations));
  if (!shifted->solver) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscViewerASCIIPushTab(viewer));
  PetscCall(KSPView(shifted->ksp, viewer));
  PetscCall(PetscViewerASCIIPopTab(viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Types and tolerances that are set on it are kept, from the next set-up on */
PetscErrorCode ShiftedGetKSP(Shifted shifted, KSP *ksp)
{
  PetscFunctionBegin;
  PetscCall(SolverGetKSP(shifted, ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The KSP reads its options when a solver is chosen; this only declares the two that override the choice. Call it outside PetscOptionsBegin(). */
PetscErrorCode ShiftedSetFromOptions(Shifted shifted)
{
  char      type[TYPE_NAME_LENGTH];
  PetscBool ksp = PETSC_FALSE, pc = PETSC_FALSE;

  PetscFunctionBegin;
  PetscObjectOptionsBegin(shifted->owner);
  PetscCall(PetscOptionsString("-phi_ksp_type", "Krylov method for M - gamma A; the other -phi_ksp_ options apply too", "KSPSetType", "automatic", type, sizeof(type), &ksp));
  PetscCall(PetscOptionsString("-phi_pc_type", "Preconditioner for M - gamma A; the other -phi_pc_ options apply too", "PCSetType", "automatic", type, sizeof(type), &pc));
  PetscOptionsEnd();
  if (ksp || pc) shifted->configured = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For the factorisations that are chosen automatically, on one rank; it holds from the next set-up on */
PetscErrorCode ShiftedSetMaxMemory(Shifted shifted, PetscReal megabytes)
{
  PetscFunctionBegin;
  PetscCheck(megabytes >= 0, PetscObjectComm(shifted->owner), PETSC_ERR_ARG_OUTOFRANGE, "The memory for a factorisation cannot be %g MB", (double)megabytes);
  if (megabytes == shifted->megabytes) PetscFunctionReturn(PETSC_SUCCESS);
  shifted->megabytes = PetscMin(megabytes, 1 / PETSC_MACHINE_EPSILON); /* more than any machine has, and safe to turn into bytes */
  shifted->ready = shifted->configured = shifted->records[SOLVER_SUBDOMAINS].tooLarge = PETSC_FALSE;
  PetscCall(DirectReset(&shifted->direct));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscReal ShiftedGetMaxMemory(Shifted shifted)
{
  return shifted->megabytes;
}

/* given is copied, and may be NULL */
PetscErrorCode ShiftedSetGivenPreconditioner(Shifted shifted, const GivenPreconditioner *given)
{
  const GivenPreconditioner old = shifted->given;

  PetscFunctionBegin;
  shifted->given = given ? *given : (GivenPreconditioner){0};
  if (old.setUp == shifted->given.setUp && old.apply == shifted->given.apply && old.context == shifted->given.context) PetscFunctionReturn(PETSC_SUCCESS);
  shifted->records[SOLVER_GIVEN] = (Record){0};
  shifted->ready                 = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The matrix that has what the program has attached. The operators are similar to it by the diagonal scale, which is borrowed and may be NULL. */
PetscErrorCode ShiftedSetAttachments(Shifted shifted, Mat A, Vec scale)
{
  PetscFunctionBegin;
  PetscCall(PetscObjectReference((PetscObject)A));
  PetscCall(MatDestroy(&shifted->pencil.attachments));
  shifted->pencil.attachments = A;
  shifted->pencil.scale       = scale;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the owner would use an iterative solver only through ShiftedPrecondition(), which changes the costs */
void ShiftedSetProjecting(Shifted shifted, PetscBool projecting)
{
  shifted->projecting = projecting;
}

/* For an owner that has found out */
void ShiftedSetRegularMass(Shifted shifted, PetscBool regular)
{
  shifted->pencil.regular = regular;
}

void ShiftedSetOutlook(Shifted shifted, ShiftedOutlook outlook)
{
  shifted->outlook = outlook;
}

ShiftedOutlook ShiftedGetOutlook(Shifted shifted)
{
  return shifted->outlook;
}

/* M is NULL for the identity. The entries, and perhaps the patterns, count as changed exactly when the version differs from the last. */
PetscErrorCode ShiftedSetOperators(Shifted shifted, Mat A, Mat M, PetscObjectState version)
{
  PetscFunctionBegin;
  PetscCall(PencilSet(&shifted->pencil, A, M, version));
  if (shifted->pencil.inspected) PetscFunctionReturn(PETSC_SUCCESS);
  shifted->current = shifted->compared = PETSC_FALSE;
  shifted->repack                      = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether there is anything better than GMRES without a preconditioner */
PetscErrorCode ShiftedIsPractical(Shifted shifted, PetscBool *practical)
{
  PetscFunctionBegin;
  *practical = PETSC_TRUE;
  if (!shifted->pencil.stored && !shifted->given.apply) PetscCall(SolverUserChosePC(shifted, practical));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The largest sum_j |a_ij| / |m_ii| over the rows with m_ii != 0, or for shells a rough estimate of |A| / |M| */
PetscErrorCode ShiftedGetNorm(Shifted shifted, PetscReal *norm)
{
  PetscFunctionBegin;
  PetscCall(PencilInspect(&shifted->pencil));
  *norm = shifted->pencil.norm;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether M may be singular */
PetscErrorCode ShiftedExamineMass(Shifted shifted, PetscBool *singular)
{
  PetscFunctionBegin;
  PetscCall(PencilInspect(&shifted->pencil));
  PetscCall(PencilExamineMass(&shifted->pencil));
  *singular = shifted->pencil.singular;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The shift that is set up for the present operators, or 0 */
PetscScalar ShiftedGetShift(Shifted shifted)
{
  return shifted->current ? shifted->pencil.gamma : 0;
}

/* Of M, as far as is known once the shift is set */
PetscBool ShiftedMayBeSingular(Shifted shifted)
{
  return shifted->pencil.singular;
}

/* After a solve: roughly the norm of the solution for b, whatever the scales of the rows are */
PetscErrorCode ShiftedWeighForcing(Shifted shifted, Vec b, PetscReal *size)
{
  PetscFunctionBegin;
  PetscCall(PencilWeigh(&shifted->pencil, PETSC_TRUE, b, shifted->vecs[VEC_PRODUCT]));
  PetscCall(AlgebraNorms(shifted->algebra, 1, &shifted->vecs[VEC_PRODUCT], size));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Any may be NULL. An application of a direct solver counts as an iteration. */
PetscErrorCode ShiftedGetCounts(Shifted shifted, PetscInt *setUps, PetscInt *solves, PetscInt *iterations)
{
  PetscFunctionBegin;
  if (setUps) *setUps = shifted->setUps;
  if (solves) *solves = shifted->solves;
  if (iterations) *iterations = shifted->iterations;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscReal ShiftedGetWork(Shifted shifted)
{
  return shifted->work;
}
