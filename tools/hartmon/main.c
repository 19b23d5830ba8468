// SPDX-License-Identifier: GPL-2.0
/* hartmon: follow the alarms of HART channels. */

#include <err.h>
#include <errno.h>
#include <getopt.h>
#include <hart.h>
#include <inttypes.h>
#include <limits.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "json.h"
#include "parse.h"

#define NSEC_PER_SEC 1000000000

static struct {
	bool json;
	bool active;
	bool frames;
	long count;
	double timeout;
	unsigned int *channels;
	size_t num_channels;
} options;

static const char help[] =
	"Usage: hartmon [OPTION...] [DEV...]\n"
	"\n"
	"Print each alarm as it is raised or cleared, on the channels named or on all.\n"
	"DEV is a path, hartN or a channel's label.\n"
	"\n"
	"Options:\n"
	"  -j, --json             print an object a line\n"
	"  -a, --active           start with the alarms that are already active\n"
	"  -f, --frames           print the frames on one channel's loop instead\n"
	"  -c, --count N          stop after N alarms\n"
	"  -t, --timeout SECONDS  stop after this long; a failure if --count is not reached\n"
	"  -h, --help, --version\n"
	"\n"
	"Examples:\n"
	"  hartmon --active --timeout 0\n"
	"  hartmon --json --count 1 --timeout 30 FV-101";

static void add_channel(const char *name)
{
	struct hart_chan *chan;
	int err = hart_open(&chan, name, 0);

	if (err)
		errx(EXIT_FAILURE, "%s: %s", name, hart_strerror(err));
	options.channels[options.num_channels++] = strtoul(hart_name(chan) + strlen("hart"), NULL,
							   10);
	hart_close(chan);
}

static void parse_options(int argc, char **argv)
{
	static const struct option longs[] = {
		{ "json", no_argument, NULL, 'j' },
		{ "active", no_argument, NULL, 'a' },
		{ "frames", no_argument, NULL, 'f' },
		{ "count", required_argument, NULL, 'c' },
		{ "timeout", required_argument, NULL, 't' },
		{ "help", no_argument, NULL, 'h' },
		{ "version", no_argument, NULL, 'V' },
		{},
	};
	struct cause why;
	int option;

	options.timeout = -1;
	unsetenv("POSIXLY_CORRECT");
	while ((option = getopt_long(argc, argv, "jafc:t:h", longs, NULL)) != -1) {
		switch (option) {
		case 'j':
			options.json = true;
			break;
		case 'a':
			options.active = true;
			break;
		case 'f':
			options.frames = true;
			break;
		case 'c':
			if (!parse_integer(optarg, 1, LONG_MAX, &options.count, &why))
				usage_error("--count: %s", why.text);
			break;
		case 't':
			if (!parse_real(optarg, &options.timeout, NULL, &why))
				usage_error("--timeout: %s", why.text);
			if (options.timeout < 0 || options.timeout > INT_MAX / 1000.0)
				usage_error("--timeout: must be 0 to %d seconds", INT_MAX / 1000);
			break;
		case 'h':
		case 'V':
			puts(option == 'h' ? help : "hartmon " HART_VERSION);
			exit(finish_output(EXIT_SUCCESS));
		default:
			usage_hint();
		}
	}

	if (options.frames && optind != argc - 1)
		usage_error("--frames needs one channel");
	options.channels = xcalloc(argc, sizeof(*options.channels));
	while (optind < argc)
		add_channel(argv[optind++]);
}

static bool wanted(const struct hart_event *event)
{
	for (size_t i = 0; i < options.num_channels; i++) {
		if (options.channels[i] == hart_event_channel(event))
			return true;
	}
	return !options.num_channels;
}

static const char *format_time(char *text, size_t size, uint64_t ns)
{
	time_t seconds = (time_t)(ns / NSEC_PER_SEC);
	struct tm utc;
	size_t length = strftime(text, size, "%FT%T", gmtime_r(&seconds, &utc));

	snprintf(text + length, size - length, ".%03uZ",
		 (unsigned int)(ns % NSEC_PER_SEC / 1000000));
	return text;
}

static void print_json(const struct hart_event *event, const char *device, const char *time)
{
	json_object *object = json_object_new_object();
	char address[2 * HART_ADDRESS_SIZE + 1];

	json_add_int(object, "sequence", (int64_t)hart_event_sequence(event));
	json_add_string(object, "time", time);
	json_add_string(object, "device", device);
	json_add_string(object, "label", hart_event_label(event));
	json_add_string(object, "kind", hart_alarm_name(hart_event_kind(event)) ?: "unknown");
	json_add_bool(object, "raised", hart_event_raised(event));
	json_add_int(object, "value", hart_event_value(event));
	if (hart_event_address(event))
		json_add_string(object, "address",
				format_hex(address, hart_event_address(event), HART_ADDRESS_SIZE));
	if (hart_event_from_dump(event))
		json_add_bool(object, "dump", true);
	json_print(object);
}

