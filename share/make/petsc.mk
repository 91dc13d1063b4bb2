# Finds PETSc and SLEPc, and defines
#   CC, MPIEXEC                PETSc's own, unless the user names others
#   PETSC_CFLAGS, PETSC_LIBS   for PETSc and SLEPc together, run paths included
#   BLAS_LIBS                  the BLAS and LAPACK that PETSc was linked with
#   SCALAR                     real or complex
PKG_CONFIG ?= pkg-config
PETSC_KIND ?=

comma := ,

# $(shell) does not see variables given on make's command line
FIND_PETSC := $(foreach name,PETSC_DIR PETSC_ARCH SLEPC_DIR PKG_CONFIG PKG_CONFIG_PATH,$(name)='$($(name))') share/scripts/find-petsc.sh
PETSC_PC_PATH := $(shell $(FIND_PETSC) $(PETSC_KIND))
petsc-query = $(if $(PETSC_PC_PATH),$(shell PKG_CONFIG_PATH='$(PETSC_PC_PATH)' $(PKG_CONFIG) $1))

ifeq ($(origin CC),default)
CC := $(or $(call petsc-query,--variable=ccompiler PETSc),mpicc)
endif
ifeq ($(origin MPIEXEC),undefined)
MPIEXEC := $(or $(call petsc-query,--variable=mpiexec PETSc),mpiexec)
endif

PETSC_CFLAGS := $(call petsc-query,--cflags SLEPc PETSc)
PETSC_LINK   := $(call petsc-query,--libs SLEPc PETSc)
PETSC_RPATHS := $(patsubst -L%,-Wl$(comma)-rpath$(comma)%,$(filter -L%,$(PETSC_LINK)))
PETSC_LIBS   := $(PETSC_RPATHS) $(PETSC_LINK)

PETSC_PRIVATE_LIBS := $(call petsc-query,--libs --static PETSc)
is-blas = $(foreach name,blas lapack blis flame mkl sci_ essl armpl,$(findstring $(name),$(notdir $1)))
BLAS_LIBS := $(strip $(foreach flag,$(filter-out -lscalapack%,$(PETSC_PRIVATE_LIBS)),\
  $(if $(filter -L% -Wl$(comma)-rpath%,$(flag))$(strip $(call is-blas,$(flag))),$(flag))))

SCALAR := $(if $(shell grep -s '^.define PETSC_USE_COMPLEX ' '$(call petsc-query,--variable=includedir PETSc)/petscconf.h'),complex,real)

.PHONY: petsc-found
petsc-found:
ifeq ($(PETSC_PC_PATH),)
	$(error Found no $(strip $(PETSC_KIND) PETSc) with SLEPc$(if $(PETSC_DIR)$(SLEPC_DIR), through PETSC_DIR=$(PETSC_DIR) PETSC_ARCH=$(PETSC_ARCH) SLEPC_DIR=$(SLEPC_DIR)). \
	  Run "make deps" on Debian, or set PETSC_DIR, PETSC_ARCH and SLEPC_DIR, or PKG_CONFIG_PATH)
endif
