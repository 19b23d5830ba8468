// SPDX-License-Identifier: GPL-2.0
/* Discovery, polling and the link on a simulated loop, in virtual time. No test may offend the wire. */

#include <kselftest_harness.h>

#include "lib/loop.h"

/* clang-format off */
FIXTURE(loop) {};
/* clang-format on */

/* One HART 7 transmitter at address 0, with 12 mA on the loop. */
FIXTURE_SETUP(loop)
{
	srandom(1);
	sim_start();
	modem_start(true);
	hart_client_init(&client, true);
}

FIXTURE_TEARDOWN(loop)
{
	EXPECT_EQ(0, sim_get("line0", "collisions"));
	EXPECT_EQ(0, sim_get("line0", "violations"));
}

TEST_F(loop, identities_of_hart_5_6_and_7)
{
	const struct hart_identity *id = &ch->devices[0].id;

	sim_set("line0.0", "short-identity-only", "yes");
	for (char revision[] = "5"; *revision <= '7'; (*revision)++) {
		sim_set("line0.0", "revision", revision);
		sim_set("line0.0", "heard", "0");
		hart_channel_rescan(ch);
		modem_run(SECONDS(120));

		EXPECT_EQ(*revision - '0', id->revision);
		EXPECT_EQ(*revision == '7' ? 0xe1a0 : 0xa0, id->device_type);
		EXPECT_EQ(0x26, id->manufacturer);
		EXPECT_EQ(0, memcmp(id->tag, "TT-200  ", 8));
		EXPECT_EQ(*revision == '5' ? 0 : HART_ID_LONG_TAG, id->valid & HART_ID_LONG_TAG);
		EXPECT_EQ(0x43480000, id->range_high); /* 200.0 */
		EXPECT_EQ(0x42c80000, pv()); /* 100.0 */
		EXPECT_EQ(3, HEARD(12) + HEARD(13) + HEARD(15));
		EXPECT_EQ(1, HEARD(0));
	}
	EXPECT_STREQ("Reactor inlet temperature", (const char *)id->long_tag);
}

TEST_F(loop, polls_at_the_limit_of_the_wire)
{
	modem_run(SECONDS(30));
	EXPECT_GE(efficiency(), 99);
	sim_set("line0", "sole-master", "yes");
	modem_set(HART_SET_SOLE_MASTER, 1);
	modem_run(SECONDS(1));
	EXPECT_GE(efficiency(), 99);
}

TEST_F(loop, echo_junk_and_usb_batches_cost_no_retry)
{
	sim_set("line0", "echo", "yes");
	sim_set("line0", "junk", "yes");
	sim_set("line0", "batch-ms", "16");
	modem_run(SECONDS(60));
	EXPECT_GT(COUNT(UPDATES), 50);
	EXPECT_EQ(0, COUNT(RETRIES) + COUNT(DUPLICATE_MASTER));
	EXPECT_GE(COUNT(ECHOES), COUNT(FRAMES_SENT) - 1);
}

TEST_F(loop, scan_commands)
{
	static const struct {
		int command, slots, var;
		u32 value;
	} cases[] = {
		{ 1, 0, HART_VAR_PV, 0x42c80000 },	  { 2, 0, HART_VAR_PERCENT, 0x42480000 },
		{ 9, 0, HART_VAR_CURRENT, 0x41400000 },	  { 9, 0, HART_VAR_SV, 0x41c40000 },
		{ 9, 6, HART_VAR_SLOT0 + 5, 0x41c40000 }, { 33, 6, HART_VAR_SLOT0 + 5, 0x41c40000 },
		{ 3, 6, HART_VAR_SLOT0 + 5, 0x41c40000 },
	};
	char heard[16];

	modem_set(HART_SET_VARIABLE_CODE0 + 5, 1);
	modem_run(SECONDS(30));
	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		modem_set(HART_SET_VARIABLE_COUNT, cases[i].slots);
		modem_set(HART_SET_SCAN_COMMAND, cases[i].command);
		sim_set("line0.0", "heard", "0");
		modem_run(SECONDS(10));
		snprintf(heard, sizeof(heard), "heard[%d]", cases[i].command);
		EXPECT_GT(sim_get("line0.0", heard), 3);
		EXPECT_EQ(cases[i].value, values_of(0).var[cases[i].var].value);
	}
}

