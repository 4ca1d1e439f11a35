BENCHMARKS := sim input run study learned auto goals widths serve kernel
# The parts of bench-kernel beside bench/kernel.sh.
KERNEL_PARTS := stock two-cpus
BENCH_TOOLS := $(patsubst bench/tools/%.c,$(BUILD)/bench/%,$(wildcard bench/tools/*.c))

.PHONY: bench bench-programs bench-repeatable bench-exec bench-serve-builds $(addprefix bench-,$(BENCHMARKS) $(KERNEL_PARTS))

$(BUILD)/bench/%: $(BUILD)/obj/bench/tools/%.o $(BUILD)/libcommand.a
	@mkdir -p $(@D)
	$(SAY) LINK $@
	@$(LINK) $^ $(LIBS) $(if $(findstring simgrid,$*),-lsimgrid) -o $@

bench-programs: all $(BENCH_TOOLS)

$(addprefix bench-,$(filter-out kernel,$(BENCHMARKS)) $(KERNEL_PARTS) exec serve-builds): bench-%: bench-programs
	@LOGS='$(LOGS)' DURATIONS='$(DURATIONS)' VERDICTS='$(VERDICTS)' bench/$*.sh $(BUILD)

# These need the tests' own tools.
bench-run bench-serve bench-exec: test-programs

# Its other parts are on the host. They run one at a time, since they measure wall time.
bench-serve: bench-serve-builds
bench-serve-builds: bench-exec

bench-repeatable: bench-programs $(BUILD)/bench/scx_simple $(BUILD)/bench/scx_flatcg
	@LOGS='$(LOGS)' bench/kernel.sh $(BUILD)

bench-kernel:
	@packaging/setup.sh --kernel
	@for name in repeatable $(KERNEL_PARTS); do $(MAKE) NESTED=1 bench-$$name || exit; done

# One at a time, so that none takes the processors from another.
bench:
	@for name in $(BENCHMARKS); do $(MAKE) NESTED=1 bench-$$name || exit; done

# The peers are built from Debian's kernel source, against the types of the very kernel that they will run on.
SIMPLE := $(BUILD)/bench/simple
SCHED_EXT := $(BUILD)/linux/tools/sched_ext
# Debian's 6.12 has a backport that calls time_before() in scx_flatcg, where that function has its old name.
$(BUILD)/bench/scx_flatcg: private OWN_FLAGS = -Dtime_before=vtime_before
SIMPLE_FLAGS = -O2 -g -w $(ANY_FOLDER) -I$(SIMPLE) -I$(SCHED_EXT)/include -I$(SIMPLE)/bootstrap/libbpf/include -I$(BUILD)/linux/tools/include/uapi

$(SIMPLE)/vmlinux.h: $(BUILD)/linux/unpacked | $(BUILD)/assay-vm
	$(SAY) MAKE $@
	@mkdir -p $(SIMPLE)
	@env -u MAKEFLAGS make -s -j$$(nproc) -C $(BUILD)/linux/tools/bpf/bpftool OUTPUT=$(abspath $(SIMPLE))/ EXTRA_CFLAGS="$(ANY_FOLDER)" bootstrap >$(SIMPLE)/log 2>&1 || { cat $(SIMPLE)/log; exit 1; }
	@$(BUILD)/assay-vm --kernel ext -- cat /sys/kernel/btf/vmlinux >$(SIMPLE)/btf </dev/null
	@$(SIMPLE)/bootstrap/bpftool btf dump file $(SIMPLE)/btf format c >$@

$(BUILD)/bench/scx_simple $(BUILD)/bench/scx_flatcg: $(BUILD)/bench/%: $(SIMPLE)/vmlinux.h
	$(SAY) MAKE $@
	@$(BPF_CC) -target bpf -mcpu=v3 -D__TARGET_ARCH_x86 $(SIMPLE_FLAGS) $(OWN_FLAGS) -I$(SCHED_EXT)/include/bpf-compat \
		-idirafter /usr/include/$$($(CC) -print-multiarch) -c $(SCHED_EXT)/$*.bpf.c -o $(SIMPLE)/$*.bpf.o
	@$(SIMPLE)/bootstrap/bpftool gen skeleton $(SIMPLE)/$*.bpf.o name $* >$(SIMPLE)/$*.bpf.skel.h
	@$(CC) $(SIMPLE_FLAGS) $(SCHED_EXT)/$*.c $(SIMPLE)/bootstrap/libbpf/libbpf.a -lelf -lz -o $@

.PHONY: bench-docs
bench-docs: $(BUILD)/assay $(BUILD)/bench/bars
	@bench/publish.sh $(BUILD)
