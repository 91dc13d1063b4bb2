# Debian's packages, installed only where missing. "command:package" accepts the command from any source.
INSTALL_PACKAGES := share/scripts/install-packages.sh

# OpenBLAS is named because Debian would otherwise settle for the slow reference BLAS
petsc-packages = libopenblas-dev libpetsc$1-dev libslepc$1-dev
TOOL_PACKAGES := gcc:gcc pkg-config:pkg-config python3:python3
TEST_PACKAGES := cmake:cmake 'libpetsc3.*-dev-examples' python3-petsc4py python3-petsc4py-real python3-scipy python3-venv git:git

# Non-empty if the search for the given kind of PETSc ends at an installation that is not Debian's
has-own-petsc = $(filter-out /usr/lib/petscdir/%,$(shell $(FIND_PETSC) $1 | cut -d: -f1))

# A PETSC_DIR that leads nowhere is a mistake for the build to report, not a reason to install Debian's PETSc
NAMES_OWN_PETSC := $(filter-out /usr/lib/petsc%,$(PETSC_DIR))

.PHONY: deps deps-lint deps-bench deps-complex deps-int64 deps-newest
deps: ## install what building and testing need, if anything is missing
	@$(INSTALL_PACKAGES) $(TOOL_PACKAGES) $(if $(NAMES_OWN_PETSC)$(call has-own-petsc),,$(call petsc-packages,-real) $(TEST_PACKAGES))

# The benchmark is linted too, so its headers must be there
deps-lint: deps
	@$(INSTALL_PACKAGES) clang-format:clang-format clang-tidy:clang-tidy flake8:flake8 mypy:mypy shellcheck:shellcheck libomp-dev libsundials-dev

deps-bench: deps
	@$(INSTALL_PACKAGES) libsundials-dev python3-matplotlib

deps-complex: deps
	@$(INSTALL_PACKAGES) libfftw3-dev $(if $(call has-own-petsc,complex),,$(call petsc-packages,-complex) python3-petsc4py-complex)

deps-int64: deps
	@$(INSTALL_PACKAGES) $(if $(call has-own-petsc,int64),,$(call petsc-packages,64-real) python3-petsc4py-64-real)

deps-newest: deps
	@$(INSTALL_PACKAGES) mpicc:mpi-default-dev libopenblas-dev python3-venv
