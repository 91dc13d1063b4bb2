static const char help[] = "Solves a periodic equation u' = L u + N(u) in Fourier space, where L is diagonal.\n\n\
  ks            u_t = -u_xx - u_xxxx - u u_x\n\
  nikolaevskiy  u_t = 2.1 u_xxx + 0.77 u_xxxxx - (u / 4 - (1 + d^2/dx^2)^2 u)_xx - u u_x\n\
  kdv           u_t = -0.022^2 u_xxx - u u_x\n\
  qg            u_t = -10 psi_x - u / 100 - 1e-14 (d^8/dx^8 + d^8/dy^8) u + psi_y u_x - psi_x u_y, with the vorticity u = Laplacian(psi)\n\n\
From T. Buvoli, Exponential Polynomial Block Methods, SIAM J. Sci. Comput. 43(3), 2021. Try\n\n\
  spectral -problem ks -steps 4000 -ts_epbm_nodes 6 -solution_view binary:ks.bin\n\
  spectral -problem ks -steps 523 -reference ks.bin\n\
  spectral -problem kdv -ts_adapt_type exp -ts_rtol 1e-8 -ts_atol 1e-8\n\
  spectral -problem qg -points 128 -phi_threads 2\n\n";

#include <epbm.h>
#include <fftw3.h>

#if !defined(PETSC_USE_COMPLEX) || !defined(PETSC_USE_REAL_DOUBLE)
  #error "This example needs a PETSc with complex scalars in double precision: make complex"
#endif
#if PETSC_VERSION_LT(3, 19, 0) && !defined(PETSC_SUCCESS)
  #define PETSC_SUCCESS 0
#endif

static PetscScalar LinearKS(PetscReal k, PetscReal l)
{
  return k * k * (1 - k * k);
}

static PetscScalar LinearNikolaevskiy(PetscReal k, PetscReal l)
{
  return k * k * (0.25 - PetscSqr(1 - k * k) + PETSC_i * k * (0.77 * k * k - 2.1));
}

static PetscScalar LinearKdV(PetscReal k, PetscReal l)
{
  return PETSC_i * 0.022 * 0.022 * k * k * k;
}

static PetscScalar LinearQG(PetscReal k, PetscReal l)
{
  return (k != 0 ? 10 * PETSC_i * k / (k * k + l * l) : 0) - 0.01 - 1e-14 * (PetscPowRealInt(k, 8) + PetscPowRealInt(l, 8));
}

static PetscReal StartKS(PetscReal x, PetscReal y)
{
  return PetscCosReal(x / 16) * (1 + PetscSinReal(x / 16));
}

static PetscReal StartNikolaevskiy(PetscReal x, PetscReal y)
{
  return PetscSinReal(x) + PetscSinReal(x / 25) / 10;
}

static PetscReal StartKdV(PetscReal x, PetscReal y)
{
  return PetscCosReal(PETSC_PI * x);
}

/* psi, not the vorticity */
static PetscReal StartQG(PetscReal x, PetscReal y)
{
  return PetscExpReal(-8 * PetscSqr(2 * y * y + x * x / 2 - PETSC_PI / 4)) / 8;
}

typedef struct {
  PetscInt  dimension, points;
  PetscReal left, length, end;
  PetscScalar (*linear)(PetscReal k, PetscReal l);
  PetscReal (*start)(PetscReal x, PetscReal y);
  PetscInt steps, nodes; /* defaults */
} Problem;

static const char *const problemNames[] = {"ks", "nikolaevskiy", "kdv", "qg"};
static const Problem     problems[]     = {
          {1, 1024, 0, 32 * PETSC_PI, 60, LinearKS, StartKS, 20000, 4},
          {1, 4096, -75 * PETSC_PI, 150 * PETSC_PI, 50, LinearNikolaevskiy, StartNikolaevskiy, 40000, 4},
          {1, 512, 0, 2, 3.6 / PETSC_PI, LinearKdV, StartKdV, 20000, 4},
          /* Five nodes make four evaluations of N, which two or four threads share evenly */
          {2, 512, -PETSC_PI, 2 * PETSC_PI, 5, LinearQG, StartQG, 3000, 5},
};

typedef struct {
  PetscReal k, l;  /* the wave numbers in x and y */
  PetscReal psi;   /* -1 / (k^2 + l^2) */
  PetscInt  place; /* in a grid */
} Mode;

