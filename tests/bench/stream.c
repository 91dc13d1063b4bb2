static const char help[] = "Measures the bandwidth of plain loops that move what a Krylov iteration moves, over a like working set:\n\
the matrix is read once, vectors are read five times and written twice, and each iteration fills the next vector of a basis.\n\n\
  -rows <n> -dimension <vectors in the basis> -matrix_bytes <n>\n";

#include "check.h"

#define SECONDS 0.3

static double Iterate(size_t rows, const double *restrict previous, const double *restrict x, double *restrict y, size_t entries, const double *restrict matrix)
{
  double sum = 0;

#pragma omp simd reduction(+ : sum) simdlen(32)
  for (size_t i = 0; i < entries; i++) sum += matrix[i];
  for (size_t i = 0; i < rows; i++) y[i] = 0.75 * x[i] + 0.25 * previous[i];
  __asm__ volatile("" ::: "memory"); /* an iteration has a reduction here, so the two passes may not be fused */
  for (size_t i = 0; i < rows; i++) y[i] = 2 * y[i] - 0.5 * (x[i] + previous[i]);
  return sum;
}

int main(int argc, char **argv)
{
  PetscInt  rows = 65536, dimension = 30;
  PetscReal matrixBytes = 0;
  size_t    stride, entries, vectors;
  double   *memory, *basis, best = INFINITY, sum = 0, bytes;

  PetscFunctionBeginUser;
  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-rows", &rows, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-dimension", &dimension, NULL));
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-matrix_bytes", &matrixBytes, NULL));
  PetscCheck(rows > 0 && dimension > 0 && matrixBytes >= 0, PETSC_COMM_WORLD, PETSC_ERR_ARG_OUTOFRANGE, "-rows and -dimension must be positive, and -matrix_bytes not negative");
  vectors = (size_t)PetscMax(dimension, 3);
  stride  = ((size_t)rows / 8 + 9) * 8; /* whole cache lines, and not a multiple of the page size when the rows are */
  entries = (size_t)matrixBytes / sizeof(double);
  PetscCall(PetscMalloc1(vectors * stride + entries + 8, &memory));
  basis = memory + (8 - (size_t)memory / sizeof(double) % 8);
  for (size_t i = 0; i < vectors * stride + entries; i++) basis[i] = 1;

  for (const double start = MPI_Wtime(); MPI_Wtime() - start < SECONDS;) {
    const double sweepStart = MPI_Wtime();

    for (size_t j = 0; j < vectors; j++)
      sum += Iterate((size_t)rows, &basis[j * stride], &basis[(j + 1) % vectors * stride], &basis[(j + 2) % vectors * stride], entries, &basis[vectors * stride]);
    best = fmin(best, (MPI_Wtime() - sweepStart) / (double)vectors);
  }
  bytes = (double)((7 * (size_t)rows + entries) * sizeof(double));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "bytes=%.0f seconds=%.4e checksum=%g\n", bytes, best, sum + basis[0]));
  PetscCall(PetscFree(memory));
  PetscCall(PetscFinalize());
  return 0;
}
