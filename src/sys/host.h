/* The PETSc and SLEPc that the library finds itself in */
#pragma once

#include <sys/compat.h>

#define MEGABYTE ((PetscReal)1024 * 1024)

PETSC_INTERN PetscErrorCode EPBMCheckHost(void);
PETSC_INTERN PetscErrorCode EPBMStartSLEPc(void);
PETSC_INTERN PetscErrorCode EPBMAllocateLarge(size_t bytes, PetscBool hugePages, void **allocation, PetscScalar **aligned);
PETSC_INTERN PetscBool      EPBMCanAllocate(PetscReal bytes);
PETSC_INTERN PetscErrorCode EPBMStartBLAS(MPI_Comm comm);
PETSC_INTERN void           EPBMWillFill(void *start, size_t bytes);

/* Compiles a function for AVX2 as well, and lets the loader choose. Its sums round differently then, so ranks must reduce them before they decide. */
#if defined(__x86_64__) && defined(__GLIBC__) && defined(__GNUC__) && __GNUC__ >= 9 && !defined(__SANITIZE_THREAD__)
  #define WIDE_LOOPS __attribute__((target_clones("avx2", "default")))
#else
  #define WIDE_LOOPS
#endif
