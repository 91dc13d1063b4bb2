/* PETSc's BLAS and LAPACK, whose complex build declares one function without a prototype */
#pragma once

#include <sys/compat.h>

#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wstrict-prototypes"
#include <petscblaslapack.h>
#pragma GCC diagnostic pop
