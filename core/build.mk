# The two libraries, and their headers as they are installed.
CORE := $(call objects,$(wildcard core/*/*.c))
CORE_HEADERS := adversary arith base chance engine key_table learner online optimum policy rule scheduler
PUBLIC_HEADERS := $(CORE_HEADERS:%=$(BUILD)/include/assay/core/%.h) $(BUILD)/include/assay/simgrid/dispatch.h

all: $(BUILD)/libassay.so.$(ABI) $(BUILD)/libassay.a $(PUBLIC_HEADERS)

# The core's headers are installed side by side, whatever layer holds their source.
vpath %.h $(wildcard core/*/)
$(BUILD)/include/assay/core/%.h: %.h
	@mkdir -p $(@D)
	@sed 's|^#include "core/[a-z]*/|#include "|' $< >$@

$(BUILD)/include/assay/simgrid/%.h: simgrid/%.h
	@mkdir -p $(@D)
	@sed 's|^#include "core/[a-z]*/|#include "../core/|' $< >$@

# A library's inputs, with its version script.
VERSIONED = -Wl,--version-script=$(filter %.map,$^) $(filter-out %.map,$^)

$(BUILD)/libassay.a: $(CORE)
	@rm -f $@ && $(AR) rcs $@ $^

$(BUILD)/libassay.so.$(ABI): $(CORE) core/libassay.map
	$(SAY) LINK $@
	@$(LINK) -shared -Wl,-soname,$(@F) $(VERSIONED) -lm -o $@

ifeq ($(SIMGRID),1)
all: $(BUILD)/$(SIMGRID_LIBRARY)
endif

# The one source in C++, which catches an exception of SimGrid's.
CXXFLAGS ?= -O2 -g
$(BUILD)/obj/simgrid/parallel_task.o: simgrid/parallel_task.cpp simgrid/parallel_task.h $(BUILD)/flags
	@mkdir -p $(@D)
	$(SAY) CXX $<
	@$(CXX) -std=c++17 -Wall -Wextra -Wconversion $(if $(WERROR),-Werror) $(ANY_FOLDER) -fPIC -fvisibility=hidden $(CPPFLAGS) $(CXXFLAGS) -c $< -o $@

# It carries its own hidden copy of the core, whose inner parts libassay does not export.
$(BUILD)/$(SIMGRID_LIBRARY): $(call objects,$(wildcard simgrid/*.c)) $(BUILD)/obj/simgrid/parallel_task.o $(BUILD)/libassay.a simgrid/libassay-simgrid.map
	$(SAY) LINK $@
	@$(LINK) -shared -Wl,-soname,$(@F) -Wl,--exclude-libs,ALL $(VERSIONED) -lsimgrid -l:libstdc++.so.6 -lm -o $@
