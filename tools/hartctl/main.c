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
	{ "watch", "", 0, 0, cmd_watch, "a live table of values and health" },
	{ "scan", "[DEV [LAST]]", 0, 2, cmd_scan, "ask poll addresses 0 to 15, or to LAST" },
	{ "find", "DEV TAG", 2, 2, cmd_find, "ask a loop for the device with this tag" },
	{ "info", "DEV", 1, 1, cmd_info, "the field device's identity" },
	{ "read", "DEV", 1, 1, cmd_read, "its variables, with unit, quality and age" },
	{ "status", "DEV", 1, 1, cmd_status, "what is wrong with it, its alarms and counters" },
	{ "report", "[DEV...]", 0, INT_MAX, cmd_report, "a record of each device, as found" },
	{ "set", "DEV NAME=VALUE...", 2, INT_MAX, cmd_set, "change some of its settings" },
	{ "send", "DEV COMMAND [FIELD=VALUE...]", 2, INT_MAX, cmd_send, "send a command, by name or number" },
	{ "commands", "[COMMAND|units]", 0, 1, cmd_commands, "the commands, one's fields, or the units" },
	{ "words", "[TABLE|COMMAND FIELD]", 0, 2, cmd_words, "the words that a field takes" },
	{ "raw", "DEV HEX", 2, INT_MAX, cmd_raw, "send a frame, and print the reply" },
	{ "decode", "HEX", 1, INT_MAX, cmd_decode, "take a frame apart" },
	{ "set-output", "DEV VALUE", 2, 3, cmd_set_output, "drive an output in mA, V or %, or off" },
	{ "loop-test", "DEV [MA...]", 1, INT_MAX, cmd_loop_test, "hold a transmitter at 4, 12 and 20 mA" },
	{ "trim", "DEV [zero|current]", 1, 2, cmd_trim, "trim its zero and its loop current" },
	{ "burst", "DEV on [COMMAND]|off", 2, 3, cmd_burst, "switch burst mode" },
	{ "suspend", "DEV", 1, 1, cmd_suspend, "stop polling, for up to 3 idle minutes" },
	{ "resume", "DEV", 1, 1, cmd_resume, "poll again" },
	{ "unlatch", "DEV", 1, 1, cmd_unlatch, "release latched alarms" },
	{ "config", "get|set|dump|check|apply ...", 1, INT_MAX, cmd_config, "the settings of channels" },
	{ "backup", "DEV [FILE]|--all FOLDER", 1, 2, cmd_backup, "save a field device's settings" },
	{ "diff", "DEV FILE|--all FOLDER", 1, 2, cmd_diff, "compare a device with a backup" },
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
	     "\nSettings, for set:\n"
	     "  tag descriptor date long-tag message final-assembly pv-unit range-unit upper\n"
	     "  lower damping transfer-function poll-address loop-current-mode\n"
	     "\nOptions:\n"
	     "  -j, --json             print JSON\n"
	     "  -t, --timeout SECONDS  how long to wait for the device\n"
	     "  -y, --yes              move a current or reset a device without asking\n"
	     "  --csv                  print the report as CSV\n"
	     "  --all                  back up or compare every device\n"
	     "  --hide-unused          leave unused channels out of watch\n"
	     "  --commands FILE        read further commands, words and status bits\n"
	     "  --hold SECONDS         how long loop-test holds each current (5)\n"
	     "  --shared               let config change a setting for all that share it\n"
	     "  --at-boot              config apply waits for a card, and keeps what users have set\n"
	     "  --force                restore another type's backup, give a poll address out of\n"
	     "                         reach, or dump over a file with a mistake\n"
	     "  -h, --help, --version\n"
	     "\nExamples:\n"
	     "  hartctl read TT-101 --json\n"
	     "  hartctl set TT-101 upper=600degC damping=2s\n"
	     "  hartctl set-output hart0 12.5mA\n"
	     "  hartctl config set TT-101 high-limit=18mA deadband=0.2mA\n"
	     "  hartctl config dump /etc/hart/channels.ini\n"
	     "  hartctl backup TT-101 tt-101.ini\n"
	     "  hartctl report --csv >cabinet.csv");
	return finish_output(EXIT_SUCCESS);
}

static void parse_timeout(const char *text)
{
	struct cause why;
	double seconds;

	if (!parse_seconds(text, 0.001, HART_TIMEOUT_MAX_MS / 1000.0, &seconds, &why))
		usage_error("--timeout: %s", why.text);
	options.timeout_ms = (unsigned int)(seconds * 1000);
}

