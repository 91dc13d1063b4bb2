/* Reference vectors on file */
#include "bench.h"

static PetscErrorCode Transfer(const char path[], PetscFileMode mode, Vec u)
{
  PetscViewer viewer;

  PetscFunctionBeginUser;
  PetscCall(PetscViewerCreate(PETSC_COMM_WORLD, &viewer));
  PetscCall(PetscViewerSetType(viewer, PETSCVIEWERBINARY));
  PetscCall(PetscViewerBinarySkipInfo(viewer));
  PetscCall(PetscViewerFileSetMode(viewer, mode));
  PetscCall(PetscViewerFileSetName(viewer, path));
  if (mode == FILE_MODE_READ) PetscCall(VecLoad(u, viewer));
  else PetscCall(VecView(u, viewer));
  PetscCall(PetscViewerDestroy(&viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ReferenceGetDirectory(char directory[PETSC_MAX_PATH_LEN])
{
  PetscFunctionBeginUser;
  PetscCall(PetscStrncpy(directory, BENCH_DIRECTORY "/references", PETSC_MAX_PATH_LEN));
  PetscCall(PetscOptionsGetString(NULL, NULL, "-references", directory, PETSC_MAX_PATH_LEN, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ReferenceRead(const char path[], Vec u)
{
  PetscFunctionBeginUser;
  PetscCall(Transfer(path, FILE_MODE_READ, u));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The file gets its name only once it is whole */
PetscErrorCode ReferenceWrite(const char path[], Vec u)
{
  char unfinished[PETSC_MAX_PATH_LEN];

  PetscFunctionBeginUser;
  PetscCall(PetscSNPrintf(unfinished, sizeof(unfinished), "%s.part", path));
  PetscCall(Transfer(unfinished, FILE_MODE_WRITE, u));
  PetscCheck(PetscGlobalRank || !rename(unfinished, path), PETSC_COMM_SELF, PETSC_ERR_FILE_WRITE, "Cannot rename %s", unfinished);
  PetscFunctionReturn(PETSC_SUCCESS);
}
