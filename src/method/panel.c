/* In the basis T_k(1 - 2 x), whose coefficients are a cosine transform of the values */
#include <method/panel.h>

#define DEGREE      (PANEL_NODES - 1)
#define USUAL_DECAY 4 /* of one coefficient to the next, where a polynomial of this degree is accurate */

/* Roundings of the time, relative to the length of a panel */
#define HARMLESS_SHIFT (1000 * PETSC_MACHINE_EPSILON) /* far below any accuracy that a panel is held to */
#define RUINOUS_SHIFT  ((PetscReal)0.02)              /* half the gap between the first two nodes, which may then coincide */

PetscReal PanelNode(PetscInt j)
{
  return PetscSqr(PetscSinReal(PETSC_PI * (PetscReal)j / (2 * DEGREE)));
}

/* The weights of sum_k factors_k (coefficient k) */
static void Transform(const PetscReal factors[PANEL_NODES], PetscScalar weights[PANEL_NODES])
{
  PetscReal cosines[2 * DEGREE];

  for (PetscInt i = 0; i < 2 * DEGREE; i++) cosines[i] = PetscCosReal(PETSC_PI * (PetscReal)i / DEGREE);
  for (PetscInt j = 0; j <= DEGREE; j++) {
    PetscReal sum = 0;

    for (PetscInt k = 0; k <= DEGREE; k++) sum += (k % DEGREE ? 2 : 1) * factors[k] * cosines[j * k % (2 * DEGREE)];
    weights[j] = sum / (j % DEGREE ? DEGREE : 2 * DEGREE);
  }
}

static void Basis(PetscReal x, PetscReal values[PANEL_NODES], PetscReal slopes[PANEL_NODES])
{
  const PetscReal z = 1 - 2 * x;

  values[0] = 1;
  values[1] = z;
  slopes[0] = 0;
  slopes[1] = -2;
  for (PetscInt k = 2; k <= DEGREE; k++) {
    values[k] = 2 * z * values[k - 1] - values[k - 2];
    slopes[k] = 2 * z * slopes[k - 1] - slopes[k - 2] - 4 * values[k - 1];
  }
}

/* As products, which are exact at the nodes */
static void Lagrange(const PetscReal nodes[PANEL_NODES], PetscReal x, PetscScalar weights[PANEL_NODES])
{
  for (PetscInt j = 0; j <= DEGREE; j++) {
    PetscReal product = 1;

    for (PetscInt i = 0; i <= DEGREE; i++)
      if (i != j) product *= (x - nodes[i]) / (nodes[j] - nodes[i]);
    weights[j] = product;
  }
}

void PanelValueWeights(PetscReal x, PetscScalar weights[PANEL_NODES])
{
  PetscReal nodes[PANEL_NODES];

  for (PetscInt j = 0; j <= DEGREE; j++) nodes[j] = PanelNode(j);
  Lagrange(nodes, x, weights);
}

void PanelSlopeWeights(PetscReal x, PetscScalar weights[PANEL_NODES])
{
  PetscReal values[PANEL_NODES], slopes[PANEL_NODES];

  Basis(x, values, slopes);
  Transform(slopes, weights);
}

/* The rule of Clenshaw and Curtis */
void PanelIntegralWeights(PetscScalar weights[PANEL_NODES])
{
  PetscReal integrals[PANEL_NODES] = {0};

  for (PetscInt k = 0; k <= DEGREE; k += 2) integrals[k] = 1 / (PetscReal)(1 - k * k);
  Transform(integrals, weights);
}

/* Estimates of the error, from each of the last coefficients */
void PanelTailWeights(PetscScalar weights[PANEL_TAILS * PANEL_NODES])
{
  for (PetscInt i = 0; i < PANEL_TAILS; i++) {
    PetscReal factors[PANEL_NODES] = {0};

    factors[DEGREE - i] = 1 / PetscPowRealInt(USUAL_DECAY, i);
    Transform(factors, weights + (size_t)i * PANEL_NODES);
  }
}

/* It matters in a stiff layer at a late time: with a rate of 1e9 at the time 1, a rounding changes the seventh digit */
void PanelAllowForRounding(PetscReal from, PetscReal to, PetscInt n, PetscScalar weights[])
{
  const PetscReal rounding = PETSC_MACHINE_EPSILON * PetscMax(PetscAbsReal(from), PetscAbsReal(to)), length = PetscAbsReal(to - from);
  PetscReal       moved[PANEL_NODES];
  PetscScalar     atNode[PANEL_NODES][PANEL_NODES];

  if (rounding <= HARMLESS_SHIFT * length || rounding >= RUINOUS_SHIFT * length) return;
  for (PetscInt j = 0; j <= DEGREE; j++) moved[j] = (PanelTime(from, to, j) - from) / (to - from);
  for (PetscInt j = 0; j <= DEGREE; j++) Lagrange(moved, PanelNode(j), atNode[j]);
  for (PetscScalar *set = weights; set < weights + (size_t)n * PANEL_NODES; set += PANEL_NODES) {
    PetscScalar sums[PANEL_NODES] = {0};

    for (PetscInt j = 0; j <= DEGREE; j++)
      for (PetscInt k = 0; k <= DEGREE; k++) sums[k] += set[j] * atNode[j][k];
    for (PetscInt k = 0; k <= DEGREE; k++) set[k] = sums[k];
  }
}
