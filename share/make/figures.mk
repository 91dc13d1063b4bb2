# The experiments of the paper. Each mode has its own directory, and goes on from what it finds there.
FIGURES_ARGS ?=

.PHONY: figures figures-quick
figures: private DIRECTORY := $(BUILD)/figures
figures: ## redraw the paper's figures at full size, which takes hours and can be resumed
figures-quick: private DIRECTORY := $(BUILD)/figures-quick
figures-quick: private POINTS := --points 81
figures-quick: private MODE := --quick
figures-quick: ## the same from short runs, in under ten minutes

figures figures-quick: bench-programs $(BUILD)/bin/adr $(BUILD)/bin/stability complex
	@mkdir -p $(DIRECTORY)
	@$(foreach term,linearity nonlinearity,$(BUILD)/bin/adr -problem $(term) -ts_view_solution binary:$(DIRECTORY)/stiff-$(term).bin >/dev/null &&) \
	  $(BENCH_PYTHON) -B share/plot/fields.py $(DIRECTORY)/adr-solution.png $(DIRECTORY)/stiff-linearity.bin $(DIRECTORY)/stiff-nonlinearity.bin
	@$(BENCH_PYTHON) -B share/plot/stability.py $(BUILD)/bin/stability $(DIRECTORY) $(POINTS)
	@$(BENCH_PYTHON) -B tests/bench/experiments.py --directory $(DIRECTORY) --solve $(BENCH_DIR)/solve --spectral $(BUILD)/complex/bin/spectral $(MODE) $(FIGURES_ARGS)
