/* Where eigenvalues may lie near the imaginary axis, octave by octave of their frequency |Im lambda| */
#pragma once

#include <sys/compat.h>

#define ENCLOSURE_OCTAVES 100              /* below the highest frequency; lower ones count as undamped */
#define WELL_DAMPED       ((PetscReal)0.5) /* a damping from which a mode that is too fast to resolve has decayed */

typedef struct {
  PetscReal highest;                    /* no eigenvalue has a higher frequency */
  PetscReal lowest;                     /* down to which the spectrum has been examined */
  PetscReal damping[ENCLOSURE_OCTAVES]; /* the least -Re lambda / |Im lambda| in each octave, from the highest down */
} Enclosure;

/* May lie outside the table */
static inline PetscInt EnclosureOctave(const Enclosure *enclosure, PetscReal frequency)
{
  return (PetscInt)PetscFloorReal(PetscLog2Real(enclosure->highest) - PetscLog2Real(frequency));
}

static inline PetscReal EnclosureDamping(const Enclosure *enclosure, PetscReal frequency)
{
  PetscInt octave;

  if (frequency > enclosure->highest) return WELL_DAMPED;
  octave = EnclosureOctave(enclosure, frequency);
  return octave < ENCLOSURE_OCTAVES ? enclosure->damping[PetscMax(octave, 0)] : 0;
}
