// SPDX-License-Identifier: GPL-2.0
/* hartctl: look at HART channels and their field devices, and talk to them. */

#include <getopt.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "hartctl.h"

struct options options = { .hold = 5 };

static const struct command {
	const char *name;
	const char *operands;
	int least;
	int most;
	int (*run)(char **args);
	const char *help;
} commands[] = {
	/* clang-format off */
	{ "list", "", 0, 0, cmd_list, "every channel, with its state" },
	{ "watch", "", 0, 0, cmd_watch, "a live table of values and alarms" },
	{ "scan", "[DEV [LAST]]", 0, 2, cmd_scan, "ask poll addresses 0 to 15, or to LAST" },
	{ "find", "DEV TAG", 2, 2, cmd_find, "ask a loop for the device with this tag" },
	{ "info", "DEV", 1, 1, cmd_info, "the field device's identity" },
	{ "read", "DEV", 1, 1, cmd_read, "its variables, with unit, quality and age" },
	{ "status", "DEV", 1, 1, cmd_status, "its NE 107 category, alarms and counters" },
	{ "send", "DEV COMMAND [FIELD=VALUE...]", 2, INT_MAX, cmd_send, "send a command, by name or number" },
	{ "commands", "[COMMAND|units]", 0, 1, cmd_commands, "the commands, one's fields, or the units" },
	{ "raw", "DEV HEX", 2, INT_MAX, cmd_raw, "send a frame, and print the reply" },
	{ "decode", "HEX", 1, INT_MAX, cmd_decode, "take a frame apart" },
	{ "set-output", "DEV VALUE", 2, 3, cmd_set_output, "drive an output in mA, uA or %, or off" },
	{ "loop-test", "DEV [MA...]", 1, INT_MAX, cmd_loop_test, "hold a transmitter at 4, 12 and 20 mA" },
	{ "burst", "DEV on [COMMAND]|off", 2, 3, cmd_burst, "switch burst mode" },
	{ "suspend", "DEV", 1, 1, cmd_suspend, "stop polling, for up to 3 idle minutes" },
	{ "resume", "DEV", 1, 1, cmd_resume, "poll again" },
	{ "unlatch", "DEV", 1, 1, cmd_unlatch, "release latched alarms" },
	{ "config", "get|set|dump|check|apply ...", 1, INT_MAX, cmd_config, "the settings of channels" },
	{ "backup", "DEV [FILE]", 1, 2, cmd_backup, "save a field device's settings" },
	{ "diff", "DEV FILE", 2, 2, cmd_diff, "compare a device with a backup" },
	{ "restore", "DEV FILE", 2, 2, cmd_restore, "write a backup to a device" },
	{ "calibrate", "DEV [default]", 1, 2, cmd_calibrate, "calibrate a card's channel" },
	{ "object", "DEV INDEX [SUB]", 2, 3, cmd_object, "read one of a card's own objects" },
	/* clang-format on */
};

static int help(void)
{
	puts("Usage: hartctl [OPTION...] COMMAND\n\nCommands:");
	for (size_t i = 0; i < ARRAY_SIZE(commands); i++)
		printf("  %s %-*s %s\n", commands[i].name, 34 - (int)strlen(commands[i].name),
		       commands[i].operands, commands[i].help);
	puts("\nDEV is a path, hartN, a channel's label or a device's tag. On a multidrop loop,\n"
	     "@ and a poll address or long address may follow a channel.\n"
	     "\nOptions:\n"
	     "  -j, --json             print JSON\n"
	     "  -t, --timeout SECONDS  how long to wait for the device\n"
	     "  -y, --yes              move a current or reset a device without asking\n"
	     "  --commands FILE        read descriptions of further commands\n"
	     "  --hold SECONDS         how long loop-test holds each current (5)\n"
	     "  --shared               let config change a setting for all that share it\n"
	     "  --force                restore a backup of another device type\n"
	     "  -h, --help, --version\n"
	     "\nExamples:\n"
	     "  hartctl read TT-101 --json\n"
	     "  hartctl send TT-101 write-range unit=degC upper=600 lower=-150\n"
	     "  hartctl set-output hart0 12.5mA\n"
	     "  hartctl config set TT-101 high-limit=18mA deadband=0.2mA\n"
	     "  hartctl config dump /etc/hart/channels.ini\n"
	     "  hartctl backup TT-101 tt-101.ini");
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
		{ "json", no_argument, NULL, 'j' },
		{ "timeout", required_argument, NULL, 't' },
		{ "yes", no_argument, NULL, 'y' },
		{ "help", no_argument, NULL, 'h' },
		{ "version", no_argument, NULL, 'V' },
		{ "commands", required_argument, NULL, 'C' },
		{ "hold", required_argument, NULL, 'H' },
		{ "shared", no_argument, NULL, 'S' },
		{ "force", no_argument, NULL, 'F' },
		{},
	};
	size_t descriptions = 0;
	struct cause why;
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
		case 'C':
			if (descriptions == DESCRIPTIONS_MAX)
				usage_error("--commands: at most %d files", DESCRIPTIONS_MAX);
			options.descriptions[descriptions++] = optarg;
			break;
		case 'H':
			if (!parse_real(optarg, &options.hold, NULL, &why) || options.hold < 0 ||
			    options.hold > 3600)
				usage_error("--hold: must be 0 to 3600 seconds");
			break;
		case 'S':
			options.shared = true;
			break;
		case 'F':
			options.force = true;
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
