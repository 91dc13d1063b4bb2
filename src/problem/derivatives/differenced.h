/* Sources of J that are accurate enough for a gradient. The one-sided differences of the steps are not: a sensitivity's TS takes their noise for an error. */
#pragma once

#include <problem/derivatives/quotient.h>
#include <problem/jacobian/source.h>

/* From the cheapest to the most general */
typedef enum {
  LAYOUT_KNOWN_PATTERN, /* coloured: that of the DM or of the program's matrices */
  LAYOUT_FOUND_PATTERN, /* coloured: that which the columns have near the first point */
  LAYOUT_COLUMNS,
  LAYOUT_PRODUCTS,
  LAYOUT_COUNT
} Layout;

typedef struct {
  Layout     layout;
  Quotient   quotient;
  Sizes      sizes;
  Mat        pattern; /* AIJ, or NULL; needed only at the creation */
  PetscBool *failed;  /* is set when no shifts stay in the domain of F */
} Differencing;

/* Gives NULL if the layout does not suit the problem */
PETSC_INTERN PetscErrorCode SourceCreateDifferenced(Point *point, Parts parts, const Differencing *how, Source *source);
