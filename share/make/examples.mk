# The example programs
EXAMPLES := $(patsubst examples/%.c,$(BUILD)/bin/%,$(wildcard examples/*.c))

.PHONY: examples demo
examples: $(EXAMPLES) ## build the examples

demo: $(BUILD)/bin/adr ## solve the advection-diffusion-reaction problem
	$< $(DEMO_OPTIONS)

$(EXAMPLES): $(BUILD)/bin/%: examples/%.c $(CONFIGURATION) | $(LIBRARY)
	$(BUILD_PROGRAM)

-include $(EXAMPLES:=.d)
