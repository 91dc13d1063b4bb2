/* A Jacobian that is rough, zero, of the wrong sign or far too large costs steps, never accuracy */
// RUN: ranks=1,2
#include "problem/manufactured.h"

static const PetscReal distortions[] = {-0.3, 0.5, -1, -2, 10, 1e3, 1e6};

int main(int argc, char **argv)
{
  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  FOR_EACH(k, distortions)
  {
    const char *view    = distortions[k] > 100 ? "the Jacobian given is far too large" : PetscAbsReal(distortions[k]) < 0.4 ? "J: from the" : NULL;
    const Form  forms[] = {
       {.rhsJacobian = OWN_MATRIX, .stiffness = 5, .distortion = distortions[k], .views = {view}},
       {.sides = IMEX, .iJacobian = OWN_MATRIX, .mass = DIAGONAL, .stiffness = 5, .distortion = distortions[k], .views = {view}},
    };

    CHECK_FORMS(forms, SMALL, 500);
    CHECK_FORMS(forms, LARGE, 500);
  }
  PetscCall(PetscFinalize());
  return 0;
}
