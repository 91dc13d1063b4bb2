# Format and static checks. clang-tidy runs on as many files at once as there are cores, and only on those that changed.
LINT_FILES   := $(sort $(shell find examples include share src tests -type f))
C_FILES      := $(filter %.c %.h,$(LINT_FILES))
PYTHON_FILES := $(filter %.py,$(LINT_FILES))
COMPLEX_ONLY := examples/spectral.c
TIDY_STAMPS  := $(patsubst %.c,$(BUILD)/lint/%.tidy,$(filter %.c,$(C_FILES)))

# The type checks, which are the compiler's warnings and mypy, are for the source alone
WARNING_SOURCES := $(filter-out $(if $(filter complex,$(SCALAR)),,$(COMPLEX_ONLY)),$(filter src/%.c examples/%.c,$(C_FILES)))
WARNING_STAMPS  := $(WARNING_SOURCES:%.c=$(BUILD)/lint/%.warnings)

MPI_INCLUDES = $(filter -I%,$(shell $(CC) -show 2>/dev/null))
# Every PetscCall() is a branch, so the analyser would spend its whole default budget on most functions
TIDY_CFLAGS  = -Xclang -analyzer-config -Xclang max-nodes=8000 -std=c11 $(if $(filter tests/%,$<),,$(WARNINGS)) $(OPENMP) -Iinclude -Isrc -Itests -DKERNEL_ISA=Portable -DHAVE_CVODE \
  $(patsubst -I%,-isystem %,$(filter -I%,$(PETSC_CFLAGS)) $(MPI_INCLUDES))

.PHONY: lint lint-format lint-fortran lint-tidy lint-warnings lint-warnings-here lint-python lint-shell format
lint: deps-lint deps-complex ## check the format, compile with -Werror, and run clang-tidy, flake8, mypy and shellcheck
	@$(MAKE) $(if $(filter -j%,$(MAKEFLAGS)),,-j$(shell nproc)) --keep-going --output-sync lint-format lint-python lint-shell lint-warnings lint-tidy lint-fortran

format: ## lay out the C files as lint expects
	@clang-format -i $(C_FILES)

lint-format:
	@clang-format --dry-run --Werror $(C_FILES)

lint-python:
	@flake8 $(PYTHON_FILES)
	@mypy --cache-dir=$(BUILD)/lint/mypy --no-error-summary $(filter-out tests/%,$(PYTHON_FILES))

# PETSc's kinds of integers and reals are C's, but are not declared as such
lint-fortran:
	@mkdir -p $(BUILD)/lint && cd $(BUILD)/lint && if $(FORTRAN_WORKS); then \
	  $(or $(FC),false) $(FORTRAN_FLAGS) -Wall -Wextra -Wno-c-binding-type -Werror -fsyntax-only $(abspath src/binding/fortran/epbm.F90); fi

lint-shell:
	@shellcheck --external-sources --source-path=SCRIPTDIR .ci/run $(filter %.sh,$(LINT_FILES))

# Both kinds of scalar, since each compiles code that the other skips
lint-warnings: lint-warnings-here
	@$(MAKE) $(COMPLEX) lint-warnings-here

lint-warnings-here: $(WARNING_STAMPS)
	@:

# -fsyntax-only would stop before GCC looks for unused functions
$(WARNING_STAMPS): $(BUILD)/lint/%.warnings: %.c $(filter-out tests/%,$(filter %.h,$(C_FILES))) $(CONFIGURATION)
	$(call step,WARN) $(CC) $(BASE_CFLAGS) $(CPPFLAGS) $(LIBRARY_CFLAGS) -DKERNEL_ISA=Portable -Werror -S -o /dev/null $< && touch $@

# After lint-warnings, so that two makes never write the complex build's configuration at once
lint-tidy: $(filter-out $(COMPLEX_ONLY:%.c=$(BUILD)/lint/%.tidy),$(TIDY_STAMPS)) lint-warnings
	@$(MAKE) $(COMPLEX) $(COMPLEX_ONLY:%.c=$(BUILD)/complex/lint/%.tidy)

# The log is shown only on failure: otherwise it just counts the warnings hidden in PETSc's headers
$(TIDY_STAMPS): $(BUILD)/lint/%.tidy: %.c $(filter %.h,$(C_FILES)) .clang-tidy $(CONFIGURATION)
	$(call step,TIDY) clang-tidy --quiet $< -- $(TIDY_CFLAGS) > $@ 2>&1 || { cat $@; exit 1; }
