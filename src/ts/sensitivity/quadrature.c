#include <ts/sensitivity/quadrature.h>

#define SMALLEST_SHARE ((PetscReal)1e-6) /* of a field's largest entry. A smaller one is mostly the error of the solution, and is held to the accuracy of that share. */
#define WIDEST_GAP     ((PetscReal)0.2)  /* between the nodes of a panel, relative to its length */
#define SHORTEST_PANEL 16                /* resolutions of the time; a jump is then located as well as it can be */
#define MOST_HALVINGS  50                /* more than those allow */
#define FINEST_PIECE   ((PetscReal)1e-7) /* of a dense output; see QuadratureFindPieces() */
#define DOUBTED_STALLS 2                 /* halvings in a row that leave both halves wrong. A jump or kink spoils only one, so this is an oscillation or noise. */
#define MOST_STALLS    16                /* they resolve some ten thousand periods in one panel */

typedef struct {
  TS               ts;
  const Integrand *integrand;
  Vec              value, noise;
  PetscReal        share; /* of the largest entry, below which none counts as smaller */
  PetscReal        accuracy;
  PetscReal        resolution; /* of the time */
  PetscInt         n;
  PetscScalar     *sum, *halves[2], *tails; /* n entries each, and n for each of the tails */
  PetscReal       *magnitude;               /* of each entry, integrated over the last panel */
  PetscReal       *size, largest;           /* the integral of each entry's magnitude, as far as it is known */
  PetscSegBuffer   refined;                 /* the ends of the panels that halving has led to, or NULL */
} Quadrature;

