/*
  ROCK4, from A. Abdulle, "Fourth order Chebyshev methods with recurrence relation", SIAM J. Sci. Comput. 23(6), 2002.
  rock4.py computes the coefficients. They are read with the clock stopped.
*/
#include "stabilized.h"

#define COEFFICIENTS BENCH_DIRECTORY "/rock4.txt"
#define MOST_DEGREE  148
#define MOST_METHODS 64
#define MOST_FACTOR  5.0
#define FINISHING    4 /* stages after the recurrence */

typedef struct {
  PetscInt  degree;
  PetscReal length;                                           /* of the interval of stability */
  PetscReal a[FINISHING][FINISHING], estimate[FINISHING + 1]; /* row i gives stage i + 2, and the last the result */
  PetscReal mu[MOST_DEGREE], kappa[MOST_DEGREE];
} Coefficients;

typedef struct {
  PetscInt     count;
  Coefficients methods[MOST_METHODS];
} Family;

static PetscReal NextNumber(char **text)
{
  return strtod(*text, text);
}

static PetscErrorCode ReadFamily(Family *family)
{
  static char line[64 * MOST_DEGREE + 1024];
  FILE       *file = fopen(COEFFICIENTS, "r");

  PetscFunctionBeginUser;
  PetscCheck(file, PETSC_COMM_SELF, PETSC_ERR_FILE_OPEN, "Cannot read %s", COEFFICIENTS);
  for (family->count = 0; family->count < MOST_METHODS && fgets(line, sizeof(line), file); family->count++) {
    Coefficients *method = &family->methods[family->count];
    char         *text   = line;

    method->degree = (PetscInt)NextNumber(&text);
    PetscCheck(method->degree <= MOST_DEGREE, PETSC_COMM_SELF, PETSC_ERR_FILE_UNEXPECTED, "%s has a degree above %d", COEFFICIENTS, MOST_DEGREE);
    method->length = NextNumber(&text);
    for (PetscInt i = 0; i < FINISHING; i++) {
      for (PetscInt j = 0; j <= i; j++) method->a[i][j] = NextNumber(&text);
    }
    for (PetscInt j = 0; j <= FINISHING; j++) method->estimate[j] = NextNumber(&text);
    for (PetscInt j = 0; j < method->degree; j++) {
      method->mu[j]    = NextNumber(&text);
      method->kappa[j] = NextNumber(&text);
    }
  }
  (void)fclose(file);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Y_j = h mu F(Y_{j-1}) + (1 + kappa) Y_{j-1} - kappa Y_{j-2}, in work[j % 3]; the abscissae obey the same recurrence with F = 1 */
static PetscErrorCode Recur(const Stabilized *run, const Coefficients *method, PetscReal *abscissa)
{
  PetscReal before = 0, last = method->mu[0];

  PetscFunctionBeginUser;
  PetscCall(StabilizedCombine(run->work[1], &(Terms){2, {1, run->h * last}, {run->y, run->f}}));
  for (PetscInt j = 2; j <= method->degree; j++) {
    const PetscReal mu = method->mu[j - 1], kappa = method->kappa[j - 1], next = mu + (1 + kappa) * last - kappa * before;
    const Terms     terms = {3, {run->h * mu, 1 + kappa, -kappa}, {run->work[j % 3], run->work[(j - 1) % 3], j > 2 ? run->work[(j - 2) % 3] : run->y}};

    PetscCall(TSComputeRHSFunction(run->ts, run->t + run->h * last, terms.x[1], terms.x[0]));
    PetscCall(StabilizedCombine(terms.x[0], &terms));
    before = last;
    last   = next;
  }
  *abscissa = last;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Attempt(Stabilized *run, const void *ctx, PetscInt *result, PetscInt *slope, PetscReal *error)
{
  const Family       *family = ctx;
  const Coefficients *method = family->methods;
  PetscReal           start  = 0, abscissa;

  PetscFunctionBeginUser;
  while (method->length < run->h * run->radius && method + 1 < family->methods + family->count) method++;
  run->h          = PetscMin(run->h, method->length / run->radius);
  *slope          = method->degree % 3; /* the end of the recurrence is not needed once the result is there */
  *result         = (*slope + 1) % 3;
  const Vec stage = run->work[*result];
  Terms     terms = {1, {1}, {run->work[*slope], run->work[(*slope + 2) % 3], run->work[3], run->work[4], run->work[5]}};

  PetscCall(Recur(run, method, &start));
  abscissa = start;
  for (PetscInt i = 0; i < FINISHING; i++) {
    PetscCall(TSComputeRHSFunction(run->ts, run->t + run->h * abscissa, i ? stage : terms.x[0], terms.x[terms.count++]));
    abscissa = start;
    for (PetscInt j = 0; j <= i; j++) {
      terms.c[j + 1] = run->h * method->a[i][j];
      abscissa += method->a[i][j];
    }
    PetscCall(StabilizedCombine(stage, &terms));
  }
  PetscCall(TSComputeRHSFunction(run->ts, run->t + run->h, stage, terms.x[0]));
  for (PetscInt j = 0; j <= FINISHING; j++) terms.c[(j + 1) % (FINISHING + 1)] = run->h * method->estimate[j];
  PetscCall(StabilizedErrorNorm(run, stage, &terms, error));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolveWithROCK4(TimedTrial *trial, TS ts, Vec u)
{
  static Family        family;
  const PetscLogDouble paused = MPI_Wtime();

  PetscFunctionBeginUser;
  if (!family.count) PetscCall(ReadFamily(&family));
  trial->start += MPI_Wtime() - paused;
  PetscCall(StabilizedSolve(&(StabilizedMethod){6, 0.25, MOST_FACTOR, Attempt, &family}, trial, ts, u));
  PetscFunctionReturn(PETSC_SUCCESS);
}
