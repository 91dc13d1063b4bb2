/* What all files of PhiSolver share; package.c fills it in */
#include <phi/internal.h>

PetscClassId      PHISOLVER_CLASSID;
PetscLogEvent     PHI_Solve, PHI_Iterate, PHI_Dense, PHI_Output;
PetscFunctionList PhiSolverList;