TEST_F(loop, a_hart_5_device_is_polled_with_3_in_place_of_9)
{
	sim_set("line0.0", "revision", "5");
	modem_set(HART_SET_SCAN_COMMAND, 9);
	ASSERT_TRUE(RUN_UNTIL(pv()));
	EXPECT_EQ(0, HEARD(9));
}

TEST_F(loop, a_period)
{
	modem_set(HART_SET_SCAN_PERIOD, 60000);
	modem_run(SECONDS(599));
	EXPECT_EQ(10, HEARD(3));
	EXPECT_EQ(0x42c80000, pv());
}

TEST_F(loop, fifteen_devices_and_addresses_up_to_63)
{
	sim_set("line0.0", "poll-address", "63");
	for (int i = 1; i < 15; i++)
		add_device(i, NULL, NULL);
	modem_run(SECONDS(300));
	EXPECT_EQ(14, online());

	modem_set(HART_SET_LAST_POLL_ADDRESS, 63);
	ASSERT_TRUE(RUN_UNTIL(online() == 15));
	EXPECT_EQ(63, ch->devices[14].id.poll_address);
	modem_run(SECONDS(60));
	for (int i = 0; i < 15; i++)
		EXPECT_EQ(HART_QUALITY_GOOD, values_of(i).var[HART_VAR_PV].quality);
}

TEST_F(loop, an_empty_loop_is_searched_and_leaves_room_for_a_handheld)
{
	u64 start;

	sim_set("line0.0", "present", "no");
	ASSERT_TRUE(RUN_UNTIL(hart_channel_state(ch) == HART_STATE_NO_DEVICE));
	ASSERT_TRUE(modem_await_frame());
	start = clock_ns;
	ASSERT_TRUE(modem_await_start());
	EXPECT_GE(clock_ns - start, HART_CHARS(41 + 2));

	sim_set("line0.0", "present", "yes");
	start = clock_ns;
	ASSERT_TRUE(RUN_UNTIL(pv()));
	EXPECT_LT(clock_ns - start, SECONDS(4));
}

TEST_F(loop, a_silent_device_does_not_slow_its_neighbour)
{
	long before, after;

	add_device(1, NULL, NULL);
	ASSERT_TRUE(RUN_UNTIL(online() == 2));
	sim_set("line0.1", "fault", "silent");
	modem_run(SECONDS(100));
	EXPECT_EQ(BIT_ULL(HART_ALARM_DEVICE_LOST), ch->devices[1].alarms.active);
	EXPECT_EQ(HART_QUALITY_STALE, values_of(1).var[HART_VAR_PV].quality);

	/* A poll is 14 + 30 characters, 20 ms and RT2: 497 ms, so 604 in five minutes. */
	before = HEARD(3);
	modem_run(SECONDS(300));
	after = HEARD(3);
	EXPECT_GT(after - before, 604 * 95 / 100);

	sim_set("line0.1", "fault", "none");
	ASSERT_TRUE(RUN_UNTIL(!ch->devices[1].alarms.active));
	EXPECT_EQ(3, notices[HART_ALARM_DEVICE_FOUND]);
}

TEST_F(loop, a_multidrop_loop_that_is_connected_late)
{
	u64 start;

	sim_set("line0.0", "present", "no");
	modem_run(SECONDS(60));
	start = clock_ns;
	for (int i = 1; i <= 15; i += 7)
		add_device(i, NULL, NULL);
	ASSERT_TRUE(RUN_UNTIL(online() == 3));
	EXPECT_LT(clock_ns - start, SECONDS(60));
}

TEST_F(loop, lost_devices_do_not_hide_one_that_returns)
{
	char name[24];

	for (int i = 1; i < 5; i++)
		add_device(i, NULL, NULL);
	ASSERT_TRUE(RUN_UNTIL(online() == 5));
	for (int i = 0; i < 5; i++) {
		snprintf(name, sizeof(name), "line0.%d", i);
		sim_set(name, "present", "no");
	}
	modem_run(SECONDS(200));
	add_device(4, NULL, NULL);
	EXPECT_TRUE(RUN_UNTIL(online()));
}

