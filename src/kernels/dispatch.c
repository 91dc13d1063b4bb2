/* Chooses the loops for the processor and shares their rows among threads */
#include <kernels/single.h>
#include <omp.h>

#define MIN_ROWS_PER_THREAD 8192 /* fewer take less time than waking a thread */

InstructionSet KernelsWidestInstructionSet(void)
{
#if defined(__x86_64__)
  if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma")) return ISA_PORTABLE;
  return __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512vl") && __builtin_cpu_supports("avx512dq") ? ISA_AVX512 : ISA_AVX2;
#else
  return ISA_PORTABLE;
#endif
}

const Loops *KernelsGetLoops(InstructionSet isa)
{
#if defined(__x86_64__)
  if (isa == ISA_AVX512) return &LoopsAVX512;
  if (isa == ISA_AVX2) return &LoopsAVX2;
#endif
  (void)isa;
  return &LoopsPortable;
}

const SingleLoops *KernelsGetSingleLoops(PETSC_UNUSED const Kernels *kernels)
{
#if defined(__x86_64__)
  if (kernels->loops == &LoopsAVX512) return &SingleLoopsAVX512;
  if (kernels->loops == &LoopsAVX2) return &SingleLoopsAVX2;
#endif
  return &SingleLoopsPortable;
}

/* OpenMP's own default is one thread per core in every rank, which would oversubscribe the cores */
PetscInt KernelsRequestedThreads(void)
{
  return getenv("OMP_NUM_THREADS") ? PetscMin(omp_get_max_threads(), KERNEL_MAX_THREADS) : 1;
}

/* Calls work on ranges that cover n rows. The partial sums are added in a fixed order, so a run repeats to the bit. */
void KernelsShareRows(const Kernels *kernels, PetscInt n, void (*work)(const void *, PetscInt, PetscInt, PetscScalar[]), const void *task, PetscInt nsums, PetscScalar sums[])
{
  const int      threads = (int)PetscClipInterval(n / MIN_ROWS_PER_THREAD, 1, kernels->threads);
  const PetscInt share   = (n / threads / SLICE_ROWS + 1) * SLICE_ROWS;

  for (PetscInt i = 0; i < nsums; i++) sums[i] = 0;
  if (threads == 1) {
    if (n) work(task, 0, n, sums);
  } else {
#pragma omp parallel for ordered num_threads(threads) schedule(static, 1)
    for (int t = 0; t < threads; t++) {
      PetscScalar partial[KERNEL_MAX_SUMS];

      for (PetscInt i = 0; i < nsums; i++) partial[i] = 0;
      work(task, t * share, PetscMin((t + 1) * share, n), nsums ? partial : NULL);
#pragma omp ordered
      for (PetscInt i = 0; i < nsums; i++) sums[i] += partial[i];
    }
  }
}

typedef struct {
  const Loops         *loops;
  const Product       *product;
  const Combination   *combination;
  const Scaling       *scaling;
  const InnerProducts *inner;
  const PetscScalar   *squared;
} Task;

static void RunTask(const void *context, PetscInt begin, PetscInt end, PetscScalar sums[])
{
  const Task *task = (const Task *)context;

  if (task->product) task->loops->multiply(task->product, begin, end, sums);
  else if (task->combination) task->loops->combine(task->combination, begin, end, sums);
  else if (task->scaling) task->loops->scale(task->scaling, begin, end, sums);
  else if (task->inner) task->loops->inner(task->inner, begin, end, sums);
  else task->loops->dot(task->squared, task->squared, begin, end, sums);
}

void KernelsMultiply(const Kernels *kernels, const Product *product, PetscInt n, PetscScalar dots[DOT_COUNT])
{
  KernelsShareRows(kernels, n, RunTask, &(Task){.loops = kernels->loops, .product = product}, DOT_COUNT, dots);
}

/* squares, if not NULL, gets the sum of squares of each output */
void KernelsCombine(const Kernels *kernels, const Combination *combination, PetscInt n, PetscScalar squares[])
{
  KernelsShareRows(kernels, n, RunTask, &(Task){.loops = kernels->loops, .combination = combination}, squares ? combination->nout : 0, squares);
}

void KernelsInner(const Kernels *kernels, const InnerProducts *products, PetscInt n, PetscScalar sums[])
{
  KernelsShareRows(kernels, n, RunTask, &(Task){.loops = kernels->loops, .inner = products}, products->nleft * products->nright, sums);
}

void KernelsScale(const Kernels *kernels, const Scaling *scaling, PetscInt n, PetscScalar squares[])
{
  KernelsShareRows(kernels, n, RunTask, &(Task){.loops = kernels->loops, .scaling = scaling}, scaling->nout, squares);
}

PetscScalar KernelsSquare(const Kernels *kernels, const PetscScalar x[], PetscInt n)
{
  PetscScalar sum;

  KernelsShareRows(kernels, n, RunTask, &(Task){.loops = kernels->loops, .squared = x}, 1, &sum);
  return sum;
}
