// RUN: ranks=1,2 -ts_trajectory_keep_files -ts_trajectory_dirname kept
/* The files of a trajectory of type basic hold the solution, its time and the time before, as those of a type without stages do; an adjoint leaves them so */
#include "sensitivity/story.h"

static PetscErrorCode ReadFile(PetscInt step, Vec u, PetscReal times[2])
{
  const PetscInt expected = step ? 2 : 1;
  char           name[PETSC_MAX_PATH_LEN];
  PetscViewer    viewer;
  PetscReal      values[3];
  PetscInt       count;

  PetscFunctionBeginUser;
  PetscCall(PetscSNPrintf(name, sizeof(name), "kept/TS-%06" PetscInt_FMT ".bin", step));
  PetscCall(PetscViewerBinaryOpen(PETSC_COMM_WORLD, name, FILE_MODE_READ, &viewer));
  PetscCall(VecLoad(u, viewer));
  PetscCall(PetscViewerBinaryRead(viewer, values, 3, &count, PETSC_REAL));
  CheckClose(count, expected, 0);
  PetscCall(PetscArraycpy(times, values, expected));
  PetscCall(PetscViewerDestroy(&viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  PetscScalar expected[POINTS + MOST_COSTS];
  PetscReal   times[2] = {0};
  PetscInt    steps;
  Story       story;
  Vec         u;

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(EPBMInitializePackage());
  PetscCall(StoryCreate(0, &story));
  PetscCall(TSSolve(story.ts, story.u));
  PetscCall(TSGetStepNumber(story.ts, &steps));
  PetscCall(StorySolveAdjoint(&story));
  PetscCall(StoryDestroy(&story));
  PetscCall(CreateVector(POINTS, &u));
  for (PetscInt step = 0; step <= steps; step++) {
    const PetscReal before = times[0];

    PetscCall(ReadFile(step, u, times));
    if (step) CheckClose(times[1], before, 0);
    else PetscCall(CheckEntries("start", u, story.model.inputs + PARAMETERS));
  }
  CheckClose(times[0], END_TIME, 1e-14);
  StoryReference(story.model, 0, expected);
  PetscCall(CheckEntries("end", u, expected));
  PetscCall(VecDestroy(&u));
  PetscCall(PetscFinalize());
  return 0;
}
