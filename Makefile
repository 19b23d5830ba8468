# SPDX-License-Identifier: GPL-2.0
# The commands that people type. The kernel's build reads Kbuild instead.

VERSION := 0.1.0
PREFIX ?= /usr/local
RIG := selftests/vm
JOBS := -j$(shell nproc)
MAKEFLAGS += --no-print-directory

# The running kernel's headers, or else the rig's.
ifeq ($(ARCH),arm64)
RIG_KERNEL := arm64
else
RIG_KERNEL := 6.12
endif
ifeq ($(CROSS_COMPILE),)
KDIR ?= $(patsubst %/Makefile,%,$(wildcard /lib/modules/$(shell uname -r)/build/Makefile))
endif
kdir = $(abspath $(or $(KDIR),$(shell $(RIG)/fetch $(RIG_KERNEL))/build))

# Kbuild writes beside its sources, so it is given a tree of links to them, one tree a kernel.
MODULES_DIR ?= build/modules$(if $(ARCH),-$(ARCH))
kbuild = $(MAKE) -C $(kdir) M=$(abspath $(MODULES_DIR))
programs = $(MAKE) $(if $(findstring -j,$(MAKEFLAGS)),,$(JOBS)) -f tools/Makefile \
	   VERSION=$(VERSION) PREFIX=$(PREFIX)

.PHONY: all modules programs test-programs install modules_install demo test test-debug soak fuzz \
	lint docs bench deb clean help

all: modules programs ## build the modules and the programs

modules: ## build the modules (KDIR, ARCH, CROSS_COMPILE)
	@test -e "$(kdir)/Makefile" || { echo "$(kdir): not a kernel build tree" >&2; exit 1; }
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

modules_install: modules
	+@$(kbuild) INSTALL_MOD_PATH=$(abspath $(or $(INSTALL_MOD_PATH),$(DESTDIR),/)) modules_install
	@test -n "$(DESTDIR)$(INSTALL_MOD_PATH)$(KDIR)" || echo "These modules are for the rig's kernel."

demo: ## boot a guest and show the driver at work
	@$(RIG)/deps test-x86
	@$(RIG)/run -- selftests/demo.sh

test: ## run the unit tests, and the selftests in a guest (KERNELS="6.12 6.1 arm64")
	@selftests/run-tests $(or $(KERNELS),6.12)

test-debug: ## the same and the fault tests on a debug kernel, with coverage (KERNELS="debug debug-arm64")
	@HART_VM_COVERAGE=$(CURDIR)/build/coverage selftests/run-tests $(or $(KERNELS),debug)

ROUNDS ?= 1000
SEED ?= 1

soak: ## run the fault tests in full on the debug kernels (ROUNDS, SEED, KERNELS)
	@selftests/soak $(ROUNDS) $(SEED) $(or $(KERNELS),debug debug-arm64)

DURATION ?= 600

fuzz: ## fuzz each parser under ASan and UBSan (DURATION in seconds)
	@selftests/fuzz/run $(DURATION)

lint: ## run the style checks and the static analysis
	@selftests/lint

docs: ## build the manual, into build/docs
	@$(RIG)/deps docs
	@sphinx-build -q -W -n -b html Documentation build/docs

PARTS ?= card modems scale services soak noise

bench: ## measure the driver in a guest (PARTS="card modems scale services soak noise")
	@for part in $(filter-out noise,$(PARTS)); do \
		plant=$(RIG)/plants/bench-$$part.plant; \
		test -e $$plant || plant=$(RIG)/plants/bench-scale.plant; \
		$(RIG)/run --plant $$plant -- hart-bench $$part || exit; \
	done
ifneq ($(filter noise,$(PARTS)),)
	@$(MAKE) -s test-programs GOALS=unit >/dev/null
	@printf '\nnoise\n' && build/unit/scan -t noise | sed -n 's/.*:noise://p'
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