TEST_F(loop, a_device_that_was_repaired_while_away)
{
	sim_set("line0.0", "revision", "5");
	sim_set("line0.0", "status", "0x10");
	sim_set("line0.0", "more-status", "000000000000 08");
	ASSERT_TRUE(RUN_UNTIL(values_of(0).more_status[6] == 8));
	sim_set("line0.0", "present", "no");
	ASSERT_TRUE(RUN_UNTIL(!online()));
	sim_set("line0.0", "status", "0");
	sim_set("line0.0", "more-status", "00");
	add_device(0, NULL, NULL);
	EXPECT_TRUE(RUN_UNTIL(online() && !values_of(0).more_status[6]));
}

TEST_F(loop, a_description_that_was_missed_is_asked_for_again)
{
	static const char *const faults[][2] = { { "ignores", "13" }, { "refuses", "13:32" } };

	for (size_t i = 0; i < ARRAY_SIZE(faults); i++) {
		sim_set("line0.0", faults[i][0], faults[i][1]);
		hart_channel_rescan(ch);
		ASSERT_TRUE(RUN_UNTIL(online()));
		ASSERT_FALSE(ch->devices[0].id.valid & HART_ID_TAG);
		sim_set("line0.0", faults[i][0], "none");
		EXPECT_TRUE(RUN_UNTIL(ch->devices[0].id.valid & HART_ID_TAG));
	}
	EXPECT_EQ(0, COUNT(DEVICE_LOSSES));
}

/* An earlier master in our role has acknowledged the status, which clears "more status". */
TEST_F(loop, a_failure_without_the_more_status_flag)
{
	sim_set("line0.0", "more-status", "000000000000 08");
	ASSERT_TRUE(RUN_UNTIL(values_of(0).health == HART_HEALTH_FAILURE));
	sim_set("line0.0", "more-status", "00");
	EXPECT_TRUE(RUN_UNTIL(values_of(0).health == HART_HEALTH_GOOD));
}

TEST_F(loop, a_burst_does_not_stand_in_for_slot_variables)
{
	sim_set("line0.0", "bursting", "yes");
	modem_run(SECONDS(60));
	modem_set(HART_SET_VARIABLE_CODE0, 1);
	modem_set(HART_SET_VARIABLE_COUNT, 1);
	modem_run(SECONDS(120));
	EXPECT_GT(HEARD(33), 10);
}

TEST_F(loop, burst_mode_is_not_written_needlessly_or_to_a_second_device)
{
	add_device(1, NULL, NULL);
	ASSERT_TRUE(RUN_UNTIL(online() == 2));
	modem_set(HART_SET_BURST, HART_BURST_OFF);
	modem_run(SECONDS(10));
	modem_set(HART_SET_BURST, HART_BURST_AS_FOUND);
	ASSERT_TRUE(modem_await_frame());
	sim_set("line0.1", "bursting", "yes");
	modem_run(SECONDS(10));
	modem_set(HART_SET_BURST, HART_BURST_ON);
	modem_run(SECONDS(30));
	EXPECT_EQ(0, HEARD(109) + sim_get("line0.1", "heard[109]"));
}

TEST_F(loop, replaced)
{
	ASSERT_TRUE(RUN_UNTIL(online()));
	sim_set("line0.0", "id", "77");
	sim_set("line0.0", "tag", "NEW");
	ASSERT_TRUE(RUN_UNTIL(notices[HART_ALARM_DEVICE_REPLACED] && online()));
	EXPECT_EQ(77, ch->devices[0].id.device_id);
	EXPECT_EQ(0, memcmp(ch->devices[0].id.tag, "NEW     ", 8));
}

TEST_F(loop, found_by_tag_beyond_the_search)
{
	/* "FAR" packed, and five spaces. */
	static const u8 tag[] = { 0x18, 0x14, 0xa0, 0x82, 0x08, 0x20 }, everyone[5];
	u8 frame[32];

	add_device(1, "poll-address", "40");
	sim_set("line0.1", "tag", "FAR");
	modem_run(SECONDS(30));
	core_submit(ch, &client, frame, hart_frame_make(frame, everyone, 5, 11, tag, 6), 0);
	ASSERT_TRUE(RUN_UNTIL(online() == 2));
	EXPECT_EQ(HART_QUALITY_GOOD, values_of(1).var[HART_VAR_PV].quality);
}