static const struct option longs[] = {
	{ "json", no_argument, NULL, 'j' },	   { "timeout", required_argument, NULL, 't' },
	{ "yes", no_argument, NULL, 'y' },	   { "help", no_argument, NULL, 'h' },
	{ "version", no_argument, NULL, 'V' },	   { "commands", required_argument, NULL, 'C' },
	{ "hold", required_argument, NULL, 'H' },  { "shared", no_argument, NULL, 'S' },
	{ "at-boot", no_argument, NULL, 'B' },	   { "force", no_argument, NULL, 'F' },
	{ "csv", no_argument, NULL, 'c' },	   { "all", no_argument, NULL, 'A' },
	{ "hide-unused", no_argument, NULL, 'U' }, {},
};

static void set_flag(int option)
{
	static const struct {
		int option;
		bool *flag;
	} flags[] = {
		{ 'j', &options.json },	   { 'y', &options.yes },	  { 'S', &options.shared },
		{ 'B', &options.at_boot }, { 'F', &options.force },	  { 'c', &options.csv },
		{ 'A', &options.all },	   { 'U', &options.hide_unused },
	};

	for (size_t i = 0; i < ARRAY_SIZE(flags); i++) {
		if (flags[i].option == option) {
			*flags[i].flag = true;
			return;
		}
	}
	usage_hint();
}

/*
 * With the leading "-", options may go anywhere on the line, and each operand comes as option 1.
 * The digits make an operand of a negative number, such as -5V.
 */
#define SHORT_OPTIONS "-jt:yh0::1::2::3::4::5::6::7::8::9::"

/* Return: how many operands there are. They move to argv[1] onwards, and NULL follows them. */
static int parse_options(int argc, char **argv)
{
	size_t descriptions = 0;
	int option, count = 0;
	struct cause why;

	while ((option = getopt_long(argc, argv, SHORT_OPTIONS, longs, NULL)) != -1) {
		switch (option) {
		case 1:
		case '0' ... '9':
			argv[++count] = argv[optind - 1];
			break;
		case 't':
			parse_timeout(optarg);
			break;
		case 'C':
			if (descriptions == DESCRIPTIONS_MAX)
				usage_error("--commands: at most %d files", DESCRIPTIONS_MAX);
			options.descriptions[descriptions++] = optarg;
			break;
		case 'H':
			if (!parse_seconds(optarg, 0, 3600, &options.hold, &why))
				usage_error("--hold: %s", why.text);
			break;
		case 'h':
			exit(help());
		case 'V':
			puts("hartctl " HART_VERSION);
			exit(finish_output(EXIT_SUCCESS));
		default:
			set_flag(option);
		}
	}
	while (optind < argc)
		argv[++count] = argv[optind++];
	argv[count + 1] = NULL;
	return count;
}

static __noreturn void unknown_command(const char *typed)
{
	const char *names[ARRAY_SIZE(commands)];
	char nearest[HART_ERROR_SIZE];

	for (size_t i = 0; i < ARRAY_SIZE(commands); i++)
		names[i] = commands[i].name;
	if (hart_nearest(typed, names, ARRAY_SIZE(names), nearest))
		usage_error("unknown command '%s'; %s", typed, nearest);
	usage_error("unknown command '%s'", typed);
}

static bool only_shows(const struct command *command)
{
	static const char *const names[] = { "info", "read", "report", "status", "watch" };

	for (size_t i = 0; i < ARRAY_SIZE(names); i++) {
		if (!strcmp(command->name, names[i]))
			return true;
	}
	return false;
}

int main(int argc, char **argv)
{
	int count = parse_options(argc, argv) - 1;

	if (count < 0)
		usage_error("no command");
	add_command_files(options.descriptions);

	for (size_t i = 0; i < ARRAY_SIZE(commands); i++) {
		const struct command *command = &commands[i];

		if (strcmp(command->name, argv[1]) != 0)
			continue;
		if (count < command->least || count > command->most)
			usage_error("usage: hartctl %s %s", command->name, command->operands);
		if (only_shows(command))
			tolerate_bad_command_files();
		if (options.csv && (options.json || command->run != cmd_report))
			usage_error("--csv is for report, in place of --json");
		if (options.all && command->run != cmd_backup && command->run != cmd_diff)
			usage_error("--all is for backup and diff");
		return finish_output(command->run(argv + 2));
	}
	unknown_command(argv[1]);
}
