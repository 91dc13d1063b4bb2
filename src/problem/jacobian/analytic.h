#pragma once

#include <problem/jacobian/point.h>

PETSC_INTERN PetscErrorCode AnalyticCheck(Point *point);
PETSC_INTERN PetscErrorCode AnalyticEvaluate(Point *point, Parts parts, PetscReal t, Vec y, Vec value);
