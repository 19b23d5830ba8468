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
LIBRARIES := libnl-genl-3.0 libudev json-c ncursesw libevent_core libmodbus openssl libmosquitto
PKG_CONFIG ?= $(CROSS_COMPILE)pkg-config

# A cross compiler for Arm that has none of the libraries gets the rig's.
RIG_ROOT.aarch64-linux-gnu := root-arm64
RIG_ROOT.arm-linux-gnueabihf := root-armhf
ifneq ($(shell $(PKG_CONFIG) --exists $(LIBRARIES) 2>/dev/null && echo found),found)
ifneq ($(RIG_ROOT.$(TARGET)),)
ROOT := $(or $(shell selftests/vm/fetch $(RIG_ROOT.$(TARGET))),$(error no libraries for $(TARGET)))
ROOT_LIBS := $(ROOT)/lib/$(TARGET) $(ROOT)/usr/lib/$(TARGET)
PKG_CONFIG := PKG_CONFIG_SYSROOT_DIR=$(ROOT) \
	      PKG_CONFIG_LIBDIR=$(ROOT)/usr/lib/$(TARGET)/pkgconfig pkg-config
ROOT_FLAGS := -isystem $(ROOT)/usr/include -isystem $(ROOT)/usr/include/$(TARGET)
ROOT_LDFLAGS := $(foreach dir,$(ROOT_LIBS),-L$(dir) -Wl,-rpath-link,$(dir))
else
$(error $(PKG_CONFIG) does not find all of these, whose development files are needed: $(LIBRARIES))
endif
endif

CFLAGS ?= -O2 -g
WARNINGS := -Wall -Wextra -Wshadow -Wformat=2 -Wmissing-prototypes -Wno-unused-parameter \
	    -Wno-missing-field-initializers
BASE_FLAGS := -std=gnu11 -D_GNU_SOURCE -D_FILE_OFFSET_BITS=64 -DHART_VERSION='"$(VERSION)"' \
	      -Iuapi -Itools -Itools/lib -Itools/common $(ROOT_FLAGS) \
	      $(patsubst -I%,-isystem %,$(shell $(PKG_CONFIG) --cflags libnl-genl-3.0 libudev libmodbus))
LIBS := -Wl,--as-needed $(ROOT_LDFLAGS) $(shell $(PKG_CONFIG) --libs $(LIBRARIES)) -lpcap -lm

PROGRAMS := hartattach hartctl hartgw hartmon hartsim
SONAME := libhart.so.0
LIBDIR ?= $(PREFIX)/lib
UDEVDIR ?= $(PREFIX)/lib/udev/rules.d
UNITDIR ?= $(PREFIX)/lib/systemd/system
sources = $(filter-out tools/lib/examples/%,$(wildcard $(1)/*.c $(1)/*/*.c $(1)/*/*/*.c))
objects = $(patsubst %.c,$(OUT)/obj/%.o,$(call sources,$(1)))
ARCHIVES := $(OUT)/lib/libcommon.a $(OUT)/lib/libhart.a

Q := $(if $(V),,@)
say = $(if $(V),,@printf '  %-7s %s\n' $(1) $@;) mkdir -p $(@D)

.PHONY: programs install uninstall flags
.SECONDEXPANSION:
.SECONDARY:

