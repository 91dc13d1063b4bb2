#define _DEFAULT_SOURCE /* NOLINT: the C library's own switch for madvise() */
#include <sys/host.h>
#include <slepcsys.h>
#if defined(__linux__)
  #include <sys/mman.h>
  #include <unistd.h>
#endif

#define CACHE_LINE 64                /* bytes; also the widest vector register, so that no aligned load straddles two lines */
#define HUGE_PAGE  ((size_t)2 << 20) /* bytes, on x86-64 */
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
  const size_t huge = hugePages && HAVE_HUGE_PAGES && bytes >= HUGE_PAGE ? (bytes + HUGE_PAGE / 2) / HUGE_PAGE * HUGE_PAGE : 0, alignment = huge ? HUGE_PAGE : CACHE_LINE;
  char        *start;

  PetscFunctionBegin;
  PetscCall(PetscMalloc(PetscMax(bytes, huge) + alignment, allocation));
  start    = (char *)*allocation + (alignment - (size_t)*allocation % alignment);
  *aligned = (PetscScalar *)start;
#if defined(MADV_HUGEPAGE)
  Advise(start, huge, HUGE_PAGE, MADV_HUGEPAGE);
#endif
  PetscFunctionReturn(PETSC_SUCCESS);
}