TEST_F(loop, a_changed_configuration_is_read_again_even_under_a_flag_that_stays)
{
	ASSERT_TRUE(RUN_UNTIL(online()));
	sim_set("line0.0", "tag", "SECOND");
	sim_set("line0.0", "status", "0x40");
	ASSERT_TRUE(RUN_UNTIL(!memcmp(ch->devices[0].id.tag, "SECOND", 6)));
	modem_run(SECONDS(120));
	EXPECT_EQ(2, HEARD(13));

	sim_set("line0.0", "tag", "THIRD");
	sim_set("line0.0", "config-changes", "9");
	ASSERT_TRUE(RUN_UNTIL(!memcmp(ch->devices[0].id.tag, "THIRD", 5)));
	EXPECT_EQ(0, HEARD(38));

	modem_set(HART_SET_ACKNOWLEDGE_CHANGES, 1);
	modem_run(SECONDS(120));
	EXPECT_EQ(1, HEARD(38));
}

TEST_F(loop, more_status_gives_the_ne_107_category)
{
	static const struct {
		const char *bytes;
		enum hart_health health;
		enum hart_alarm alarm;
	} cases[] = {
		{ "000000000000 01", HART_HEALTH_MAINTENANCE_REQUIRED,
		  HART_ALARM_MAINTENANCE_REQUIRED },
		{ "000000000000 11", HART_HEALTH_OUT_OF_SPECIFICATION,
		  HART_ALARM_OUT_OF_SPECIFICATION },
		{ "000000000000 31", HART_HEALTH_FUNCTION_CHECK, HART_ALARM_FUNCTION_CHECK },
		{ "000000000000 39", HART_HEALTH_FAILURE, HART_ALARM_FAILURE },
	};

	modem_run(SECONDS(30));
	EXPECT_EQ(0, HEARD(48));
	sim_set("line0.0", "status", "0x10");
	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		sim_set("line0.0", "more-status", cases[i].bytes);
		ASSERT_TRUE(RUN_UNTIL(values_of(0).health == cases[i].health));
		EXPECT_EQ(BIT_ULL(cases[i].alarm) | BIT_ULL(HART_ALARM_MORE_STATUS),
			  ch->devices[0].alarms.active);
	}
	EXPECT_EQ(4, HEARD(48));

	sim_set("line0.0", "more-status", "00");
	sim_set("line0.0", "status", "0");
	ASSERT_TRUE(RUN_UNTIL(!ch->devices[0].alarms.active));
}

TEST_F(loop, takes_turns_with_a_handheld_in_either_role)
{
	for (int secondary = 0; secondary < 2; secondary++) {
		u64 updates = COUNT(UPDATES);

		sim_set("line0", "handheld", "none");
		hart_channel_suspend(ch, true);
		modem_run(SECONDS(2));
		modem_set(HART_SET_SECONDARY_MASTER, secondary);
		hart_channel_suspend(ch, false);
		modem_run(SECONDS(1));
		sim_set("line0", "handheld", secondary ? "primary" : "secondary");
		sim_set("line0", "handheld-requests", "0");
		modem_run(SECONDS(120));
		EXPECT_GT(sim_get("line0", "handheld-requests"), 100);
		EXPECT_GT(COUNT(UPDATES) - updates, 100);
	}
	EXPECT_EQ(0, COUNT(RETRIES) + COUNT(DUPLICATE_MASTER));
}

/* The pause after a reply is RT2, or 73 ms, but the token is the handheld's only for HOLD. */
TEST_F(loop, a_handheld_is_connected_at_any_moment_of_a_pause)
{
	modem_run(SECONDS(120));
	for (int ms = 0; ms < 80; ms++) {
		u64 updates = COUNT(UPDATES), heard = COUNT(OTHER_MASTER);

		ASSERT_TRUE(RUN_UNTIL(COUNT(UPDATES) > updates));
		modem_run(HART_MSEC(ms));
		sim_set("line0", "handheld", "secondary");
		ASSERT_TRUE(RUN_UNTIL(COUNT(OTHER_MASTER) > heard));
		sim_set("line0", "handheld", "none");
		ASSERT_EQ(0, sim_get("line0", "collisions")) TH_LOG("%d ms after a reply", ms);
	}
}

