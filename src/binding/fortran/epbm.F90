! The functions of epbm.h and epbmphi.h for Fortran: the same names and arguments, and the error code last, as in PETSc.
! Each calls the C function with the handles of its objects, so the C library needs nothing of Fortran.
#include <epbm/finclude/epbm.h>
#include "procedures.inc"

#if !defined(MPIU_Comm)
#define MPIU_Comm MPI_Comm
#endif

module epbm
  use, intrinsic :: iso_c_binding
  use petscts
  implicit none
  private :: EPBMAddress, EPBMString

  type tPhiSolver
    integer(c_intptr_t) :: v = 0
  end type

  character(*), parameter :: TSEPBM = 'epbm', TSEAB = 'eab', TSESDC = 'esdc', TSEXPRK = 'exprk', TSADAPTEXP = 'exp', MATSOLVEREPBM = 'epbm'
  character(*), parameter :: PHISOLVERAUTO = 'auto', PHISOLVERKIOPS = 'kiops', PHISOLVERRATIONAL = 'rational', PHISOLVERGALERKIN = 'galerkin'
  character(*), parameter :: PHISOLVERDENSE = 'dense', PHISOLVERDIAGONAL = 'diagonal', PHISOLVERMFN = 'mfn'
  PetscInt, parameter :: PHI_KIOPS_FULL = 0

  enum, bind(C)
    enumerator :: PHI_DIVERGED_LINEAR_SOLVE = -4, PHI_DIVERGED_ROUNDING, PHI_DIVERGED_NANORINF, PHI_DIVERGED_ITS, PHI_CONVERGED_ITERATING, PHI_CONVERGED_TOL
    enumerator :: PHI_KERNEL_AUTO = 0, PHI_KERNEL_NONE, PHI_KERNEL_PORTABLE, PHI_KERNEL_AVX2, PHI_KERNEL_AVX512
    enumerator :: TS_EPBM_LEGENDRE = 0, TS_EPBM_CHEBYSHEV, TS_EPBM_EQUISPACED, TS_EPBM_USER, TS_EPBM_IMAGINARY_A, TS_EPBM_IMAGINARY_B
    enumerator :: TS_EPBM_PMFC = 0, TS_EPBM_SMFC, TS_EPBM_SMVC
    enumerator :: TS_EXPRK_EPIRK4S3 = 0, TS_EXPRK_ETDRK4
  end enum

