/* A new TS goes on from a saved solution, time, step size and step number */
// RUN: ranks=1,2
#include "ts/ode-trial.h"

static PetscErrorCode Test(Stepping stepping)
{
  const PetscReal pause = 0.8;
  OdeTrial        trial;
  PetscViewer     file;
  PetscInt        number;
  PetscReal       step;

  PetscFunctionBeginUser;
  PetscCall(OdeTrialCreate(&wobble, stepping, &trial));
  PetscCall(OdeTrialSolve(&trial, pause));
  PetscCall(TSGetStepNumber(trial.ts, &number));
  PetscCall(TSGetTimeStep(trial.ts, &step));
  PetscCall(PetscViewerBinaryOpen(PETSC_COMM_WORLD, "saved.bin", FILE_MODE_WRITE, &file));
  PetscCall(VecView(trial.u, file));
  PetscCall(PetscViewerDestroy(&file));
  PetscCall(OdeTrialDestroy(&trial));

  PetscCall(OdeTrialCreate(&wobble, stepping, &trial));
  PetscCall(PetscViewerBinaryOpen(PETSC_COMM_WORLD, "saved.bin", FILE_MODE_READ, &file));
  PetscCall(VecLoad(trial.u, file));
  PetscCall(PetscViewerDestroy(&file));
  PetscCall(TSSetTime(trial.ts, pause));
  PetscCall(TSSetTimeStep(trial.ts, step));
  PetscCall(TSSetStepNumber(trial.ts, number));
  PetscCall(OdeTrialFinish(&trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return RunTest(argc, argv, Test, STEPPING_BOTH);
}
