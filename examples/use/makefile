# Building against an installed epbm:
#   export PKG_CONFIG_PATH=<prefix>/lib/pkgconfig
#   make logistic && ./logistic
CC := $(shell pkg-config --variable=ccompiler epbm)
FC := $(shell pkg-config --variable=fcompiler epbm-petsc)

logistic: logistic.c
	$(CC) $(CFLAGS) -o $@ $< $(shell pkg-config --cflags --libs epbm)

# PETSc's flags allow its long macros
heat: heat.F90
	$(FC) $(shell pkg-config --variable=fflags_extra epbm-petsc) $(FFLAGS) -o $@ $< $(shell pkg-config --cflags --libs epbm)

# This one needs PETSc alone, and loads epbm when it runs
logistic-fortran: logistic.F90
	$(FC) $(shell pkg-config --variable=fflags_extra epbm-petsc) $(FFLAGS) -o $@ $< $(shell pkg-config --cflags --libs epbm-petsc)
