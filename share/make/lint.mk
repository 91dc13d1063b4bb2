# Format and static checks. clang-tidy runs on as many files at once as there are cores, and only on those that changed.
LINT_FILES   := $(sort $(shell find examples include share src tests -type f))
C_FILES      := $(filter %.c %.h,$(LINT_FILES))
PYTHON_FILES := $(filter %.py,$(LINT_FILES))
COMPLEX_ONLY := examples/spectral.c
TIDY_STAMPS  := $(patsubst %.c,$(BUILD)/lint/%.tidy,$(filter %.c,$(C_FILES)))

MPI_INCLUDES = $(filter -I%,$(shell $(CC) -show 2>/dev/null))
# Every PetscCall() is a branch, so the analyser would spend its whole default budget on most functions
TIDY_CFLAGS  = -Xclang -analyzer-config -Xclang max-nodes=8000 -std=c11 $(WARNINGS) $(OPENMP) -Iinclude -Isrc -Itests -DKERNEL_ISA=Portable -DHAVE_CVODE \
  $(patsubst -I%,-isystem %,$(filter -I%,$(PETSC_CFLAGS)) $(MPI_INCLUDES))

.PHONY: lint lint-format lint-tidy lint-python lint-shell format
lint: deps-lint deps-complex ## check the format, and run clang-tidy, flake8, mypy and shellcheck
	@$(MAKE) $(if $(filter -j%,$(MAKEFLAGS)),,-j$(shell nproc)) --keep-going --output-sync lint-format lint-python lint-shell lint-tidy

format: ## lay out the C files as lint expects
	@clang-format -i $(C_FILES)

lint-format:
	@clang-format --dry-run --Werror $(C_FILES)

lint-python:
	@flake8 $(PYTHON_FILES)
	@mypy --cache-dir=$(BUILD)/lint/mypy --no-error-summary $(PYTHON_FILES)

lint-shell:
	@shellcheck --external-sources --source-path=SCRIPTDIR .ci/run $(filter %.sh,$(LINT_FILES))

lint-tidy: $(filter-out $(COMPLEX_ONLY:%.c=$(BUILD)/lint/%.tidy),$(TIDY_STAMPS))
	@$(MAKE) $(COMPLEX) $(COMPLEX_ONLY:%.c=$(BUILD)/complex/lint/%.tidy)

# The log is shown only on failure: otherwise it just counts the warnings hidden in PETSc's headers
$(TIDY_STAMPS): $(BUILD)/lint/%.tidy: %.c $(filter %.h,$(C_FILES)) .clang-tidy $(CONFIGURATION)
	$(call step,TIDY) clang-tidy --quiet $< -- $(TIDY_CFLAGS) > $@ 2>&1 || { cat $@; exit 1; }
