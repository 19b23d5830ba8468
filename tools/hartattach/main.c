// SPDX-License-Identifier: GPL-2.0
/* hartattach: make a HART channel of a serial modem, for as long as this runs. */

#include <err.h>
#include <errno.h>
#include <fcntl.h>
#include <getopt.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/signalfd.h>
#include <unistd.h>

#include "hart-ip/attach.h"
#include "hartattach.h"
#include "json.h"
#include "parse.h"
#include "service.h"
#include "settings.h"

/* getopt's value for an option that is simply a setting. */
#define SETTING(id) (0x100 + HART_SET_##id)
/* Added to that, for an option that switches the setting off. */
#define OFF	    0x1000

static const char help[] =
	"Usage: hartattach [OPTION...] TTY\n"
	"       hartattach [OPTION...] hart-ip://HOST[:PORT]\n"
	"\n"
	"Make a HART channel of the modem on TTY, print its path, and hold the line\n"
	"until stopped or unplugged. Settings that no option gives come from the\n"
	"modem's section of " SETTINGS_FILE ", if there is one.\n"
	"\n"
	"With a URL, make a channel of each device of that HART-IP server. Its devices\n"
	"are polled every 30 s, and of the settings only --period, --retries,\n"
	"--reply-timeout and --label apply. With a key the session is version 2, in TLS;\n"
	"without one it is version 1, in clear. Set a new version 2 device up with its\n"
	"maker's tool first, or it will need a factory reset to become secure.\n"
	"\n"
	"Options:\n"
	"  --sole-master          leave no pauses for a handheld or another master\n"
	"  --secondary            be the secondary master, beside a control system\n"
	"  --primary              be the primary master, whatever has been saved\n"
	"  --not-sole-master      leave those pauses, whatever has been saved\n"
	"  --label NAME           name the channel\n"
	"  --keying MODE          timed (on RTS; the default), modem or rs485\n"
	"  --inverted             the modem sends while RTS is off\n"
	"  --not-inverted         it sends while RTS is on, whatever has been saved\n"
	"  --margin MICROSECONDS  keep RTS this long after the last bit (1000)\n"
	"  --last-address N       search poll addresses 0 to N (15)\n"
	"  --preambles N          send N, and not as many as the device asks for\n"
	"  --retries N            0 to 11 (3)\n"
	"  --period MILLISECONDS  poll this often, and not without rest\n"
	"  --baud N               1200 to 115200 bit/s, for RS-485 (1200)\n"
	"  --parity none|odd      for RS-485 (odd)\n"
	"  --tag TAG              find the device with this tag; may be repeated\n"
	"  --reply-timeout MS     wait this long for a reply (300 on RS-485)\n"
	"  --keep-trying          do not exit if a HART-IP server is away at the start\n"
	"  --key-file FILE        use TLS, with the [Client NAME] and Key : HEX in FILE\n"
	"  --identity NAME        the client's name, if FILE has only the key's digits\n"
	"  --key-dir FOLDER       use FOLDER/HOST[:PORT].key, if there is such a file\n"
	"  -j, --json, -h, --help, --version\n"
	"\n"
	"Examples:\n"
	"  hartattach /dev/ttyUSB0 &\n"
	"  hartattach --baud 19200 --parity odd /dev/ttyUSB0 &\n"
	"  hartattach hart-ip://192.0.2.10 &\n"
	"  hartattach --key-file historian.key hart-ip://192.0.2.10 &\n"
	"  hartattach --secondary --label TT-101 --keying modem /dev/ttyUSB0";

static const struct option longs[] = {
	{ "sole-master", no_argument, NULL, SETTING(SOLE_MASTER) },
	{ "secondary", no_argument, NULL, SETTING(SECONDARY_MASTER) },
	{ "inverted", no_argument, NULL, SETTING(KEY_INVERTED) },
	{ "not-sole-master", no_argument, NULL, SETTING(SOLE_MASTER) + OFF },
	{ "primary", no_argument, NULL, SETTING(SECONDARY_MASTER) + OFF },
	{ "not-inverted", no_argument, NULL, SETTING(KEY_INVERTED) + OFF },
	{ "margin", required_argument, NULL, SETTING(KEY_MARGIN) },
	{ "last-address", required_argument, NULL, SETTING(LAST_POLL_ADDRESS) },
	{ "preambles", required_argument, NULL, SETTING(PREAMBLES) },
	{ "retries", required_argument, NULL, SETTING(RETRIES) },
	{ "period", required_argument, NULL, SETTING(SCAN_PERIOD) },
	{ "reply-timeout", required_argument, NULL, SETTING(REPLY_TIMEOUT) },
	{ "baud", required_argument, NULL, 'b' },
	{ "parity", required_argument, NULL, 'p' },
	{ "tag", required_argument, NULL, 't' },
	{ "keying", required_argument, NULL, 'k' },
	{ "keep-trying", no_argument, NULL, 'K' },
	{ "key-file", required_argument, NULL, 'F' },
	{ "key-dir", required_argument, NULL, 'D' },
	{ "identity", required_argument, NULL, 'I' },
	{ "label", required_argument, NULL, 'l' },
	{ "json", no_argument, NULL, 'j' },
	{ "help", no_argument, NULL, 'h' },
	{ "version", no_argument, NULL, 'V' },
	{},
};

static struct hart_attach attach;
static struct ip_options ip;
static bool json;

/* The port is set up before the driver sees these, so they are checked here. */
static void give_by_name(const char *name, const char *text)
{
	struct wishes parsed = {};
	struct cause why;
	int id = setting_named(name, &why);

	if (!wish(&parsed, name, text, 0, &why))
		usage_error("--%s: %s", name, why.text);
	give(&attach, id, parsed.config.setting[id]);
}

