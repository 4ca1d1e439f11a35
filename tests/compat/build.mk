# The compat suite compares this tree with the releases 0.1 and 0.2, which are built from the repository's history.
RELEASES := b67fb81 ac428b8
RELEASED := $(BUILD)/released

.PHONY: compat-programs
test-programs: compat-programs
compat-programs: $(RELEASES:%=$(RELEASED)/%/built)

# Unoptimised and without the kernel policy, to be quick.
# Without that history the folder holds only the reason, and each test of the suite reports it.
$(RELEASED)/%/built:
	@rm -rf $(@D) && mkdir -p $(@D)/source
	@if git archive -o $(@D)/source.tar $* 2>$(@D)/missing; then \
		printf '  %-6s %s\n' MAKE "the release $*" && rm $(@D)/missing && tar -xf $(@D)/source.tar -C $(@D)/source && \
		$(MAKE) -s -C $(@D)/source NESTED=1 BUILD=build BPF=0 SIMGRID=$(SIMGRID) WERROR= CFLAGS='-O0 -w' \
			DESTDIR=.. PREFIX=/usr LIBDIR=/usr/lib install >/dev/null && touch $@; \
	else \
		echo "warning: the release $* is not in this tree's git history, so the compat suite cannot run" >&2; \
	fi

# They name the headers as they are installed.
$(BUILD)/tidy/tests/compat/%.c.ok: private OWN_FLAGS = -isystem $(BUILD)/include
