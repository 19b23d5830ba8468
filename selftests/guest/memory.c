// SPDX-License-Identifier: GPL-2.0
/*
 * On faults.plant, each allocation and each user copy of a call fails in turn. A
 * probe has hundreds, so outside a soak a seeded few are tried.
 */

#include <fcntl.h>
#include <glob.h>
#include <poll.h>

#include "chance.h"
#include "harness.h"
#include "ledger.h"

#define PLENTY	     1000000
#define FEW	     6
#define SOAK_LIMIT_S 3600
#define STEADY	     2

static int nth_file;

static void fail_nth(long nth)
{
	char text[24];

	if (pwrite(nth_file, text, sprintf(text, "%ld", nth), 0) < 0)
		exit(EXIT_FAILURE);
}

/* Return: how many chances to fail there have been since fail_nth(@nth). */
static long disarm(long nth)
{
	char text[24] = "";

	/* Reading takes none before the count is fixed, but the copy of the text may be one. */
	if (pread(nth_file, text, sizeof(text) - 1, 0) < 0)
		return nth - 1;
	while (pwrite(nth_file, "0", 1, 0) < 0)
		;
	return nth - atol(text);
}

/* kmemleak makes an allocation for each of the kernel's, and copes with its failure. */
static void spare_kmemleak(void)
{
	glob_t caches;

	if (*read_file("/sys/kernel/debug/failslab/cache-filter") == 'Y' ||
	    glob("/sys/kernel/slab/*/failslab", 0, NULL, &caches))
		return;
	for (size_t i = 0; i < caches.gl_pathc; i++)
		write_file(caches.gl_pathv[i], strstr(caches.gl_pathv[i], "kmemleak") ? "0" : "1");
	globfree(&caches);
	write_file("/sys/kernel/debug/failslab/cache-filter", "1");
}

static bool can_inject(void)
{
	static const char *const knobs[] = {
		"failslab/ignore-gfp-wait",	   "failslab/verbose",
		"fail_page_alloc/ignore-gfp-wait", "fail_page_alloc/min-order",
		"fail_page_alloc/verbose",	   "fail_usercopy/verbose"
	};

	for (size_t i = 0; i < ARRAY_SIZE(knobs); i++) {
		if (write_file(find_path("/sys/kernel/debug/%s", knobs[i]) ?: "", "0"))
			return false;
	}
	spare_kmemleak();
	nth_file = open("/proc/thread-self/fail-nth", O_RDWR);
	chance_start(0);
	return nth_file >= 0;
}

/*
 * Run @call with its @nth chance failing, and give its result to @err. The kernel
 * gets over some failures by itself. Return: @nth, or less if there were not as many.
 */
#define FAILING(nth, err, call) (fail_nth(nth), err = (call), disarm(nth))

/* The first and the last few are always tried: those have the most to undo. */
static long next_nth(long nth, long total)
{
	long next = nth + 1 + roll(2 * total / FEW + 1);

	if (soak_rounds() || !nth || nth >= total - FEW)
		return nth + 1;
	return next < total - FEW ? next : total - FEW;
}

/* clang-format off */
FIXTURE(memory) {};
/* clang-format on */

BACKEND_VARIANTS(memory);

FIXTURE_SETUP(memory)
{
	if (!can_inject())
		SKIP(return, "this kernel has no fault injection");
	backend_unbind_other_chips(variant->b);
}

FIXTURE_TEARDOWN(memory)
{
	EXPECT_TRUE(chips_saw_no_broken_rule());
}

/* Let nothing under one of the kernel's functions fail. */
static bool spare(const char *function)
{
	char script[256];

	snprintf(script, sizeof(script),
		 "set -- $(grep -A1 ' %s$' /proc/kallsyms) && cd /sys/kernel/debug && "
		 "for kind in failslab fail_page_alloc; do "
		 "echo 0x$1 >$kind/reject-start && echo 0x$4 >$kind/reject-end || exit; done",
		 function);
	return !system(script);
}

/* A tty is opened beforehand: its own allocations are not ours to test. */
static long bind_failing(const struct backend *b, long nth, int *err, int *tty)
{
	char name[32];
	long chances;
	int fd;

	if (backend_has_tty(b)) {
		*tty = backend_open_tty(b);
		return FAILING(nth, *err, backend_attach(*tty));
	}
	snprintf(name, sizeof(name), "%s", backend_device_name(b));
	fd = open(backend_driver_file(b, "bind"), O_WRONLY);
	chances = FAILING(nth, *err, write(fd, name, strlen(name)) < 0 ? -errno : 0);
	close(fd);
	return chances;
}