/* The unknowns are the Fourier coefficients that the two-thirds rule keeps, of both signs, so that N is analytic in them */
typedef struct {
  const Problem *problem;
  PetscInt       points, rows, pitch, nmodes; /* a grid has rows of points entries, pitch apart */
  Mode          *modes;
  fftw_plan      toGrid, toModes;
  PetscScalar   *grids[TS_EXP_MAX_THREADS][2];
  VecScatter     gather; /* of all modes, to every rank */
  Vec            all, result;
} Spectrum;

static PetscErrorCode SpectrumCreate(const Problem *problem, PetscInt points, Spectrum *s)
{
  const PetscInt  highest = (points - 1) / 3, highestY = problem->dimension == 2 ? highest : 0;
  const PetscReal unit = 2 * PETSC_PI / problem->length;
  int             sizes[2], room[2];

  PetscFunctionBeginUser;
  /* Rows a power of two apart would fall into the same cache sets */
  *s = (Spectrum){.problem = problem, .points = points, .rows = highestY ? points : 1, .pitch = points + 4};
  PetscCall(PetscMalloc1((2 * highest + 1) * (2 * highestY + 1), &s->modes));
  for (PetscInt j = -highestY; j <= highestY; j++) {
    for (PetscInt i = -highest; i <= highest; i++) {
      const PetscReal k = unit * (PetscReal)i, l = unit * (PetscReal)j;

      s->modes[s->nmodes++] = (Mode){k, l, i || j ? -1 / (k * k + l * l) : 0, (j + s->rows) % s->rows * s->pitch + (i + points) % points};
    }
  }
  /* The grids of threads that do not run are never touched */
  for (PetscInt i = 0; i < 2 * TS_EXP_MAX_THREADS; i++) {
    s->grids[i / 2][i % 2] = fftw_alloc_complex((size_t)s->rows * (size_t)s->pitch);
    PetscCheck(s->grids[i / 2][i % 2], PETSC_COMM_SELF, PETSC_ERR_MEM, "No memory for a grid");
  }
  sizes[0] = room[0] = (int)s->rows;
  sizes[1]           = (int)points;
  room[1]            = (int)s->pitch;
  s->toGrid          = fftw_plan_many_dft(2, sizes, 1, s->grids[0][0], room, 1, 0, s->grids[0][0], room, 1, 0, FFTW_BACKWARD, FFTW_ESTIMATE);
  s->toModes         = fftw_plan_many_dft(2, sizes, 1, s->grids[0][0], room, 1, 0, s->grids[0][0], room, 1, 0, FFTW_FORWARD, FFTW_ESTIMATE);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SpectrumDestroy(Spectrum *s)
{
  PetscFunctionBeginUser;
  for (PetscInt i = 0; i < 2 * TS_EXP_MAX_THREADS; i++) fftw_free(s->grids[i / 2][i % 2]);
  fftw_destroy_plan(s->toGrid);
  fftw_destroy_plan(s->toModes);
  PetscCall(PetscFree(s->modes));
  PetscCall(VecScatterDestroy(&s->gather));
  PetscCall(VecDestroy(&s->all));
  PetscCall(VecDestroy(&s->result));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscScalar TimesI(PetscScalar z)
{
  return PetscCMPLX(-PetscImaginaryPart(z), PetscRealPart(z));
}

/* C's own product also mends infinities, which keeps a loop from being vectorised */
static inline PetscScalar Times(PetscScalar a, PetscScalar b)
{
  return PetscRealPart(a) * b + PetscImaginaryPart(a) * TimesI(b);
}

static void ClearGrid(const Spectrum *s, PetscScalar grid[])
{
  for (PetscInt i = 0; i < s->rows * s->pitch; i++) grid[i] = 0;
}

static void ToGrid(const Spectrum *s, const PetscScalar u[], PetscScalar grid[])
{
  ClearGrid(s, grid);
  for (PetscInt m = 0; m < s->nmodes; m++) grid[s->modes[m].place] = u[m];
  fftw_execute_dft(s->toGrid, grid, grid);
}

/* -(u^2)_x / 2 */
static void Steepening(const Spectrum *s, const PetscScalar u[], PetscScalar grid[], PetscScalar N[])
{
  const PetscReal scale = -0.5 / (PetscReal)s->points;

  ToGrid(s, u, grid);
  for (PetscInt i = 0; i < s->points; i++) grid[i] = Times(grid[i], grid[i]);
  fftw_execute_dft(s->toModes, grid, grid);
  for (PetscInt m = 0; m < s->nmodes; m++) N[m] = scale * s->modes[m].k * TimesI(grid[s->modes[m].place]);
}

/* With the velocity (a, b) = (-psi_y, psi_x), the transport a u_x + b u_y equals (b^2 - a^2)_xy + (a b)_xx - (a b)_yy, which needs four transforms */
static void Transport(const Spectrum *s, const PetscScalar u[], PetscScalar a[], PetscScalar b[], PetscScalar N[])
{
  const PetscReal scale = 1 / PetscSqr((PetscReal)s->points);

  ClearGrid(s, a);
  ClearGrid(s, b);
  for (PetscInt m = 0; m < s->nmodes; m++) {
    const Mode        mode = s->modes[m];
    const PetscScalar psi  = mode.psi * TimesI(u[m]);

    a[mode.place] = -mode.l * psi;
    b[mode.place] = mode.k * psi;
  }
  fftw_execute_dft(s->toGrid, a, a);
  fftw_execute_dft(s->toGrid, b, b);
  for (PetscInt i = 0; i < s->rows * s->pitch; i++) {
    const PetscScalar product = Times(a[i], b[i]);

    a[i] = Times(b[i] - a[i], b[i] + a[i]);
    b[i] = product;
  }
  fftw_execute_dft(s->toModes, a, a);
  fftw_execute_dft(s->toModes, b, b);
  for (PetscInt m = 0; m < s->nmodes; m++) {
    const Mode mode = s->modes[m];

    N[m] = scale * (mode.k * mode.l * a[mode.place] + (mode.k * mode.k - mode.l * mode.l) * b[mode.place]);
  }
}

/* Thread-safe: each thread has its own grids, and FFTW may execute one plan on several arrays at once */
static int Nonlinear(int thread, PetscReal t, PetscInt n, const PetscScalar u[], PetscScalar N[], void *ctx)
{
  const Spectrum *s = ctx;

  if (s->problem->dimension == 1) Steepening(s, u, s->grids[thread][0], N);
  else Transport(s, u, s->grids[thread][0], s->grids[thread][1], N);
  return 0;
}

static PetscErrorCode GatherModes(const Spectrum *s, Vec u, const PetscScalar *all[])
{
  PetscFunctionBeginUser;
  PetscCall(VecScatterBegin(s->gather, u, s->all, INSERT_VALUES, SCATTER_FORWARD));
  PetscCall(VecScatterEnd(s->gather, u, s->all, INSERT_VALUES, SCATTER_FORWARD));
  PetscCall(VecGetArrayRead(s->all, all));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* On several ranks N needs communication, and so is an ordinary callback. Each rank does the whole transforms. */
static PetscErrorCode NonlinearOnRanks(TS ts, PetscReal t, Vec u, Vec N, void *ctx)
{
  const Spectrum    *s = ctx;
  const PetscScalar *all;
  PetscScalar       *result;

  PetscFunctionBeginUser;
  PetscCall(GatherModes(s, u, &all));
  PetscCall(VecGetArray(s->result, &result));
  Nonlinear(0, t, s->nmodes, all, result, ctx);
  PetscCall(VecRestoreArray(s->result, &result));
  PetscCall(VecRestoreArrayRead(s->all, &all));
  PetscCall(VecScatterBegin(s->gather, s->result, N, INSERT_VALUES, SCATTER_REVERSE_LOCAL));
  PetscCall(VecScatterEnd(s->gather, s->result, N, INSERT_VALUES, SCATTER_REVERSE_LOCAL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives the TS its L and N, and creates the initial state */
static PetscErrorCode PoseProblem(Spectrum *s, TS ts, Vec *u)
{
  const Problem  *problem = s->problem;
  const PetscReal spacing = problem->length / (PetscReal)s->points;
  PetscScalar    *grid    = s->grids[0][0], *start, *linear;
  PetscInt        begin, end;
  PetscMPIInt     ranks;
  Vec             diagonal;

  PetscFunctionBeginUser;
  for (PetscInt j = 0; j < s->rows; j++) {
    for (PetscInt i = 0; i < s->points; i++) grid[j * s->pitch + i] = problem->start(problem->left + (PetscReal)i * spacing, problem->left + (PetscReal)j * spacing);
  }
  fftw_execute_dft(s->toModes, grid, grid);
  PetscCall(VecCreate(PETSC_COMM_WORLD, u));
  PetscCall(VecSetSizes(*u, PETSC_DECIDE, s->nmodes));
  PetscCall(VecSetType(*u, VECSTANDARD));
  PetscCall(VecDuplicate(*u, &diagonal));
  PetscCall(VecGetOwnershipRange(*u, &begin, &end));
  PetscCall(VecGetArray(*u, &start));
  PetscCall(VecGetArray(diagonal, &linear));
  for (PetscInt m = begin; m < end; m++) {
    const Mode mode = s->modes[m];

    start[m - begin]  = grid[mode.place] * (problem->dimension == 2 ? -mode.k * mode.k - mode.l * mode.l : 1) / (PetscReal)(s->rows * s->points);
    linear[m - begin] = problem->linear(mode.k, mode.l);
  }
  PetscCall(VecRestoreArray(diagonal, &linear));
  PetscCall(VecRestoreArray(*u, &start));
  PetscCall(TSExpSetLinearDiagonal(ts, diagonal));
  PetscCall(VecDestroy(&diagonal));

  PetscCall(VecScatterCreateToAll(*u, &s->gather, &s->all));
  PetscCall(VecDuplicate(s->all, &s->result));
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &ranks));
  if (ranks == 1) PetscCall(TSExpSetThreadSafeFunction(ts, Nonlinear, s));
  else PetscCall(TSSetRHSFunction(ts, NULL, NonlinearOnRanks, s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The real part of the solution on the grid, row by row */
static PetscErrorCode CreateField(const Spectrum *s, Vec u, Vec *field)
{
  const PetscScalar *all;
  PetscScalar       *grid = s->grids[0][0], *values;
  PetscInt           begin, end;

  PetscFunctionBeginUser;
  PetscCall(GatherModes(s, u, &all));
  ToGrid(s, all, grid);
  PetscCall(VecRestoreArrayRead(s->all, &all));
  PetscCall(VecCreateMPI(PETSC_COMM_WORLD, PETSC_DECIDE, s->rows * s->points, field));
  PetscCall(PetscObjectSetName((PetscObject)*field, "u"));
  PetscCall(VecGetOwnershipRange(*field, &begin, &end));
  PetscCall(VecGetArray(*field, &values));
  for (PetscInt i = begin; i < end; i++) values[i - begin] = PetscRealPart(grid[i / s->points * s->pitch + i % s->points]);
  PetscCall(VecRestoreArray(*field, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* max |u - reference| / max |reference| */
static PetscErrorCode PrintError(Vec field, const char path[])
{
  PetscViewer viewer;
  Vec         reference;
  PetscReal   size, error;

  PetscFunctionBeginUser;
  PetscCall(VecDuplicate(field, &reference));
  PetscCall(PetscViewerBinaryOpen(PETSC_COMM_WORLD, path, FILE_MODE_READ, &viewer));
  PetscCall(VecLoad(reference, viewer));
  PetscCall(PetscViewerDestroy(&viewer));
  PetscCall(VecNorm(reference, NORM_INFINITY, &size));
  PetscCall(VecAXPY(reference, -1, field));
  PetscCall(VecNorm(reference, NORM_INFINITY, &error));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "error     %.3e\n", (double)(error / size)));
  PetscCall(VecDestroy(&reference));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PrintSummary(TS ts, Vec field, PetscLogDouble seconds)
{
  TSType             type;
  TSConvergedReason  reason;
  PetscInt           steps, functions, size;
  PetscReal          t, largest, norm;
  const PetscScalar *values;

  PetscFunctionBeginUser;
  PetscCall(TSGetType(ts, &type));
  PetscCall(TSGetConvergedReason(ts, &reason));
  PetscCall(TSGetSolveTime(ts, &t));
  PetscCall(TSGetStepNumber(ts, &steps));
  PetscCall(TSExpGetCounts(ts, &functions, NULL, NULL, NULL));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "method    %s, %s at t = %g\n", type, TSConvergedReasons[reason], (double)t));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "steps     %" PetscInt_FMT "\n", steps));
  if (functions) PetscCall(PetscPrintf(PETSC_COMM_WORLD, "work      %" PetscInt_FMT " functions\n", functions));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "time      %.4f s\n", seconds));
  if (reason < 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecGetSize(field, &size));
  PetscCall(VecNorm(field, NORM_INFINITY, &largest));
  PetscCall(VecNorm(field, NORM_2, &norm));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "solution  max|u| %.8f rms %.8f", (double)largest, (double)(norm / PetscSqrtReal((PetscReal)size))));
  PetscCall(VecGetArrayRead(field, &values));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, " left %.8f\n", PetscGlobalRank ? 0 : (double)PetscRealPart(values[0])));
  PetscCall(VecRestoreArrayRead(field, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Prints a line every five seconds, so that a short run prints none */
static PetscErrorCode ShowProgress(TS ts, PetscInt step, PetscReal t, Vec u, void *ctx)
{
  PetscLogDouble *due = ctx, now = MPI_Wtime();

  PetscFunctionBeginUser;
  if (step && now > *due) PetscCall(PetscPrintf(PETSC_COMM_WORLD, "  step %" PetscInt_FMT ", t = %g\n", step, (double)t));
  if (!step || now > *due) *due = now + 5;
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  Spectrum          spectrum;
  Problem           problem;
  TS                ts;
  TSAdapt           adapt;
  TSConvergedReason reason;
  Vec               u, field;
  PetscInt          choice = 0;
  PetscLogDouble    start, due = 0;
  char              reference[PETSC_MAX_PATH_LEN] = "";

  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(EPBMInitializePackage());
  PetscOptionsBegin(PETSC_COMM_WORLD, NULL, "Spectral problems", NULL);
  PetscCall(PetscOptionsEList("-problem", "The equation", NULL, problemNames, PETSC_STATIC_ARRAY_LENGTH(problemNames), problemNames[choice], &choice, NULL));
  problem = problems[choice];
  PetscCall(PetscOptionsRangeInt("-points", "Grid points in each direction", NULL, problem.points, &problem.points, NULL, 8, problem.dimension == 2 ? 1 << 14 : 1 << 28));
  PetscCall(PetscOptionsBoundedInt("-steps", "Number of equal steps", NULL, problem.steps, &problem.steps, NULL, 1));
  PetscCall(PetscOptionsString("-reference", "Print the error against this file from -solution_view binary:", NULL, reference, reference, sizeof(reference), NULL));
  PetscOptionsEnd();
  PetscCall(SpectrumCreate(&problem, problem.points, &spectrum));
  PetscCall(
    PetscPrintf(PETSC_COMM_WORLD, "problem   %s, %" PetscInt_FMT " points in each direction, %" PetscInt_FMT " modes\n", problemNames[choice], problem.points, spectrum.nmodes));

  PetscCall(TSCreate(PETSC_COMM_WORLD, &ts));
  PetscCall(PoseProblem(&spectrum, ts, &u));
  PetscCall(TSSetType(ts, TSEPBM));
  PetscCall(TSEPBMSetNodes(ts, problem.nodes));
  PetscCall(TSGetAdapt(ts, &adapt));
  PetscCall(TSAdaptSetType(adapt, TSADAPTNONE));
  PetscCall(TSSetMaxTime(ts, problem.end));
  PetscCall(TSSetTimeStep(ts, problem.end / (PetscReal)problem.steps));
  PetscCall(TSSetMaxSteps(ts, 100000000));
  PetscCall(TSSetExactFinalTime(ts, TS_EXACTFINALTIME_MATCHSTEP));
  PetscCall(TSSetErrorIfStepFails(ts, PETSC_FALSE));
  PetscCall(TSMonitorSet(ts, ShowProgress, &due, NULL));
  PetscCall(TSSetFromOptions(ts));
  start = MPI_Wtime();
  PetscCall(TSSolve(ts, u));
  start = MPI_Wtime() - start;

  PetscCall(CreateField(&spectrum, u, &field));
  PetscCall(PrintSummary(ts, field, start));
  PetscCall(TSGetConvergedReason(ts, &reason));
  if (*reference && reason > 0) PetscCall(PrintError(field, reference));
  if (reason > 0) PetscCall(VecViewFromOptions(field, NULL, "-solution_view"));
  PetscCall(VecDestroy(&field));
  PetscCall(VecDestroy(&u));
  PetscCall(TSDestroy(&ts));
  PetscCall(SpectrumDestroy(&spectrum));
  PetscCall(PetscFinalize());
  return reason > 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}
