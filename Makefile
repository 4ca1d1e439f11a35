# make setup     install the missing Debian packages; setup-kernel adds those that build the test kernel 6.12
# make           build; BPF=0 and SIMGRID=0 leave those parts out, WERROR=1 makes warnings errors
# make demo      compare the policies on a bundled workload
# make test      all tests; test-host is the quick subset, with no VM; test-kernels tries three kernels
# make lint      formatting, clang-tidy and shellcheck; make format mends the first
# make bench     all benchmarks, or one such as bench-sim; bench-docs puts their results into the docs
# make install   with PREFIX and DESTDIR; also uninstall, deb, dist

ifneq ($(word 2,$(MAKECMDGOALS)),)

# Several goals are made one after another, so that each sees what `setup` has installed.
.PHONY: $(MAKECMDGOALS) each-in-turn
$(MAKECMDGOALS): each-in-turn ; @:
each-in-turn:
	@for goal in $(MAKECMDGOALS); do $(MAKE) --no-print-directory "$$goal" || exit; done

else

VERSION := 0.3.0
ABI := 0
BUILD := build
BPF ?= 1
SIMGRID ?= 1
CFLAGS ?= -O2 -g
BPF_CC ?= $(if $(shell command -v clang-19),clang-19,clang)

ifeq ($(findstring -j,$(MAKEFLAGS))$(NESTED),)
MAKEFLAGS += -j$(shell nproc)
endif
MAKEFLAGS += --no-builtin-rules --no-print-directory
.DELETE_ON_ERROR:
.SECONDARY:

WARNINGS := -Wall -Wextra -Wconversion -Wshadow -Wstrict-prototypes -Wmissing-prototypes $(if $(WERROR),-Werror)
SIMGRID_LIBRARY := libassay-simgrid.so.$(ABI)
# -iquote, since SimGrid's own headers are also named simgrid/...
LANGUAGE := -std=gnu11 -D_GNU_SOURCE -iquote . -iquote $(BUILD) -DASSAY_VERSION='"$(VERSION)"' \
	-DASSAY_WITH_BPF=$(BPF) -DASSAY_WITH_SIMGRID=$(SIMGRID) -DASSAY_SIMGRID_LIBRARY='"$(SIMGRID_LIBRARY)"'
# Every checkout builds the same bytes, which the test VM then runs in the same time.
ANY_FOLDER = -ffile-prefix-map='$(subst ','\'',$(CURDIR))'=.
# The compiler would record the folder by the link through which it was entered.
export PWD := $(CURDIR)
# No fused multiply-add, so that results are the same on every processor.
COMPILE = $(CC) $(LANGUAGE) $(WARNINGS) $(ANY_FOLDER) -fPIC -fvisibility=hidden -fno-semantic-interposition -ffp-contract=off $(CPPFLAGS) $(CFLAGS)
LINK = $(CC) $(CFLAGS) $(LDFLAGS) -Wl,--as-needed
SAY = @printf '  %-6s %s\n'

objects = $(patsubst %.c,$(BUILD)/obj/%.o,$(1))
USERSPACE_SOURCES := $(filter-out %main.c userspace/vm/% userspace/steps/backends/scx/%,$(sort $(shell find userspace -name '*.c')))
LIBS := -ljansson -lexpat -lxxhash -lz -lm

.DEFAULT_GOAL := all
.PHONY: all setup setup-kernel demo clean FORCE
all: $(BUILD)/assay

include core/build.mk bpf/build.mk userspace/vm/build.mk

USERSPACE := $(call objects,$(USERSPACE_SOURCES))

# Objects are made again when the flags change.
$(BUILD)/flags: FORCE
	@mkdir -p $(@D)
	@echo '$(subst ',,$(COMPILE) $(LINK))' | cmp -s - $@ || echo '$(subst ',,$(COMPILE) $(LINK))' >$@

$(BUILD)/obj/%.o: %.c $(BUILD)/flags
	@mkdir -p $(@D)
	$(SAY) CC $<
	@$(COMPILE) $(OWN_FLAGS) -MMD -MP -c $< -o $@

# All of the command but main(), for the tests, the fuzzers and the benchmarks too.
$(BUILD)/libcommand.a: $(USERSPACE) $(CORE)
	@rm -f $@ && $(AR) rcs $@ $^

$(BUILD)/assay: $(BUILD)/obj/userspace/cli/main.o $(BUILD)/libcommand.a
	$(SAY) LINK $@
	@$(LINK) $^ $(LIBS) -o $@

setup:
	@packaging/setup.sh

setup-kernel:
	@packaging/setup.sh --kernel

demo: all
	$(BUILD)/assay sim examples/build-farm.csv $(if $(filter 0,$(SIMGRID)),--engine exact)

clean:
	rm -rf $(BUILD)

-include tests/build.mk bench/build.mk packaging/build.mk
-include $(shell find $(BUILD)/obj -name '*.d' 2>/dev/null)

endif
