// SPDX-License-Identifier: GPL-2.0
/* The kernel, as hartgw meets it through libhart. */

#include <err.h>
#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>

#include "fuzz/lib/network.h"
#include "gateway-hex.h"
#include "gateway.h"
#include "lib/internal.h"

/* No real file has such a number. The low bits are the channel, and whether it may write. */
#define FIRST_FD       0x40000000
#define CHANNEL_OF(fd) ((fd) >> 1 & 3)
#define MAY_WRITE(fd)  ((fd)&1)

struct fake_channel channels[FAKE_CHANNELS];
unsigned int listings;
int transfers;

static struct handle {
	int fd;
	bool on_wire;
	struct hart_transfer xfer;
} handles[HART_CHANNEL_HANDLES];

static size_t num_handles;
static int last_fd = FIRST_FD, recorders[FAKE_CHANNELS];
static struct hart_record burst;

void add_card(unsigned int number)
{
	channels[number] = (struct fake_channel){
		true,
		{ .rack = "0000:00:08.0",
		  .slot = 2,
		  .channel = number,
		  .type = HART_TYPE_INPUT,
		  .max_devices = 1 },
		{ .state = HART_STATE_ONLINE },
	};
}

static void add_modem(unsigned int number)
{
	channels[number] = (struct fake_channel){
		true,
		{ .slot = HART_SLOT_NONE,
		  .caps = HART_CAP_SHORT_FRAME | HART_CAP_EXPANSION,
		  .max_devices = FAKE_DEVICES },
		{ .state = HART_STATE_ONLINE },
	};
	sprintf(channels[number].info.port, "ttyFAKE%u", number);
}

void set_variable(struct fake_device *device, unsigned int index, float value,
		  enum hart_quality quality)
{
	device->values.var[index] = (struct hart_variable){ 0, 0, quality, 32, HART_CODE_UNKNOWN };
	memcpy(&device->values.var[index].value, &value, sizeof(value));
}

struct fake_device *add_device(unsigned int number, uint8_t poll_address, const char *tag, float pv)
{
	struct fake_device *device = channels[number].devices;

	if (!channels[number].present)
		add_modem(number);
	while (device->known)
		device++;
	*device = (struct fake_device){
		true,
		{ .valid = HART_ID_POLL_ADDRESS | HART_ID_TAG,
		  .quality = HART_QUALITY_GOOD,
		  .address = { 0x1a, 0x89, 0x21, 0x63, tag[strlen(tag) - 1] },
		  .poll_address = poll_address,
		  .revision = 7,
		  .tag = "        " },
	};
	memcpy(device->id.tag, tag, strlen(tag));
	set_variable(device, HART_VAR_PV, pv, HART_QUALITY_GOOD);
	return device;
}

void set_answering(unsigned int number, struct fake_device *device, bool answering)
{
	device->id.quality = answering ? HART_QUALITY_GOOD : HART_QUALITY_STALE;
	device->values.var[HART_VAR_PV].quality = device->id.quality;
	channels[number].status.alarms = answering ? 0 : 1ULL << HART_ALARM_DEVICE_LOST;
}

static void drop(struct handle *h)
{
	memmove(h, h + 1, (handles + --num_handles - h) * sizeof(*h));
}

void unplug(unsigned int number)
{
	channels[number].present = false;
	for (size_t i = num_handles; i--;) {
		if (CHANNEL_OF(handles[i].fd) == number)
			drop(&handles[i]);
	}
}

const char *queued(void)
{
	return hex_of(handles->xfer.frame, num_handles ? handles->xfer.length - 1 : 0);
}

static struct handle *oldest(void)
{
	if (!num_handles)
		errx(EXIT_FAILURE, "no request is queued");
	return handles;
}

unsigned int queued_on(void)
{
	return CHANNEL_OF(oldest()->fd);
}

unsigned int queued_timeout_ms(void)
{
	return oldest()->xfer.timeout_ms ? oldest()->xfer.timeout_ms : HART_TIMEOUT_DEFAULT_MS;
}

void transmit_queued(void)
{
	oldest()->on_wire = true;
}

void answer(const char *hex)
{
	struct hart_transfer *xfer = &oldest()->xfer;
	char text[4 * HART_FRAME_MAX];

	xfer->frame[0] |= HART_MESSAGE_REPLY;
	sprintf(text, "%s %s", hex_of(xfer->frame, hart_header_size(xfer->frame[0])), hex);
	xfer->length = frame_of(xfer->frame, text);
	xfer->result = HART_RESULT_REPLY;
	network_fire(handles->fd);
}

void fail_queued(enum hart_result result)
{
	oldest()->xfer.result = result;
	handles->xfer.length = 0;
	network_fire(handles->fd);
}

void hear_burst(unsigned int number, const char *frame)
{
	burst.length = frame_of(burst.frame, frame);
	network_fire(recorders[number]);
}

