# SPDX-License-Identifier: GPL-2.0
# The commands that people type. The kernel's build reads Kbuild instead.

VERSION := 0.3.0
PREFIX ?= /usr/local
RIG := selftests/vm
JOBS := -j$(shell nproc)
MAKEFLAGS += --no-print-directory

# The running kernel's headers, or else the rig's.
RIG_KERNEL := $(if $(filter arm64,$(ARCH)),arm64,$(if $(filter arm,$(ARCH)),armhf,6.12))
ifeq ($(CROSS_COMPILE),)
KDIR ?= $(patsubst %/Makefile,%,$(wildcard /lib/modules/$(shell uname -r)/build/Makefile))
endif
rig_kernel = $(or $(shell $(RIG)/fetch $(RIG_KERNEL)),\
	$(error There is no kernel to build for. Install your kernel's headers, or set KDIR))
kdir = $(abspath $(or $(KDIR),$(rig_kernel)/build))

# Kbuild writes beside its sources, so it is given a tree of links to them, one tree a kernel.
MODULES_DIR ?= build/modules$(if $(ARCH),-$(ARCH))
kbuild = $(MAKE) -C $(kdir) M=$(abspath $(MODULES_DIR))
programs = $(MAKE) $(if $(findstring -j,$(MAKEFLAGS)),,$(JOBS)) -f tools/Makefile \
	   VERSION=$(VERSION) PREFIX=$(PREFIX)

.PHONY: all modules programs test-programs install modules_install uninstall demo test test-installed \
	test-debug soak fuzz \
	lint docs bench deb clean help

all: modules programs ## build the modules and the programs

modules: ## build the modules (KDIR, ARCH, CROSS_COMPILE)
	@test -e "$(kdir)/Makefile" || { echo "$(kdir): not a kernel build tree; install your kernel's headers, or set KDIR" >&2; exit 1; }
	@test "$$(cat $(MODULES_DIR)/.kdir 2>/dev/null)" = "$(kdir) $(CURDIR)" || rm -rf $(MODULES_DIR)
	@mkdir -p $(MODULES_DIR) && echo "$(kdir) $(CURDIR)" >$(MODULES_DIR)/.kdir
	@find $(MODULES_DIR) -xtype l -delete
	@find Kbuild driver uapi \( -name Kbuild -o -name '*.[ch]' \) ! -name '*.mod.c' | \
	while read -r file; do \
		test -L $(MODULES_DIR)/$$file || { mkdir -p $(MODULES_DIR)/$$(dirname $$file) && \
		ln -s "$(CURDIR)/$$file" $(MODULES_DIR)/$$file; } || exit; \
	done
	+@$(kbuild) $(if $(findstring -j,$(MAKEFLAGS)),,$(JOBS)) modules

programs: ## build libhart and the programs, into build/bin
	@$(RIG)/deps build
	+@$(programs)

test-programs:
	+@$(programs) -f selftests/Makefile $(GOALS)

install: modules_install programs ## install everything (DESTDIR, PREFIX)
	+@$(programs) install

# A distribution's headers have neither its signing key nor its System.map. Kbuild would fail to
# sign each module, and would then skip depmod, without which modprobe finds none of them.
modules_root = $(patsubst %/,%,$(abspath $(or $(INSTALL_MOD_PATH),$(DESTDIR),/)))
release = $(shell cut -d '"' -f 2 $(kdir)/include/generated/utsrelease.h)
unsigned = $(if $(wildcard $(kdir)/certs/signing_key.x509),,CONFIG_MODULE_SIG_ALL=)
depmod = $(if $(DESTDIR),,PATH=$$PATH:/sbin depmod -b $(modules_root)/ $(release))

modules_install: modules
	+@$(kbuild) INSTALL_MOD_PATH=$(modules_root) $(unsigned) cmd_depmod= modules_install
	@$(depmod)
	@test -n "$(DESTDIR)$(INSTALL_MOD_PATH)$(KDIR)" || echo "These modules are for the rig's kernel."

# A driver that is loaded stays loaded, because unloading it would idle the cards.
uninstall: ## remove what install has put in place, but for changed files in /etc/hart
	+@$(programs) uninstall
	@for folder in $(modules_root)/lib/modules/*/extra/driver $(modules_root)/lib/modules/*/updates/driver; do \
		test -n "$$(find $$folder -name 'hart*.ko*' -print -delete 2>/dev/null)" || continue; \
		find $$folder -type d -empty -delete; \
		test -n "$(DESTDIR)" || PATH=$$PATH:/sbin depmod -b $(modules_root)/ $$(basename $${folder%/*/*}) || exit; \
	done

demo: ## boot a guest and show the driver at work
	@$(RIG)/run -- selftests/demo/demo.sh

test: ## run the unit tests, and the selftests in a guest (KERNELS="6.12 6.1 latest rt arm64 armhf")
	@selftests/runner/run-tests $(or $(KERNELS),6.12)

test-installed: ## test the packages and "make install" under systemd, across reboots
	@selftests/runner/run-tests installed

test-debug: ## run the tests and the fault tests on a debug kernel, with coverage (KERNELS="debug debug-arm64")
	@HART_VM_COVERAGE=$(CURDIR)/build/coverage selftests/runner/run-tests $(or $(KERNELS),debug)

ROUNDS ?= 1000
SEED ?= 1

soak: ## run the fault tests in full on the debug kernels (ROUNDS, SEED, KERNELS)
	@selftests/runner/soak $(ROUNDS) $(SEED) $(or $(KERNELS),debug debug-arm64)

DURATION ?= 600

fuzz: ## fuzz each parser under ASan and UBSan (DURATION in seconds)
	@selftests/fuzz/run $(DURATION)

lint: ## run the style checks and the static analysis
	@selftests/lint/run

docs: ## build the manual, into build/docs
	@$(RIG)/deps docs
	@sphinx-build -q -W -n -b html Documentation build/docs

PARTS ?= chip card hart-ip modems rs485 scheduler loops scale services mqtt soak noise

# The part "loops" needs no plant, because it plays its loops on ptys inside the guest.
# Nor does "hart-ip", whose server runs there too.
# The part "chip" runs twice, with the chip's interrupt and polled.
# In "mqtt" and "soak", the broker and its subscriber have a second processor.
bench: ## measure the driver in a guest (PARTS="chip card hart-ip modems rs485 scheduler loops scale services mqtt soak noise")
	@for part in $(filter-out noise,$(PARTS)); do \
		plant=$(RIG)/plants/bench-$$part.plant; \
		test -e $$plant || plant=$(RIG)/plants/bench-scale.plant; \
		test $$part != loops || plant=none; \
		test $$part != hart-ip || plant=none; \
		case $$part in mqtt | soak) cpus=2 ;; *) cpus=$$HART_VM_CPUS ;; esac; \
		HART_VM_CPUS=$$cpus $(RIG)/run --plant $$plant -- hart-bench $$part || exit; \
		test $$part != chip || \
			$(RIG)/run --plant $(RIG)/plants/bench-chip-polled.plant -- hart-bench chip || exit; \
	done
ifneq ($(filter noise,$(PARTS)),)
	@$(MAKE) -s test-programs GOALS=unit >/dev/null
	@printf '\nnoise\n' && build/unit/ports -t noise | sed -n 's/.*:noise://p'
endif

deb: ## build Debian packages, into build/deb
	@$(RIG)/deps build deb
	@rm -rf build/deb && mkdir -p build/deb/linux-hart
	@cp -a Documentation Kbuild Makefile README.md debian driver dts tools uapi build/deb/linux-hart
	@cd build/deb/linux-hart && env -u MAKEFLAGS -u MAKELEVEL dpkg-buildpackage -b -us -uc
	@rm -rf build/deb/linux-hart && ls build/deb/*.deb

clean: ## remove build/; the downloads stay in ~/.cache/linux-hart
	rm -rf build

help: ## show this list
	@sed -n 's/^\([a-z-]*\):.*## \(.*\)/\1\t\2/p' Makefile | expand -t 12
