#define _GNU_SOURCE /* NOLINT: the C library's own switch for madvise() and RTLD_DEFAULT */
#include <sys/blas.h>
#include <sys/host.h>
#include <sys/stack.h>
#include <slepcsys.h>
#include <dlfcn.h>
#if defined(__linux__)
  #include <sys/mman.h>
  #include <unistd.h>
#endif

#define BLAS_BUFFER (130 * MEGABYTE)  /* of OpenBLAS on x86-64, with its alignment */
#define CACHE_LINE  64                /* bytes; also the widest vector register, so that no aligned load straddles two lines */
#define HUGE_PAGE   ((size_t)2 << 20) /* bytes, on x86-64 */
#define AMPLE_ROOM  (100 * MEGABYTE)  /* of address space; with less left, none is spent on aligning to huge pages */
#if defined(MADV_HUGEPAGE)
  #define HAVE_HUGE_PAGES 1
#else
  #define HAVE_HUGE_PAGES 0
#endif

/* PETSc's structures differ between releases and configurations, so a mismatch must stop before one is touched */
PetscErrorCode EPBMCheckHost(void)
{
  /* Room for a 64-bit integer, whichever width the host writes */
  union {
    PetscInt64 room;
    PetscInt   value;
  } major = {0}, minor = {0};
  /* Likewise for a scalar: the host overwrites as many bytes as its scalars have */
  union {
    unsigned char bytes[32];
    PetscScalar   value;
  } zero;
  size_t indexSize, scalarSize = 0;

  PetscFunctionBegin;
  if (PETSC_COMM_WORLD == MPI_COMM_NULL) {
    /* The library has brought its own PETSc along, which was never initialised and cannot report an error */
    (void)fprintf(stderr, "libepbm was built for another PETSc than the one that this program has initialised: rebuild it\n");
    PetscFunctionReturn(PETSC_ERR_LIB);
  }
  PetscCall(PetscGetVersionNumber(&major.value, &minor.value, NULL, NULL));
  PetscCheck(major.value == PETSC_VERSION_MAJOR && minor.value == PETSC_VERSION_MINOR, PETSC_COMM_SELF, PETSC_ERR_LIB,
             "libepbm was built for PETSc version %d.%d, but this program uses %d.%d: rebuild it", PETSC_VERSION_MAJOR, PETSC_VERSION_MINOR, (int)major.value, (int)minor.value);
  PetscCall(PetscDataTypeGetSize(PETSC_INT, &indexSize));
  PetscCheck(indexSize == sizeof(PetscInt), PETSC_COMM_SELF, PETSC_ERR_LIB, "libepbm was built for %d-bit indices, but this program's PETSc has %d-bit indices: rebuild it",
             8 * (int)sizeof(PetscInt), 8 * (int)indexSize);
  for (size_t i = 0; i < sizeof(zero.bytes); i++) zero.bytes[i] = 0xFF;
  PetscCall(PetscOptionsStringToScalar("0", &zero.value));
  while (scalarSize < sizeof(zero.bytes) && !zero.bytes[scalarSize]) scalarSize++;
  PetscCheck(scalarSize == sizeof(PetscScalar), PETSC_COMM_SELF, PETSC_ERR_LIB,
             "libepbm was built for %s scalars of %d bytes, but this program's PETSc has scalars of %d bytes: rebuild it", PetscDefined(USE_COMPLEX) ? "complex" : "real",
             (int)sizeof(PetscScalar), (int)scalarSize);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Call at first use: during PetscInitialize(), where the library may be loaded, this would re-enter it */
PetscErrorCode EPBMStartSLEPc(void)
{
  PetscBool started;

  PetscFunctionBegin;
  PetscCall(SlepcInitialized(&started));
  if (!started) {
    PetscCall(SlepcInitializeNoArguments());
    PetscCall(PetscRegisterFinalize(SlepcFinalize));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

#if defined(MADV_HUGEPAGE)
/* For the whole pages within a block. A system that does not know the advice refuses it, which does no harm. */
static void Advise(char *start, size_t bytes, size_t page, int advice)
{
  const size_t skipped = (page - (size_t)start % page) % page;

  if (bytes >= skipped + page) (void)madvise(start + skipped, (bytes - skipped) / page * page, advice);
}
#endif

/* Whether the process may have that much more address space. Nothing is touched, so a limit on resident memory goes unnoticed. */
PetscBool EPBMCanAllocate(PetscReal bytes)
{
  void *volatile block = bytes < (PetscReal)(SIZE_MAX / 2) ? malloc((size_t)bytes + 1) : NULL;
  const PetscBool can  = block ? PETSC_TRUE : PETSC_FALSE;

  free(block);
  return can;
}

/* OpenBLAS takes a buffer at its first call, and retries for ever if there is no room for it. So that call is made here, after a look at the room. */
PetscErrorCode EPBMStartBLAS(MPI_Comm comm)
{
  static PetscBool started;
  PetscBool        room  = started || !dlsym(RTLD_DEFAULT, "openblas_get_config") || EPBMCanAllocate(BLAS_BUFFER) ? PETSC_TRUE : PETSC_FALSE;
  PetscBLASInt     one   = 1, pivot, info;
  PetscScalar      entry = 1;

  PetscFunctionBegin;
  CallAllreduce(MPI_IN_PLACE, &room, 1, MPIU_BOOL, MPI_LAND, comm);
  PetscCheck(room, comm, PETSC_ERR_MEM,
             "Too little memory is left for the %d MB of address space that OpenBLAS takes for dense products: raise the limit (ulimit -v), or link another BLAS",
             (int)(BLAS_BUFFER / MEGABYTE));
  if (!started) PetscCallBLAS("LAPACKgetrf", LAPACKgetrf_(&one, &one, &entry, &one, &pivot, &info));
  started = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Maps the pages of a block that is about to be written in one call, which costs less than a fault for each */
void EPBMWillFill(PETSC_UNUSED void *start, PETSC_UNUSED size_t bytes)
{
#if defined(MADV_HUGEPAGE) && defined(MADV_POPULATE_WRITE)
  Advise((char *)start, bytes, HUGE_PAGE, MADV_HUGEPAGE);
  Advise((char *)start, bytes, (size_t)sysconf(_SC_PAGESIZE), MADV_POPULATE_WRITE);
#endif
}

/* Aligned memory, left untouched and on request in huge pages: page faults are much of a short solve. PetscFree() takes the allocation. */
PetscErrorCode EPBMAllocateLarge(size_t bytes, PetscBool hugePages, void **allocation, PetscScalar **aligned)
{
  /* A block takes the nearest number of whole huge pages, or else its ends would lie in small ones */
  const size_t huge      = hugePages && HAVE_HUGE_PAGES && bytes >= HUGE_PAGE && EPBMCanAllocate(AMPLE_ROOM) ? (bytes + HUGE_PAGE / 2) / HUGE_PAGE * HUGE_PAGE : 0,
               alignment = huge ? HUGE_PAGE : CACHE_LINE;
  char          *start;
  PetscErrorCode code;

  PetscFunctionBegin;
  CallReturningError(code, PetscMalloc(PetscMax(bytes, huge) + alignment, allocation));
  PetscCheck(!code, PETSC_COMM_SELF, PETSC_ERR_MEM, "Too little memory is left for %.0f MB of work space: use more ranks, or lower -ts_exp_max_vectors or -phi_max_dimension",
             (double)((PetscReal)bytes / MEGABYTE));
  start    = (char *)*allocation + (alignment - (size_t)*allocation % alignment);
  *aligned = (PetscScalar *)start;
#if defined(MADV_HUGEPAGE)
  Advise(start, huge, HUGE_PAGE, MADV_HUGEPAGE);
#endif
  PetscFunctionReturn(PETSC_SUCCESS);
}
