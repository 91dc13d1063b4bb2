/* A right-hand side on plain arrays, which threads may call at the same time */
#include <problem/threads.h>
#include <omp.h>

PetscLogEvent EXP_Threads;

typedef struct {
  TSExpArrayFunction *function;
  void               *context;
} ArrayCallback;

/* f_i = function(t_i, u_i) for at most TS_EXP_MAX_THREADS vectors */
static PetscErrorCode CallOnArrays(const ArrayCallback *callback, int threads, PetscInt n, const PetscReal t[], const Vec u[], Vec f[])
{
  const PetscScalar *in[TS_EXP_MAX_THREADS];
  PetscScalar       *out[TS_EXP_MAX_THREADS];
  int                codes[TS_EXP_MAX_THREADS];
  PetscInt           rows;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(u[0], &rows));
  for (PetscInt i = 0; i < n; i++) {
    PetscCall(VecGetArrayRead(u[i], &in[i]));
    PetscCall(VecGetArray(f[i], &out[i]));
  }
  if (n == 1) codes[0] = callback->function(0, t[0], rows, in[0], out[0], callback->context);
  else {
#pragma omp parallel for num_threads(threads) schedule(static, 1)
    for (PetscInt i = 0; i < n; i++) codes[i] = callback->function(omp_get_thread_num(), t[i], rows, in[i], out[i], callback->context);
  }
  for (PetscInt i = 0; i < n; i++) {
    PetscCall(VecRestoreArray(f[i], &out[i]));
    PetscCall(VecRestoreArrayRead(u[i], &in[i]));
  }
  for (PetscInt i = 0; i < n; i++) PetscCheck(!codes[i], PETSC_COMM_SELF, PETSC_ERR_USER, "The thread-safe function returned %d at time %g", codes[i], (double)t[i]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ArrayRHSFunction(TS ts, PetscReal t, Vec u, Vec f, void *callback)
{
  PetscFunctionBegin;
  PetscCall(CallOnArrays((const ArrayCallback *)callback, 1, 1, &t, &u, &f));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes the function the RHSFunction, for every type of TS */
PetscErrorCode ArrayFunctionPose(TS ts, TSExpArrayFunction *function, void *context)
{
  ArrayCallback *callback;
  PetscContainer owner;

  PetscFunctionBegin;
  PetscCall(PetscNew(&callback));
  *callback = (ArrayCallback){function, context};
  PetscCall(PetscContainerCreate(PETSC_COMM_SELF, &owner));
  PetscCall(PetscContainerSetPointer(owner, callback));
  PetscCall(ContainerFreeOnDestroy(owner));
  PetscCall(PetscObjectCompose((PetscObject)ts, "EPBMArrayFunction", (PetscObject)owner));
  PetscCall(PetscContainerDestroy(&owner));
  PetscCall(TSSetRHSFunction(ts, NULL, ArrayRHSFunction, callback));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether several threads can evaluate all parts */
PetscErrorCode CallbacksAreThreaded(const Callbacks *callbacks, PetscBool *threaded)
{
  RHSFunctionCallback *function;

  PetscFunctionBegin;
  PetscCall(DMTSGetRHSFunction(callbacks->ts->dm, &function, NULL));
  *threaded = function == ArrayRHSFunction && callbacks->parts == PARTS_EXPLICIT && callbacks->algebra->kernels.threads > 1 ? PETSC_TRUE : PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* CallbacksSum() for n vectors at once, if CallbacksAreThreaded() */
PetscErrorCode CallbacksSumInThreads(Callbacks *callbacks, PetscInt n, const PetscReal t[], const Vec y[], Vec F[])
{
  void *callback;

  PetscFunctionBegin;
  PetscCall(DMTSGetRHSFunction(callbacks->ts->dm, NULL, &callback));
  PetscCall(PetscLogEventBegin(EXP_Threads, callbacks->ts, 0, 0, 0));
  for (PetscInt i = 0; i < n; i += TS_EXP_MAX_THREADS) {
    const PetscInt count = PetscMin(n - i, TS_EXP_MAX_THREADS);

    PetscCall(CallOnArrays((const ArrayCallback *)callback, (int)PetscMin(count, callbacks->algebra->kernels.threads), count, t + i, y + i, F + i));
  }
  PetscCall(PetscLogEventEnd(EXP_Threads, callbacks->ts, 0, 0, 0));
  callbacks->evaluations += n;
  PetscFunctionReturn(PETSC_SUCCESS);
}
