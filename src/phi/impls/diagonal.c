/* PHISOLVERDIAGONAL: the phi-functions of each entry, in tables that are kept for the times that recur */
#include <algebra/matrices.h>
#include <algebra/pointwise.h>
#include <method/phifunctions.h>
#include <phi/internal.h>

#define MAX_TABLES     32                            /* a step of a composite block method asks for up to 25 times */
#define DIAGONAL_SLACK (100 * PETSC_MACHINE_EPSILON) /* relative misfit of a row's product that is put down to rounding, not to other entries */
#define SAME_TIME      (2 * PETSC_MACHINE_EPSILON)   /* relative distance within which times share a table: sigma * ray rounds twice */

/* entries[k * rows + i] is what entry i of u_k is multiplied by in w(time) */
typedef struct {
  PetscScalar time, *entries;
  Vec         factors[PHI_MAX_INDEX + 1]; /* the same, where vectors are not plain arrays */
  PetscInt    p;                          /* the highest k that it holds; -1 if it is free */
  PetscInt    room;                       /* the highest k that it has memory for */
  PetscInt64  lastUse;
} Table;

typedef struct {
  Vec              diagonal, work[3];
  PetscObjectId    id; /* of the operator that the diagonal is from */
  PetscObjectState state;
  PetscReal        unit;
  Table            tables[MAX_TABLES];
  PetscInt64       uses;
  PetscInt         computed;
} PhiSolver_Diagonal;

static void ForgetTables(PhiSolver_Diagonal *self)
{
  for (PetscInt i = 0; i < MAX_TABLES; i++) {
    self->tables[i].p       = -1;
    self->tables[i].lastUse = 0;
  }
}