static void give_tag(const char *tag)
{
	struct cause why;

	if (!add_tag(&attach.config, tag, &why))
		usage_error("--tag: %s", why.text);
	for_each_tag_setting(id)
		give(&attach, id, attach.config.setting[id]);
}

static void check_operands(int count, char **operands)
{
	if (count != 1)
		usage_error("give one serial port, or one hart-ip://HOST");
	if (is_url(*operands))
		return;
	if (ip.keep_trying)
		usage_error("--keep-trying is only for a HART-IP server");
	if (ip.key_file || ip.key_dir || ip.identity)
		usage_error("--key-file, --key-dir and --identity are only for a HART-IP server");
}

static void give_label(const char *label)
{
	if (snprintf(attach.config.label, HART_LABEL_SIZE, "%s", label) >= HART_LABEL_SIZE)
		usage_error("--label: longer than %d characters", HART_LABEL_SIZE - 1);
}

static void parse_options(int argc, char **argv)
{
	int option, index;
	struct cause why;

	unsetenv("POSIXLY_CORRECT");
	while ((option = getopt_long(argc, argv, "jh", longs, &index)) != -1) {
		long value = !(option & OFF);

		switch (option) {
		case 'b':
		case 'k':
		case 'p':
			give_by_name(longs[index].name, optarg);
			break;
		case 't':
			give_tag(optarg);
			break;
		case 'l':
			give_label(optarg);
			break;
		case 'K':
			ip.keep_trying = true;
			break;
		case 'F':
			ip.key_file = optarg;
			break;
		case 'D':
			ip.key_dir = optarg;
			break;
		case 'I':
			ip.identity = optarg;
			break;
		case 'j':
			json = true;
			break;
		case 'h':
		case 'V':
			puts(option == 'h' ? help : "hartattach " HART_VERSION);
			exit(finish_output(EXIT_SUCCESS));
		case '?':
			usage_hint();
		default:
			if (longs[index].has_arg &&
			    !parse_integer(optarg, 0, INT32_MAX, &value, &why))
				usage_error("--%s: %s", longs[index].name, why.text);
			give(&attach, (option & ~OFF) - SETTING(POWERDOWN), value);
		}
	}
	check_operands(argc - optind, argv + optind);
}

/* The line discipline has no fixed number, so look it up by name. */
static int line_discipline(void)
{
	FILE *list = fopen("/proc/tty/ldiscs", "re");
	size_t length = strlen(HART_LDISC_NAME);
	int number = -1;
	char line[64];

	while (list && number < 0 && fgets(line, sizeof(line), list)) {
		if (!strncmp(line, HART_LDISC_NAME, length) && line[length] == ' ')
			number = (int)strtol(line + length, NULL, 10);
	}
	if (list)
		fclose(list);
	if (number < 0)
		errx(EXIT_FAILURE,
		     "the hart-modem module is not loaded; try 'modprobe hart-modem'");
	return number;
}

/* Return: whether the modem is still there. */
static bool hold(const char *device, const sigset_t *signals)
{
	struct pollfd wait[] = {
		{ signalfd(-1, signals, SFD_CLOEXEC), POLLIN },
		{ open(device, O_RDONLY | O_CLOEXEC), 0 },
	};
	json_object *object = json_object_new_object();

	json_add_string(object, "device", device + strlen("/dev/"));
	json_add_string(object, "path", device);
	if (json) {
		json_print(object);
	} else {
		puts(device);
		json_object_put(object);
	}
	fflush(stdout);
	service_ready();

	while (poll(wait, ARRAY_SIZE(wait), -1) < 0 && errno == EINTR)
		;
	return !wait[1].revents;
}

static void block_stop_signals(sigset_t *signals)
{
	struct sigaction hangup;

	sigemptyset(signals);
	sigaddset(signals, SIGINT);
	sigaddset(signals, SIGTERM);
	/* nohup has SIGHUP ignored. If we blocked it, it would be queued for signalfd all the same. */
	if (sigaction(SIGHUP, NULL, &hangup) || hangup.sa_handler != SIG_IGN)
		sigaddset(signals, SIGHUP);
	sigprocmask(SIG_BLOCK, signals, NULL);
}

/* Return: 0 with the port open, or else an error number with the port closed. */
static int attach_port(struct port *port, const char *path, struct hart_attach *request)
{
	int discipline = line_discipline(), cause;

	port_open(port, path, request);
	if (!ioctl(port->fd, TIOCSETD, &discipline) && !ioctl(port->fd, HART_IOC_ATTACH, request))
		return 0;

	cause = errno;
	port_close(port, request);
	return cause;
}

int main(int argc, char **argv)
{
	struct port port;
	char device[32];
	const char *path;
	sigset_t signals;
	bool has_saved;
	int failed;

	parse_options(argc, argv);
	path = argv[optind];
	block_stop_signals(&signals);
	if (is_url(path))
		return attach_hart_ip(path, &attach, json, &ip, &signals);

	has_saved = add_saved_settings(&attach, path);
	failed = attach_port(&port, path, &attach);
	if (failed && attach.config.error[0] && has_saved)
		errx(EXIT_FAILURE,
		     "%s; check the options, and this modem's section of " SETTINGS_FILE,
		     attach.config.error);
	if (failed && attach.config.error[0])
		usage_error("%s", attach.config.error);
	if (failed)
		errx(EXIT_FAILURE, "%s: %s", path,
		     failed == EPERM ? "attaching needs root" : strerror(failed));

	snprintf(device, sizeof(device), "/dev/hart%u", attach.minor);
	if (!hold(device, &signals))
		warnx("%s: the modem has gone", path);
	port_close(&port, &attach);
	return EXIT_SUCCESS;
}
