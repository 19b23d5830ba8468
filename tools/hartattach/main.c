// SPDX-License-Identifier: GPL-2.0
/* hartattach: make a HART channel of a serial modem, for as long as this runs. */

#include <err.h>
#include <errno.h>
#include <fcntl.h>
#include <getopt.h>
#include <hart.h>
#include <linux/serial.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/ioctl.h>
#include <sys/signalfd.h>
#include <termios.h>
#include <unistd.h>

#include "json.h"
#include "parse.h"

/* getopt's value for an option that is simply a setting. */
#define SETTING(id) (0x100 + HART_SET_##id)

static const char help[] =
	"Usage: hartattach [OPTION...] TTY\n"
	"\n"
	"Make a HART channel of the modem on TTY, print its path, and hold the line\n"
	"until stopped or unplugged.\n"
	"\n"
	"Options:\n"
	"  --sole-master          leave no pauses for a handheld or another master\n"
	"  --secondary            be the secondary master, beside a control system\n"
	"  --label NAME           name the channel\n"
	"  --keying MODE          timed (on RTS; the default), modem or rs485\n"
	"  --inverted             the modem sends while RTS is off\n"
	"  --margin MICROSECONDS  keep RTS this long after the last bit (1000)\n"
	"  --last-address N       search poll addresses 0 to N (15)\n"
	"  --preambles N          send N, and not as many as the device asks for\n"
	"  --retries N            0 to 11 (3)\n"
	"  --period MILLISECONDS  poll this often, and not without rest\n"
	"  -j, --json, -h, --help, --version\n"
	"\n"
	"Examples:\n"
	"  hartattach /dev/ttyUSB0 &\n"
	"  hartattach --secondary --label TT-101 --keying modem /dev/ttyUSB0";

static struct hart_attach attach;
static bool json;

static void give(unsigned int id, long value)
{
	attach.given[id / 32] |= 1U << id % 32;
	attach.config.setting[id] = (int32_t)value;
}

static void parse_options(int argc, char **argv)
{
	static const char *const keyings[] = { "timed", "modem", "rs485" };
	static const struct option longs[] = {
		{ "sole-master", no_argument, NULL, SETTING(SOLE_MASTER) },
		{ "secondary", no_argument, NULL, SETTING(SECONDARY_MASTER) },
		{ "inverted", no_argument, NULL, SETTING(KEY_INVERTED) },
		{ "margin", required_argument, NULL, SETTING(KEY_MARGIN) },
		{ "last-address", required_argument, NULL, SETTING(LAST_POLL_ADDRESS) },
		{ "preambles", required_argument, NULL, SETTING(PREAMBLES) },
		{ "retries", required_argument, NULL, SETTING(RETRIES) },
		{ "period", required_argument, NULL, SETTING(SCAN_PERIOD) },
		{ "keying", required_argument, NULL, 'k' },
		{ "label", required_argument, NULL, 'l' },
		{ "json", no_argument, NULL, 'j' },
		{ "help", no_argument, NULL, 'h' },
		{ "version", no_argument, NULL, 'V' },
		{},
	};
	int option, index, keying;
	struct cause why;

	unsetenv("POSIXLY_CORRECT");
	while ((option = getopt_long(argc, argv, "jh", longs, &index)) != -1) {
		long value = 1;

		switch (option) {
		case 'k':
			if (!parse_word(optarg, keyings, ARRAY_SIZE(keyings), &keying, &why))
				usage_error("--keying: %s", why.text);
			give(HART_SET_KEYING, keying);
			break;
		case 'l':
			if (snprintf(attach.config.label, HART_LABEL_SIZE, "%s", optarg) >=
			    HART_LABEL_SIZE)
				usage_error("--label: longer than %d characters",
					    HART_LABEL_SIZE - 1);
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
			give(option - SETTING(POWERDOWN), value);
		}
	}
	if (optind != argc - 1)
		usage_error("give one serial port");
}

