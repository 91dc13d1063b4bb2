# Compiler flags, and the recipe for a program that uses the library. CFLAGS, CPPFLAGS, LDFLAGS and LDLIBS are the user's.
CFLAGS ?= -O3 -g
OPENMP ?= -fopenmp

WARNINGS    := -Wall -Wextra -Wno-unused-parameter -Wmissing-prototypes -Wstrict-prototypes
BASE_CFLAGS := -std=c11 $(WARNINGS) -fno-math-errno -Iinclude $(PETSC_CFLAGS)
LIBDIR      := $(abspath $(BUILD))/lib

# For a program of several files: compile each with $(COMPILE), then $(LINK) -o $@ <objects> $(PROGRAM_LIBS)
COMPILE       = $(CC) $(BASE_CFLAGS) $(EXTRA_CFLAGS) $(CPPFLAGS) $(CFLAGS) -MMD -MP
LINK          = $(CC) $(CFLAGS) $(LDFLAGS)
PROGRAM_LIBS  = -L$(LIBDIR) -Wl,-rpath,$(LIBDIR) -lepbm $(PETSC_LIBS) $(EXTRA_LIBS) -lm $(LDLIBS)

# A recipe line that starts with $(call step,LABEL) makes the target's directory and prints one short line, or with V=1 the command
step = @mkdir -p $(@D) && $(if $(V),set -x,printf '  %-6s %s\n' $1 $@) &&

# For a program of one file. A target may set EXTRA_CFLAGS and EXTRA_LIBS, as private variables.
BUILD_PROGRAM = $(call step,CC) $(COMPILE) $(LDFLAGS) -o $@ $< $(PROGRAM_LIBS)

# Rewritten only when the compiler, the flags or PETSc change; everything that is compiled depends on it
CONFIGURATION := $(BUILD)/configuration
$(CONFIGURATION): export SETTINGS = $(CC) $(BASE_CFLAGS) $(OPENMP) $(CPPFLAGS) $(CFLAGS) $(LDFLAGS) $(PETSC_LIBS) $(LDLIBS) $(LIBDIR)
$(CONFIGURATION): petsc-found
	@mkdir -p $(@D)
	@printf '%s\n' "$$SETTINGS" | cmp -s - $@ || printf '%s\n' "$$SETTINGS" > $@