static void print_text(const struct hart_event *event, const char *device, const char *time)
{
	enum hart_alarm kind = hart_event_kind(event);
	char address[2 * HART_ADDRESS_SIZE + 1];
	int32_t value = hart_event_value(event);
	const char *label = hart_event_label(event);

	printf("%s #%" PRIu64 " %s%s%s %s", time, hart_event_sequence(event), device,
	       *label ? " " : "", label, hart_alarm_name(kind) ?: "unknown");
	if (kind < HART_ALARM_CARD_RESTARTED || kind > HART_ALARM_DEVICE_REPLACED)
		printf(" %s", hart_event_raised(event) ? "raised" : "cleared");

	if (hart_event_address(event))
		printf(", address %s",
		       format_hex(address, hart_event_address(event), HART_ADDRESS_SIZE));
	else if (kind <= HART_ALARM_APP_WATCHDOG || kind >= HART_ALARM_LOW_LIMIT)
		printf(", %.3f mA", value / 1000.0);
	else if (kind == HART_ALARM_CARD_WATCHDOG)
		printf(", host silent for %d ms", value);
	else if (kind == HART_ALARM_CARD_FAULT)
		printf(", %#x: %s", value, hart_card_error_text(value) ?: "see the card's manual");
	puts(hart_event_from_dump(event) ? " (already active)" : "");
}

static void print_event(const struct hart_event *event)
{
	char device[16], time[40];

	snprintf(device, sizeof(device), "hart%u", hart_event_channel(event));
	format_time(time, sizeof(time), hart_event_realtime_ns(event));
	(options.json ? print_json : print_text)(event, device, time);
}

static void report_overflow(void)
{
	json_object *object;

	if (!options.json) {
		puts("events were lost; the alarms now active follow");
		return;
	}
	object = json_object_new_object();
	json_add_string(object, "kind", "overflow");
	json_print(object);
}

/* Return: milliseconds, or -1 for no limit. */
static int time_left(int64_t start)
{
	double left = options.timeout * 1000 - (double)(now_us() - start) / 1000;

	if (options.timeout < 0)
		return -1;
	return left > 0 ? (int)left + 1 : 0;
}

static void print_record(const struct hart_record *record, uint32_t missed)
{
	char time[40], hex[2 * sizeof(record->frame) + 1];
	bool sent = record->flags & HART_RECORD_SENT, damaged = record->flags & HART_RECORD_DAMAGED;
	json_object *object;

	format_time(time, sizeof(time), record->realtime_ns);
	format_hex(hex, record->frame, record->length);
	if (!options.json) {
		if (missed)
			printf("%u frames were lost\n", missed);
		printf("%s %s %s%s\n", time, sent ? "tx" : "rx", hex, damaged ? " damaged" : "");
		return;
	}

	object = json_object_new_object();
	json_add_int(object, "sequence", record->sequence);
	json_add_string(object, "time", time);
	json_add_bool(object, "sent", sent);
	json_add_bool(object, "damaged", damaged);
	json_add_int(object, "preambles", record->preambles);
	json_add_string(object, "frame", hex);
	json_print(object);
}

/* Return: how many were printed. */
static long follow_frames(const char *name, int64_t start)
{
	struct hart_chan *chan = NULL;
	struct hart_record record;
	uint32_t expected = 0;
	long printed = 0;
	int err = hart_open(&chan, name, 0) ?: hart_record_start(chan);

	while (!err && (!options.count || printed < options.count) && !fflush(stdout)) {
		struct pollfd wait = { hart_fd(chan), POLLIN };

		if (!time_left(start) || poll(&wait, 1, time_left(start)) <= 0)
			break;
		err = hart_record_next(chan, &record);
		if (err)
			break;
		print_record(&record, printed++ ? record.sequence - expected : 0);
		expected = record.sequence + 1;
	}
	if (err)
		errx(EXIT_FAILURE, "%s: %s", name, hart_strerror(err));
	hart_close(chan);
	return printed;
}

/* Return: how many were printed. */
static long follow_alarms(int64_t start)
{
	const struct hart_event *event;
	struct hart_monitor *monitor;
	long printed = 0;
	int got;

	got = hart_monitor_open(&monitor);
	if (!got && options.active)
		got = hart_monitor_dump(monitor);

	while (got >= 0 && (!options.count || printed < options.count) && !fflush(stdout)) {
		int left = time_left(start);

		got = hart_monitor_next(monitor, left, &event);
		if (got == -ENOBUFS) {
			report_overflow();
			got = hart_monitor_dump(monitor);
		} else if (got == -EINTR) {
			got = 0;
		} else if (got >= 0 && !left && (!got || !hart_event_from_dump(event))) {
			break;
		} else if (got > 0 && wanted(event)) {
			print_event(event);
			printed++;
		}
	}

	if (got < 0)
		errx(EXIT_FAILURE, "%s", hart_strerror(got));
	hart_monitor_close(monitor);
	return printed;
}

int main(int argc, char **argv)
{
	int64_t start = now_us();
	long printed;

	parse_options(argc, argv);
	printed = options.frames ? follow_frames(argv[argc - 1], start) : follow_alarms(start);
	if (printed < options.count && !ferror(stdout))
		errx(EXIT_FAILURE, "timed out after %ld of %ld", printed, options.count);
	return finish_output(EXIT_SUCCESS);
}
