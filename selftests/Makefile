# SPDX-License-Identifier: GPL-2.0
# Test programs. The top Makefile reads this after tools/Makefile.

KERNEL_SOURCE := $(or $(shell selftests/vm/fetch source),$(error the tests need the kernel's source))
KSELFTEST := -isystem $(KERNEL_SOURCE)/tools/testing/selftests

.PHONY: guest compat unit user-unit

# What runs in a guest

GUEST_TESTS := $(basename $(notdir $(wildcard selftests/guest/*.c)))
TEST_LIB := $(OUT)/lib/libselftests.a $(ARCHIVES)

guest: programs $(addprefix $(OUT)/guest/,plant hart-bench bare-read transmitter $(GUEST_TESTS:%=test-%))

$(OUT)/obj/selftests/%.o: EXTRA_FLAGS := $(KSELFTEST) -Iselftests/lib -Wno-sign-compare -Wno-missing-prototypes
# After a failed assertion the harness jumps to the teardown. In optimised code that jump loses a
# variable, so the teardown is left out, and the next tests find the plant in a fault.
$(OUT)/obj/selftests/guest/%.o: override CFLAGS += -O0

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
$(OUT)/guest/transmitter: $(OUT)/obj/tools/lib/examples/transmitter.o $(OUT)/lib/libhart.a
	$(link)
# The benchmark's responder plays hartsim's lines and devices.
$(OUT)/guest/hart-bench: $(call objects,selftests/bench) $(call objects,tools/hartsim/line) \
			 $(call objects,tools/hartsim/device) $(TEST_LIB)
	$(link)

# The ABI tests again, as 32-bit programs

COMPAT_CC := $(if $(TARGET),arm-linux-gnueabihf-gcc,i686-linux-gnu-gcc)

compat: $(OUT)/guest/test-abi-32 $(OUT)/guest/test-uhart-32 $(if $(TARGET),,$(OUT)/slot-objects.aml)

$(OUT)/guest/test-%-32: selftests/guest/%.c $(wildcard uapi/linux/*.h selftests/released/*.h)
	$(call say,CC32)
	$(Q)$(COMPAT_CC) -O2 -Wall -D_GNU_SOURCE -Iuapi $(KSELFTEST) -static -s -o $@ $<

$(OUT)/%.aml: selftests/vm/plants/%.asl
	$(call say,ASL)
	$(Q)iasl -vs -p $(basename $@) $< >$@.log || { cat $@.log; exit 1; }

# Unit tests. Those named user-* are of the programs; the rest see the driver's headers.
# Those that include lib/rack.h, or lib/mailbox.h around it, have the whole of each card's driver too.

UNIT_TESTS := $(basename $(notdir $(wildcard selftests/unit/*.c)))
UNIT_DRIVER := $(wildcard $(addprefix driver/core/,proto/*.c device/*.c loop/*.c analog/*.c)) \
	       $(addprefix driver/core/,base/alarm.c base/card.c card.c) \
	       $(filter-out %/firmware.c,$(wildcard driver/core/control/*.c)) \
	       $(filter-out %.mod.c,$(wildcard driver/link/*.c)) driver/modem/keyer.c driver/modem/port.c \
	       $(addprefix driver/cards/compact/,messages.c of4ih-config.c packets.c paging.c settings.c) \
	       $(addprefix driver/uhart/,channel.c exchange.c queue.c) \
	       driver/rack/window.c selftests/unit/lib/core.c selftests/unit/lib/modem.c
UNIT_RACK := driver/rack/slot.c $(filter-out %.mod.c,$(wildcard driver/cards/*/*.c)) selftests/unit/lib/rack.c
RACK_TESTS := $(basename $(notdir $(shell grep -lE '"lib/(rack|mailbox).h"' selftests/unit/*.c)))
# Those that include lib/board.h have the AD74416H's driver, but for its probe and its thread.
UNIT_BOARD := $(filter-out %.mod.c %/main.c %/firmware.c,$(wildcard driver/ad74416h/*.c)) \
	      selftests/unit/lib/board.c selftests/unit/lib/regmap.c
BOARD_TESTS := $(basename $(notdir $(shell grep -l '"lib/board.h"' selftests/unit/*.c)))
UNIT_TOOLS := $(wildcard tools/lib/*.c tools/common/*.c selftests/unit/lib/sim*.c) \
	      $(filter-out %/main.c,$(call sources,tools/hartsim))
# Those that include lib/gateway.h have all of hartgw, on the fuzzer's network.
UNIT_GATEWAY := $(call sources,tools/hartgw) $(wildcard selftests/unit/lib/gateway-*.c) \
		selftests/fuzz/lib/network.c selftests/fuzz/lib/tls-client.c
GATEWAY_TESTS := $(basename $(notdir $(shell grep -l '"lib/gateway.h"' selftests/unit/*.c)))
# Those that include lib/ip-client.h have hartattach's HART-IP client, without its socket, TLS and loop.
UNIT_NETWORK := $(addprefix tools/hartattach/hart-ip/,secure.c transport.c)
UNIT_CLIENT := $(filter-out %/attach.c $(UNIT_NETWORK),$(call sources,tools/hartattach/hart-ip)) \
	       tools/hartattach/saved.c selftests/unit/lib/ip-client.c
CLIENT_TESTS := $(basename $(notdir $(shell grep -l '"lib/ip-client.h"' selftests/unit/*.c)))
UNIT_FLAGS := -std=gnu11 -D_GNU_SOURCE -O1 -g -Wall -Werror -fno-strict-aliasing
ifeq ($(TARGET),)
UNIT_FLAGS += -fsanitize=address,undefined -fno-sanitize-recover=all
# They count their lines. The harness would end each test without saving the counts.
UNIT_FLAGS += --coverage -D_exit=exit
else
# ASan does not run under qemu-user. This catches the overflows of a 32-bit long.
UNIT_FLAGS += -fsanitize=signed-integer-overflow,shift -fsanitize-undefined-trap-on-error
endif

# lib/host*.h have what the driver needs from these.
STAND_INS := $(addprefix $(OUT)/unit/include/,trace/define_trace.h $(addprefix linux/,atomic.h cdev.h \
	     device.h hrtimer.h iio/buffer.h iio/events.h iio/iio.h iio/kfifo_buf.h jiffies.h kdev_t.h \
	     kref.h ktime.h minmax.h mutex.h nospec.h overflow.h property.h rtmutex.h slab.h \
	     crc8.h regmap.h spi/spi.h tracepoint.h units.h version.h wait.h workqueue.h))
AS_KERNEL = -I$(OUT)/unit/include -Iuapi -Idriver -Itools -isystem $(KERNEL_SOURCE)/tools/include \
	     $(addprefix -include selftests/unit/lib/,host.h host-device.h host-iio.h)

unit: $(UNIT_TESTS:%=$(OUT)/unit/%)
user-unit: $(addprefix $(OUT)/unit/,$(filter user-%,$(UNIT_TESTS)))

$(STAND_INS):
	@mkdir -p $(@D) && touch $@

is_user = $(filter $(UNIT_TOOLS) $(UNIT_GATEWAY) $(UNIT_CLIENT) $(UNIT_NETWORK) selftests/unit/user-%,$(1))
unit_objects = $(patsubst %.c,$(OUT)/obj/unit/%.o,$(1))

$(OUT)/obj/unit/%.o: %.c | $(STAND_INS)
	$(call say,CC)
	$(Q)$(CC) $(UNIT_FLAGS) $(if $(call is_user,$<),$(BASE_FLAGS) -Iselftests,$(AS_KERNEL)) \
		$(KSELFTEST) -MMD -MP -c -o $@ $<

$(OUT)/unit/driver.a: $(call unit_objects,$(UNIT_DRIVER))
$(OUT)/unit/tools.a: $(call unit_objects,$(UNIT_TOOLS))
$(OUT)/unit/driver.a $(OUT)/unit/tools.a:
	$(call say,AR)
	$(Q)rm -f $@ && $(AR) qcs $@ $^

# The simulator may use a name that a card's driver has too. In a copy, it gets another.
defined_in = nm -gj --defined-only $(1) | sort -u
link_test = { $(call defined_in,$(filter %.o,$^)); $(call defined_in,$(@D)/tools.a); } | sort | uniq -d | \
	    sed -n 's/^[a-z][a-z0-9_]*$$/& tools_&/p' \
	    >$@.names && objcopy --redefine-syms $@.names $(@D)/tools.a $@.a && \
	    $(1) -o $@ $(filter %.o,$^) $(@D)/driver.a $@.a $(LIBS) && rm $@.names $@.a

$(RACK_TESTS:%=$(OUT)/unit/%): $(call unit_objects,$(UNIT_RACK))

$(call unit_objects,$(UNIT_BOARD) $(BOARD_TESTS:%=selftests/unit/%.c)): \
	AS_KERNEL += -include selftests/unit/lib/host-spi.h
$(BOARD_TESTS:%=$(OUT)/unit/%): $(call unit_objects,$(UNIT_BOARD))

$(OUT)/unit/uhart: $(call unit_objects,selftests/unit/lib/uhart.c)

# This one has only hartgw's connections, on real sockets.
$(OUT)/unit/user-streams: $(call unit_objects,$(call sources,tools/hartgw/net) $(call sources,tools/hartgw/config))
# This one has only the thread that connects to an MQTT broker, likewise.
$(OUT)/unit/user-mqtt-connector: $(call unit_objects,tools/hartgw/mqtt/connector.c tools/hartgw/mqtt/tls.c)

# This one has only hartattach's session, on real sockets and in TLS.
$(OUT)/unit/user-client-tls: $(call unit_objects,$(UNIT_NETWORK) $(filter %/frames.c %/session.c,$(UNIT_CLIENT)))

$(call unit_objects,tools/hartgw/main.c): UNIT_FLAGS += -Dmain=hartgw_main
$(GATEWAY_TESTS:%=$(OUT)/unit/%): $(call unit_objects,$(UNIT_GATEWAY))
$(CLIENT_TESTS:%=$(OUT)/unit/%): $(call unit_objects,$(UNIT_CLIENT))
$(addprefix $(OUT)/unit/,$(GATEWAY_TESTS) $(CLIENT_TESTS)): private LIBS += $$(nm $(filter %.o,$^) | sed -n 's/.* T __wrap_/-Wl,--wrap=/p')

$(UNIT_TESTS:%=$(OUT)/unit/%): $(OUT)/unit/%: $(OUT)/obj/unit/selftests/unit/%.o \
			       $(if $(TARGET),,$(OUT)/unit/driver.a) $(OUT)/unit/tools.a
	$(call say,LD)
	$(Q)$(if $(filter $*,$(RACK_TESTS)),$(call link_test,$(CC) $(UNIT_FLAGS)), \
		$(CC) $(UNIT_FLAGS) -o $@ $(filter %.o,$^) $(filter %.a,$^) $(LIBS))
