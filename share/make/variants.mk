# The same build and tests on other kinds of PETSc, each in a directory of its own
NEWEST_DIR ?= build/newest
SUITE      ?= test

COMPLEX := BUILD=$(BUILD)/complex PETSC_KIND=complex
NEWEST  := PETSC_DIR=$(abspath $(NEWEST_DIR))/petsc SLEPC_DIR=$(abspath $(NEWEST_DIR))/slepc PETSC_ARCH=debug

SANITIZE_CFLAGS := -O1 -g -fno-omit-frame-pointer -fsanitize=address,undefined -fno-sanitize-recover=all

# A debugging PETSc and the sanitizers are several times slower
SLOW := TEST_TIMEOUT=$(or $(TEST_TIMEOUT),900)

.PHONY: complex test-complex test-int64 test-newest test-sanitize
complex: deps-complex ## build for complex scalars, into build/complex
	@$(MAKE) $(COMPLEX) all

test-complex: deps-complex ## run the tests with complex scalars
	@$(MAKE) $(COMPLEX) $(SUITE)

test-int64: deps-int64 ## run the tests with 64-bit indices
	@$(MAKE) BUILD=$(BUILD)/int64 PETSC_KIND=int64 $(SUITE)

test-newest: deps-newest ## build the newest PETSc and SLEPc in NEWEST_DIR, with debugging, and run the tests on them
	@share/scripts/build-newest-petsc.sh $(NEWEST_DIR)
	@$(MAKE) BUILD=$(BUILD)/newest $(NEWEST) $(SLOW) $(SUITE)

# MPI never frees some of its memory; the library's own leaks are found by -malloc_dump
test-sanitize: ## run the tests under the address and undefined-behaviour sanitizers
	@ASAN_OPTIONS=detect_leaks=0 UBSAN_OPTIONS=print_stacktrace=1 $(MAKE) BUILD=$(BUILD)/sanitize CFLAGS='$(SANITIZE_CFLAGS)' $(SLOW) $(SUITE)
