/* A type of vector that stands for one on a device: its own operations are free, and any other request for its array is counted */
#pragma once

#include <petsc/private/vecimpl.h>
#include "check.h"

static struct _VecOps plainOps;
static PetscInt       deviceDepth, hostAccesses;

/* Also for a test's own loops, which stand for kernels */
#define OnDevice(call)                                                                                                                                                             \
  do {                                                                                                                                                                             \
    deviceDepth++;                                                                                                                                                                 \
    PetscCall(call);                                                                                                                                                               \
    deviceDepth--;                                                                                                                                                                 \
  } while (0)

// clang-format off
#define EACH_OPERATION(X) \
  X(dot, (Vec x, Vec y, PetscScalar *z), (x, y, z)) \
  X(tdot, (Vec x, Vec y, PetscScalar *z), (x, y, z)) \
  X(dot_local, (Vec x, Vec y, PetscScalar *z), (x, y, z)) \
  X(mdot, (Vec x, PetscInt n, const Vec y[], PetscScalar *z), (x, n, y, z)) \
  X(mdot_local, (Vec x, PetscInt n, const Vec y[], PetscScalar *z), (x, n, y, z)) \
  X(norm, (Vec x, NormType type, PetscReal *z), (x, type, z)) \
  X(max, (Vec x, PetscInt *i, PetscReal *z), (x, i, z)) \
  X(min, (Vec x, PetscInt *i, PetscReal *z), (x, i, z)) \
  X(set, (Vec x, PetscScalar a), (x, a)) \
  X(scale, (Vec x, PetscScalar a), (x, a)) \
  X(copy, (Vec x, Vec y), (x, y)) \
  X(axpy, (Vec y, PetscScalar a, Vec x), (y, a, x)) \
  X(aypx, (Vec y, PetscScalar a, Vec x), (y, a, x)) \
  X(axpby, (Vec y, PetscScalar a, PetscScalar b, Vec x), (y, a, b, x)) \
  X(waxpy, (Vec w, PetscScalar a, Vec x, Vec y), (w, a, x, y)) \
  X(axpbypcz, (Vec z, PetscScalar a, PetscScalar b, PetscScalar c, Vec x, Vec y), (z, a, b, c, x, y)) \
  X(maxpy, (Vec y, PetscInt n, const PetscScalar *a, Vec *x), (y, n, a, x)) \
  X(pointwisemult, (Vec w, Vec x, Vec y), (w, x, y)) \
  X(pointwisedivide, (Vec w, Vec x, Vec y), (w, x, y)) \
  X(reciprocal, (Vec x), (x)) \
  X(conjugate, (Vec x), (x))
// clang-format on

#define DEFINE_OPERATION(name, parameters, arguments)                                                                                                                              \
  static PetscErrorCode Counted_##name parameters                                                                                                                                  \
  {                                                                                                                                                                                \
    PetscFunctionBeginUser;                                                                                                                                                        \
    OnDevice(plainOps.name arguments);                                                                                                                                             \
    PetscFunctionReturn(PETSC_SUCCESS);                                                                                                                                            \
  }
EACH_OPERATION(DEFINE_OPERATION)

static PetscErrorCode Counted_getarray(Vec v, PetscScalar **array)
{
  if (!deviceDepth) hostAccesses++;
  *array = *(PetscScalar **)v->data;
  return PETSC_SUCCESS;
}

static PetscErrorCode Counted_abs(Vec v)
{
  PetscScalar *array = *(PetscScalar **)v->data;

  for (PetscInt i = 0; i < v->map->n; i++) array[i] = PetscAbsScalar(array[i]);
  return PetscObjectStateIncrease((PetscObject)v);
}

static PetscErrorCode Counted_shift(Vec v, PetscScalar shift)
{
  PetscScalar *array = *(PetscScalar **)v->data;

  for (PetscInt i = 0; i < v->map->n; i++) array[i] += shift;
  return PetscObjectStateIncrease((PetscObject)v);
}

static PetscErrorCode Counted_duplicatevecs(Vec v, PetscInt n, Vec *copies[])
{
  PetscFunctionBeginUser;
  PetscCall(PetscMalloc1(n, copies));
  for (PetscInt i = 0; i < n; i++) PetscCall(VecDuplicate(v, &(*copies)[i]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Counted_duplicate(Vec v, Vec *copy);

#define SET_OPERATION(name, parameters, arguments) (*v)->ops->name = Counted_##name;

static PetscErrorCode VecCreateCounted(MPI_Comm comm, PetscInt rows, PetscInt size, Vec *v)
{
  PetscFunctionBeginUser;
  PetscCall(VecCreateMPI(comm, rows, size, v));
  plainOps = (*v)->ops[0];
  EACH_OPERATION(SET_OPERATION)
  (*v)->ops->getarray      = Counted_getarray;
  (*v)->ops->abs           = Counted_abs;
  (*v)->ops->shift         = Counted_shift;
  (*v)->ops->duplicate     = Counted_duplicate;
  (*v)->ops->duplicatevecs = Counted_duplicatevecs;
  PetscCall(PetscObjectChangeTypeName((PetscObject)*v, "counted"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Counted_duplicate(Vec v, Vec *copy)
{
  PetscFunctionBeginUser;
  OnDevice(VecCreateCounted(PetscObjectComm((PetscObject)v), v->map->n, v->map->N, copy));
  PetscFunctionReturn(PETSC_SUCCESS);
}
