/* The text that goes into the library and comes out of it: options, error messages and views */
#pragma once

#include <petscviewer.h>
#include "check.h"

/* Makes these the only options until PopOptions() */
static inline PetscErrorCode PushOptions(const char text[], PetscOptions *options)
{
  PetscFunctionBeginUser;
  PetscCall(PetscOptionsCreate(options));
  PetscCall(PetscOptionsInsertString(*options, text));
  PetscCall(PetscOptionsPush(*options));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode PopOptions(PetscOptions *options)
{
  PetscFunctionBeginUser;
  PetscCall(PetscOptionsPop());
  PetscCall(PetscOptionsDestroy(options));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An error that a test provokes */
typedef struct {
  PetscErrorCode code;
  const char    *function;
  char           message[PETSC_MAX_PATH_LEN];
} Caught;

static inline PetscErrorCode KeepFirstError(MPI_Comm comm, int line, const char function[], const char file[], PetscErrorCode code, PetscErrorType type, const char message[],
                                            void *context)
{
  Caught *caught = context;

  if (type != PETSC_ERROR_INITIAL) return code;
  caught->function = function;
  (void)PetscStrncpy(caught->message, message, sizeof(caught->message));
  return code;
}

/* Makes the call, and keeps any error instead of printing it */
#define Catch(call, caught)                                                                                                                                                        \
  do {                                                                                                                                                                             \
    *(caught) = (Caught){.function = ""};                                                                                                                                          \
    PetscCall(PetscPushErrorHandler(KeepFirstError, caught));                                                                                                                      \
    (caught)->code = (call);                                                                                                                                                       \
    PetscCall(PetscPopErrorHandler());                                                                                                                                             \
  } while (0)

/* There was an error, and its message holds the text */
static inline PetscErrorCode CheckCaught(const Caught *caught, const char text[])
{
  PetscFunctionBeginUser;
  PetscCheck(caught->code && strstr(caught->message, text), PETSC_COMM_SELF, PETSC_ERR_PLIB, "Expected an error with \"%s\", got \"%s\"", text, caught->message);
  PetscFunctionReturn(PETSC_SUCCESS);
}

#define VIEW_LENGTH 32768

/* All that the view of a TS or PhiSolver prints, on the first rank; nothing on the others */
static inline PetscErrorCode CaptureView(PetscObject object, char text[VIEW_LENGTH])
{
  FILE       *file = tmpfile();
  PetscViewer viewer;

  PetscFunctionBeginUser;
  CheckTrue(file);
  PetscCall(PetscViewerASCIIOpenWithFILE(PETSC_COMM_WORLD, file, &viewer));
  PetscCall(PetscObjectView(object, viewer));
  PetscCall(PetscViewerDestroy(&viewer));
  rewind(file);
  const size_t length = fread(text, 1, VIEW_LENGTH, file);
  CheckTrue(fclose(file) == 0);
  CheckTrue(length < VIEW_LENGTH && (length > 0 || PetscGlobalRank));
  text[length] = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode CheckViewHas(PetscObject object, const char phrase[])
{
  char text[VIEW_LENGTH] = "";

  PetscFunctionBeginUser;
  PetscCall(CaptureView(object, text));
  PetscCheck(PetscGlobalRank || strstr(text, phrase), PETSC_COMM_SELF, PETSC_ERR_PLIB, "The view lacks \"%s\":\n%s", phrase, text);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The number that follows the phrase in the view, on the first rank; 0 on the others */
static inline PetscErrorCode GetViewedCount(PetscObject object, const char phrase[], PetscInt *count)
{
  char text[VIEW_LENGTH] = "";

  PetscFunctionBeginUser;
  PetscCall(CaptureView(object, text));
  const char *const found = strstr(text, phrase);

  PetscCheck(PetscGlobalRank || found, PETSC_COMM_SELF, PETSC_ERR_PLIB, "The view lacks \"%s\":\n%s", phrase, text);
  *count = found ? (PetscInt)strtol(found + strlen(phrase), NULL, 10) : 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}