/* It has no number of its own, so look it up by name. */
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

static void set_up_rs485(int fd, const char *path, bool inverted)
{
	struct serial_rs485 wanted = {
		.flags = SER_RS485_ENABLED | (inverted ? SER_RS485_RTS_AFTER_SEND : SER_RS485_RTS_ON_SEND),
	}, granted = wanted;

	if (ioctl(fd, TIOCSRS485, &granted) || (granted.flags & wanted.flags) != wanted.flags)
		errx(EXIT_FAILURE, "%s: this port has no such RS-485 mode; try --keying timed",
		     path);
}

/* 1200 bit/s, 8 bits, odd parity, with errors reported and nothing interpreted. */
static int open_port(const char *path)
{
	const int32_t *settings = attach.config.setting;
	int fd = open(path, O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC), rts = TIOCM_RTS;
	bool inverted = settings[HART_SET_KEY_INVERTED];
	struct termios mode;

	if (fd < 0)
		err(EXIT_FAILURE, "%s", path);
	if (tcgetattr(fd, &mode))
		errx(EXIT_FAILURE, "%s: not a serial port", path);
	if (flock(fd, LOCK_EX | LOCK_NB))
		errx(EXIT_FAILURE, "%s: another program is using it", path);

	/* Opening has asserted RTS, and a modem that it keys is jamming the loop. */
	if (settings[HART_SET_KEYING] == HART_KEYING_TIMED && !inverted)
		ioctl(fd, TIOCMBIC, &rts);

	mode.c_iflag = INPCK;
	mode.c_oflag = 0;
	mode.c_lflag = 0;
	/* An inverted modem would be keyed by RTS dropping at the last close. */
	mode.c_cflag = CS8 | PARENB | PARODD | CREAD | CLOCAL | (inverted ? 0 : HUPCL);
	cfsetspeed(&mode, B1200);
	/* glibc reports a pty's lack of parity as an error, having set the rest. */
	if (tcsetattr(fd, TCSANOW, &mode) && errno != EINVAL)
		err(EXIT_FAILURE, "%s: cannot set 1200 bit/s with odd parity", path);
	if (tcgetattr(fd, &mode) || cfgetospeed(&mode) != B1200)
		errx(EXIT_FAILURE, "%s: cannot do 1200 bit/s", path);

	if (settings[HART_SET_KEYING] == HART_KEYING_RS485)
		set_up_rs485(fd, path, inverted);
	return fd;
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

	while (poll(wait, ARRAY_SIZE(wait), -1) < 0 && errno == EINTR)
		;
	return !wait[1].revents;
}

int main(int argc, char **argv)
{
	int fd, failed, ours, plain = N_TTY;
	char device[32];
	const char *path;
	sigset_t signals;

	parse_options(argc, argv);
	path = argv[optind];
	ours = line_discipline();

	sigemptyset(&signals);
	sigaddset(&signals, SIGINT);
	sigaddset(&signals, SIGTERM);
	sigaddset(&signals, SIGHUP);
	sigprocmask(SIG_BLOCK, &signals, NULL);

	/* A hartattach that was killed leaves its channel behind if anyone else has the port open. */
	fd = open_port(path);
	if (ioctl(fd, TIOCSETD, &plain) || ioctl(fd, TIOCSETD, &ours))
		errx(EXIT_FAILURE, "%s: %s", path,
		     errno == EPERM ? "attaching needs root" : strerror(errno));

	failed = ioctl(fd, HART_IOC_ATTACH, &attach) ? errno : 0;
	snprintf(device, sizeof(device), "/dev/hart%u", attach.minor);
	if (!failed && !hold(device, &signals))
		warnx("%s: the modem has gone", path);
	ioctl(fd, TIOCSETD, &plain);

	if (failed && attach.config.error[0])
		usage_error("%s", attach.config.error);
	if (failed)
		errx(EXIT_FAILURE, "%s: %s", path, strerror(failed));
	return EXIT_SUCCESS;
}
