/* Makes every solve of a process start with untouched memory, and measures its peak. Needs Linux and glibc; elsewhere the peak reads zero. */
#include "bench.h"

#if defined(__linux__) && defined(__GLIBC__)
  #include <malloc.h>
  #define HAVE_MEMORY_CONTROL
#endif

/* glibc raises these thresholds once a large block is freed, which would treat the first solve unlike the later ones */
PetscErrorCode MemoryUseHeapOnly(void)
{
  PetscFunctionBeginUser;
#if defined(HAVE_MEMORY_CONTROL)
  PetscCheck(mallopt(M_MMAP_THRESHOLD, 32 << 20) && mallopt(M_TRIM_THRESHOLD, 64 << 20), PETSC_COMM_SELF, PETSC_ERR_SYS, "mallopt() failed");
#endif
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MemoryGetPeak(PetscLogDouble *peak)
{
  FILE *status = fopen("/proc/self/status", "r");
  char  line[256];

  PetscFunctionBeginUser;
  *peak = 0;
  if (!status) PetscFunctionReturn(PETSC_SUCCESS);
  while (fgets(line, sizeof(line), status)) {
    if (!strncmp(line, "VmHWM:", 6)) *peak = 1024 * strtod(line + 6, NULL);
  }
  PetscCheck(!fclose(status), PETSC_COMM_SELF, PETSC_ERR_SYS, "fclose() failed");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Hands freed pages back to the system and resets the peak to what is resident now */
PetscErrorCode MemoryStartAfresh(PetscLogDouble *resident)
{
  PetscFunctionBeginUser;
#if defined(HAVE_MEMORY_CONTROL)
  FILE *control = fopen("/proc/self/clear_refs", "w");

  (void)malloc_trim(0);
  PetscCheck(control && fputs("5", control) >= 0 && !fclose(control), PETSC_COMM_SELF, PETSC_ERR_SYS, "Cannot reset the peak resident size through /proc/self/clear_refs");
#endif
  PetscCall(MemoryGetPeak(resident));
  PetscFunctionReturn(PETSC_SUCCESS);
}