static PetscErrorCode PhiSolverReset_Diagonal(PhiSolver phi)
{
  PhiSolver_Diagonal *self = (PhiSolver_Diagonal *)phi->data;

  PetscFunctionBegin;
  PetscCall(VecDestroy(&self->diagonal));
  for (PetscInt i = 0; i < 3; i++) PetscCall(VecDestroy(&self->work[i]));
  for (PetscInt i = 0; i < MAX_TABLES; i++) {
    PetscCall(PetscFree(self->tables[i].entries));
    for (PetscInt k = 0; k <= PHI_MAX_INDEX; k++) PetscCall(VecDestroy(&self->tables[i].factors[k]));
  }
  *self = (PhiSolver_Diagonal){.computed = self->computed};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The row sums go into work[0]. They are the diagonal if they also give the product with a vector that has no pattern. */
static PetscErrorCode ExtractDiagonal(PhiSolver phi)
{
  Vec      *work = ((PhiSolver_Diagonal *)phi->data)->work;
  PetscReal size;
  PetscBool fits;

  PetscFunctionBegin;
  PetscCall(VecSet(work[1], 1));
  PetscCall(MatMult(phi->A, work[1], work[0]));
  PetscCall(AlgebraSetDraw(phi->algebra, 0, work[1]));
  PetscCall(MatMult(phi->A, work[1], work[2]));
  phi->products += 2;
  PetscCall(VecPointwiseMult(work[1], work[1], work[0]));
  PetscCall(VecAXPY(work[2], -1, work[1]));
  PetscCall(VecSizes(work[0], work[1]));
  PetscCall(VecNorm(work[1], NORM_1, &size));
  PetscCall(VecScale(work[1], DIAGONAL_SLACK));
  PetscCall(VecIsWithin(work[2], work[1], &fits));
  PetscCheck(fits || PetscIsInfOrNanReal(size), PhiSolverComm(phi), PETSC_ERR_ARG_WRONG,
             "-phi_type diagonal needs a diagonal operator, but some of its rows have other entries: use -phi_type kiops");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PhiSolverBegin_Diagonal(PhiSolver phi)
{
  PhiSolver_Diagonal *self = (PhiSolver_Diagonal *)phi->data;
  PetscObjectState    state;
  PetscBool           tracked, same = PETSC_FALSE;

  PetscFunctionBegin;
  /* A time stepper's unit is its step, and the times of another step will not be asked for again */
  if (phi->unit != self->unit) ForgetTables(self);
  self->unit = phi->unit;
  PetscCall(PetscObjectStateGet((PetscObject)phi->A, &state));
  PetscCall(MatHasRows(phi->A, &tracked));
  if (self->diagonal && tracked && ((PetscObject)phi->A)->id == self->id && state == self->state) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt i = 0; i < 3 && !self->diagonal; i++) PetscCall(VecDuplicate(phi->model, &self->work[i]));
  PetscCall(ExtractDiagonal(phi));
  if (self->diagonal) PetscCall(AlgebraEqual(phi->algebra, self->work[0], self->diagonal, &same));
  else PetscCall(VecDuplicate(phi->model, &self->diagonal));
  CallAllreduce(MPI_IN_PLACE, &same, 1, MPIU_BOOL, MPI_LAND, PhiSolverComm(phi));
  PetscCall(VecCopy(self->work[0], self->diagonal));
  if (!same) ForgetTables(self);
  self->id    = ((PetscObject)phi->A)->id;
  self->state = state;
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  const Table       *table;
  const PetscScalar *diagonal;
  PetscInt           rows;
  PetscScalar        factor[PHI_MAX_INDEX + 1]; /* t^k / (k! unit^(k-1)) */
} TableTask;

static void FillRows(const void *context, PetscInt begin, PetscInt end, PetscScalar unused[])
{
  const TableTask *task  = (const TableTask *)context;
  const Table     *table = task->table;
  PetscComplex     scaled[PHI_MAX_INDEX + 1];

  for (PetscInt i = begin; i < end; i++) {
    PhiFunctions(table->p, table->time * task->diagonal[i], scaled);
    for (PetscInt k = 0; k <= table->p; k++) table->entries[(size_t)k * (size_t)task->rows + (size_t)i] = task->factor[k] * (PetscScalar)scaled[k];
  }
}

static PetscErrorCode MoveToVecs(PhiSolver phi, PetscInt rows, Table *table)
{
  PetscFunctionBegin;
  for (PetscInt k = 0; k <= table->p; k++) {
    PetscScalar *entries;

    if (!table->factors[k]) PetscCall(VecDuplicate(phi->model, &table->factors[k]));
    PetscCall(VecGetArrayWrite(table->factors[k], &entries));
    PetscCall(PetscArraycpy(entries, table->entries + (size_t)k * (size_t)rows, rows));
    PetscCall(VecRestoreArrayWrite(table->factors[k], &entries));
  }
  PetscCall(PetscFree(table->entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FillTable(PhiSolver phi, PetscScalar time, Table *table)
{
  PhiSolver_Diagonal *self = (PhiSolver_Diagonal *)phi->data;
  TableTask           task = {.table = table, .factor = {1, time}};

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(PHI_Dense, phi, 0, 0, 0));
  PetscCall(VecGetLocalSize(self->diagonal, &task.rows));
  if (!table->entries || table->room < phi->p) {
    PetscCall(PetscFree(table->entries));
    PetscCall(PetscMalloc1((size_t)(phi->p + 1) * (size_t)task.rows + 1, &table->entries));
    table->room = phi->p;
  }
  table->time = time;
  table->p    = phi->p;
  for (PetscInt k = 2; k <= phi->p; k++) task.factor[k] = task.factor[k - 1] * time / (phi->unit * (PetscReal)k);
  PetscCall(VecGetArrayRead(self->diagonal, &task.diagonal));
  KernelsShareRows(&phi->algebra->kernels, task.rows, FillRows, &task, 0, NULL);
  PetscCall(VecRestoreArrayRead(self->diagonal, &task.diagonal));
  if (!phi->algebra->plainArrays) PetscCall(MoveToVecs(phi, task.rows, table));
  self->computed++;
  PetscCall(PetscLogEventEnd(PHI_Dense, phi, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The table for this time; a new one replaces the one that has been idle longest */
static PetscErrorCode GetTable(PhiSolver phi, PetscScalar time, const Table **result)
{
  PhiSolver_Diagonal *self  = (PhiSolver_Diagonal *)phi->data;
  Table              *table = self->tables;
  PetscBool           found = PETSC_FALSE;

  PetscFunctionBegin;
  for (Table *other = self->tables; other < self->tables + MAX_TABLES && !found; other++) {
    const PetscScalar apart = other->time - time;

    if (other->p >= 0 && PetscAbsReal(PetscRealPart(apart)) + PetscAbsReal(PetscImaginaryPart(apart)) <= SAME_TIME * PetscAbsReal(PetscRealPart(time))) found = PETSC_TRUE;
    if (found || other->lastUse < table->lastUse) table = other;
  }
  if (!found || table->p < phi->p) PetscCall(FillTable(phi, time, table));
  table->lastUse = ++self->uses;
  *result        = table;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* All n outputs in one pass over the rows, which the threads share */
static PetscErrorCode EvaluateBatch(PhiSolver phi, PetscInt n, const PetscReal sigma[], Vec base, Vec w[], PetscScalar squares[])
{
  const PetscScalar *tables[KERNEL_MAX_OUTPUTS], *in[PHI_MAX_INDEX + 1] = {NULL};
  PetscScalar       *out[KERNEL_MAX_OUTPUTS];
  Scaling            scaling = {.nout = n, .nin = phi->p + 1, .out = out, .in = in, .table = tables};

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(w[0], &scaling.stride));
  for (PetscInt i = 0; i < n; i++) {
    const Table *table;

    PetscCall(GetTable(phi, sigma[i] * phi->ray, &table));
    tables[i] = table->entries;
  }
  PetscCall(PetscLogEventBegin(PHI_Output, phi, 0, 0, 0));
  if (base) PetscCall(VecGetArrayRead(base, &scaling.base));
  for (PetscInt k = 0; k <= phi->p; k++)
    if (phi->u[k]) PetscCall(VecGetArrayRead(phi->u[k], &in[k]));
  for (PetscInt i = 0; i < n; i++) PetscCall(VecGetArray(w[i], &out[i]));
  KernelsScale(&phi->algebra->kernels, &scaling, scaling.stride, squares);
  for (PetscInt i = 0; i < n; i++) PetscCall(VecRestoreArray(w[i], &out[i]));
  for (PetscInt k = 0; k <= phi->p; k++)
    if (phi->u[k]) PetscCall(VecRestoreArrayRead(phi->u[k], &in[k]));
  if (base) PetscCall(VecRestoreArrayRead(base, &scaling.base));
  PetscCall(PetscLogFlops(2.0 * scaling.stride * scaling.nin * n));
  PetscCall(PetscLogEventEnd(PHI_Output, phi, 0, 0, 0));
  PetscCall(AlgebraSum(phi->algebra, n, squares));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EvaluateByVecs(PhiSolver phi, PetscReal sigma, Vec base, Vec w, PetscScalar *square)
{
  const Vec    term = ((PhiSolver_Diagonal *)phi->data)->work[0];
  const Table *table;

  PetscFunctionBegin;
  PetscCall(GetTable(phi, sigma * phi->ray, &table));
  PetscCall(VecZeroEntries(w));
  for (PetscInt k = phi->p; k >= 0; k--) {
    if (!phi->u[k]) continue;
    PetscCall(VecPointwiseMult(term, table->factors[k], phi->u[k]));
    PetscCall(VecAXPY(w, 1, term));
  }
  if (base) PetscCall(VecAXPY(w, 1, base));
  PetscCall(AlgebraDots(phi->algebra, 1, &w, 1, &w, square));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PhiSolverEvaluate_Diagonal(PhiSolver phi, PetscInt nt, const PetscReal sigma[], Vec base, Vec w[])
{
  PetscScalar squares[KERNEL_MAX_OUTPUTS];

  PetscFunctionBegin;
  for (PetscInt i = 0; i < nt && phi->reason > 0; i++) {
    const PetscInt place = i % KERNEL_MAX_OUTPUTS;
    PetscReal      norm;

    if (!phi->algebra->plainArrays) PetscCall(EvaluateByVecs(phi, sigma[i], base, w[i], &squares[place]));
    else if (!place) PetscCall(EvaluateBatch(phi, PetscMin(nt - i, KERNEL_MAX_OUTPUTS), sigma + i, base, w + i, squares));
    norm = PetscRealPart(squares[place]);
    /* A sum of squares can overflow although the entries are finite, so ask for a safe norm */
    if (PetscIsInfOrNanReal(norm)) PetscCall(AlgebraNorms(phi->algebra, 1, &w[i], &norm));
    if (PetscIsInfOrNanReal(norm)) phi->reason = PHI_DIVERGED_NANORINF;
    else phi->reached = sigma[i];
  }
  phi->substeps++;
  PetscCall(PhiSolverMonitor(phi, phi->reached, 1, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PhiSolverView_Diagonal(PhiSolver phi, PetscViewer viewer)
{
  PetscFunctionBegin;
  PetscCall(PetscViewerASCIIPrintf(viewer, "  tables of phi-functions computed: %" PetscInt_FMT "\n", ((PhiSolver_Diagonal *)phi->data)->computed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*MC
  PHISOLVERDIAGONAL - The phi-functions of each entry of a diagonal operator, accurate to rounding

  Level: intermediate

  Note:
  The values for the last 32 times are kept, at the cost of p + 1 vectors for each, so a time stepper computes them once per step size.

.seealso: `PhiSolver`, `PhiSolverSetType()`, `TSExpSetLinearDiagonal()`
M*/
PetscErrorCode PhiSolverCreate_Diagonal(PhiSolver phi)
{
  PhiSolver_Diagonal *self;

  PetscFunctionBegin;
  PetscCall(PetscNew(&self));
  phi->data          = self;
  phi->ops->begin    = PhiSolverBegin_Diagonal;
  phi->ops->evaluate = PhiSolverEvaluate_Diagonal;
  phi->ops->view     = PhiSolverView_Diagonal;
  phi->ops->reset    = PhiSolverReset_Diagonal;
  PetscFunctionReturn(PETSC_SUCCESS);
}
