# The sched_ext policy, and the library that loads it.
KERNEL_SOURCE ?= /usr/src/linux-source-6.12.tar.xz

ifeq ($(BPF),1)

LOADER_SOURCES := $(filter-out %/absent.c,$(wildcard userspace/steps/backends/scx/*.c))
USERSPACE_SOURCES += $(LOADER_SOURCES)

ifeq ($(shell pkg-config --atleast-version=1.4 libbpf 2>/dev/null && echo new),new)
LIBBPF_FLAGS := $(shell pkg-config --cflags libbpf) -idirafter $(shell pkg-config --variable=includedir libbpf)
LIBS += $(shell pkg-config --libs libbpf)
else
LINUX_TOOLS := $(BUILD)/linux
LIBBPF := $(BUILD)/libbpf/libbpf.a
LIBBPF_FLAGS := -isystem $(BUILD)/libbpf/include -isystem $(LINUX_TOOLS)/tools/include/uapi
LIBS := $(LIBBPF) -lelf $(LIBS)

$(LIBBPF): $(BUILD)/linux/unpacked
	$(SAY) MAKE "libbpf, since the system's is older than 1.4"
	@mkdir -p $(@D)
	@env -u MAKEFLAGS -u CFLAGS -u LDFLAGS -u CPPFLAGS make -s -j$$(nproc) -C $(LINUX_TOOLS)/tools/lib/bpf OUTPUT=$(abspath $(@D))/ \
		DESTDIR=$(abspath $(@D)) prefix= EXTRA_CFLAGS="-O2 -fPIC -Wno-error $(ANY_FOLDER)" $(abspath $@) install_headers >$(@D)/log 2>&1 || { cat $(@D)/log; exit 1; }
endif

$(BUILD)/linux/unpacked:
	@test -f $(KERNEL_SOURCE) || { echo "$(KERNEL_SOURCE) is missing; run 'make setup setup-kernel', or build with BPF=0"; exit 1; }
	$(SAY) UNPACK "the BPF tools from $(KERNEL_SOURCE)"
	@mkdir -p $(@D)
	@tar -xf $(KERNEL_SOURCE) -C $(@D) --strip-components=1 --wildcards --no-wildcards-match-slash \
		$(foreach part,arch bpf build include lib sched_ext scripts,'*/tools/$(part)') '*/scripts/bpf_doc.py' '*/kernel/bpf/disasm.*'
	@touch $@

# libbpf's BPF_PROG gives every program a parameter that few use.
BPF_FLAGS = -target bpf -mcpu=v3 -ffreestanding -nostdlibinc $(LIBBPF_FLAGS) -Wno-missing-prototypes -Wno-unused-parameter

$(BUILD)/assay.bpf.o: bpf/assay.bpf.c $(wildcard bpf/*.h core/rules/*.h) $(LIBBPF)
	$(SAY) BPF $<
	@$(BPF_CC) -std=gnu11 -O2 -g $(ANY_FOLDER) -iquote . $(WARNINGS) $(BPF_FLAGS) -c $< -o $@

$(call objects,$(LOADER_SOURCES)): $(BUILD)/assay.bpf.o
$(call objects,$(LOADER_SOURCES)) $(LOADER_SOURCES:%=$(BUILD)/tidy/%.ok): private OWN_FLAGS = $(LIBBPF_FLAGS) -Wa,-I$(BUILD)
$(BUILD)/tidy/bpf/assay.bpf.c.ok: private OWN_FLAGS = $(BPF_FLAGS)

else
USERSPACE_SOURCES += userspace/steps/backends/scx/absent.c
endif
