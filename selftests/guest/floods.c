// SPDX-License-Identifier: GPL-2.0
/* On faults.plant: an interrupt storm, a listener that never reads, and a core that goes away. */

#include <sys/socket.h>

#include "harness.h"
#include "ledger.h"
#include "listener.h"

#define STEADY 2

/* The chips are left out, because polling them takes most of an emulated debug kernel's time. */
TEST(an_interrupt_storm_stops_no_back_end)
{
	const struct backend *valve = &backends[BACKEND_OF4IH];
	struct hart_chan *chans[BACKENDS];
	struct ledger ledger;
	long before;

	backend_unbind_other_chips(NULL);
	for_each_backend_of(b, false)
		hart_close(backend_ready(b, 0));
	for_each_backend_of(b, false)
		chans[b - backends] = backend_online(b);
	backend_drive(valve, STEADY, 12000);
	plant_set("%s watchdog-trips 0", valve->place);
	before = plant_get("0 interrupts") - plant_get("%s scans", valve->place) * 10;

	plant_set("0 storm yes");
	for_each_backend_of(b, false) {
		ledger_open(&ledger, b, chans[b - backends]);
		EXPECT_TRUE(ledger_reaches(&ledger, chans[b - backends]))
		TH_LOG("%s", b->name);
	}
	backend_drive(valve, STEADY, 16000);
	plant_set("0 storm no");

	/* It was a storm: more than ten interrupts for each scan of a card. */
	EXPECT_GT(plant_get("0 interrupts") - plant_get("%s scans", valve->place) * 10, before);
	EXPECT_EQ(0, plant_get("%s watchdog-trips", valve->place));
}

TEST(a_listener_that_never_reads_holds_up_no_one)
{
	struct hart_chan *recorded = backend_online(&backends[BACKEND_UART]);
	struct listener deaf, keen;
	struct hart_record record;
	int least = 1;

	backend_unbind_other_chips(NULL);
	listener_open(&keen);
	listener_open(&deaf);
	listener_follow(&deaf, 0);
	ASSERT_EQ(0, setsockopt(hart_monitor_fd(deaf.monitor), SOL_SOCKET, SO_RCVBUF, &least,
				sizeof(least)));
	ASSERT_EQ(0, hart_record_start(recorded));

	for (const struct backend *b = backends; backend_in_slot(b); b++) {
		struct hart_chan *chan = backend_ready(b, 0);

		plant_set("%s fault pulled", b->place);
		EXPECT_TRUE(EVENTUALLY(alarm_active(chan, HART_ALARM_CARD_LOST)));
		EXPECT_TRUE(EVENTUALLY(listener_agrees(&keen)));
		plant_set("%s fault none", b->place);
		hart_close(backend_ready(b, 0));
	}
	EXPECT_TRUE(EVENTUALLY(listener_agrees(&keen)));
	EXPECT_EQ(0, keen.gaps);

	EXPECT_TRUE(EVENTUALLY(listener_agrees(&deaf)));
	EXPECT_GT(deaf.gaps, 0);
	EXPECT_EQ(1, hart_record_next(recorded, &record) >= 0);
}

/* The family has a new number afterwards, and the kernel has dropped its group's members. */
TEST(a_listener_outlives_a_reload_of_the_core)
{
	const struct backend *b = &backends[BACKEND_IE8H];
	struct listener listener;
	struct hart_chan *chan;

	listener_open(&listener);
	listener_follow(&listener, 0);
	ASSERT_EQ(0, system("hart-modules unload && hart-modules load"));
	chan = backend_ready(b, 0);
	listener_follow(&listener, 0);
	EXPECT_GT(listener.gaps, 0);

	plant_set("%s fault pulled", b->place);
	EXPECT_TRUE(await_event(listener.monitor, chan, HART_ALARM_CARD_LOST, true));
	plant_set("%s fault none", b->place);
}

TEST_HARNESS_MAIN
