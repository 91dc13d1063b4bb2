# The test programs and their runner. TESTS keeps the tests whose path holds one of its words.
TESTS ?=

TEST_FILES     := $(filter-out tests/bench/%,$(wildcard tests/*/*.c tests/*/*.sh))
SELECTED_TESTS := $(sort $(if $(TESTS),$(foreach file,$(TEST_FILES),$(foreach word,$(TESTS),$(if $(findstring $(word),$(file)),$(file)))),$(TEST_FILES)))
test-programs   = $(patsubst %.c,$(BUILD)/%,$(filter %.c,$1))
TEST_PROGRAMS  := $(call test-programs,$(TEST_FILES))
INTERNAL_TESTS := $(filter $(BUILD)/tests/method/%,$(TEST_PROGRAMS))

# What tests/run.py hands to the shell tests
TEST_ENVIRONMENT := $(BUILD)/tests/environment
TEST_VARIABLES   := MPIEXEC CC CFLAGS LDFLAGS PETSC_CFLAGS PETSC_LIBS PETSC_PC_PATH SCALAR

.PHONY: test test-all test-programs $(TEST_ENVIRONMENT)
test: test-programs ## run the tests, or those whose path holds a word of TESTS
	@BUILD='$(BUILD)' python3 tests/run.py $(TESTS)

test-all: test-programs ## the same with the slow ones
	@BUILD='$(BUILD)' python3 tests/run.py --slow $(TESTS)

test-programs: $(LIBRARY) $(TEST_ENVIRONMENT) $(call test-programs,$(SELECTED_TESTS)) $(if $(filter %.sh,$(SELECTED_TESTS)),$(EXAMPLES) python fortran)

# A program that loads a sanitized library must be linked with the sanitizer too
$(TEST_ENVIRONMENT): private PETSC_LIBS += $(filter -fsanitize=%,$(CFLAGS))
$(TEST_ENVIRONMENT): petsc-found
	@mkdir -p $(@D)
	@printf '%s\n' $(foreach name,$(TEST_VARIABLES),'$(name)=$(subst ','\'',$($(name)))') > $@

$(TEST_PROGRAMS): private EXTRA_CFLAGS := -Itests

# Optimising most tests would take longer than running them
COMPUTING_TESTS := $(addprefix %/,scale multigrid galerkin adr-table adr-values ts/tolerance random random-waves wave-problems wave-invariants evaluate left-over-state)
$(filter-out $(COMPUTING_TESTS),$(TEST_PROGRAMS)): private override CFLAGS := $(patsubst -O3,-O0,$(CFLAGS))

$(filter-out $(INTERNAL_TESTS),$(TEST_PROGRAMS)): $(BUILD)/%: %.c $(CONFIGURATION) | $(LIBRARY)
	$(BUILD_PROGRAM)

# These call functions that the shared library hides
$(INTERNAL_TESTS): $(BUILD)/%: %.c $(LIBRARY_OBJECTS)
	$(call step,CC) $(COMPILE) -Isrc $(LDFLAGS) -o $@ $< $(LIBRARY_OBJECTS) $(LIBRARY_LIBS) $(LDLIBS)

-include $(TEST_PROGRAMS:=.d)
