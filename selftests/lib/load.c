// SPDX-License-Identifier: GPL-2.0

#include <err.h>
#include <fcntl.h>
#include <glob.h>
#include <limits.h>
#include <linux/iio/events.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/prctl.h>
#include <sys/wait.h>

#include "caller.h"
#include "chance.h"
#include "load.h"

#define BATCH	       3
#define TIMEOUT_MS     8000
/* The slowest back end is a chip, which gives a sample every 210 ms. */
#define SAMPLE_WAIT_MS 1000

static struct load *load;

#define READ(field) __atomic_load_n(&load->field, __ATOMIC_RELAXED)

/* What any call may meet while its card is being disturbed. */
static int tolerate(const struct backend *b, const char *call, int err)
{
	static const int reasons[] = { ENODEV,	  ENOLINK, ENETDOWN, EOPNOTSUPP, ETIMEDOUT,
				       EREMOTEIO, ENODATA, ESTALE,   EAGAIN };

	for (size_t i = 0; err < 0 && err != -reasons[i]; i++) {
		if (i + 1 == ARRAY_SIZE(reasons))
			errx(EXIT_FAILURE, "%s: %s: %s", b->name, call, strerror(-err));
	}
	return err;
}

#define CALL(b, call) tolerate(b, #call, call)

static const struct backend *any_backend(bool only_cards)
{
	const struct backend *b;

	do {
		b = &backends[roll(BACKENDS)];
	} while (b->chip != load->of_chips || (only_cards && !b->card));
	return b;
}

static struct request any_request(struct ledger *ledger)
{
	return (roll(3) ? roll(2) ? ledger_echo : ledger_write : ledger_read)(ledger);
}

static unsigned int any_timeout(void)
{
	return roll(4) ? TIMEOUT_MS : 1 + roll(600);
}

/* Return: 0 with the result, or -ENODEV. */
static int collect(const struct backend *b, struct hart_chan *chan, uint64_t handle,
		   struct hart_transfer *xfer)
{
	struct pollfd wait = { hart_fd(chan), POLLIN };
	int64_t end = now_us() + PATIENCE_US;
	int err;

	if (!roll(6)) {
		dawdle(300);
		return CALL(b, hart_cancel(chan, handle, xfer));
	}
	while (!(err = CALL(b, hart_fetch(chan, handle, xfer))) &&
	       xfer->result == HART_RESULT_RUNNING) {
		if (now_us() > end)
			errx(EXIT_FAILURE, "%s: a handle has outlived its timeout", b->name);
		/* A later one may be waiting already. */
		if (poll(&wait, 1, 1000) > 0)
			dawdle(100);
	}
	return err;
}

static int submit_some(struct ledger *ledger, struct hart_chan *chan)
{
	const struct backend *b = ledger->b;
	struct request requests[BATCH];
	unsigned int count = 0, wanted = 1 + roll(BATCH);
	uint64_t handles[BATCH];
	struct hart_transfer xfer;
	int err = 0, gone = roll(12) ? 0 : -ECANCELED;

	for (; count < wanted && !err; count += !err) {
		requests[count] = any_request(ledger);
		err = CALL(b, hart_submit(chan, requests[count].bytes, requests[count].length,
					  any_timeout(), &handles[count]));
	}
	for (unsigned int i = 0; i < count; i++) {
		gone = gone ?: collect(b, chan, handles[i], &xfer);
		if (gone) {
			ledger_abandon(ledger, &requests[i]);
			continue;
		}
		ledger_result(ledger, &requests[i], &xfer);
		if (!hart_fetch(chan, handles[i], &xfer))
			errx(EXIT_FAILURE, "%s: a handle has ended twice", b->name);
	}
	return gone ?: err;
}

static int transfer_one(struct ledger *ledger, struct hart_chan *chan)
{
	struct request request = any_request(ledger);
	struct hart_transfer xfer;
	int err = CALL(ledger->b,
		       hart_transfer(chan, request.bytes, request.length, any_timeout(), &xfer));

	if (!err)
		ledger_result(ledger, &request, &xfer);
	return err;
}

static void pass_through(unsigned int index)
{
	struct ledger *ledger = &load->ledgers[index];
	struct hart_chan *chan = backend_open(ledger->b, 0, HART_OPEN_WRITE);

	while (chan && !READ(stop) && !(roll(3) ? submit_some : transfer_one)(ledger, chan)) {
		if (!handles_balance(chan))
			errx(EXIT_FAILURE, "%s: the counts of handles do not add up",
			     ledger->b->name);
		dawdle(100);
	}
	dawdle(200);
	hart_close(chan);
}

static void reconfigure(const struct backend *b, struct hart_chan *chan)
{
	struct hart_config config;

	if (CALL(b, hart_get_config(chan, &config)))
		return;
	snprintf(config.label, sizeof(config.label), "load-%u", roll(1000));
	if (!roll(3))
		config.setting[backend_in_slot(b) ? HART_SET_LATCH_ALARMS : HART_SET_RETRIES] ^= 1;
	/* A chip's output needs to be on for HART, and may have come on since it was read. */
	if (b->chip && b->output)
		config.setting[HART_SET_POWERDOWN] = 0;
	config.flags = HART_CONFIG_SHARED;
	CALL(b, hart_set_config(chan, &config));
}

static void record(const struct backend *b, struct hart_chan *chan)
{
	struct pollfd wait = { hart_fd(chan), POLLIN };
	struct hart_record frame;

	if (!CALL(b, hart_record_start(chan)) && poll(&wait, 1, 300) > 0)
		CALL(b, hart_record_next(chan, &frame));
}

