/* The solver reports on itself through PETSc's usual options, and can be viewed at any time on any viewer */
// RUN: ranks=1,2 prints="PhiSolver Object" prints="type: kiops" prints="relative=1e-06" prints="path: tuned" prints="solves=1" -phi_view -phi_rtol 1e-6
// RUN: prints="path: general" prints="orthogonalization: full" -phi_view -phi_kernel none -phi_kiops_orthogonalization 0
// RUN: prints="type: dense" -phi_view -phi_type dense
// RUN: prints="type: mfn" prints="MFN Object" -phi_view -phi_type mfn
// RUN: ranks=1,2 prints="2 Phi substep to time" prints="dimension 10" prints="converged due to CONVERGED_TOL: time 1." -phi_monitor -phi_converged_reason -phi_max_dimension 10
// RUN: prints="-phi_type" prints="-phi_rtol" prints="-phi_max_dimension" prints="-phi_kernel" prints="-phi_kiops_orthogonalization" prints="PhiSolverSetThreads" -help
// RUN: prints="PhiSolve " prints="PhiIterate" prints="PhiDense" prints="PhiOutput" prints="PhiPack" -log_view
#include "phi/phi-trial.h"

static PetscErrorCode ViewInBinary(PhiSolver phi)
{
  PetscViewer viewer;

  PetscFunctionBeginUser;
  PetscCall(PetscViewerBinaryOpen(PETSC_COMM_WORLD, "phi.bin", FILE_MODE_WRITE, &viewer));
  PetscCall(PhiSolverView(phi, viewer));
  PetscCall(PetscObjectView((PetscObject)phi, viewer));
  PetscCall(PetscViewerDestroy(&viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Test(const Method *method)
{
  PhiTrial trial;

  PetscFunctionBeginUser;
  PetscCall(PhiTrialCreateRandom(FORMULA(Diffusion, 70, 20), method, 1, 1, &trial));
  PetscCall(CheckViewHas((PetscObject)trial.phi, "path: not chosen yet"));
  PetscCall(PhiSolverSetFromOptions(trial.phi));
  PetscCall(CheckViewHas((PetscObject)trial.phi, "solves=0"));
  PetscCall(ViewInBinary(trial.phi));
  PetscCall(PhiTrialSolveAndCheck(&trial));
  PetscCall(CheckViewHas((PetscObject)trial.phi, "solves=1"));
  PetscCall(ViewInBinary(trial.phi));
  PetscCall(PhiTrialDestroy(&trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return RunMethods(argc, argv, Test, 1);
}
