# "make help" lists the targets; share/make has one file for each job.
BUILD ?= build

MAKEFLAGS += --no-builtin-rules --no-print-directory
.DELETE_ON_ERROR:

# These goals change what make would find when it starts, so goals named with them each get a make of their own, in order
ifneq ($(and $(filter deps deps-% clean,$(MAKECMDGOALS)),$(word 2,$(MAKECMDGOALS))),)

.PHONY: $(MAKECMDGOALS) in-turn
$(MAKECMDGOALS): in-turn ; @:
in-turn:
	@set -e; for goal in $(MAKECMDGOALS); do $(MAKE) $$goal; done

else

.PHONY: all
all: library examples python fortran ## build the library, the examples and the bindings

include $(addprefix share/make/,petsc.mk deps.mk compile.mk library.mk bindings.mk examples.mk test.mk variants.mk install.mk lint.mk)
include tests/bench/bench.mk share/make/figures.mk
$(BENCH_OBJECTS): | deps-bench

.PHONY: clean help manual
manual: ## write docs/functions.md from the comments in the source
	@pages=$$(share/scripts/manual-pages.py .) && printf '%s\n' "$$pages" > docs/functions.md

clean: ## remove the build directory
	rm -rf $(BUILD)

help: ## list the targets
	@sed -n 's/^\([a-z0-9-]*\):.*## /\1\t/p' $(filter-out %.d,$(MAKEFILE_LIST)) | expand -t 18

endif
