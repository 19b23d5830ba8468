# SPDX-License-Identifier: GPL-2.0
# Test programs. The top Makefile reads this after tools/Makefile.

KERNEL_SOURCE := $(shell selftests/vm/fetch source)
KSELFTEST := -isystem $(KERNEL_SOURCE)/tools/testing/selftests

.PHONY: guest compat unit

# What runs in a guest

GUEST_TESTS := $(basename $(notdir $(wildcard selftests/guest/*.c)))
TEST_LIB := $(OUT)/lib/libselftests.a $(ARCHIVES)

guest: programs $(addprefix $(OUT)/guest/,plant hart-bench bare-read $(GUEST_TESTS:%=test-%))

$(OUT)/obj/selftests/%.o: EXTRA_FLAGS := $(KSELFTEST) -Iselftests/lib -Wno-sign-compare -Wno-missing-prototypes

$(OUT)/lib/libselftests.a: $(call objects,selftests/lib)
	$(call say,AR)
	$(Q)rm -f $@ && $(AR) rcs $@ $^

define link
	$(call say,LD)
	$(Q)$(CC) $(CFLAGS) $(LDFLAGS) -s -o $@ $^ $(LIBS)
endef

$(OUT)/guest/test-%: $(OUT)/obj/selftests/guest/%.o $(TEST_LIB)
	$(link)
$(OUT)/guest/plant: $(OUT)/obj/selftests/vm/plant.o $(TEST_LIB)
	$(link)
$(OUT)/guest/bare-read: $(OUT)/obj/selftests/vm/bare-read.o
	$(link)
$(OUT)/guest/hart-bench: $(call objects,selftests/bench) $(TEST_LIB)
	$(link)

# The ABI test again, as a 32-bit program

COMPAT_CC := $(if $(filter aarch64-%,$(TARGET)),arm-linux-gnueabihf-gcc,i686-linux-gnu-gcc)

compat: $(OUT)/guest/test-abi-32

$(OUT)/guest/test-abi-32: selftests/guest/abi.c $(wildcard uapi/linux/*.h selftests/released/*.h)
	$(call say,CC32)
	$(Q)$(COMPAT_CC) -O2 -Wall -D_GNU_SOURCE -Iuapi $(KSELFTEST) -static -s -o $@ $<

# Unit tests. Those named user-* are of the programs; the rest see the driver's headers.
# Those that include lib/rack.h, or lib/mailbox.h around it, have the whole of each card's driver too.

UNIT_TESTS := $(basename $(notdir $(wildcard selftests/unit/*.c)))
UNIT_DRIVER := $(addprefix driver/core/,cache.c channel.c decode.c frame.c input.c output.c queue.c \
	       request.c scaling.c scan.c scan-reply.c settings.c share.c) \
	       $(addprefix driver/modem/,doubt.c link.c receiver.c turn.c) \
	       $(addprefix driver/cards/compact/,messages.c of4ih-config.c packets.c paging.c settings.c) \
	       driver/rack/window.c selftests/unit/lib/core.c selftests/unit/lib/modem.c
UNIT_RACK := $(addprefix driver/core/,card.c config.c job.c) driver/rack/slot.c \
	     $(filter-out %.mod.c,$(wildcard driver/cards/*/*.c)) selftests/unit/lib/rack.c
RACK_TESTS := $(basename $(notdir $(shell grep -lE '"lib/(rack|mailbox).h"' selftests/unit/*.c)))
UNIT_TOOLS := $(wildcard tools/lib/*.c tools/common/*.c selftests/unit/lib/sim*.c) \
	      $(filter-out %/main.c,$(wildcard tools/hartsim/*.c))
UNIT_FLAGS := -std=gnu11 -D_GNU_SOURCE -O1 -g -Wall -Werror -fsanitize=address,undefined \
	      -fno-sanitize-recover=all -fno-strict-aliasing
# They count their lines. The harness would end each test without saving the counts.
UNIT_FLAGS += --coverage -D_exit=exit

# lib/host.h has what the driver needs from these.
STAND_INS := $(addprefix $(OUT)/unit/include/,trace/define_trace.h $(addprefix linux/,atomic.h cdev.h \
	     device.h iio/iio.h jiffies.h kref.h minmax.h mutex.h nospec.h overflow.h rtmutex.h \
	     slab.h tracepoint.h version.h wait.h \
	     workqueue.h))
AS_KERNEL = -I$(OUT)/unit/include -Iuapi -Idriver -Itools -isystem $(KERNEL_SOURCE)/tools/include \
	     -include selftests/unit/lib/host.h \
	     $(if $(filter $(UNIT_RACK),$<),-include selftests/unit/lib/host-device.h)

unit: $(UNIT_TESTS:%=$(OUT)/unit/%)

$(STAND_INS):
	@mkdir -p $(@D) && touch $@

is_user = $(filter $(UNIT_TOOLS) selftests/unit/user-%,$(1))
unit_objects = $(patsubst %.c,$(OUT)/obj/unit/%.o,$(1))

$(OUT)/obj/unit/%.o: %.c | $(STAND_INS)
	$(call say,CC)
	$(Q)$(CC) $(UNIT_FLAGS) $(if $(call is_user,$<),$(BASE_FLAGS) -Itools,$(AS_KERNEL)) \
		$(KSELFTEST) -MMD -MP -c -o $@ $<

$(OUT)/unit/driver.a: $(call unit_objects,$(UNIT_DRIVER))
$(OUT)/unit/tools.a: $(call unit_objects,$(UNIT_TOOLS))
$(OUT)/unit/driver.a $(OUT)/unit/tools.a:
	$(call say,AR)
	$(Q)rm -f $@ && $(AR) qcs $@ $^

# The simulator may use a name that a card's driver has too. In a copy, it gets another.
link_test = nm -gj --defined-only $(filter %.o,$^) | sort -u | sed -n 's/^[a-z][a-z0-9_]*$$/& tools_&/p' \
	    >$@.names && objcopy --redefine-syms $@.names $(@D)/tools.a $@.a && \
	    $(1) -o $@ $(filter %.o,$^) $(@D)/driver.a $@.a $(LIBS) && rm $@.names $@.a

$(RACK_TESTS:%=$(OUT)/unit/%): $(call unit_objects,$(UNIT_RACK))

$(UNIT_TESTS:%=$(OUT)/unit/%): $(OUT)/unit/%: $(OUT)/obj/unit/selftests/unit/%.o \
			       $(OUT)/unit/driver.a $(OUT)/unit/tools.a
	$(call say,LD)
	$(Q)$(if $(filter $*,$(RACK_TESTS)),$(call link_test,$(CC) $(UNIT_FLAGS)), \
		$(CC) $(UNIT_FLAGS) -o $@ $^ $(LIBS))
