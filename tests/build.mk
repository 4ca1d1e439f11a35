UNIT_SOURCES := $(wildcard tests/unit/*.c)
SANITIZERS := -O1 -g -fsanitize=address,undefined -fno-sanitize-recover=all
# gcc's UBSan ignores log_path beside ASan, so it traps instead, and ASan writes the report.
SANITIZED_FLAGS := $(SANITIZERS) -fsanitize-undefined-trap-on-error
SANITIZED := $(BUILD)/sanitized
KERNELS ?= stock
SUITE ?= bookworm
HOST_SUITES := unit sanitized cli compat
# Helpers that the transcripts run, each from one file.
TEST_TOOLS := $(patsubst tests/tools/%.c,$(BUILD)/tests/%,$(filter-out $(if $(filter 0,$(BPF)),%/kernel_check.c),$(wildcard tests/tools/*.c)))

.PHONY: test test-kernels test-slurm test-systemd test-mixes test-stress test-fresh test-repeat fuzz test-host test-programs sanitized lint format

$(BUILD)/tests/unit: $(call objects,$(UNIT_SOURCES)) $(BUILD)/libcommand.a
	@mkdir -p $(@D)
	$(SAY) LINK $@
	@$(LINK) $^ $(LIBS) -lcunit -o $@

$(BUILD)/tests/%: $(BUILD)/obj/tests/tools/%.o $(BUILD)/libcommand.a
	@mkdir -p $(@D)
	$(SAY) LINK $@
	@$(LINK) $^ $(LIBS) $(if $(findstring simgrid,$*),-lsimgrid) -o $@

# It uses the SimGrid library as another simulator would.
$(BUILD)/tests/simgrid_submit: $(BUILD)/$(SIMGRID_LIBRARY)
$(BUILD)/tests/simgrid_submit: private LIBS += -Wl,-rpath,'$$ORIGIN/..'

# The rules must stay fit for the kernel, even in a build without the kernel policy.
$(BUILD)/tests/freestanding.bpf.o: tests/freestanding.c $(wildcard core/rules/*.h)
	@mkdir -p $(@D)
	$(SAY) BPF $<
	@$(BPF_CC) -target bpf -ffreestanding -nostdlibinc -O2 -iquote . $(WARNINGS) -c $< -o $@

test-programs: all $(BUILD)/tests/unit $(TEST_TOOLS) $(BUILD)/tests/freestanding.bpf.o

# ASan can follow SimGrid's exceptions only if the C++ library is there from the start.
sanitized:
	@$(MAKE) NESTED=1 BUILD=$(SANITIZED) BPF=0 CFLAGS='$(SANITIZED_FLAGS)' LDFLAGS='-Wl,--no-as-needed -l:libstdc++.so.6' \
		$(SANITIZED)/assay $(SANITIZED)/$(SIMGRID_LIBRARY) $(SANITIZED)/tests/unit

-include tests/compat/build.mk

test-host: test-programs sanitized
	@tests/run.sh $(BUILD) $(HOST_SUITES)

# The first boots fetch or make the kernels, outside any test's time limit.
boot_each = for kernel in $(1) cfs; do $(BUILD)/assay-vm --kernel $$kernel -- true </dev/null || exit; done

test: test-programs sanitized
	@$(call boot_each,$(KERNELS))
	@tests/run.sh $(BUILD) $(addprefix vm:,$(KERNELS)) install $(HOST_SUITES)

test-kernels: KERNELS = ext 6.18 stock
test-kernels: test-programs
	@packaging/setup.sh --kernel
	@$(call boot_each,$(KERNELS))
	@tests/run.sh $(BUILD) $(addprefix vm:,$(KERNELS))

test-slurm: all
	@packaging/setup.sh slurmctld slurmd slurm-client munge iproute2
	@tests/run.sh $(BUILD) slurm

test-systemd: all
	@packaging/setup.sh systemd
	@tests/run.sh $(BUILD) systemd

test-mixes: test-programs
	@$(call boot_each,$(KERNELS))
	@VERBOSE=1 tests/run.sh $(BUILD) $(addprefix mixes:,$(KERNELS))

test-stress: test-programs
	@$(call boot_each,stock)
	@VERBOSE=1 tests/run.sh $(BUILD) stress

test-fresh:
	@packaging/setup.sh debootstrap git
	@tests/fresh.sh $(SUITE)

test-repeat:
	@packaging/setup.sh
	@LOGS='$(LOGS)' tests/repeat.sh

FUZZ_TARGETS := $(notdir $(wildcard tests/fuzz/seeds/*))
FUZZ_SECONDS ?= 300
FUZZED := $(BUILD)/fuzz

$(BUILD)/fuzzer: $(BUILD)/obj/tests/fuzz/targets.o $(BUILD)/libcommand.a
	@$(LINK) -fsanitize=fuzzer $^ $(LIBS) -o $@

fuzz:
	@packaging/setup.sh clang libclang-rt-dev
	@$(MAKE) NESTED=1 BUILD=$(FUZZED) BPF=0 CC=clang CFLAGS='$(SANITIZERS) -fsanitize=fuzzer-no-link' $(FUZZED)/fuzzer
	@$(MAKE) NESTED=1 --keep-going each-fuzz-target

each-fuzz-target: $(addprefix fuzz-,$(FUZZ_TARGETS))

fuzz-%:
	@mkdir -p $(FUZZED)/corpus/$*
	@XDG_STATE_HOME=$(abspath $(FUZZED))/state ASSAY_FUZZ=$* $(FUZZED)/fuzzer -max_total_time=$(FUZZ_SECONDS) -timeout=20 -artifact_prefix=$(FUZZED)/$*- \
		$(FUZZED)/corpus/$* tests/fuzz/seeds/$* >$(FUZZED)/$*.log 2>&1 || { tail -n 40 $(FUZZED)/$*.log; exit 1; }
	@echo "$*: $$(tail -n 1 $(FUZZED)/$*.log)"

FOLDERS := core simgrid userspace bpf tests bench examples packaging
C_FILES = $(shell find $(FOLDERS) -name '*.[ch]' -o -name '*.cpp')
SHELL_FILES = .ci/run $(shell find $(FOLDERS) -name '*.sh' -o -name '*.bash')
TIDIED = $(patsubst %,$(BUILD)/tidy/%.ok,$(filter %.c %.cpp,$(C_FILES)))
TIDY_FLAGS = $(LANGUAGE) $(WARNINGS)

# The library examples name the headers as they are installed.
$(BUILD)/tidy/examples/%.c.ok: private OWN_FLAGS = -isystem $(BUILD)/include
$(BUILD)/tidy/examples/%.cpp.ok: private TIDY_FLAGS = -std=c++17 -Wall -Wextra -isystem $(BUILD)/include

$(BUILD)/tidy/simgrid/%.cpp.ok: private TIDY_FLAGS = -std=c++17 -Wall -Wextra

$(BUILD)/tidy/%.ok: % .clang-tidy $(filter %.h,$(C_FILES)) | all
	@mkdir -p $(@D)
	$(SAY) TIDY $<
	@clang-tidy --quiet $< -- $(TIDY_FLAGS) $(OWN_FLAGS) >$@.log 2>&1 || { grep -v ' generated\.$$' $@.log; exit 1; }
	@mv $@.log $@

lint: $(TIDIED)
	@tests/layers.sh
	@clang-format --dry-run --Werror $(C_FILES)
	@shellcheck -x $(SHELL_FILES)
	@echo "lint: clean"

format:
	@clang-format -i $(C_FILES)
