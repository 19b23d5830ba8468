// SPDX-License-Identifier: GPL-2.0
/* hartmon: follow the alarms of HART channels. */

#include <err.h>
#include <getopt.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "hartmon.h"

/* In milliseconds, it has to fit an int. */
#define TIMEOUT_MAX_S 2147483

struct options options = { .timeout = -1, .interval = 1 };

static const char help[] =
	"Usage: hartmon [OPTION...] [DEV...]\n"
	"\n"
	"Print each alarm as it is raised or cleared, on the channels named or on all.\n"
	"DEV is a path, hartN, a channel's label or a device's tag. It is followed when\n"
	"its device or modem moves.\n"
	"\n"
	"Options:\n"
	"  -j, --json             print an object a line\n"
	"  -a, --active           start with the alarms that are already active\n"
	"  -f, --frames           print the frames on one channel's loop instead\n"
	"  --pcap FILE            write those frames to a file, or to -, as HART-IP\n"
	"  --csv                  log the devices' values instead\n"
	"  --interval SECONDS     between two rounds of values (1)\n"
	"  -c, --count N          stop after N alarms, frames or rounds\n"
	"  -t, --timeout SECONDS  stop after this long; a failure if --count is not reached\n"
	"  -h, --help, --version\n"
	"\n"
	"Examples:\n"
	"  hartmon --active --timeout 0\n"
	"  hartmon --json --count 1 --timeout 30 FV-101\n"
	"  hartmon --csv --interval 10 >values.csv\n"
	"  hartmon --pcap loop.pcap TT-101";

static void parse_options(int argc, char **argv)
{
	static const struct option longs[] = {
		{ "json", no_argument, NULL, 'j' },
		{ "active", no_argument, NULL, 'a' },
		{ "frames", no_argument, NULL, 'f' },
		{ "pcap", required_argument, NULL, 'P' },
		{ "csv", no_argument, NULL, 'C' },
		{ "interval", required_argument, NULL, 'I' },
		{ "count", required_argument, NULL, 'c' },
		{ "timeout", required_argument, NULL, 't' },
		{ "help", no_argument, NULL, 'h' },
		{ "version", no_argument, NULL, 'V' },
		{},
	};
	struct cause why;
	int option;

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
		case 'P':
			options.frames = true;
			options.pcap = optarg;
			break;
		case 'C':
			options.csv = true;
			break;
		case 'I':
			if (!parse_seconds(optarg, 0.05, 86400, &options.interval, &why))
				usage_error("--interval: %s", why.text);
			break;
		case 'c':
			if (!parse_integer(optarg, 1, LONG_MAX, &options.count, &why))
				usage_error("--count: %s", why.text);
			break;
		case 't':
			if (!parse_seconds(optarg, 0, TIMEOUT_MAX_S, &options.timeout, &why))
				usage_error("--timeout: %s", why.text);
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
		usage_error("--frames and --pcap need one channel");
	if (options.csv && (options.frames || options.json))
		usage_error("--csv goes with neither --json, --frames nor --pcap");
}

/* Return: milliseconds, or -1 for no limit. */
int time_left(int64_t start)
{
	double left = options.timeout * 1000 - (double)(now_us() - start) / 1000;

	if (options.timeout < 0)
		return -1;
	return left > 0 ? (int)left + 1 : 0;
}

int main(int argc, char **argv)
{
	int64_t start = now_us();
	long printed;

	parse_options(argc, argv);
	follow_names(argv + optind);
	if (options.frames)
		printed = follow_frames(argv[argc - 1], start);
	else
		printed = options.csv ? log_values(start) : follow_alarms(start);
	if (printed < options.count && !ferror(stdout))
		errx(EXIT_FAILURE, "timed out after %ld of %ld", printed, options.count);
	return finish_output(EXIT_SUCCESS);
}