TEST_F_TIMEOUT(memory, in_probe, SOAK_LIMIT_S)
{
	const struct backend *b = variant->b;
	long total = 0, tried = 0, failed = 0;

	/* serdev opens its tty without the tty layer's mutex, and warns if memory fails there. */
	if (!b->card && !backend_has_tty(b))
		ASSERT_TRUE(spare("serdev_device_open"));
	if (b->chip)
		ASSERT_TRUE(spare("register_irq_proc"));
	/* IIO makes hundreds for its attributes. To the driver they are one failure. */
	if (b->card && soak_rounds())
		ASSERT_TRUE(spare("__iio_device_register"));
	hart_close(backend_ready(b, 0));
	if (b->output) {
		backend_drive(b, STEADY, 12000);
		plant_set("%s history clear", b->place);
	}

	for (long nth = 0; nth <= total; nth = next_nth(nth, total), tried++) {
		struct hart_chan *chan;
		int err, tty = -1;
		long chances;

		backend_unbind(b);
		chances = bind_failing(b, nth ?: PLENTY, &err, &tty);
		total = total ?: chances;
		failed += !!err;

		/* Only the last copy to an attaching user fails after the channel is made. */
		chan = backend_open(b, 0, 0);
		ASSERT_TRUE(!err == !!chan || (err == -EFAULT && tty >= 0))
		TH_LOG("chance %ld: %s", nth, strerror(-err));
		hart_close(chan);
		close(tty);
	}
	TH_LOG("%ld of %ld chances tried, and %ld failed the probe", tried - 1, total, failed);
	EXPECT_GT(failed, 0);

	hart_close(backend_online(b));
	if (b->output)
		EXPECT_STREQ("12000", backend_history(b, STEADY));
}

TEST_F(memory, in_open_submit_and_transfer)
{
	struct hart_chan *chan = backend_online(variant->b);
	struct hart_transfer xfer;
	struct ledger ledger;
	int err, refused = 0;
	char path[32];
	uint64_t handle;
	long nth, chances;

	ledger_open(&ledger, variant->b, chan);
	snprintf(path, sizeof(path), "/dev/%s", hart_name(chan));
	for (nth = 1; FAILING(nth, err, open(path, O_RDWR)) >= nth; nth++)
		refused += close(err) != 0;
	EXPECT_GT(refused, 0);

	for (nth = 1, chances = 0; chances == nth - 1; nth++) {
		struct request request = ledger_write(&ledger);

		chances = FAILING(nth, err,
				  hart_submit(chan, request.bytes, request.length, 0, &handle));
		ASSERT_TRUE(!err || err == -ENOMEM || err == -EFAULT);
		ASSERT_EQ(!err, status_of(chan).handles);
		if (err)
			continue;

		/* A result that could not be copied is still there. */
		ASSERT_EVENTUALLY(poll(&(struct pollfd){ hart_fd(chan), POLLIN }, 1, 0));
		for (long copy = 1; FAILING(copy, err, hart_fetch(chan, handle, &xfer)), err;
		     copy++)
			ASSERT_EQ(-EFAULT, err);
		ledger_result(&ledger, &request, &xfer);
	}
	EXPECT_GT(nth, 4);

	for (nth = 1, chances = 0; chances == nth - 1; nth++) {
		struct request request = ledger_write(&ledger);
		uint64_t before = counter_of(chan, HART_COUNT_REQUESTS);

		chances = FAILING(nth, err,
				  hart_transfer(chan, request.bytes, request.length, 0, &xfer));
		ASSERT_TRUE(!err || err == -ENOMEM || err == -EFAULT);
		if (!err)
			ledger_result(&ledger, &request, &xfer);
		else if (err == -EFAULT && counter_of(chan, HART_COUNT_REQUESTS) > before)
			ledger_abandon(&ledger, &request);
	}

	FAILING(1, err, hart_record_start(chan));
	EXPECT_TRUE(!err || err == -ENOMEM);
	EXPECT_EQ(0, hart_record_start(chan));
	ledger_audit(&ledger);
	EXPECT_TRUE(handles_balance(chan));
}

