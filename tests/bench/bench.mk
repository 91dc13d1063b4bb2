# The benchmarks. BENCH_ARGS goes to the driver: try BENCH_ARGS=--help.
BENCH_ARGS   ?=
BENCH_CFLAGS ?= -march=native
BENCH_PYTHON ?= $(firstword $(wildcard /usr/bin/python3) python3)

BENCH_DIR      := $(BUILD)/bench
BENCH_OBJECTS  := $(patsubst tests/bench/%.c,$(BENCH_DIR)/obj/%.o,$(wildcard tests/bench/*.c))
BENCH_PROGRAMS := $(addprefix $(BENCH_DIR)/,solve gradient phi stream)
TUTORIALS_DIR  ?= $(firstword $(wildcard $(PETSC_DIR)/src/ts/tutorials $(addsuffix /share/petsc/examples/src/ts/tutorials,\
  $(call petsc-query,--variable=prefix PETSc) /usr/share/petsc/$(basename $(call petsc-query,--modversion PETSc)))))
TUTORIALS      := $(if $(TUTORIALS_DIR),$(BENCH_DIR)/ex5 $(BENCH_DIR)/ex45)
HAVE_CVODE      = $(shell $(CC) $(CPPFLAGS) -E -include cvode/cvode.h -x c /dev/null >/dev/null 2>&1 && echo yes)
run-benchmark   = @$(BENCH_PYTHON) -B tests/bench/$1.py --directory '$(BENCH_DIR)' --mpiexec '$(MPIEXEC)' $2 $(BENCH_ARGS)

.PHONY: bench bench-quick bench-default bench-exponential bench-gradient bench-phi bench-parallel bench-python bench-scaling bench-programs
bench: bench-programs ## time epbm against other integrators on all the problems
	$(call run-benchmark,compare)

bench-quick: bench-programs ## the same on three problems, against fewer integrators
	$(call run-benchmark,compare,--quick)

bench-default: bench-programs ## time the default phi solver against -phi_type kiops at fixed tolerances
	$(call run-benchmark,default)

bench-exponential: bench-programs ## time epbm, eab, esdc and exprk at fixed steps on ADR, order by order
	$(call run-benchmark,experiments,--solve '$(BENCH_DIR)/solve' --quick --seconds 2.5 --fresh --only adr)

bench-gradient: bench-programs ## time a gradient against the forward solve, and against the adjoints of cn and rk
	$(call run-benchmark,gradient)

bench-phi: bench-programs ## time PhiSolver against SLEPc's MFN, and against the memory bandwidth
	$(call run-benchmark,phi)

bench-parallel: bench-programs ## time one rank, two ranks and two threads, and weigh a rank of eight
	$(call run-benchmark,parallel)

bench-python: export PYTHONPATH := $(abspath $(BUILD))/python$(if $(PYTHONPATH),:$(PYTHONPATH))
bench-python: export OPENBLAS_NUM_THREADS := 1
bench-python: python deps ## time the Python package against SciPy
	@mkdir -p $(BENCH_DIR)
	$(call run-benchmark,versus_scipy)

bench-scaling: bench-programs ## measure time, products and memory as the grid is refined
	$(call run-benchmark,refinement)

$(BENCH_DIR)/rock4.txt: tests/bench/rock4.py | deps-bench
	$(call step,GEN) $(BENCH_PYTHON) -B $< > $@

bench-programs: $(BENCH_PROGRAMS) $(TUTORIALS) $(BENCH_DIR)/rock4.txt
	@mkdir -p $(BENCH_DIR)/references

$(BENCH_OBJECTS): $(BENCH_DIR)/obj/%.o: tests/bench/%.c $(CONFIGURATION)
	$(call step,CC) $(COMPILE) -Itests -fopenmp-simd -ffp-contract=fast $(BENCH_CFLAGS) $(if $(HAVE_CVODE),-DHAVE_CVODE) \
	  -DBENCH_DIRECTORY='"$(abspath $(BENCH_DIR))"' -c -o $@ $<

$(BENCH_DIR)/solve: $(addprefix $(BENCH_DIR)/obj/,steppers.o stabilized.o rkc.o rock4.o waiting.o cvode.o ida.o memory.o files.o)
$(BENCH_DIR)/gradient: $(addprefix $(BENCH_DIR)/obj/,memory.o files.o)
$(BENCH_DIR)/solve: private EXTRA_LIBS = $(if $(HAVE_CVODE),-lsundials_cvode -lsundials_ida)
$(BUILD)/lint/tests/bench/cvode.tidy: private TIDY_CFLAGS += $(if $(HAVE_CVODE),-DHAVE_CVODE)

$(BENCH_PROGRAMS): $(BENCH_DIR)/%: $(BENCH_DIR)/obj/%.o | $(LIBRARY)
	$(call step,LD) $(LINK) -o $@ $^ $(PROGRAM_LIBS)

# PETSc's own sources, compiled as a user would
$(BENCH_DIR)/ex5: $(addprefix $(TUTORIALS_DIR)/advection-diffusion-reaction/,ex5.c reaction_diffusion.c)
$(BENCH_DIR)/ex45: $(TUTORIALS_DIR)/ex45.c
$(TUTORIALS): $(addprefix $(BENCH_DIR)/obj/,tutorial.o steppers.o files.o) | $(LIBRARY)
	$(call step,CC) $(LINK) -w $(PETSC_CFLAGS) -DTSSolve=TutorialSolve -o $@ $^ $(PROGRAM_LIBS)

-include $(BENCH_OBJECTS:.o=.d)
