#pragma once

#include <problem/jacobian/point.h>

PETSC_INTERN PetscErrorCode AnalyticCheck(Point *point);
