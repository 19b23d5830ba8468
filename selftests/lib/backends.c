// SPDX-License-Identifier: GPL-2.0

#include <err.h>
#include <fcntl.h>
#include <glob.h>
#include <limits.h>
#include <linux/tty.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/syscall.h>
#include <termios.h>

#include "backends.h"

#define SERDEV	     "serial0-0"
#define CHIP_DRIVER  "hart-ad74416h"
#define CHANNELS_MAX 8

const struct backend backends[BACKENDS] = {
	{ "1769sc-of4ih", "0.0", "0.0.0", "hart-1769sc", 0, .card = true, .output = true },
	{ "1769sc-if4ih", "0.1", "0.1.0", "hart-1769sc", 1, .card = true },
	{ "1794-ie8h", "0.2", "0.2.0", "hart-1794", 2, .card = true },
	{ "1794-oe8h", "0.3", "0.3.0", "hart-1794", 3, .card = true, .output = true },
	{ "ib-il-ai-2-hart", "0.4", "0.4.0", "hart-ib-il", 4, .card = true },
	{ "ad74416h-in", "chip0", "chip0.0.0", "hart-ad74416h", 0, .card = true, .chip = true },
	{ "ad74416h-out", "chip1", "chip1.0.0", "hart-ad74416h", 1, .card = true, .chip = true,
	  .output = true },
	{ "uart", "line0", "line0.0", "hart-modem", 0 },
	{ "usb", "line1", "line1.0", "hart-modem", 1 },
};

static int ttys[] = { -1, -1 };

bool backend_has_tty(const struct backend *b)
{
	return !b->card && (b->number || access("/sys/bus/serial/devices/" SERDEV, F_OK));
}

static const char *tty_path(const struct backend *b)
{
	static char paths[ARRAY_SIZE(ttys)][32];
	char *path = paths[b->number], command[32];

	if (!access(path, F_OK))
		return path;
	snprintf(command, sizeof(command), "hart-line tty %u", b->number);
	first_line_of(command, path, sizeof(*paths));
	return path;
}

int backend_open_tty(const struct backend *b)
{
	struct termios mode = { .c_iflag = INPCK,
				.c_cflag = CS8 | PARENB | PARODD | CREAD | CLOCAL | HUPCL };
	int fd = open(tty_path(b), O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC);

	cfsetspeed(&mode, B1200);
	if (fd < 0 || tcsetattr(fd, TCSANOW, &mode))
		err(EXIT_FAILURE, "%s", tty_path(b));
	return fd;
}

/* The sweep of the other addresses would only make the tests wait. */
int backend_attach(int tty)
{
	struct hart_attach attach = { .given = { 1U << HART_SET_LAST_POLL_ADDRESS } };
	int ldisc = N_DEVELOPMENT;

	return ioctl(tty, TIOCSETD, &ldisc) || ioctl(tty, HART_IOC_ATTACH, &attach) ? -errno : 0;
}

/* The pattern that a card's folder in sysfs matches. Valid until the next call. */
static const char *card_folder(const struct backend *b)
{
	static char pattern[48];

	if (b->chip)
		snprintf(pattern, sizeof(pattern), "/sys/bus/spi/devices/spi%u.0", b->number);
	else
		snprintf(pattern, sizeof(pattern), "/sys/bus/hart-slot/devices/*-%u", b->number);
	return pattern;
}

/* Valid until the next find_path(). */
const char *backend_device_name(const struct backend *b)
{
	const char *folder;

	if (!b->card)
		return SERDEV;
	folder = find_path("%s", card_folder(b));
	return folder ? strrchr(folder, '/') + 1 : "none";
}

/* Valid until the next call. */
const char *backend_driver_file(const struct backend *b, const char *file)
{
	static char path[PATH_MAX];

	if (b->chip)
		snprintf(path, sizeof(path), "/sys/bus/spi/drivers/" CHIP_DRIVER "/%s", file);
	else if (b->card)
		snprintf(path, sizeof(path), "/sys/bus/hart-slot/drivers/%s/%s", b->name, file);
	else
		snprintf(path, sizeof(path), "/sys/bus/serial/drivers/hart-modem/%s", file);
	return path;
}

static int tell_driver(const struct backend *b, const char *file)
{
	return write_file(backend_driver_file(b, file), backend_device_name(b));
}

int backend_bind(const struct backend *b)
{
	if (!backend_has_tty(b))
		return tell_driver(b, "bind");
	backend_unbind(b);
	ttys[b->number] = backend_open_tty(b);
	return backend_attach(ttys[b->number]);
}

int backend_unbind(const struct backend *b)
{
	if (!backend_has_tty(b))
		return tell_driver(b, "unbind");
	if (ttys[b->number] < 0)
		return -ENODEV;
	close(ttys[b->number]);
	ttys[b->number] = -1;
	return 0;
}

void backend_unbind_other_chips(const struct backend *b)
{
	for_each_backend(other) {
		if (other->chip && other != b)
			backend_unbind(other);
	}
}

bool chips_saw_no_broken_rule(void)
{
	bool kept = true;

	for_each_backend(b) {
		if (b->chip && !chip_saw_no_broken_rule(b->place))
			kept = false;
	}
	return kept;
}

int backend_hang_up(const struct backend *b)
{
	return ioctl(ttys[b->number], TIOCVHANGUP) ? -errno : 0;
}