/* Calls that keep a device from being heard are the rare ones. */
static void control(unsigned int unused)
{
	const struct backend *b = any_backend(false);
	struct hart_chan *chan = READ(calm) ? NULL : backend_open(b, 0, HART_OPEN_WRITE);
	struct hart_variables values;
	struct hart_identity id;
	struct hart_object object;
	unsigned int pick = roll(24);

	dawdle(200);
	if (!chan)
		return;

	CALL(b, hart_get_identity(chan, 0, &id));
	if (!CALL(b, hart_get_variables(chan, 0, &values)) &&
	    values.var[HART_VAR_PV].quality == HART_QUALITY_GOOD &&
	    hart_float(values.var[HART_VAR_PV].value) != 25)
		errx(EXIT_FAILURE, "%s: a wrong value passes for good", b->name);
	CALL(b, hart_unlatch(chan, 0));

	if (pick == 0) {
		CALL(b, hart_rescan(chan));
	} else if (pick < 3) {
		CALL(b, hart_suspend(chan));
		dawdle(100);
		CALL(b, hart_resume(chan));
	} else if (pick < 8) {
		reconfigure(b, chan);
	} else if (pick < 14) {
		CALL(b,
		     hart_read_object(chan, b->number == BACKEND_IB_IL ? 0x80 : 0x66, 0, &object));
	} else {
		record(b, chan);
	}
	load->calls++;
	hart_close(chan);
}

static const char *in_folder(const char *folder, const char *name)
{
	static char path[PATH_MAX];

	snprintf(path, sizeof(path), "%s/%s", folder, name);
	return path;
}

static void capture(const char *folder)
{
	int fd = open(in_folder("/dev", strrchr(folder, '/')), O_RDONLY | O_NONBLOCK), events = -1;
	struct pollfd wait = { fd, POLLIN };
	int32_t samples[64];

	ioctl(fd, IIO_GET_EVENT_FD_IOCTL, &events);
	write_file(in_folder(folder, "scan_elements/in_current0_en"), "1");
	write_file(in_folder(folder, "buffer/length"), "16");
	write_file(in_folder(folder, "buffer/enable"), "1");
	for (int reads = 1 + roll(8); reads && poll(&wait, 1, SAMPLE_WAIT_MS) > 0; reads--) {
		ssize_t count = read(fd, samples, sizeof(samples));

		load->samples += count > 0 ? count / sizeof(*samples) : 0;
		dawdle(50);
	}
	write_file(in_folder(folder, "buffer/enable"), "0");
	close(events);
	close(fd);
}

static void analog(unsigned int unused)
{
	const struct backend *b = any_backend(true);
	char folder[128], name[32], value[16];
	glob_t found;

	dawdle(300);
	snprintf(folder, sizeof(folder), "%s", backend_iio(b) ?: "");
	if (READ(calm) || !*folder || glob(in_folder(folder, "*_*"), 0, NULL, &found))
		return;
	for (int i = 0; i < 4; i++)
		load->attributes += !!*read_file(found.gl_pathv[roll(found.gl_pathc)]);
	globfree(&found);

	if (!b->output) {
		capture(folder);
		return;
	}
	snprintf(name, sizeof(name), "out_current%d_raw", LOAD_OUTPUT);
	snprintf(value, sizeof(value), "%d", roll(2) ? LOAD_LOW : LOAD_HIGH);
	write_file(in_folder(folder, name), value);
}

static void alarms(unsigned int unused)
{
	listener_follow(&load->listener, 200);
	dawdle(50);
	if (!READ(stop))
		return;
	if (!EVENTUALLY(listener_agrees(&load->listener)))
		errx(EXIT_FAILURE, "the listener has missed an alarm, and no gap showed it");
	exit(EXIT_SUCCESS);
}

static void dumps(unsigned int unused)
{
	struct hart_monitor *monitor;

	if (!hart_monitor_open(&monitor)) {
		hart_monitor_dump(monitor);
		dawdle(1000);
		hart_monitor_close(monitor);
	}
	dawdle(1000);
}

static void spawn(void (*work)(unsigned int), unsigned int index)
{
	static unsigned int stream;

	stream++;
	fflush(NULL);
	if (fork())
		return;

	prctl(PR_SET_PDEATHSIG, SIGKILL);
	chance_start(stream);
	if (work == alarms)
		listener_open(&load->listener);
	while (!READ(stop) || work == alarms)
		work(index);
	exit(EXIT_SUCCESS);
}

/* The modems are left unbound: a tty that these processes shared would never close. */
struct load *load_start(bool of_chips)
{
	load = shared_memory(sizeof(*load));
	load->of_chips = of_chips;

	for_each_backend_of(b, load->of_chips)
		hart_close(backend_ready(b, 0));
	for_each_backend_of(b, load->of_chips) {
		struct hart_chan *chan = backend_online(b);

		ledger_open(&load->ledgers[b - backends], b, chan);
		hart_close(chan);
		if (!b->card)
			backend_unbind(b);
	}

	for_each_backend_of(b, load->of_chips)
		spawn(pass_through, b - backends);
	spawn(control, 0);
	spawn(control, 0);
	spawn(analog, 0);
	spawn(alarms, 0);
	spawn(dumps, 0);
	return load;
}

bool load_sound(void)
{
	return !waitpid(-1, NULL, WNOHANG);
}

bool load_makes_progress(void)
{
	long calls = READ(calls), attributes = READ(attributes), samples = READ(samples);

	return EVENTUALLY(READ(calls) > calls) && EVENTUALLY(READ(attributes) > attributes) &&
	       EVENTUALLY(READ(samples) > samples);
}

bool load_stop(struct load *stopping)
{
	bool good = true;
	int status;

	stopping->stop = true;
	while (wait(&status) > 0)
		good &= !status;
	return good;
}
