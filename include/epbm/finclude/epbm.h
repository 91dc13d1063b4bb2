/* The types of the Fortran module epbm, in PETSc's manner. Fortran's preprocessor needs each # in the first column. */
/* clang-format off */
#if !defined(EPBM_FINCLUDE_H)
#define EPBM_FINCLUDE_H

#include <petsc/finclude/petscts.h>

#define PhiSolver type(tPhiSolver)
#define PhiSolverType character(80)
#define PhiSolverConvergedReason PetscEnum
#define PhiSolverKernel PetscEnum
#define TSEPBMNodeType PetscEnum
#define TSEPBMStrategy PetscEnum
#define TSExpRKType PetscEnum

#endif