int module_load(const char *name)
{
	char path[PATH_MAX];
	int fd, failed;

	snprintf(path, sizeof(path), "/run/hart/modules/%s.ko", name);
	fd = open(path, O_RDONLY | O_CLOEXEC);
	failed = syscall(SYS_finit_module, fd, "", 0) ? -errno : 0;
	close(fd);
	return failed;
}

int module_unload(const char *name)
{
	char known_as[32];

	snprintf(known_as, sizeof(known_as), "%s", name);
	while (strchr(known_as, '-'))
		*strchr(known_as, '-') = '_';
	return syscall(SYS_delete_module, known_as, O_NONBLOCK) ? -errno : 0;
}

static bool is_channel(const struct backend *b, unsigned int channel, struct hart_chan *chan)
{
	const struct hart_info *info = hart_info(chan);
	char port[16];

	snprintf(port, sizeof(port), "spi%u.0", b->number);
	if (b->chip)
		return info->channel == channel && !strcmp(info->port, port);
	if (b->card)
		return info->slot == b->number && info->channel == channel &&
		       !strcmp(info->model, b->name);
	return !strcmp(info->model, "modem") && (strstr(info->port, "USB") != NULL) == b->number;
}

static struct hart_chan *try_channel(const struct backend *b, unsigned int channel, char *path,
				     unsigned int flags)
{
	struct hart_chan *chan = NULL;

	if (access(path, F_OK) || hart_open(&chan, path, flags) || is_channel(b, channel, chan))
		return chan;
	hart_close(chan);
	return NULL;
}

/* A channel mostly has the number that it had, and searching sysfs is slow on a debug kernel. */
struct hart_chan *backend_open(const struct backend *b, unsigned int channel, unsigned int flags)
{
	static char paths[BACKENDS][CHANNELS_MAX + 1][32];
	char *path = paths[b - backends][channel], pattern[64];
	struct hart_chan *chan = try_channel(b, channel, path, flags);
	glob_t found;

	if (chan)
		return chan;
	if (b->card)
		snprintf(pattern, sizeof(pattern), "%s/hart/*", card_folder(b));
	else if (backend_has_tty(b))
		snprintf(pattern, sizeof(pattern), "/sys/devices/hart-tty.*/hart/*");
	else
		snprintf(pattern, sizeof(pattern), "/sys/bus/serial/devices/" SERDEV "/hart/*");
	if (glob(pattern, 0, NULL, &found))
		return NULL;

	for (size_t i = 0; i < found.gl_pathc && !chan; i++) {
		snprintf(path, sizeof(paths[0][0]), "/dev%s", strrchr(found.gl_pathv[i], '/'));
		chan = try_channel(b, channel, path, flags);
	}
	globfree(&found);
	return chan;
}

/* Valid until the next find_path(). */
const char *backend_iio(const struct backend *b)
{
	return find_path("%s/iio:device*", card_folder(b));
}

static bool open_or_bind(const struct backend *b, unsigned int channel, struct hart_chan **chan)
{
	*chan = backend_open(b, channel, HART_OPEN_WRITE);
	if (!*chan)
		backend_bind(b);
	return *chan;
}

/* A chip works on after a damaged frame, although its alarm lasts for some seconds. */
static bool is_running(const struct backend *b, struct hart_chan *chan)
{
	struct hart_status status = status_of(chan);

	if (status.state == HART_STATE_CARD_LOST)
		return false;
	if (status.card_error && status.card_error != HART_CARD_ERROR_BUS)
		return false;
	return !backend_in_slot(b) || !strcmp("run", plant_text("%s mode", b->place));
}

struct hart_chan *backend_ready(const struct backend *b, unsigned int channel)
{
	struct hart_chan *chan;

	if (!EVENTUALLY(open_or_bind(b, channel, &chan)))
		errx(EXIT_FAILURE, "%s: no channel %u", b->name, channel);
	if (!EVENTUALLY(is_running(b, chan)))
		errx(EXIT_FAILURE, "%s: %s, error %#x", b->name,
		     hart_state_name(status_of(chan).state), status_of(chan).card_error);
	return chan;
}

struct hart_chan *backend_online(const struct backend *b)
{
	struct hart_chan *chan = backend_ready(b, 0);

	/* A chip's output has no HART while it is off. */
	if (b->chip && b->output && !strcmp(iio_read(chan, "powerdown"), "1"))
		backend_drive(b, 0, 12000);
	if (hart_resume(chan) ||
	    !EVENTUALLY(variable_of(chan, HART_VAR_PV).quality == HART_QUALITY_GOOD))
		errx(EXIT_FAILURE, "%s: %s", b->name, hart_state_name(status_of(chan).state));
	return chan;
}

void backend_switch_on(const struct backend *b, unsigned int channel, long ua)
{
	struct hart_chan *chan = backend_ready(b, channel);

	if (!EVENTUALLY(!hart_output_set(chan, ua / 1000.0) && !hart_output_power(chan, true)))
		errx(EXIT_FAILURE, "%s: output %u cannot be switched on", b->name, channel);
	hart_close(chan);
}

void backend_drive(const struct backend *b, unsigned int channel, long ua)
{
	backend_switch_on(b, channel, ua);
	if (!EVENTUALLY(backend_current(b, channel) == ua))
		errx(EXIT_FAILURE, "%s: output %u does not come on", b->name, channel);
}
