# SPDX-License-Identifier: GPL-2.0
# The fuzz targets. selftests/fuzz/run has this read after tools/Makefile and selftests/Makefile.

FUZZ := selftests/fuzz
FUZZ_OUT ?= build/fuzz
FUZZ_CC := clang -std=gnu11 -D_GNU_SOURCE -O1 -gline-tables-only -Wall -fno-strict-aliasing \
	   -Wno-gnu-variable-sized-type-not-at-end $(FUZZ_FLAGS)
# clang counts NULL + 0 as a pointer overflow, and the end of any empty array is that.
SANITIZE := -fsanitize=address,undefined,fuzzer-no-link -fno-sanitize=pointer-overflow \
	    -fno-sanitize-recover=all

# With 64-bit offsets, glibc renames fopen(), glob() and readdir(), and so bypasses their stand-ins.
AS_PROGRAM := $(filter-out -D_FILE_OFFSET_BITS=64,$(BASE_FLAGS))

fuzz_objects = $(patsubst %.c,$(FUZZ_OUT)/obj/%.o,$(1))
FUZZ_KERNEL := $(UNIT_DRIVER) $(UNIT_RACK) $(addprefix $(FUZZ)/,frames.c cards.c replies.c lib/user.c)
FUZZ_KERNEL += $(FUZZ)/uhart.c selftests/unit/lib/uhart.c
FUZZ_PROGRAM := $(call fuzz_objects,$(addprefix $(FUZZ)/lib/,machine.c program.c))

# The simulator's cards and devices only answer the code under test, and should be quick about it.
PLAYERS := $(filter-out %keys.c %/plant.c %/target.c %/replay.c,$(call sources,tools/hartsim))

$(call fuzz_objects,$(PLAYERS)): SANITIZE := '-D__atomic_store_n(at, value, order)=(*(at) = (value))'
$(call fuzz_objects,$(FUZZ)/lib/fuzz.c): SANITIZE := -DFUZZ_OUTSIDE
$(FUZZ_OUT)/obj/tools/%/main.o: RENAME = -Dmain=$(notdir $(@D))_main

$(FUZZ_OUT)/obj/%.o: %.c $(FUZZ)/Makefile | $(STAND_INS)
	$(call say,CC)
	$(Q)$(FUZZ_CC) $(SANITIZE) $(RENAME) -include $(FUZZ)/lib/state.h -Iselftests \
		$(if $(filter $(FUZZ_KERNEL),$<),$(AS_KERNEL),$(AS_PROGRAM)) -MMD -MP -c -o $@ $<

$(FUZZ_OUT)/driver.a: $(call fuzz_objects,$(UNIT_DRIVER) $(FUZZ)/lib/fields.c $(FUZZ)/lib/user.c)
$(FUZZ_OUT)/tools.a: $(call fuzz_objects,$(UNIT_TOOLS))
$(FUZZ_OUT)/driver.a $(FUZZ_OUT)/tools.a:
	$(call say,AR)
	$(Q)rm -f $@ && $(AR) qcs $@ $^

$(FUZZ_OUT)/uhart: $(call fuzz_objects,selftests/unit/lib/uhart.c)
$(FUZZ_OUT)/cards: $(call fuzz_objects,$(UNIT_RACK))
$(FUZZ_OUT)/ip-client: $(call fuzz_objects,$(UNIT_CLIENT))
$(FUZZ_OUT)/files: $(call fuzz_objects,$(wildcard tools/hartctl/*.c))
$(FUZZ_OUT)/hart-ip: $(call fuzz_objects,$(FUZZ)/lib/network.c $(FUZZ)/lib/tls-client.c)
$(FUZZ_OUT)/files $(FUZZ_OUT)/hart-ip: $(call fuzz_objects,$(call sources,tools/hartgw)) $(FUZZ_PROGRAM)

# The files of lib/ stand in for each function that they name __wrap_*.
FUZZ_LINK = -fsanitize=address,undefined,fuzzer \
	    $$(nm $(filter %.o,$^) | sed -n 's/.* T __wrap_/-Wl,--wrap=/p')

$(addprefix $(FUZZ_OUT)/,frames cards replies uhart files hart-ip ip-client): $(FUZZ_OUT)/%: \
		$(call fuzz_objects,$(FUZZ)/%.c $(FUZZ)/lib/fuzz.c) $(FUZZ_OUT)/driver.a $(FUZZ_OUT)/tools.a
	$(call say,LD)
	$(Q)$(call link_test,$(FUZZ_CC) $(FUZZ_LINK))

-include $(shell find $(FUZZ_OUT)/obj -name '*.d' 2>/dev/null)