int __wrap_hart_record_next(struct hart_chan *chan, struct hart_record *record)
{
	*record = burst;
	burst.length = 0;
	return record->length ? 0 : -EAGAIN;
}

int __wrap_hart_list(unsigned int **numbers)
{
	int count = 0;

	listings++;
	*numbers = calloc(FAKE_CHANNELS, sizeof(**numbers));
	for (unsigned int i = 0; i < FAKE_CHANNELS; i++) {
		if (channels[i].present)
			(*numbers)[count++] = i;
	}
	return count;
}

int __wrap_hart_open(struct hart_chan **chan, const char *name, unsigned int flags)
{
	unsigned int number;

	if (sscanf(name, "hart%u", &number) != 1 || number >= FAKE_CHANNELS ||
	    !channels[number].present)
		return -ENOENT;
	if (flags & HART_OPEN_WRITE && channels[number].read_only)
		return -EACCES;
	last_fd += 2 * FAKE_CHANNELS;
	*chan = calloc(1, sizeof(**chan));
	(*chan)->fd = last_fd | number << 1 | !!(flags & HART_OPEN_WRITE);
	(*chan)->minor = number;
	(*chan)->info = channels[number].info;
	snprintf((*chan)->name, sizeof((*chan)->name), "hart%u", number);
	return 0;
}

/* This goes by the command alone, so that it is the gateway which has to mind expansion bytes. */
static bool is_read(const uint8_t *frame)
{
	const uint8_t *data = frame + hart_header_size(frame[0]);
	const struct hart_command *command =
		hart_catalog_get(NULL, data[-2] == 31 ? data[0] << 8 | data[1] : data[-2]);

	return command && hart_command_flags(command) & HART_COMMAND_READS;
}

static int submit(int fd, struct hart_transfer *xfer)
{
	static uint64_t last_handle;

	if (!MAY_WRITE(fd) && !is_read(xfer->frame))
		return -EPERM;
	if (num_handles == ARRAY_SIZE(handles))
		return -EBUSY;
	xfer->handle = ++last_handle;
	handles[num_handles++] = (struct handle){ fd, false, *xfer };
	return 0;
}

static int fetch(int fd, struct hart_transfer *xfer, bool cancel)
{
	for (struct handle *h = handles; h < handles + num_handles; h++) {
		bool running = h->xfer.result == HART_RESULT_RUNNING;

		if (h->fd != fd || (cancel ? xfer->handle != h->xfer.handle : running))
			continue;
		*xfer = h->xfer;
		if (running)
			xfer->result = h->on_wire ? HART_RESULT_UNKNOWN : HART_RESULT_CANCELLED;
		drop(h);
		return 0;
	}
	return cancel ? -ENOENT : -EAGAIN;
}

static int get_status(const struct fake_channel *c, struct hart_status *status)
{
	*status = c->status;
	for (unsigned int i = 0; i < FAKE_DEVICES; i++)
		status->devices |= c->devices[i].known << i;
	return 0;
}

/* An identity and the variables both start with the device's index. */
static int get_cached(const struct fake_channel *c, uint32_t *arg, size_t offset, size_t size)
{
	uint32_t index = *arg;

	if (!c->devices[index].known)
		return -ENODATA;
	memcpy(arg, (const char *)&c->devices[index] + offset, size);
	*arg = index;
	return 0;
}

static int serve(int fd, unsigned long request, void *arg)
{
	const struct fake_channel *c = &channels[CHANNEL_OF(fd)];

	if (!c->present)
		return -ENODEV;

	switch (request) {
	case HART_IOC_GET_STATUS:
		return get_status(c, arg);
	case HART_IOC_GET_IDENTITY:
		return get_cached(c, arg, offsetof(struct fake_device, id), _IOC_SIZE(request));
	case HART_IOC_GET_VARIABLES:
		return get_cached(c, arg, offsetof(struct fake_device, values), _IOC_SIZE(request));
	case HART_IOC_GET_CONFIG:
		*(struct hart_config *)arg = c->config;
		return 0;
	case HART_IOC_RECORD:
		recorders[CHANNEL_OF(fd)] = fd;
		return 0;
	case HART_IOC_TRANSFER:
		transfers++;
		return -ENOTTY;
	case HART_IOC_SUBMIT:
		return submit(fd, arg);
	case HART_IOC_FETCH:
	case HART_IOC_CANCEL:
		return fetch(fd, arg, request == HART_IOC_CANCEL);
	default:
		return -ENOTTY;
	}
}

/* This replaces the C library's own, whose symbol differs where time_t has been widened. */
int ioctl(int fd, unsigned long request, ...)
{
	va_list args;

	va_start(args, request);
	errno = fd < FIRST_FD ? ENOTTY : -serve(fd, request, va_arg(args, void *));
	va_end(args);
	return errno ? -1 : 0;
}