TEST_F(loop, a_device_found_bursting_beside_a_handheld)
{
	struct hart_request *req;
	long polls;

	sim_set("line0.0", "bursting", "yes");
	sim_set("line0", "handheld", "secondary");
	ASSERT_TRUE(RUN_UNTIL(online()));
	modem_run(SECONDS(60));

	polls = HEARD(3);
	sim_set("line0.0", "pv", "25");
	req = ask(&client, 200, (const u8 *)"x", 1, 0);
	ASSERT_TRUE(RUN_UNTIL(req->result == HART_RESULT_REPLY && pv() == 0x41c80000));
	modem_run(SECONDS(30));
	EXPECT_EQ(polls, HEARD(3));
	EXPECT_EQ(0, HEARD(109));

	sim_set("line0", "handheld", "none");
	modem_run(SECONDS(2));
	sim_set("line0.0", "bursting", "no");
	ASSERT_TRUE(RUN_UNTIL(HEARD(3) > polls + 10));
	EXPECT_EQ(0, COUNT(DEVICE_LOSSES));
}

TEST_F(loop, a_burster_beyond_the_search_is_asked_by_name)
{
	sim_set("line0.0", "poll-address", "40");
	sim_set("line0.0", "bursting", "yes");
	EXPECT_TRUE(RUN_UNTIL(pv()));
}

TEST_F(loop, burst_mode_on_and_off)
{
	ASSERT_TRUE(RUN_UNTIL(online()));
	modem_set(HART_SET_BURST_COMMAND, 9);
	modem_set(HART_SET_BURST, HART_BURST_ON);
	ASSERT_TRUE(RUN_UNTIL(COUNT(BURSTS) > 50));
	EXPECT_EQ(3, HEARD(107) + HEARD(108) + HEARD(109));
	EXPECT_EQ(246, values_of(0).var[HART_VAR_PV].code);

	modem_set(HART_SET_BURST, HART_BURST_OFF);
	ASSERT_TRUE(RUN_UNTIL(HEARD(109) == 2));
	sim_set("line0", "bursts", "0");
	sim_set("line0.0", "heard", "0");
	modem_run(SECONDS(60));
	EXPECT_EQ(0, sim_get("line0", "bursts"));
	EXPECT_GT(HEARD(3), 50);
}

TEST_F(loop, a_delayed_response_and_a_busy_device)
{
	struct hart_request *req;

	ASSERT_TRUE(RUN_UNTIL(online()));
	sim_set("line0.0", "delay", "20");
	sim_set("line0.0", "busy", "3");
	req = ask(&client, 200, (const u8 *)"x", 1, 0);
	ASSERT_TRUE(RUN_UNTIL(req->result));
	EXPECT_EQ(0, req->frame[8]);
	EXPECT_EQ('x', req->frame[10]);
	EXPECT_EQ(1, COUNT(DELAYED_RESPONSES));
	EXPECT_EQ(3, COUNT(DEVICE_BUSY));
}

TEST_F(loop, thirty_two_readers_share_one_transaction)
{
	static struct hart_client readers[32];
	struct hart_request *reqs[32], *req;

	modem_run(SECONDS(30));
	for (int i = 0; i < 32; i++) {
		hart_client_init(&readers[i], true);
		reqs[i] = ask(&readers[i], 1, NULL, 0, 2000);
	}
	modem_run(SECONDS(2));
	for (int i = 0; i < 32; i++)
		EXPECT_EQ(HART_RESULT_REPLY, reqs[i]->result);
	EXPECT_EQ(1, HEARD(1));

	/* The replies to polls serve too. Too old a reply does not, nor one from before a write. */
	req = ask(&client, 3, NULL, 0, 1000);
	EXPECT_EQ(HART_RESULT_REPLY, req->result);
	EXPECT_EQ(HART_RESULT_RUNNING, ask(&client, 1, NULL, 0, 500)->result);
	modem_run(SECONDS(1));
	ask(&client, 200, NULL, 0, 0);
	req = ask(&client, 1, NULL, 0, 60000);
	ASSERT_TRUE(RUN_UNTIL(req->result));
	EXPECT_EQ(3, HEARD(1));
}

TEST_HARNESS_MAIN