contains

  ! PETSc marks a null object, or one that was never created, by a small number that is not positive
  elemental integer(c_intptr_t) function EPBMAddress(handle)
    integer(c_intptr_t), intent(in) :: handle

    EPBMAddress = max(handle, 0_c_intptr_t)
  end function

  subroutine EPBMString(address, string)
    type(c_ptr), intent(in) :: address
    character(*), intent(out) :: string
    character(kind=c_char), pointer :: letters(:)
    integer :: i

    string = ''
    if (.not. c_associated(address)) return
    call c_f_pointer(address, letters, [len(string)])
    do i = 1, len(string)
      if (letters(i) == c_null_char) exit
      string(i:i) = letters(i)
    end do
  end subroutine

  subroutine EPBMInitializePackage(ierr)
    PetscErrorCode, intent(out) :: ierr
    interface
      C_FUNCTION(c_function, (), "EPBMInitializePackage")
      end function
    end interface

    ierr = c_function()
  end subroutine

  ! MPI_Comm_f2c() may be a macro, so C's communicator is taken from an object of PETSc's
  subroutine PhiSolverCreate(comm, phi, ierr)
    MPIU_Comm, intent(in) :: comm
    PhiSolver, intent(out) :: phi
    PetscErrorCode, intent(out) :: ierr
    Vec :: carrier
    integer(c_intptr_t) :: c_comm
    interface
      C_FUNCTION(c_get_comm, (owner, comm), "PetscObjectGetComm")
        integer(c_intptr_t), value :: owner
        integer(c_intptr_t) :: comm
      end function
      C_FUNCTION(c_function, (comm, phi), "PhiSolverCreate")
        integer(c_intptr_t), value :: comm
        integer(c_intptr_t) :: phi
      end function
    end interface

    c_comm = 0
    call VecCreate(comm, carrier, ierr)
    if (ierr == 0) ierr = c_get_comm(carrier%v, c_comm)
    if (ierr == 0) ierr = c_function(c_comm, phi%v)
    if (ierr == 0) call VecDestroy(carrier, ierr)
  end subroutine

  subroutine PhiSolverDestroy(phi, ierr)
    PhiSolver, intent(inout) :: phi
    PetscErrorCode, intent(out) :: ierr
    interface
      C_FUNCTION(c_function, (phi), "PhiSolverDestroy")
        integer(c_intptr_t) :: phi
      end function
    end interface

    ierr = c_function(phi%v)
  end subroutine

  ! In Fortran PETSc's default viewers are small numbers, which only its own procedures translate. Without a viewer C prints to standard output.
  subroutine PhiSolverView(phi, viewer, ierr)
    PhiSolver, intent(in) :: phi
    PetscViewer, intent(in) :: viewer
    PetscErrorCode, intent(out) :: ierr
    integer(c_intptr_t), parameter :: first_address = 4096
    interface
      C_FUNCTION(c_function, (phi, viewer), "PhiSolverView")
        integer(c_intptr_t), value :: phi, viewer
      end function
    end interface

    ierr = c_function(phi%v, merge(viewer%v, 0_c_intptr_t, viewer%v >= first_address))
  end subroutine

  subroutine PhiSolverSolve(phi, p, u, nt, t, w, ierr)
    PhiSolver, intent(in) :: phi
    PetscInt, intent(in) :: p, nt
    Vec, intent(in) :: u(0:p), w(nt)
    PetscReal, intent(in) :: t(nt)
    PetscErrorCode, intent(out) :: ierr
    interface
      C_FUNCTION(c_function, (phi, p, u, nt, t, w), "PhiSolverSolve")
        integer(c_intptr_t), value :: phi
        PetscInt, value :: p, nt
        integer(c_intptr_t) :: u(*), w(*)
        PetscReal :: t(*)
      end function
    end interface

    ierr = c_function(phi%v, p, EPBMAddress(u%v), nt, t, EPBMAddress(w%v))
  end subroutine

  subroutine PhiSolverEvaluate(phi, nt, t, w, ierr)
    PhiSolver, intent(in) :: phi
    PetscInt, intent(in) :: nt
    PetscReal, intent(in) :: t(nt)
    Vec, intent(in) :: w(nt)
    PetscErrorCode, intent(out) :: ierr
    interface
      C_FUNCTION(c_function, (phi, nt, t, w), "PhiSolverEvaluate")
        integer(c_intptr_t), value :: phi
        PetscInt, value :: nt
        PetscReal :: t(*)
        integer(c_intptr_t) :: w(*)
      end function
    end interface

    ierr = c_function(phi%v, nt, t, EPBMAddress(w%v))
  end subroutine

  subroutine PhiSolverSetTolerances(phi, rtol, atol, ierr)
    PhiSolver, intent(in) :: phi
    PetscReal, intent(in) :: rtol, atol
    PetscErrorCode, intent(out) :: ierr
    interface
      C_FUNCTION(c_function, (phi, rtol, atol), "PhiSolverSetTolerances")
        integer(c_intptr_t), value :: phi
        PetscReal, value :: rtol, atol
      end function
    end interface

    ierr = c_function(phi%v, rtol, atol)
  end subroutine

  subroutine PhiSolverGetTolerances(phi, rtol, atol, ierr)
    PhiSolver, intent(in) :: phi
    PetscReal, intent(out) :: rtol, atol
    PetscErrorCode, intent(out) :: ierr
    interface
      C_FUNCTION(c_function, (phi, rtol, atol), "PhiSolverGetTolerances")
        integer(c_intptr_t), value :: phi
        PetscReal :: rtol, atol
      end function
    end interface

    ierr = c_function(phi%v, rtol, atol)
  end subroutine

  ACTION(PhiSolverSetFromOptions, "PhiSolverSetFromOptions", PhiSolver)
  ACTION(PhiSolverReset, "PhiSolverReset", PhiSolver)
  ACTION(PhiSolverMonitorCancel, "PhiSolverMonitorCancel", PhiSolver)
  SET_STRING(PhiSolverSetType, "PhiSolverSetType", PhiSolver)
  SET_STRING(PhiSolverSetOptionsPrefix, "PhiSolverSetOptionsPrefix", PhiSolver)
  SET_STRING(PhiSolverAppendOptionsPrefix, "PhiSolverAppendOptionsPrefix", PhiSolver)
  GET_STRING(PhiSolverGetType, "PhiSolverGetType", PhiSolver)
  GET_STRING(PhiSolverGetOptionsPrefix, "PhiSolverGetOptionsPrefix", PhiSolver)
  SET_OBJECT(PhiSolverSetOperator, "PhiSolverSetOperator", PhiSolver, Mat)
  GET_OBJECT(PhiSolverGetOperator, "PhiSolverGetOperator", PhiSolver, Mat)
  SET_OBJECT(PhiSolverSetMassMatrix, "PhiSolverSetMassMatrix", PhiSolver, Mat)
  GET_OBJECT(PhiSolverGetMassMatrix, "PhiSolverGetMassMatrix", PhiSolver, Mat)
  GET_OBJECT(PhiSolverRationalGetKSP, "PhiSolverRationalGetKSP", PhiSolver, KSP)
  GET_ENUM(PhiSolverGetConvergedReason, "PhiSolverGetConvergedReason", PhiSolver)
  GET_REAL(PhiSolverGetTimeReached, "PhiSolverGetTimeReached", PhiSolver)
  GET_COUNTS(PhiSolverGetCounts, "PhiSolverGetCounts", PhiSolver)
  SET_INT(PhiSolverSetMaxDimension, "PhiSolverSetMaxDimension", PhiSolver)
  GET_INT(PhiSolverGetMaxDimension, "PhiSolverGetMaxDimension", PhiSolver)
  SET_INT(PhiSolverSetMaxSubsteps, "PhiSolverSetMaxSubsteps", PhiSolver)
  GET_INT(PhiSolverGetMaxSubsteps, "PhiSolverGetMaxSubsteps", PhiSolver)
  SET_BOOL(PhiSolverSetErrorIfNotConverged, "PhiSolverSetErrorIfNotConverged", PhiSolver)
  GET_BOOL(PhiSolverGetErrorIfNotConverged, "PhiSolverGetErrorIfNotConverged", PhiSolver)
  SET_ENUM(PhiSolverSetKernel, "PhiSolverSetKernel", PhiSolver)
  GET_ENUM(PhiSolverGetKernel, "PhiSolverGetKernel", PhiSolver)
  SET_INT(PhiSolverSetThreads, "PhiSolverSetThreads", PhiSolver)
  GET_INT(PhiSolverGetThreads, "PhiSolverGetThreads", PhiSolver)
  SET_INT(PhiSolverKIOPSSetOrthogonalization, "PhiSolverKIOPSSetOrthogonalization", PhiSolver)
  GET_INT(PhiSolverKIOPSGetOrthogonalization, "PhiSolverKIOPSGetOrthogonalization", PhiSolver)
  SET_INT(PhiSolverKIOPSSetFirstDimension, "PhiSolverKIOPSSetFirstDimension", PhiSolver)
  GET_INT(PhiSolverKIOPSGetFirstDimension, "PhiSolverKIOPSGetFirstDimension", PhiSolver)
  SET_BOOL(PhiSolverKIOPSSetMixedPrecision, "PhiSolverKIOPSSetMixedPrecision", PhiSolver)
  GET_BOOL(PhiSolverKIOPSGetMixedPrecision, "PhiSolverKIOPSGetMixedPrecision", PhiSolver)
  SET_REAL(PhiSolverRationalSetMaxMemory, "PhiSolverRationalSetMaxMemory", PhiSolver)
  GET_REAL(PhiSolverRationalGetMaxMemory, "PhiSolverRationalGetMaxMemory", PhiSolver)

  GET_OBJECT(TSExpGetPhiSolver, "TSExpGetPhiSolver", TS, PhiSolver)
  GET_OBJECT(TSExpGetMassKSP, "TSExpGetMassKSP", TS, KSP)
  GET_COUNTS(TSExpGetCounts, "TSExpGetCounts", TS)
  SET_OBJECT(TSExpSetLinearOperator, "TSExpSetLinearOperator", TS, Mat)
  SET_OBJECT(TSExpSetLinearDiagonal, "TSExpSetLinearDiagonal", TS, Vec)
  GET_OBJECT(TSExpGetLinearOperator, "TSExpGetLinearOperator", TS, Mat)
  SET_BOOL(TSExpSetPartitioned, "TSExpSetPartitioned", TS)
  GET_BOOL(TSExpGetPartitioned, "TSExpGetPartitioned", TS)
  SET_INT(TSExpSetJacobianLag, "TSExpSetJacobianLag", TS)
  GET_INT(TSExpGetJacobianLag, "TSExpGetJacobianLag", TS)
  SET_BOOL(TSExpSetPreferDifferences, "TSExpSetPreferDifferences", TS)
  GET_BOOL(TSExpGetPreferDifferences, "TSExpGetPreferDifferences", TS)
  SET_INT(TSExpSetMaxVectors, "TSExpSetMaxVectors", TS)
  GET_INT(TSExpGetMaxVectors, "TSExpGetMaxVectors", TS)
  SET_INT(TSExpSetLooks, "TSExpSetLooks", TS)
  GET_INT(TSExpGetLooks, "TSExpGetLooks", TS)
  SET_BOOL(TSExpSetAutonomous, "TSExpSetAutonomous", TS)
  GET_BOOL(TSExpGetAutonomous, "TSExpGetAutonomous", TS)
  SET_INT(TSEPBMSetNodes, "TSEPBMSetNodes", TS)
  GET_INT(TSEPBMGetNodes, "TSEPBMGetNodes", TS)
  SET_REAL(TSEPBMSetAlpha, "TSEPBMSetAlpha", TS)
  GET_REAL(TSEPBMGetAlpha, "TSEPBMGetAlpha", TS)
  SET_INT(TSEPBMSetIterations, "TSEPBMSetIterations", TS)
  GET_INT(TSEPBMGetIterations, "TSEPBMGetIterations", TS)
  SET_ENUM(TSEPBMSetNodeType, "TSEPBMSetNodeType", TS)
  GET_ENUM(TSEPBMGetNodeType, "TSEPBMGetNodeType", TS)
  SET_ENUM(TSEPBMSetStrategy, "TSEPBMSetStrategy", TS)
  GET_ENUM(TSEPBMGetStrategy, "TSEPBMGetStrategy", TS)
  SET_ENUM(TSEPBMSetIteratorStrategy, "TSEPBMSetIteratorStrategy", TS)
  GET_ENUM(TSEPBMGetIteratorStrategy, "TSEPBMGetIteratorStrategy", TS)
  SET_INT(TSEPBMSetStrategyIndex, "TSEPBMSetStrategyIndex", TS)
  GET_INT(TSEPBMGetStrategyIndex, "TSEPBMGetStrategyIndex", TS)
  SET_LIST(TSEPBMSetNodeValues, "TSEPBMSetNodeValues", TS, PetscReal)
  GET_LIST(TSEPBMGetNodeValues, "TSEPBMGetNodeValues", TS, PetscReal)
  SET_LIST(TSEPBMSetEndpoints, "TSEPBMSetEndpoints", TS, PetscInt)
  GET_LIST(TSEPBMGetEndpoints, "TSEPBMGetEndpoints", TS, PetscInt)
  SET_INT(TSEABSetOrder, "TSEABSetOrder", TS)
  GET_INT(TSEABGetOrder, "TSEABGetOrder", TS)
  SET_INT(TSESDCSetNodes, "TSESDCSetNodes", TS)
  GET_INT(TSESDCGetNodes, "TSESDCGetNodes", TS)
  SET_INT(TSESDCSetSweeps, "TSESDCSetSweeps", TS)
  GET_INT(TSESDCGetSweeps, "TSESDCGetSweeps", TS)
  SET_ENUM(TSExpRKSetType, "TSExpRKSetType", TS)
  GET_ENUM(TSExpRKGetType, "TSExpRKGetType", TS)
end module
