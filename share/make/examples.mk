# The example programs. The spectral one needs complex scalars and FFTW, and the inverse one TAO, which is real
FFTW_LIBS       := $(if $(filter complex,$(SCALAR)),$(shell pkg-config --silence-errors --libs fftw3))
EXAMPLE_SOURCES := $(filter-out $(if $(FFTW_LIBS),,examples/spectral.c) $(if $(filter complex,$(SCALAR)),examples/inverse.c),$(wildcard examples/*.c))
EXAMPLES        := $(patsubst examples/%.c,$(BUILD)/bin/%,$(EXAMPLE_SOURCES))

.PHONY: examples demo
examples: $(EXAMPLES) ## build the examples

# At a fixed step the Jacobian is the example's own, and is formed anew in every step
PAPER_OPTIONS := -ts_adapt_type none -ts_dt 5e-4 -ts_epbm_nodes 4 -phi_type kiops

demo: $(BUILD)/bin/adr ## solve the advection-diffusion-reaction problem by the paper's method, and on the defaults
	@printf '\n%s\n' "The paper's method: unpartitioned EPBM at a fixed step, with the example's Jacobian and one KIOPS projection a step"
	$< $(PAPER_OPTIONS) -error $(DEMO_OPTIONS)
	@printf '\n%s\n' "The defaults: a tolerance sets the step and the order, and the Jacobian is left out where a problem is too mild to need it"
	$< -error $(DEMO_OPTIONS)

$(BUILD)/bin/spectral: private EXTRA_CFLAGS = $(shell pkg-config --cflags fftw3)
$(BUILD)/bin/spectral: private EXTRA_LIBS = $(FFTW_LIBS)

$(EXAMPLES): $(BUILD)/bin/%: examples/%.c $(CONFIGURATION) | $(LIBRARY)
	$(BUILD_PROGRAM)

-include $(EXAMPLES:=.d)
