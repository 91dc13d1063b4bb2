#include <problem/parameters.h>
#include <ts/sensitivity/cost.h>
#include <ts/sensitivity/forward.h>
#include <ts/sensitivity/quadrature.h>

typedef struct {
  DenseOutput *dense;
  PetscInt     index;
  const Path  *path;      /* of its column of S */
  Vec          work;      /* like the solution */
  Vec          integrals; /* the sensitivity of each cost integral, on every rank; or NULL */
} Parameter;

static PetscErrorCode Source(void *context, PetscReal t, Vec b)
{
  const Parameter *parameter = (const Parameter *)context;

  PetscFunctionBegin;
  PetscCall(DenseOutputMoveParameters(parameter->dense, t));
  PetscCall(ParametersGetColumn(DriverOf(parameter->dense->ts)->problem, parameter->index, b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AllSources(void *context, PetscReal t, Vec b)
{
  DenseOutput *dense = (DenseOutput *)context;

  PetscFunctionBegin;
  PetscCall(DenseOutputMoveParameters(dense, t));
  PetscCall(ParametersCombineColumns(DriverOf(dense->ts)->problem, b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  A control that is piecewise in t has a parameter for each piece, whose source is a pulse too short for any search. All the sources together show the pieces.
  This picks those of their times at which this parameter's source differs from that at the time before; previous is overwritten.
*/
static PetscErrorCode FindStops(Parameter *parameter, PetscInt n, const PetscReal pieces[], Vec previous, PetscInt *nstops, PetscReal stops[])
{
  PetscBool same;

  PetscFunctionBegin;
  *nstops = 0;
  if (n) PetscCall(Source(parameter, parameter->dense->from, previous));
  for (PetscInt k = 0; k < n; k++) {
    PetscCall(Source(parameter, pieces[k], parameter->work));
    PetscCall(VecEqual(parameter->work, previous, &same));
    if (same) continue;
    PetscCall(VecCopy(parameter->work, previous));
    stops[(*nstops)++] = pieces[k];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode IntegralsRate(void *context, PetscReal t, Vec rate)
{
  const Parameter *parameter = (const Parameter *)context;

  PetscFunctionBegin;
  PetscCall(PathEvaluate(parameter->path, DriverOf(parameter->dense->ts)->algebra, t, parameter->work, NULL));
  PetscCall(CostDifferentiate(parameter->dense, parameter->index, t, parameter->work, rate));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode IntegrateRate(void *context, const Path *path, PetscReal from, PetscReal to)
{
  Parameter *parameter = (Parameter *)context;

  PetscFunctionBegin;
  parameter->path = path;
  PetscCall(QuadratureAdd(parameter->dense, &(Integrand){{IntegralsRate, parameter}, path, NULL}, from, to, parameter->integrals));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckDense(TS ts, Mat A, const char owner[])
{
  PetscBool dense;

  PetscFunctionBegin;
  PetscCall(PetscObjectBaseTypeCompareAny((PetscObject)A, &dense, MATSEQDENSE, MATMPIDENSE, ""));
  PetscCheck(dense, TSComm(ts), PETSC_ERR_ARG_WRONG, "The matrix of TSForwardSetSensitivities() on the %s has the type %s, but must be dense", owner, ((PetscObject)A)->type_name);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Between a column of a dense matrix and a vector, which has the DM that the column lacks */
static PetscErrorCode CopyColumn(Mat S, PetscInt index, ScatterMode mode, Vec x)
{
  PetscScalar *all, *entries;
  PetscInt     rows, n, lda;

  PetscFunctionBegin;
  PetscCall(MatGetLocalSize(S, &rows, NULL));
  PetscCall(VecGetLocalSize(x, &n));
  PetscCheck(rows == n, PETSC_COMM_SELF, PETSC_ERR_ARG_SIZ,
             "The matrix of TSForwardSetSensitivities() has %" PetscInt_FMT " rows on this rank, but must have those of the solution, %" PetscInt_FMT, rows, n);
  PetscCall(MatDenseGetLDA(S, &lda));
  PetscCall(MatDenseGetArray(S, &all));
  PetscCall(VecGetArray(x, &entries));
  for (PetscInt i = 0; i < n; i++) {
    PetscScalar *entry = all + (size_t)index * (size_t)lda + i;

    if (mode == SCATTER_FORWARD) entries[i] = *entry;
    else *entry = entries[i];
  }
  PetscCall(VecRestoreArray(x, &entries));
  PetscCall(MatDenseRestoreArray(S, &all));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds to a row of a dense matrix, on the ranks that have it */
static PetscErrorCode AddToRow(Mat Q, PetscInt row, Vec values)
{
  const PetscScalar *entries;
  PetscScalar       *all;
  PetscInt           first, end, n, lda;

  PetscFunctionBegin;
  PetscCall(MatGetOwnershipRange(Q, &first, &end));
  PetscCall(VecGetLocalSize(values, &n));
  PetscCall(MatDenseGetLDA(Q, &lda));
  PetscCall(MatDenseGetArray(Q, &all));
  PetscCall(VecGetArrayRead(values, &entries));
  for (PetscInt i = 0; i < n && row >= first && row < end; i++) all[(size_t)i * (size_t)lda + (size_t)(row - first)] += entries[i];
  PetscCall(VecRestoreArrayRead(values, &entries));
  PetscCall(MatDenseRestoreArray(Q, &all));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ForwardAdvance(Linearized linearized, DenseOutput *dense)
{
  const TS   ts = dense->ts;
  const Mat  S = ts->mat_sensip, Q = ts->quadraturets ? ts->quadraturets->mat_sensip : NULL;
  Parameter  parameter = {.dense = dense};
  Column     column    = {ParametersArePosed(ts) ? Source : NULL, Q ? IntegrateRate : NULL, NULL, &parameter, 0, NULL};
  PetscInt   columns, rows, costs, npieces = 0;
  PetscReal *pieces = NULL, *stops;
  Vec        x;

  PetscFunctionBegin;
  PetscCall(CheckDense(ts, S, "TS"));
  PetscCall(MatGetSize(S, NULL, &columns));
  if (Q) {
    PetscCall(CheckDense(ts, Q, "quadrature TS"));
    PetscCall(MatGetSize(Q, &rows, &costs));
    PetscCheck(rows == columns, TSComm(ts), PETSC_ERR_ARG_SIZ,
               "The matrix of TSForwardSetSensitivities() on the quadrature TS has %" PetscInt_FMT " rows, but needs one for each of the %" PetscInt_FMT " parameters", rows,
               columns);
    PetscCall(VecCreateSeq(PETSC_COMM_SELF, costs, &parameter.integrals));
  }
  PetscCall(VecDuplicate(ts->vec_sol, &x));
  PetscCall(VecDuplicate(x, &parameter.work));
  if (column.source && columns > 1 && DriverOf(ts)->pulses.count) PetscCall(QuadratureFindPieces(dense, &(Integrand){{AllSources, dense}, NULL, NULL}, x, &npieces, &pieces));
  PetscCall(PetscMalloc1(npieces, &stops));
  column.stops = stops;
  for (; parameter.index < columns && ts->reason >= 0; parameter.index++) {
    PetscCall(FindStops(&parameter, npieces, pieces, x, &column.nstops, stops));
    if (Q) PetscCall(VecZeroEntries(parameter.integrals));
    PetscCall(CopyColumn(S, parameter.index, SCATTER_FORWARD, x));
    PetscCall(LinearizedAdvance(linearized, parameter.index, &column, x));
    PetscCall(CopyColumn(S, parameter.index, SCATTER_REVERSE, x));
    if (Q) PetscCall(AddToRow(Q, parameter.index, parameter.integrals));
  }
  PetscCall(PetscFree(pieces));
  PetscCall(PetscFree(stops));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&parameter.work));
  PetscCall(VecDestroy(&parameter.integrals));
  PetscFunctionReturn(PETSC_SUCCESS);
}
