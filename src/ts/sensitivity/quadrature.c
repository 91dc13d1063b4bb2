#include <ts/sensitivity/quadrature.h>

#define SMALLEST_SHARE ((PetscReal)1e-6) /* of the largest entry; a smaller one may be what cancellation has left, and is held to the accuracy of that share */
#define WIDEST_GAP     ((PetscReal)0.2)  /* between the nodes of a panel, relative to its length */
#define MOST_HALVINGS  50                /* a jump is then located to rounding */
#define MOST_STALLS    7                 /* halvings in a row that leave both halves wrong. A jump or kink spoils only one, so this is rounding. */

typedef struct {
  TS               ts;
  const Integrand *integrand;
  Vec              value;
  PetscInt         n;
  PetscScalar     *sum, *halves[2], *tails; /* n entries each, and n for each of the tails */
  PetscReal       *size, largest;           /* the integral of each entry's magnitude, as far as it is known */
} Quadrature;

/* The integral over one panel, and whether it is accurate. With extend, the panel is new to the sizes. */
static PetscErrorCode IntegratePanel(Quadrature *q, PetscReal from, PetscReal to, PetscBool extend, PetscScalar integral[], PetscBool *accurate)
{
  const Algebra algebra = DriverOf(q->ts)->algebra;
  PetscScalar   weights[PANEL_NODES], tailWeights[PANEL_TAILS * PANEL_NODES];
  PetscReal     flags[2] = {0}; /* too rough; not finite */

  PetscFunctionBegin;
  PanelIntegralWeights(weights);
  PanelTailWeights(tailWeights);
  PetscCall(PetscArrayzero(integral, q->n));
  PetscCall(PetscArrayzero(q->tails, (size_t)PANEL_TAILS * (size_t)q->n));
  for (PetscInt j = 0; j < PANEL_NODES; j++) {
    const PetscScalar *value;

    PetscCall(q->integrand->evaluate(q->integrand->context, PanelTime(from, to, j), q->value));
    PetscCall(VecGetArrayRead(q->value, &value));
    for (PetscInt i = 0; i < q->n; i++) {
      if (PetscIsInfOrNanScalar(value[i])) {
        flags[1] = 1;
        continue;
      }
      integral[i] += (to - from) * weights[j] * value[i];
      if (extend) q->size[i] += (to - from) * PetscAbsScalar(weights[j] * value[i]);
      for (PetscInt k = 0; k < PANEL_TAILS; k++) q->tails[i * PANEL_TAILS + k] += (to - from) * tailWeights[k * PANEL_NODES + j] * value[i];
    }
    PetscCall(VecRestoreArrayRead(q->value, &value));
  }
  for (PetscInt i = 0; extend && i < q->n; i++) q->largest = PetscMax(q->largest, q->size[i]);
  if (extend) PetscCall(AlgebraReduce(algebra, 1, &q->largest, MPIU_MAX));
  for (PetscInt i = 0; i < PANEL_TAILS * q->n; i++)
    if (PetscAbsScalar(q->tails[i]) > PetscMax(q->integrand->accuracy * PetscMax(q->size[i / PANEL_TAILS], SMALLEST_SHARE * q->largest), PETSC_MACHINE_EPSILON * q->largest))
      flags[0] = 1;
  PetscCall(AlgebraReduce(algebra, 2, flags, MPIU_MAX));
  PetscCheck(flags[1] == 0, TSComm(q->ts), PETSC_ERR_FP, "A cost integrand or a derivative by the parameters is not finite between the times %g and %g", (double)from, (double)to);
  *accurate = flags[0] == 0 ? PETSC_TRUE : PETSC_FALSE;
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
    if (stalls > MOST_STALLS) PetscCall(PetscInfo(q->ts, "An integrand seems to be noise between the times %g and %g\n", (double)whole.from, (double)whole.to));
    for (PetscInt i = 0; i < 2; i++) {
      if (accurate[i] || stalls > MOST_STALLS || whole.halvings + 1 == MOST_HALVINGS) Accept(q, q->halves[i]);
      else pending[n++] = (Interval){ends[i], ends[i + 1], whole.halvings + 1, stalls};
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode QuadratureAdd(TS ts, const Integrand *integrand, PetscReal from, PetscReal to, Vec sum)
{
  const Looks    *looks   = &DriverOf(ts)->looks;
  const PetscReal span    = ts->max_time < PETSC_MAX_REAL ? PetscMax(ts->max_time, to) - PetscMin(looks->origin, from) : 0;
  const PetscReal longest = looks->count && span > 0 ? span / (PetscReal)looks->count / WIDEST_GAP : to - from;
  Quadrature      q       = {.ts = ts, .integrand = integrand};

  PetscFunctionBegin;
  PetscCall(VecDuplicate(sum, &q.value));
  PetscCall(VecGetLocalSize(sum, &q.n));
  PetscCall(PetscCalloc4(q.n, &q.halves[0], q.n, &q.halves[1], (size_t)PANEL_TAILS * (size_t)q.n, &q.tails, q.n, &q.size));
  PetscCall(VecGetArray(sum, &q.sum));
  while (from < to) {
    PetscReal end      = PathNextBreak(integrand->paths[0], from, to), parts;
    PetscBool accurate = PETSC_FALSE;

    if (integrand->paths[1]) end = PathNextBreak(integrand->paths[1], from, end);
    /* An integrand may have a pulse of its own, which no path shows */
    parts = PetscCeilReal((end - from) / longest);
    if (parts > 1 && from + (end - from) / parts > from) end = from + (end - from) / parts;
    PetscCall(IntegratePanel(&q, from, end, PETSC_TRUE, q.halves[0], &accurate));
    if (accurate) Accept(&q, q.halves[0]);
    else PetscCall(Refine(&q, from, end));
    from = end;
  }
  PetscCall(VecRestoreArray(sum, &q.sum));
  PetscCall(PetscFree4(q.halves[0], q.halves[1], q.tails, q.size));
  PetscCall(VecDestroy(&q.value));
  PetscFunctionReturn(PETSC_SUCCESS);
}
