# The example programs. The spectral one needs complex scalars and FFTW, and the inverse one TAO, which is real
FFTW_LIBS       := $(if $(filter complex,$(SCALAR)),$(shell pkg-config --silence-errors --libs fftw3))
EXAMPLE_SOURCES := $(filter-out $(if $(FFTW_LIBS),,examples/spectral.c) $(if $(filter complex,$(SCALAR)),examples/inverse.c),$(wildcard examples/*.c))
EXAMPLES        := $(patsubst examples/%.c,$(BUILD)/bin/%,$(EXAMPLE_SOURCES))

.PHONY: examples demo
examples: $(EXAMPLES) ## build the examples

demo: $(BUILD)/bin/adr ## solve the advection-diffusion-reaction problem
	$< $(DEMO_OPTIONS)

$(BUILD)/bin/spectral: private EXTRA_CFLAGS = $(shell pkg-config --cflags fftw3)
$(BUILD)/bin/spectral: private EXTRA_LIBS = $(FFTW_LIBS)

$(EXAMPLES): $(BUILD)/bin/%: examples/%.c $(CONFIGURATION) | $(LIBRARY)
	$(BUILD_PROGRAM)

-include $(EXAMPLES:=.d)
