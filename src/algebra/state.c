/* MatRetrieveValues() and a parallel MatAXPY() change entries but not the state, and other calls raise it on some ranks only */
#include <algebra/matrices.h>
#include <algebra/state.h>

#define RECORD_NAME     "EPBMEntries"
#define HASH_LANES      4                            /* independent chains, which hide the latency of a multiplication */
#define HASH_MULTIPLIER UINT64_C(0x9E3779B97F4A7C15) /* odd, so that no step loses information */

/* Kept with the matrix, so that all who watch it raise its state once for one change */
typedef struct {
  PetscObjectState state;
  uint64_t         hash;
} Record;

static inline uint64_t Mix(uint64_t hash, const char bytes[], size_t n)
{
  uint64_t word = 0;

  memcpy(&word, bytes, n);
  hash = (hash ^ word) * HASH_MULTIPLIER;
  return hash ^ hash >> 29;
}

static uint64_t HashScalars(uint64_t hash, const PetscScalar values[], size_t n)
{
  const char  *bytes = (const char *)values;
  const size_t size = n * sizeof(PetscScalar), word = sizeof(uint64_t);
  uint64_t     lanes[HASH_LANES] = {0};
  size_t       i                 = 0;

  for (; i + sizeof(lanes) <= size; i += sizeof(lanes))
    for (size_t k = 0; k < HASH_LANES; k++) lanes[k] = Mix(lanes[k], bytes + i + k * word, word);
  for (; i < size; i += word) hash = Mix(hash, bytes + i, PetscMin(word, size - i));
  for (size_t k = 0; k < HASH_LANES; k++) hash = Mix(hash, (const char *)&lanes[k], word);
  return hash;
}

static PetscErrorCode HashAIJ(Mat A, uint64_t *hash)
{
  Mat       blocks[2] = {A, NULL};
  PetscBool parallel;

  PetscFunctionBegin;
  PetscCall(PetscObjectBaseTypeCompare((PetscObject)A, MATMPIAIJ, &parallel));
  if (parallel) PetscCall(MatMPIAIJGetSeqAIJ(A, &blocks[0], &blocks[1], NULL));
  for (PetscInt i = 0; i < 2 && blocks[i]; i++) {
    const PetscScalar *values;
    MatInfo            info;

    PetscCall(MatGetInfo(blocks[i], MAT_LOCAL, &info));
    PetscCall(MatSeqAIJGetArrayRead(blocks[i], &values));
    *hash = HashScalars(*hash, values, (size_t)info.nz_used);
    PetscCall(MatSeqAIJRestoreArrayRead(blocks[i], &values));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode HashProduct(Mat A, uint64_t *hash)
{
  const PetscScalar *values;
  PetscInt           rows;
  Vec                model, probe, image;

  PetscFunctionBegin;
  PetscCall(MatCreateVecs(A, &model, &image));
  PetscCall(VecCreateProbe(model, &probe));
  PetscCall(MatMult(A, probe, image));
  PetscCall(VecGetLocalSize(image, &rows));
  PetscCall(VecGetArrayRead(image, &values));
  *hash = HashScalars(*hash, values, (size_t)rows);
  PetscCall(VecRestoreArrayRead(image, &values));
  PetscCall(VecDestroy(&model));
  PetscCall(VecDestroy(&probe));
  PetscCall(VecDestroy(&image));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetRecord(Mat A, Record **record)
{
  PetscContainer container;

  PetscFunctionBegin;
  PetscCall(PetscObjectQuery((PetscObject)A, RECORD_NAME, (PetscObject *)&container));
  if (container) {
    PetscCall(PetscContainerGetPointer(container, (void **)record));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(PetscNew(record));
  (*record)->state = -1;
  PetscCall(PetscContainerCreate(PETSC_COMM_SELF, &container));
  PetscCall(PetscContainerSetPointer(container, *record));
  PetscCall(ContainerFreeOnDestroy(container));
  PetscCall(PetscObjectCompose((PetscObject)A, RECORD_NAME, (PetscObject)container));
  PetscCall(PetscContainerDestroy(&container));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  Collective. If a rank's state or stored entries differ from those at the last call, the state is new on every rank,
  so that packed copies and factors are renewed too. The entries of a matrix that does not store them are not looked at.
*/
PetscErrorCode MatGetTrueState(Mat A, PetscObjectState *state)
{
  enum { CHANGED, OLD_STATE };
  Record   *record;
  PetscBool aij, stored, assembled;
  PetscInt  anyRank[2];
  uint64_t  hash = 0;

  PetscFunctionBegin;
  PetscCall(MatHasRows(A, &aij));
  PetscCall(MatIsStored(A, &stored));
  PetscCall(MatAssembled(A, &assembled));
  if (stored && assembled) PetscCall(aij ? HashAIJ(A, &hash) : HashProduct(A, &hash));
  PetscCall(GetRecord(A, &record));
  PetscCall(PetscObjectStateGet((PetscObject)A, state));
  anyRank[OLD_STATE] = *state == record->state;
  anyRank[CHANGED]   = *state != record->state || hash != record->hash;
  CallAllreduce(MPI_IN_PLACE, anyRank, 2, MPIU_INT, MPI_MAX, PetscObjectComm((PetscObject)A));
  if (anyRank[CHANGED] && anyRank[OLD_STATE]) PetscCall(PetscObjectStateIncrease((PetscObject)A));
  PetscCall(PetscObjectStateGet((PetscObject)A, state));
  *record = (Record){*state, hash};
  PetscFunctionReturn(PETSC_SUCCESS);
}