/* Sets rough if a tail on this rank exceeds both the accuracy and the rounding */
static PetscErrorCode IsRough(const Quadrature *q, PetscReal length, PetscReal *rough)
{
  const PetscScalar *noise;

  PetscFunctionBegin;
  PetscCall(VecGetArrayRead(q->noise, &noise));
  for (PetscInt i = 0; i < q->n; i++) {
    const PetscReal rounding = length * PetscRealPart(noise[i]) + PETSC_MACHINE_EPSILON * PetscAbsScalar(q->sum[i]) + ALGEBRA_SMALLEST_SAFE;

    for (PetscInt k = 0; k < PANEL_TAILS; k++)
      if (PetscAbsScalar(q->tails[i * PANEL_TAILS + k]) > q->accuracy * PetscMax(q->size[i], q->share * q->largest) + rounding) *rough = 1;
  }
  PetscCall(VecRestoreArrayRead(q->noise, &noise));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The integral over one panel, and whether it is accurate. With extend, the panel is new to the sizes; otherwise it may still show that they were too small. */
static PetscErrorCode IntegratePanel(Quadrature *q, PetscReal from, PetscReal to, PetscBool extend, PetscScalar integral[], PetscBool *accurate)
{
  const Algebra algebra = DriverOf(q->ts)->algebra;
  PetscScalar   weights[PANEL_NODES], tailWeights[PANEL_TAILS * PANEL_NODES];
  PetscReal     flags[2] = {0}; /* too rough; not finite */

  PetscFunctionBegin;
  PanelIntegralWeights(weights);
  PanelTailWeights(tailWeights);
  PanelAllowForRounding(from, to, 1, weights);
  PanelAllowForRounding(from, to, PANEL_TAILS, tailWeights);
  PetscCall(PetscArrayzero(integral, q->n));
  PetscCall(PetscArrayzero(q->magnitude, q->n));
  PetscCall(PetscArrayzero(q->tails, (size_t)PANEL_TAILS * (size_t)q->n));
  for (PetscInt j = 0; j < PANEL_NODES; j++) {
    const PetscScalar *value;

    PetscCall(q->integrand->function.evaluate(q->integrand->function.context, PanelTime(from, to, j), q->value));
    PetscCall(VecGetArrayRead(q->value, &value));
    for (PetscInt i = 0; i < q->n; i++) {
      if (PetscIsInfOrNanScalar(value[i])) {
        flags[1] = 1;
        continue;
      }
      integral[i] += (to - from) * weights[j] * value[i];
      q->magnitude[i] += (to - from) * PetscAbsScalar(weights[j] * value[i]);
      for (PetscInt k = 0; k < PANEL_TAILS; k++) q->tails[i * PANEL_TAILS + k] += (to - from) * tailWeights[k * PANEL_NODES + j] * value[i];
    }
    PetscCall(VecRestoreArrayRead(q->value, &value));
  }
  if (q->integrand->rounding) {
    const PetscScalar *rounding;

    PetscCall(VecGetArrayRead(q->integrand->rounding, &rounding));
    for (PetscInt i = 0; i < q->n; i++)
      if (q->magnitude[i] <= (to - from) * PetscRealPart(rounding[i])) integral[i] = 0;
    PetscCall(VecRestoreArrayRead(q->integrand->rounding, &rounding));
  }
  for (PetscInt i = 0; i < q->n; i++) {
    q->size[i] = extend ? q->size[i] + q->magnitude[i] : PetscMax(q->size[i], q->magnitude[i]);
    q->largest = PetscMax(q->largest, q->size[i]);
  }
  PetscCall(AlgebraReduce(algebra, 1, &q->largest, MPIU_MAX));
  PetscCall(IsRough(q, to - from, &flags[0]));
  PetscCall(AlgebraReduce(algebra, 2, flags, MPIU_MAX));
  /* In a search for pieces, that is left for the step to fail on */
  PetscCheck(flags[1] == 0 || q->refined, TSComm(q->ts), PETSC_ERR_FP, "A cost integrand or a derivative by the parameters is not finite between the times %g and %g", (double)from,
             (double)to);
  *accurate = flags[0] == 0 || flags[1] > 0 ? PETSC_TRUE : PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void Accept(Quadrature *q, const PetscScalar integral[])
{
  for (PetscInt i = 0; i < q->n; i++) q->sum[i] += integral[i];
}

typedef struct {
  PetscReal from, to;
  PetscInt  halvings, stalls;
} Interval;

/* Halves a panel that is not accurate, and its parts in turn */
static PetscErrorCode Refine(Quadrature *q, PetscReal from, PetscReal to)
{
  Interval pending[MOST_HALVINGS + 1] = {{from, to, 0, 0}};

  PetscFunctionBegin;
  for (PetscInt n = 1; n > 0;) {
    const Interval  whole       = pending[--n];
    const PetscReal ends[3]     = {whole.from, (whole.from + whole.to) / 2, whole.to};
    PetscBool       accurate[2] = {PETSC_FALSE};
    PetscInt        stalls;

    for (PetscInt i = 0; i < 2; i++) PetscCall(IntegratePanel(q, ends[i], ends[i + 1], PETSC_FALSE, q->halves[i], &accurate[i]));
    stalls = accurate[0] || accurate[1] ? 0 : whole.stalls + 1;
    PetscCheck(stalls <= MOST_STALLS, TSComm(q->ts), PETSC_ERR_NOT_CONVERGED,
               "A cost integrand or a derivative by the parameters varies too fast to be integrated between the times %g and %g: set -ts_adapt_dt_max", (double)from, (double)to);
    if (stalls >= DOUBTED_STALLS) PetscCall(NoiseRaise(&q->integrand->function, whole.from, whole.to, q->resolution, q->noise));
    for (PetscInt i = 0; i < 2; i++) {
      if (accurate[i] || ends[1] - ends[0] <= SHORTEST_PANEL * q->resolution || whole.halvings + 1 == MOST_HALVINGS) {
        PetscReal *panel = NULL;

        Accept(q, q->halves[i]);
        if (q->refined) PetscCall(PetscSegBufferGet(q->refined, 2, &panel));
        if (panel) PetscCall(PetscArraycpy(panel, ends + i, 2));
      } else pending[n++] = (Interval){ends[i], ends[i + 1], whole.halvings + 1, stalls};
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Integrate(const DenseOutput *dense, const Integrand *integrand, PetscReal from, PetscReal to, PetscSegBuffer refined, Vec sum)
{
  const TS        ts      = dense->ts;
  const Pulses   *pulses  = &DriverOf(ts)->pulses;
  const PetscReal span    = ts->max_time < PETSC_MAX_REAL ? PetscMax(ts->max_time, to) - PetscMin(pulses->origin, from) : 0;
  const PetscReal longest = pulses->count && span > 0 ? span / (PetscReal)pulses->count / WIDEST_GAP : to - from;
  Quadrature      q       = {.ts = ts, .integrand = integrand, .accuracy = dense->accuracy, .resolution = DenseOutputResolution(dense), .refined = refined};
  PetscInt        entries;

  PetscFunctionBegin;
  if (refined) q.resolution = PetscMax(q.resolution, FINEST_PIECE * (to - from) / SHORTEST_PANEL);
  PetscCall(VecDuplicate(sum, &q.value));
  PetscCall(VecDuplicate(sum, &q.noise));
  PetscCall(integrand->rounding ? VecCopy(integrand->rounding, q.noise) : VecZeroEntries(q.noise));
  PetscCall(VecGetLocalSize(sum, &q.n));
  PetscCall(VecGetSize(sum, &entries));
  q.share = entries > FIELD_ENTRIES ? SMALLEST_SHARE : 0;
  PetscCall(PetscCalloc5(q.n, &q.halves[0], q.n, &q.halves[1], (size_t)PANEL_TAILS * (size_t)q.n, &q.tails, q.n, &q.size, q.n, &q.magnitude));
  PetscCall(VecGetArray(sum, &q.sum));
  while (from < to) {
    PetscReal end      = PathNextBreak(&dense->path, from, to), parts;
    PetscBool accurate = PETSC_FALSE;

    if (integrand->path) end = PathNextBreak(integrand->path, from, end);
    /* An integrand may have a pulse of its own, which no path shows */
    parts = PetscCeilReal((end - from) / longest);
    if (parts > 1 && from + (end - from) / parts > from) end = from + (end - from) / parts;
    PetscCall(IntegratePanel(&q, from, end, PETSC_TRUE, q.halves[0], &accurate));
    if (accurate) Accept(&q, q.halves[0]);
    else PetscCall(Refine(&q, from, end));
    from = end;
  }
  PetscCall(VecRestoreArray(sum, &q.sum));
  PetscCall(PetscFree5(q.halves[0], q.halves[1], q.tails, q.size, q.magnitude));
  PetscCall(VecDestroy(&q.value));
  PetscCall(VecDestroy(&q.noise));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode QuadratureAdd(const DenseOutput *dense, const Integrand *integrand, PetscReal from, PetscReal to, Vec sum)
{
  PetscFunctionBegin;
  PetscCall(Integrate(dense, integrand, from, to, NULL, sum));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Panels shrink towards a jump from both sides, so each piece has one that is longer than its neighbours */
PetscErrorCode QuadratureFindPieces(const DenseOutput *dense, const Integrand *integrand, Vec work, PetscInt *n, PetscReal *times[])
{
  PetscSegBuffer refined;
  PetscReal     *ends;
  SegBufferSize  count;

  PetscFunctionBegin;
  PetscCall(PetscSegBufferCreate(sizeof(PetscReal), MOST_HALVINGS, &refined));
  PetscCall(VecZeroEntries(work));
  PetscCall(Integrate(dense, integrand, dense->from, dense->to, refined, work));
  PetscCall(PetscSegBufferGetSize(refined, &count));
  PetscCall(PetscSegBufferExtractInPlace(refined, &ends));
  PetscCall(PetscSortReal((PetscInt)count, ends));
  PetscCall(PetscMalloc1(count / 2, times));
  *n = 0;
  for (SegBufferSize i = 0; i < count; i += 2) {
    const PetscReal length = ends[i + 1] - ends[i];
    const PetscReal before = i && ends[i - 1] == ends[i] ? ends[i - 1] - ends[i - 2] : 0, after = i + 2 < count && ends[i + 2] == ends[i + 1] ? ends[i + 3] - ends[i + 2] : 0;

    /* Lengths differ by powers of two, or by rounding */
    if (length > (PetscReal)1.5 * before && (PetscReal)1.5 * length > after) (*times)[(*n)++] = ends[i] + length / 2;
  }
  PetscCall(PetscSegBufferDestroy(&refined));
  PetscFunctionReturn(PETSC_SUCCESS);
}