/* Without the cards' modules, the chances are the rack's own. */
TEST(in_the_racks_probe)
{
	const char *device;
	char folder[128], name[32];
	long total = 0, failed = 0;
	int fd, err;

	if (!can_inject())
		SKIP(return, "this kernel has no fault injection");

	/* An interrupt goes on without its files in /proc, but the kernel warns when it frees them. */
	ASSERT_TRUE(spare("register_irq_proc"));
	device = find_path("/sys/bus/*/drivers/hart-rack/*/driver");
	ASSERT_NE(NULL, device);
	snprintf(folder, sizeof(folder), "%.*s", (int)(strlen(device) - strlen("/driver")), device);
	snprintf(name, sizeof(name), "%s", strrchr(folder, '/') + 1);
	sprintf(strrchr(folder, '/'), "/bind");
	fd = open(folder, O_WRONLY);
	for (int i = 0; i < BACKEND_SLOTS; i++)
		module_unload(backends[i].module);

	for (long nth = 0; nth <= total; nth = next_nth(nth, total)) {
		long chances;

		rig_unbind();
		chances = FAILING(nth ?: PLENTY, err, write(fd, name, strlen(name)) < 0);
		total = total ?: chances;
		failed += err;

		/* A slot that could not be added is found again. */
		for (int i = 0; !err && i < BACKEND_SLOTS; i++)
			ASSERT_EVENTUALLY(find_path("/sys/bus/hart-slot/devices/*-%d", i));
	}
	TH_LOG("%ld chances, and %ld of those tried failed the probe", total, failed);
	EXPECT_GT(total, 20);

	rig_unbind();
	rig_bind();
	for (int i = 0; i < BACKEND_SLOTS; i++) {
		module_load(backends[i].module);
		hart_close(backend_ready(&backends[i], 0));
	}
}

static unsigned int count_channels(void)
{
	unsigned int *numbers;
	int count = hart_list(&numbers);

	free(numbers);
	return count;
}

/* A failed attempt that left anything behind would keep the port's name from the next. */
TEST(in_serving_a_channel)
{
	unsigned int before = count_channels();
	struct hart_server *server;
	long nth, chances, failed = 0;
	int err;

	if (!can_inject())
		SKIP(return, "this kernel has no fault injection");

	for (nth = 1; FAILING(nth, err, open("/dev/uhart", O_RDWR)) >= nth; nth++)
		failed += close(err) != 0;
	EXPECT_GT(failed, 0);
	ASSERT_EQ(0, close(err));

	ASSERT_EQ(0, hart_server_open(&server));
	for (nth = 1, chances = 0, failed = 0; chances == nth - 1; nth++) {
		struct uhart_create create = { "test", "port", 1 };

		chances = FAILING(nth, err, hart_server_create(server, &create));
		ASSERT_TRUE(!err || err == -ENOMEM || err == -EFAULT)
		TH_LOG("chance %ld: %s", nth, strerror(-err));
		ASSERT_EQ(before + !err, count_channels());
		ASSERT_EQ(!err, !access("/sys/devices/hart-user.port", F_OK));
		failed += !!err;
		if (!err)
			ASSERT_EQ(0, hart_server_destroy(server, create.attach.minor));
	}
	TH_LOG("%ld chances, and %ld failed the call", chances, failed);
	EXPECT_GT(failed, 10);
	hart_server_close(server);
}

/* Return: the fail-nth file of the kernel thread that sends the alarms, or -1. */
static int open_senders_nth_file(void)
{
	int fd = -1;
	glob_t names;

	if (glob("/proc/[0-9]*/comm", 0, NULL, &names))
		return -1;
	for (size_t i = 0; fd < 0 && i < names.gl_pathc; i++) {
		int pid = atoi(names.gl_pathv[i] + strlen("/proc/"));

		if (!strncmp(read_file(names.gl_pathv[i]), "hart-events", strlen("hart-events")))
			fd = open(find_path("/proc/%d/fail-nth", pid), O_RDWR);
	}
	globfree(&names);
	return fd;
}

/* A write clears the application watchdog's alarm. Each allocation of the sender fails in turn. */
TEST(an_alarm_without_memory_is_a_visible_gap)
{
	struct hart_chan *chan;
	struct hart_monitor *monitor;
	const struct hart_event *event;
	int got, gaps = 0;

	if (!can_inject())
		SKIP(return, "this kernel has no fault injection");
	nth_file = open_senders_nth_file();
	ASSERT_GE(nth_file, 0);

	backend_drive(&backends[BACKEND_OF4IH], 1, 12000);
	chan = backend_ready(&backends[BACKEND_OF4IH], 1);
	ASSERT_EQ(0, configure(chan, { HART_SET_APP_WATCHDOG, 100 }));
	for (long nth = 1; nth <= FEW; nth++) {
		ASSERT_EVENTUALLY(alarm_active(chan, HART_ALARM_APP_WATCHDOG));
		monitor = rig_monitor();
		fail_nth(nth);
		ASSERT_EQ(0, iio_write(chan, "raw", "12000"));
		do
			got = hart_monitor_next(monitor, -1, &event);
		while (got > 0 && (hart_event_kind(event) != HART_ALARM_APP_WATCHDOG ||
				   hart_event_raised(event)));
		disarm(nth);
		ASSERT_TRUE(got == 1 || got == -ENOBUFS);
		gaps += got < 0;
		hart_monitor_close(monitor);
	}
	EXPECT_GT(gaps, 0);
	EXPECT_EQ(0, configure(chan, { HART_SET_APP_WATCHDOG, 0 }));
}

TEST_HARNESS_MAIN
