# The Python package, which "pip install" packs, and the Fortran module
PYTHON_SOURCES := $(wildcard src/binding/python/epbm/*.py src/binding/python/epbm/py.typed)
PYTHON_PACKAGE := $(PYTHON_SOURCES:src/binding/%=$(BUILD)/%)

.PHONY: python fortran
python: $(PYTHON_PACKAGE) $(BUILD)/python/epbm/libepbm.so ## put the Python package into build/python, for PYTHONPATH

$(PYTHON_PACKAGE): $(BUILD)/%: src/binding/% include/epbm.h
	@mkdir -p $(@D) && sed 's/@version@/$(VERSION)/' $< > $@

$(BUILD)/python/epbm/libepbm.so: | $(LIBRARY)
	@mkdir -p $(@D) && ln -sf ../../lib/libepbm.so $@

ifeq ($(origin FC),default)
FC = $(call petsc-query,--variable=fcompiler PETSc)
endif
FFLAGS ?= -O2

# Of the flags that PETSc was built with, those for its long macros and for the kinds of its variables
FORTRAN_FLAGS    = $(filter -ffree-line-length% -fdefault-% -i8 -r8,$(call petsc-query,--variable=fflags_extra PETSc)) -fPIC -I$(abspath include) $(PETSC_CFLAGS)
FORTRAN_SOURCES := $(wildcard src/binding/fortran/*) include/epbm/finclude/epbm.h
FORTRAN_DIR     := $(BUILD)/fortran

# An archive, so that a C program can have it among its flags and still needs no Fortran library
FORTRAN_LIBRARY := $(FORTRAN_DIR)/libepbmfortran.a
FORTRAN_MODULE  := $(FORTRAN_DIR)/epbm.mod

# A PETSc without Fortran, or whose modules are those of another compiler, must not stop the build of the rest
FORTRAN_WORKS = printf 'use petscts\nend\n' | $(or $(FC),false) $(FORTRAN_FLAGS) -fsyntax-only -ffree-form -x f95 - 2>/dev/null

fortran: petsc-found ## build the Fortran module into build/fortran, if PETSc has its own
	@if [ -f $(FORTRAN_LIBRARY) ] || $(FORTRAN_WORKS); \
	then $(MAKE) --silent $(FORTRAN_LIBRARY); else echo "No Fortran module: '$(FC)' cannot use PETSc's module petscts"; fi

# Compilers agree on no flag for where a module goes, but all put it into the present directory
$(FORTRAN_LIBRARY): $(FORTRAN_SOURCES) $(CONFIGURATION)
	$(call step,FC) cd $(@D) && $(FC) $(FORTRAN_FLAGS) $(FFLAGS) -c $(abspath src/binding/fortran/epbm.F90) && $(AR) rcs $(@F) epbm.o
