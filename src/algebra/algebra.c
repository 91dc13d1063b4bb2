/* The life and the settings of an Algebra */
#include <algebra/algebra.h>

const char *const AlgebraKernelNames[] = {"auto", "none", "portable", "avx2", "avx512", "PhiSolverKernel", "PHI_KERNEL_", NULL};

PetscErrorCode AlgebraCreate(MPI_Comm comm, Algebra *algebra)
{
  PetscFunctionBegin;
  PetscCall(PetscNew(algebra));
  PetscCall(PetscCommDuplicate(comm, &(*algebra)->comm, NULL));
  (*algebra)->references      = 1;
  (*algebra)->kernels.threads = KernelsRequestedThreads();
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AlgebraReset(Algebra algebra)
{
  PetscFunctionBegin;
  PetscCall(AlgebraForgetOperator(algebra));
  if (algebra->spare) PetscCall(VecDestroyVecs(ALGEBRA_SPARE + ALGEBRA_DRAWS, &algebra->spare));
  algebra->kernels.loops = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AlgebraDestroy(Algebra *algebra)
{
  PetscFunctionBegin;
  if (*algebra && --(*algebra)->references == 0) {
    PetscCall(AlgebraReset(*algebra));
    PetscCall(PetscCommDestroy(&(*algebra)->comm));
    PetscCall(PetscFree(*algebra));
  }
  *algebra = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds an owner, who calls AlgebraDestroy() in the end */
PetscErrorCode AlgebraReference(Algebra algebra)
{
  PetscFunctionBegin;
  algebra->references++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes effect at the first AlgebraSetUp() after AlgebraCreate() or AlgebraReset() */
PetscErrorCode AlgebraSetKernel(Algebra algebra, PhiSolverKernel choice)
{
  PetscFunctionBegin;
  algebra->choice = choice;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AlgebraSetThreads(Algebra algebra, PetscInt threads)
{
  PetscFunctionBegin;
  algebra->kernels.threads = threads;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether later allocations do without huge pages, which save page faults but make unused memory resident */
PetscErrorCode AlgebraSetFrugal(Algebra algebra, PetscBool frugal)
{
  PetscFunctionBegin;
  algebra->frugal = algebra->matrix.frugal = frugal;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* All ranks take the same loops: each solves the projected problem for itself, and they must round alike to decide alike */
PetscErrorCode AlgebraSetUp(Algebra algebra, Vec model)
{
  const PetscBool named  = algebra->choice >= PHI_KERNEL_PORTABLE ? PETSC_TRUE : PETSC_FALSE;
  const PetscInt  wanted = (PetscInt)algebra->choice - PHI_KERNEL_PORTABLE;
  PetscInt        widest = KernelsWidestInstructionSet();

  PetscFunctionBegin;
  if (algebra->kernels.loops) PetscFunctionReturn(PETSC_SUCCESS);
  CallAllreduce(MPI_IN_PLACE, &widest, 1, MPIU_INT, MPI_MIN, algebra->comm);
  PetscCheck(!named || wanted <= widest, algebra->comm, PETSC_ERR_SUP, "-phi_kernel %s: the widest that every rank's processor runs is %s", AlgebraKernelNames[algebra->choice],
             AlgebraKernelNames[PHI_KERNEL_PORTABLE + widest]);
  algebra->kernels.loops = KernelsGetLoops((InstructionSet)(named ? wanted : widest));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)model, &algebra->plainArrays, VECSEQ, VECMPI, ""));
  if (algebra->choice == PHI_KERNEL_NONE) algebra->plainArrays = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AlgebraView(Algebra algebra, PetscViewer viewer)
{
  const Kernels *kernels = &algebra->kernels;

  PetscFunctionBegin;
  if (!kernels->loops || !algebra->current) PetscCall(PetscViewerASCIIPrintf(viewer, "  path: not chosen yet\n"));
  else if (algebra->packed)
    PetscCall(PetscViewerASCIIPrintf(viewer, "  path: tuned (%s kernels, threads %" PetscInt_FMT ", packed matrix of %zu bytes on the first rank)\n", kernels->loops->name,
                                     kernels->threads, PackedMatrixBytes(&algebra->matrix)));
  else if (algebra->plainArrays)
    PetscCall(PetscViewerASCIIPrintf(viewer, "  path: general (MatMult, then %s vector kernels, threads %" PetscInt_FMT ")\n", kernels->loops->name, kernels->threads));
  else PetscCall(PetscViewerASCIIPrintf(viewer, "  path: general (Mat and Vec calls)\n"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* AlgebraSetOperator() with the settings of another Algebra, for an operator that is derived from that one's, whose packed copy thus stays */
PetscErrorCode AlgebraSetOperatorBeside(Algebra algebra, Algebra other, Vec model, Mat A)
{
  PetscFunctionBegin;
  PetscCall(AlgebraSetKernel(algebra, other->choice));
  PetscCall(AlgebraSetThreads(algebra, other->kernels.threads));
  PetscCall(AlgebraSetFrugal(algebra, other->frugal));
  PetscCall(AlgebraSetUp(algebra, model));
  PetscCall(AlgebraSetOperator(algebra, A));
  PetscFunctionReturn(PETSC_SUCCESS);
}
