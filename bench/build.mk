BENCHMARKS := sim input run study learned kernel
BENCH_TOOLS := $(patsubst bench/tools/%.c,$(BUILD)/bench/%,$(wildcard bench/tools/*.c))

.PHONY: bench bench-programs $(addprefix bench-,$(BENCHMARKS))

$(BUILD)/bench/%: $(BUILD)/obj/bench/tools/%.o $(BUILD)/libcommand.a
	@mkdir -p $(@D)
	$(SAY) LINK $@
	@$(LINK) $^ $(LIBS) $(if $(findstring simgrid,$*),-lsimgrid) -o $@

bench-programs: all $(BENCH_TOOLS)

$(addprefix bench-,$(BENCHMARKS)): bench-%: bench-programs
	@LOGS='$(LOGS)' bench/$*.sh $(BUILD)

# One at a time, so that none takes the processors from another.
bench:
	@for name in $(BENCHMARKS); do $(MAKE) bench-$$name || exit; done
