static const char help[] = "Draws where a method is stable on u' = lambda_1 u + lambda_2 u, in the plane of z2 = h lambda_2, for a fixed linear part z1 = h lambda_1. Try\n\n\
  stability -z1 -3,0 -ts_epbm_nodes 6\n\
  stability -z1 0,3 -ts_epbm_iterations 1\n\
  stability -ts_type eab -ts_eab_order 4 -window -0.5,0.5,-0.5,0.5\n\n";

#include <epbm.h>

typedef struct {
  PetscReal left, right, bottom, top;
  PetscInt  columns, rows;
} Window;

/* Stable points are drawn as #, and the axes as lines; or else each line is a row of spectral radii */
static PetscErrorCode Draw(TS ts, PetscComplex z1, Window window, PetscBool table)
{
  const PetscReal dx = (window.right - window.left) / (PetscReal)(window.columns - 1), dy = (window.top - window.bottom) / (PetscReal)(window.rows - 1);
  PetscInt        stable = 0;

  for (PetscInt j = 0; j < window.rows; j++) {
    for (PetscInt i = 0; i < window.columns; i++) {
      const PetscReal x = window.left + (PetscReal)i * dx, y = window.top - (PetscReal)j * dy;
      const int       axes = (PetscAbsReal(x) < dx / 2) + 2 * (PetscAbsReal(y) < dy / 2);
      PetscReal       radius;

      PetscCall(TSExpComputeStability(ts, z1, PetscCMPLX(x, y), &radius));
      stable += radius < 1;
      if (table) PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%.9e ", (double)radius));
      else PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%c", radius < 1 ? '#' : " |-+"[axes]));
    }
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "\n"));
  }
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%sRe z2 from %g to %g, Im z2 from %g to %g; stable area in this window %.3g\n", table ? "# " : "", (double)window.left,
                        (double)window.right, (double)window.bottom, (double)window.top, (double)((PetscReal)stable * dx * dy)));
  return 0;
}

int main(int argc, char **argv)
{
  TS        ts;
  Window    window = {.columns = 73, .rows = 37};
  PetscReal z1[2] = {0, 0}, corners[4] = {-3, 3, -3, 3};
  PetscInt  parts = 2, sides = 4;
  PetscBool table = PETSC_FALSE, given;

  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(EPBMInitializePackage());
  PetscOptionsBegin(PETSC_COMM_WORLD, NULL, "Stability region", NULL);
  PetscCall(PetscOptionsRealArray("-z1", "Real and imaginary part of the linear term", NULL, z1, &parts, NULL));
  PetscCall(PetscOptionsRealArray("-window", "Left, right, bottom and top", NULL, corners, &sides, &given));
  PetscCall(PetscOptionsBoundedInt("-columns", "Points across", NULL, window.columns, &window.columns, NULL, 2));
  PetscCall(PetscOptionsBoundedInt("-rows", "Points down", NULL, window.rows, &window.rows, NULL, 2));
  PetscCall(PetscOptionsBool("-table", "Print the spectral radii, for a plotting program", NULL, table, &table, NULL));
  PetscOptionsEnd();
  PetscCheck((!given || sides == 4) && corners[0] < corners[1] && corners[2] < corners[3], PETSC_COMM_WORLD, PETSC_ERR_ARG_OUTOFRANGE,
             "-window needs four numbers: left < right and bottom < top");
  window = (Window){corners[0], corners[1], corners[2], corners[3], window.columns, window.rows};

  PetscCall(TSCreate(PETSC_COMM_WORLD, &ts));
  PetscCall(TSSetType(ts, TSEPBM));
  PetscCall(TSSetFromOptions(ts));
  PetscCall(Draw(ts, PetscCMPLX(z1[0], z1[1]), window, table));
  PetscCall(TSDestroy(&ts));
  PetscCall(PetscFinalize());
  return 0;
}
