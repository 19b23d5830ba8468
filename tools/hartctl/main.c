// SPDX-License-Identifier: GPL-2.0
/* hartctl: look at HART channels and their field devices, and talk to them. */

#include <getopt.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "hartctl.h"

struct options options;

static const struct command {
	const char *name;
	const char *operands;
	int least;
	int most;
	int (*run)(char **args);
	const char *help;
} commands[] = {
	{ "list", "", 0, 0, cmd_list, "every channel, with its state" },
	{ "info", "DEV", 1, 1, cmd_info, "the field device's identity" },
	{ "read", "DEV", 1, 1, cmd_read, "its variables, with unit, quality and age" },
	{ "find", "DEV TAG", 2, 2, cmd_find,
	  "ask a loop for the device with this tag or long tag" },
	{ "raw", "DEV HEX", 2, INT_MAX, cmd_raw, "send a frame, and print the reply" },
	{ "set-output", "DEV VALUE", 2, 3, cmd_set_output,
	  "drive the output at VALUE (mA, uA or %), or switch it off" },
	{ "calibrate", "DEV [default]", 1, 2, cmd_calibrate,
	  "calibrate a card's channel, step by step" },
	{ "object", "DEV INDEX [SUB]", 2, 3, cmd_object, "read one of a card's own objects" },
};

static int help(void)
{
	puts("Usage: hartctl [OPTION...] COMMAND\n\nCommands:");
	for (size_t i = 0; i < ARRAY_SIZE(commands); i++)
		printf("  %s %-*s %s\n", commands[i].name, 20 - (int)strlen(commands[i].name),
		       commands[i].operands, commands[i].help);
	puts("\nDEV is a path, hartN or a channel's label. On a multidrop loop, add @ and the\n"
	     "device's poll address or long address. A frame runs from the delimiter to the\n"
	     "check byte.\n"
	     "\nOptions:\n"
	     "  -j, --json             print JSON\n"
	     "  -t, --timeout SECONDS  how long to wait for the device\n"
	     "  -y, --yes              move an output without asking on a terminal\n"
	     "  -h, --help, --version\n"
	     "\nExamples:\n"
	     "  hartctl set-output hart0 12.5mA\n"
	     "  hartctl read FV-101 --json\n"
	     "  hartctl raw hart0 82 BE 02 0C 77 37 01 00 73");
	return finish_output(EXIT_SUCCESS);
}

static void parse_timeout(const char *text)
{
	struct cause why;
	double seconds;

	if (!parse_real(text, &seconds, NULL, &why))
		usage_error("--timeout: %s", why.text);
	if (seconds < 0.001 || seconds * 1000 > HART_TIMEOUT_MAX_MS)
		usage_error("--timeout: must be 0.001 to %d seconds", HART_TIMEOUT_MAX_MS / 1000);
	options.timeout_ms = (unsigned int)(seconds * 1000);
}

static void parse_options(int argc, char **argv)
{
	static const struct option longs[] = {
		{ "json", no_argument, NULL, 'j' },    { "timeout", required_argument, NULL, 't' },
		{ "yes", no_argument, NULL, 'y' },     { "help", no_argument, NULL, 'h' },
		{ "version", no_argument, NULL, 'V' }, {},
	};
	int option;

	/* "--json" goes anywhere on the line, whatever the environment says. */
	unsetenv("POSIXLY_CORRECT");
	while ((option = getopt_long(argc, argv, "jt:yh", longs, NULL)) != -1) {
		switch (option) {
		case 'j':
			options.json = true;
			break;
		case 't':
			parse_timeout(optarg);
			break;
		case 'y':
			options.yes = true;
			break;
		case 'h':
			exit(help());
		case 'V':
			puts("hartctl " HART_VERSION);
			exit(finish_output(EXIT_SUCCESS));
		default:
			usage_hint();
		}
	}
}

int main(int argc, char **argv)
{
	parse_options(argc, argv);
	if (optind == argc)
		usage_error("no command");

	for (size_t i = 0; i < ARRAY_SIZE(commands); i++) {
		const struct command *command = &commands[i];
		int count = argc - optind - 1;

		if (strcmp(command->name, argv[optind]) != 0)
			continue;
		if (count < command->least || count > command->most)
			usage_error("usage: hartctl %s %s", command->name, command->operands);
		return finish_output(command->run(argv + optind + 1));
	}
	usage_error("unknown command '%s'", argv[optind]);
}
