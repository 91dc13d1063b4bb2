#include <algebra/ritz.h>
#include <sys/blas.h>

#define LASTING_DECAY 3 /* the exponent by which a mode may change its size and still act through the whole time */

/* Of the Hessenberg matrix H, which is stored by columns; work has m (m + 3) entries */
PetscErrorCode FindRitzValues(PetscInt m, const PetscScalar H[], PetscInt ldh, PetscScalar work[], PetscComplex values[], PetscBool *found)
{
  PetscScalar *T = work, *first = T + (size_t)m * (size_t)m, *second = first + m, *scratch = second + m;
  PetscBLASInt n = (PetscBLASInt)m, one = 1, info;

  PetscFunctionBegin;
  for (PetscInt j = 0; j < m; j++)
    for (PetscInt i = 0; i < m; i++) T[j * m + i] = i <= j + 1 ? H[j * ldh + i] : 0;
  PetscCall(PetscFPTrapPush(PETSC_FP_TRAP_OFF));
#if defined(PETSC_USE_COMPLEX)
  PetscCallBLAS("LAPACKhseqr", LAPACKhseqr_("E", "N", &n, &one, &n, T, &n, first, scratch, &one, scratch, &n, &info));
  for (PetscInt j = 0; j < m; j++) values[j] = first[j];
#else
  PetscCallBLAS("LAPACKhseqr", LAPACKhseqr_("E", "N", &n, &one, &n, T, &n, first, second, scratch, &one, scratch, &n, &info));
  for (PetscInt j = 0; j < m; j++) values[j] = PetscCMPLX(first[j], second[j]);
#endif
  PetscCall(PetscFPTrapPop());
  *found = info ? PETSC_FALSE : PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Likewise of any matrix; work has m (m + 4) entries */
PetscErrorCode FindEigenvalues(PetscInt m, const PetscScalar A[], PetscInt lda, PetscScalar work[], PetscComplex values[], PetscBool *found)
{
  PetscBLASInt n = (PetscBLASInt)m, one = 1, length = 3 * n, info;
  PetscScalar *scratch = work + (size_t)m * (size_t)m;
  PetscReal   *parts;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(2 * m, &parts));
  for (PetscInt j = 0; j < m; j++) PetscCall(PetscArraycpy(&work[(size_t)j * (size_t)m], &A[(size_t)j * (size_t)lda], m));
  PetscCall(PetscFPTrapPush(PETSC_FP_TRAP_OFF));
#if defined(PETSC_USE_COMPLEX)
  PetscCallBLAS("LAPACKgeev", LAPACKgeev_("N", "N", &n, work, &n, values, NULL, &one, NULL, &one, scratch, &length, parts, &info));
#else
  PetscCallBLAS("LAPACKgeev", LAPACKgeev_("N", "N", &n, work, &n, parts, parts + m, NULL, &one, NULL, &one, scratch, &length, &info));
  for (PetscInt j = 0; j < m; j++) values[j] = PetscCMPLX(parts[j], parts[m + j]);
#endif
  PetscCall(PetscFPTrapPop());
  PetscCall(PetscFree(parts));
  *found = info ? PETSC_FALSE : PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether a mode, whose rate times the time is given, turns by more than half a period and lasts */
PetscBool ModeOscillates(PetscComplex exponent)
{
  return PetscAbsReal(PetscImaginaryPartComplex(exponent)) > PETSC_PI && PetscAbsReal(PetscRealPartComplex(exponent)) < LASTING_DECAY ? PETSC_TRUE : PETSC_FALSE;
}
