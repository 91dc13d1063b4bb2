/* In the basis T_k(1 - 2 x), whose coefficients are a cosine transform of the values */
#include <method/panel.h>

#define DEGREE      (PANEL_NODES - 1)
#define USUAL_DECAY 4 /* of one coefficient to the next, where a polynomial of this degree is accurate */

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

/* As Lagrange's products, which are exact at the nodes */
void PanelValueWeights(PetscReal x, PetscScalar weights[PANEL_NODES])
{
  PetscReal nodes[PANEL_NODES];

  for (PetscInt j = 0; j <= DEGREE; j++) nodes[j] = PanelNode(j);
  for (PetscInt j = 0; j <= DEGREE; j++) {
    PetscReal product = 1;

    for (PetscInt i = 0; i <= DEGREE; i++)
      if (i != j) product *= (x - nodes[i]) / (nodes[j] - nodes[i]);
    weights[j] = product;
  }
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
