# Building against an installed epbm:
#   export PKG_CONFIG_PATH=<prefix>/lib/pkgconfig
#   make logistic && ./logistic
CC := $(shell pkg-config --variable=ccompiler epbm)
FC := $(shell pkg-config --variable=fcompiler epbm-petsc)

logistic: logistic.c
	$(CC) $(CFLAGS) -o $@ $< $(shell pkg-config --cflags --libs epbm)

# The Fortran program needs PETSc alone, and loads epbm when it runs
logistic-fortran: logistic.F90
	$(FC) $(FFLAGS) -o $@ $< $(shell pkg-config --cflags --libs epbm-petsc)
