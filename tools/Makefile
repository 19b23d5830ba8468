# SPDX-License-Identifier: GPL-2.0
# libhart and the programs. The top Makefile runs this from the top of the tree.

ifeq ($(origin CC),default)
CC := $(CROSS_COMPILE)gcc
endif
ifeq ($(origin AR),default)
AR := $(CROSS_COMPILE)ar
endif

TARGET := $(if $(CROSS_COMPILE),$(notdir $(CROSS_COMPILE:-=)))
OUT := build$(if $(TARGET),/$(TARGET))
LIBRARIES := libnl-genl-3.0 libudev json-c inih ncursesw libevent_core libmodbus
PKG_CONFIG ?= $(CROSS_COMPILE)pkg-config

# A cross compiler for arm64 that has none of the libraries gets the rig's.
ifneq ($(shell $(PKG_CONFIG) --exists $(LIBRARIES) 2>/dev/null && echo found),found)
ifeq ($(TARGET),aarch64-linux-gnu)
ROOT := $(shell selftests/vm/fetch root-arm64)
ROOT_LIBS := $(ROOT)/lib/$(TARGET) $(ROOT)/usr/lib/$(TARGET)
PKG_CONFIG := PKG_CONFIG_SYSROOT_DIR=$(ROOT) \
	      PKG_CONFIG_LIBDIR=$(ROOT)/usr/lib/$(TARGET)/pkgconfig pkg-config
ROOT_FLAGS := -isystem $(ROOT)/usr/include
ROOT_LDFLAGS := $(foreach dir,$(ROOT_LIBS),-L$(dir) -Wl,-rpath-link,$(dir))
else
$(error $(PKG_CONFIG) does not find all of: $(LIBRARIES))
endif
endif

CFLAGS ?= -O2 -g
WARNINGS := -Wall -Wextra -Wshadow -Wformat=2 -Wmissing-prototypes -Wno-unused-parameter \
	    -Wno-missing-field-initializers
BASE_FLAGS := -std=gnu11 -D_GNU_SOURCE -DHART_VERSION='"$(VERSION)"' \
	      -Iuapi -Itools/lib -Itools/common $(ROOT_FLAGS) \
	      $(patsubst -I%,-isystem %,$(shell $(PKG_CONFIG) --cflags libnl-genl-3.0 libudev inih libmodbus))
LIBS := -Wl,--as-needed $(ROOT_LDFLAGS) $(shell $(PKG_CONFIG) --libs $(LIBRARIES)) -lpcap -lm

PROGRAMS := hartattach hartctl hartgw hartmon hartsim
SONAME := libhart.so.0
LIBDIR ?= $(PREFIX)/lib
UDEVDIR ?= $(PREFIX)/lib/udev/rules.d
UNITDIR ?= $(PREFIX)/lib/systemd/system
objects = $(patsubst %.c,$(OUT)/obj/%.o,$(wildcard $(1)/*.c))
ARCHIVES := $(OUT)/lib/libcommon.a $(OUT)/lib/libhart.a

Q := $(if $(V),,@)
say = $(if $(V),,@printf '  %-7s %s\n' $(1) $@;) mkdir -p $(@D)

.PHONY: programs install flags
.SECONDEXPANSION:
.SECONDARY:

programs: $(PROGRAMS:%=$(OUT)/bin/%) $(OUT)/lib/$(SONAME)

$(OUT)/obj/%.o: %.c tools/Makefile
	$(call say,CC)
	$(Q)$(CC) $(BASE_FLAGS) $(WARNINGS) $(EXTRA_FLAGS) $(CPPFLAGS) $(CFLAGS) -fPIC -MMD -MP -c -o $@ $<

$(OUT)/lib/libhart.a: $(call objects,tools/lib)
$(OUT)/lib/libcommon.a: $(call objects,tools/common)
$(ARCHIVES):
	$(call say,AR)
	$(Q)rm -f $@ && $(AR) rcs $@ $^

$(OUT)/bin/%: $$(call objects,tools/$$*) $(ARCHIVES)
	$(call say,LD)
	$(Q)$(CC) $(CFLAGS) $(LDFLAGS) -o $@ $^ $(LIBS)

$(OUT)/lib/$(SONAME): $(call objects,tools/lib) tools/lib/libhart.map
	$(call say,LD)
	$(Q)$(CC) $(CFLAGS) $(LDFLAGS) -shared -Wl,-soname,$(SONAME) -Wl,-z,defs \
		-Wl,--version-script,$(filter %.map,$^) -o $@ $(filter %.o,$^) $(LIBS)

# put FOLDER FILES: install these, with the final paths written into them.
put = install -d $(DESTDIR)$(1) && for file in $(2); do \
	sed 's|@PREFIX@|$(PREFIX)|; s|@LIBDIR@|$(LIBDIR)|; s|@VERSION@|$(VERSION)|' $$file \
	>$(DESTDIR)$(1)/$$(basename $$file .in) || exit; done

install: programs
	install -D -t $(DESTDIR)$(PREFIX)/bin $(PROGRAMS:%=$(OUT)/bin/%)
	install -D -m 644 -t $(DESTDIR)$(LIBDIR) $(OUT)/lib/$(SONAME)
	ln -sf $(SONAME) $(DESTDIR)$(LIBDIR)/libhart.so
	install -D -m 644 -t $(DESTDIR)$(PREFIX)/include tools/lib/hart.h
	install -D -m 644 -t $(DESTDIR)$(PREFIX)/include/linux uapi/linux/*.h
	install -D -m 644 -t $(DESTDIR)$(UDEVDIR) tools/system/*.rules
	install -D -m 644 tools/system/hart.sysusers $(DESTDIR)$(PREFIX)/lib/sysusers.d/hart.conf
	$(call put,$(LIBDIR)/pkgconfig,tools/lib/libhart.pc.in)
	$(call put,$(UNITDIR),tools/system/*.service.in)
	$(call put,$(PREFIX)/share/man/man1,tools/*/*.1)
	$(call put,$(PREFIX)/share/doc/libhart-dev/examples,tools/lib/examples/*.c)
	$(foreach name,$(PROGRAMS),install -D -m 644 tools/system/completion.bash \
		$(DESTDIR)$(PREFIX)/share/bash-completion/completions/$(name) &&) true
	-test -n "$(DESTDIR)" || { ldconfig && systemd-sysusers hart.conf; }

# For the static analysis.
flags:
	@printf '%s\n' $(BASE_FLAGS) $(WARNINGS)

-include $(shell find $(OUT)/obj -name '*.d' 2>/dev/null)