COMMAND_FILES := $(patsubst tools/hartctl/%,$(OUT)/share/hart/%,$(wildcard tools/hartctl/commands.d/*.ini))

programs: $(PROGRAMS:%=$(OUT)/bin/%) $(OUT)/lib/$(SONAME) $(COMMAND_FILES)

# hartctl looks for them in ../share from its own folder.
$(OUT)/share/hart/%: tools/hartctl/%
	$(call say,CP)
	$(Q)cp $< $@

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
	>$(DESTDIR)$(1)/$$(basename $$file .in) && \
	chmod 644 $(DESTDIR)$(1)/$$(basename $$file .in) || exit; done

HELPERS := is-modem set-up-system
HELPERDIR := $(PREFIX)/libexec/hart
installed = $(addprefix $(DESTDIR)$(1)/,$(patsubst %.in,%,$(notdir $(wildcard $(2)))))

install: programs
	install -D -t $(DESTDIR)$(PREFIX)/bin $(PROGRAMS:%=$(OUT)/bin/%)
	install -D -t $(DESTDIR)$(HELPERDIR) $(HELPERS:%=tools/system/%)
	install -D -m 644 -t $(DESTDIR)$(PREFIX)/share/hart/commands.d $(COMMAND_FILES)
	install -D -m 644 -t $(DESTDIR)$(LIBDIR) $(OUT)/lib/$(SONAME)
	ln -sf $(SONAME) $(DESTDIR)$(LIBDIR)/libhart.so
	install -D -m 644 -t $(DESTDIR)$(PREFIX)/include tools/lib/hart.h
	install -D -m 644 -t $(DESTDIR)$(PREFIX)/include/linux uapi/linux/*.h
	install -D -m 644 tools/system/hart.sysusers $(DESTDIR)$(PREFIX)/lib/sysusers.d/hart.conf
	test -e $(DESTDIR)/etc/hart/hartgw.cfg || $(if $(DESTDIR),,test $$(id -u) != 0 ||) \
		install -D -m 644 -t $(DESTDIR)/etc/hart tools/system/hartgw.cfg
	@$(call put,$(UDEVDIR),tools/system/*.rules*)
	@$(call put,$(LIBDIR)/pkgconfig,tools/lib/libhart.pc.in)
	@$(call put,$(UNITDIR),tools/system/*.service.in)
	@$(call put,$(PREFIX)/share/man/man1,tools/*/*.1)
	@$(call put,$(PREFIX)/share/doc/hart-tools/examples,tools/system/examples/*)
	@$(call put,$(PREFIX)/share/doc/libhart-dev/examples,tools/lib/examples/*.c)
	@$(foreach name,$(PROGRAMS),install -D -m 644 tools/system/completion.bash \
		$(DESTDIR)$(PREFIX)/share/bash-completion/completions/$(name) &&) true
	$(if $(DESTDIR),,@test $$(id -u) = 0 || echo "Not root, so there is no group hart and no udev rule.")
	$(if $(DESTDIR),,@test $$(id -u) != 0 || { PATH=$$PATH:/sbin ldconfig && $(HELPERDIR)/set-up-system; })

# Files in /etc/hart that someone has changed stay, and so does the group.
uninstall:
	@test -n "$(DESTDIR)" || test ! -d /run/systemd/system || test ! -e $(UNITDIR)/hartgw.service || \
		systemctl stop 'hartgw*.service' 'hartattach@*.service' 'hartattach-ip@*.service'
	@test ! -d $(DESTDIR)/etc/systemd/system || \
		find $(DESTDIR)/etc/systemd/system -lname '$(UNITDIR)/hart*.service' -delete
	rm -f $(PROGRAMS:%=$(DESTDIR)$(PREFIX)/bin/%) \
		$(PROGRAMS:%=$(DESTDIR)$(PREFIX)/share/bash-completion/completions/%) \
		$(addprefix $(DESTDIR)$(LIBDIR)/,$(SONAME) libhart.so pkgconfig/libhart.pc) \
		$(addprefix $(DESTDIR)$(PREFIX)/,include/hart.h lib/sysusers.d/hart.conf) \
		$(call installed,$(PREFIX)/include/linux,uapi/linux/*.h) \
		$(call installed,$(UDEVDIR),tools/system/*.rules*) \
		$(call installed,$(UNITDIR),tools/system/*.service.in) \
		$(call installed,$(PREFIX)/share/man/man1,tools/*/*.1)
	rm -rf $(DESTDIR)$(HELPERDIR) $(DESTDIR)$(PREFIX)/share/hart \
		$(addprefix $(DESTDIR)$(PREFIX)/share/doc/,hart-tools libhart-dev)
	@# A package's programs may still be there, and use these two.
	@test -e $(DESTDIR)/usr/bin/hartgw || ! cmp -s tools/system/hartgw.cfg $(DESTDIR)/etc/hart/hartgw.cfg || \
		rm $(DESTDIR)/etc/hart/hartgw.cfg
	@test -e $(DESTDIR)/usr/bin/hartctl || test -s $(DESTDIR)/etc/hart/channels.ini || \
		rm -f $(DESTDIR)/etc/hart/channels.ini
	@test -n "$(DESTDIR)" || test ! -d /run/systemd/system || systemctl daemon-reload

# For the static analysis.
flags:
	@printf '%s\n' $(BASE_FLAGS) $(WARNINGS)

-include $(shell find $(OUT)/obj -name '*.d' 2>/dev/null)
