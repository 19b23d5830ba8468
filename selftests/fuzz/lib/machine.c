// SPDX-License-Identifier: GPL-2.0

#include <dirent.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "lib/internal.h"
#include "hartsim/device/device.h"
#include "machine.h"
#include "linker.h"

/* No real file has such a number. The low bits are the channel, and whether it may write. */
#define FIRST_FD       0x40000000
#define CHANNEL_OF(fd) ((fd) >> 1 & 1)
#define MAY_WRITE(fd)  ((fd)&1)

#define CHANNELS       2
#define DEVICES	       4
#define FLOAT_12       0x41400000

struct machine machine;

static const struct channel {
	const char *name;
	unsigned int number;
	unsigned int first_device;
	struct hart_info info;
} channels[CHANNELS] = {
	{ "hart0",
	  0,
	  0,
	  { .model = "modem",
	    .slot = HART_SLOT_NONE,
	    .caps = HART_CAP_SHORT_FRAME | HART_CAP_EXPANSION,
	    .max_devices = 3,
	    .max_request = HART_FRAME_MAX,
	    .settings = { ~0U, ~0U } } },
	{ "hart9", 9, 3, { .model = "card", .max_devices = 1, .max_request = 99 } },
};

static struct handle {
	int fd;
	struct hart_transfer xfer;
} handles[CHANNELS * HART_CHANNEL_HANDLES];

static struct device devices[DEVICES];
static int next_fd = FIRST_FD, first_good_fd[CHANNELS];
static uint64_t last_handle;

int __wrap_hart_open(struct hart_chan **chan, const char *name, unsigned int flags)
{
	for (int i = 0; i < CHANNELS; i++) {
		if (strcmp(name, channels[i].name) != 0 || machine.gone & BIT(i))
			continue;
		next_fd += 4;
		*chan = calloc(1, sizeof(**chan));
		(*chan)->fd = next_fd | i << 1 | !!(flags & HART_OPEN_WRITE);
		(*chan)->info = channels[i].info;
		snprintf((*chan)->name, sizeof((*chan)->name), "%s", name);
		return 0;
	}
	return -ENOENT;
}

int __wrap_hart_list(unsigned int **numbers)
{
	int count = 0;

	*numbers = calloc(CHANNELS, sizeof(**numbers));
	for (int i = 0; i < CHANNELS; i++) {
		if (!(machine.gone & BIT(i)))
			(*numbers)[count++] = channels[i].number;
	}
	return count;
}

static int listed;

DIR *__wrap_opendir(const char *path)
{
	listed = 0;
	return strcmp(path, "/sys/class/hart") ? __real_opendir(path) : (DIR *)&listed;
}

struct dirent *__wrap_readdir(DIR *folder)
{
	static struct dirent entry;

	if (folder != (DIR *)&listed)
		return __real_readdir(folder);
	if (listed == CHANNELS)
		return NULL;
	snprintf(entry.d_name, sizeof(entry.d_name), "%s", channels[listed++].name);
	return &entry;
}

int __wrap_closedir(DIR *folder)
{
	return folder == (DIR *)&listed ? 0 : __real_closedir(folder);
}

static void drop(struct handle *h)
{
	memmove(h, h + 1, (handles + --machine.handles - h) * sizeof(*h));
}

void machine_plug(unsigned int channel, bool present)
{
	machine.gone = (machine.gone & ~BIT(channel)) | !present << channel;
	if (present)
		return;
	first_good_fd[channel] = next_fd + 4;
	for (size_t i = machine.handles; i--;) {
		if (CHANNEL_OF(handles[i].fd) == channel)
			drop(&handles[i]);
	}
}

static void answer(const struct channel *c, struct hart_transfer *xfer, const uint8_t *data,
		   size_t count)
{
	struct frame request = { xfer->length }, reply = {};

	memcpy(request.bytes, xfer->frame, xfer->length);
	if (data)
		frame_reply(&reply, &request, data, count);
	for (unsigned int i = 0; !reply.length && i < c->info.max_devices; i++) {
		struct device *device = &devices[c->first_device + i];

		if (!device->revision) {
			device_init(device, 1 + c->first_device + i);
			device->poll_address = i;
		}
		if (!device_answer(device, 12, &request, &reply))
			reply.length = 0;
	}
	xfer->result = reply.length ? HART_RESULT_REPLY : HART_RESULT_NO_REPLY;
	xfer->length = reply.length;
	memcpy(xfer->frame, reply.bytes, reply.length);
}

int machine_finish(unsigned int result, const uint8_t *data, size_t count)
{
	for (struct handle *h = handles; h < handles + machine.handles; h++) {
		if (h->xfer.result != HART_RESULT_RUNNING)
			continue;
		if (result == HART_RESULT_REPLY) {
			answer(&channels[CHANNEL_OF(h->fd)], &h->xfer, data, count);
		} else {
			h->xfer.result = result;
			h->xfer.length = 0;
		}
		return h->fd;
	}
	return -1;
}

static int admit(int fd, const struct hart_transfer *xfer)
{
	const struct hart_info *info = &channels[CHANNEL_OF(fd)].info;
	const struct hart_command *command;

	if (xfer->length > info->max_request)
		return -EMSGSIZE;
	if (hart_request_fault(xfer->frame, xfer->length))
		return -EBADMSG;
	if (xfer->frame[0] != 0x82 && !info->caps)
		return -EOPNOTSUPP;

	command = hart_catalog_get(NULL, xfer->frame[hart_header_size(xfer->frame[0]) - 2]);
	if (command && hart_command_flags(command) & HART_COMMAND_READS)
		return 0;
	machine.writes += MAY_WRITE(fd);
	return MAY_WRITE(fd) ? 0 : -EPERM;
}

static int submit(int fd, struct hart_transfer *xfer)
{
	unsigned int own = 0;
	int err = admit(fd, xfer);

	for (size_t i = 0; i < machine.handles; i++)
		own += handles[i].fd == fd;
	if (err || own == HART_FILE_HANDLES)
		return err ?: -EAGAIN;
	xfer->handle = ++last_handle;
	handles[machine.handles++] = (struct handle){ fd, *xfer };
	return 0;
}

static int fetch(int fd, struct hart_transfer *xfer, bool cancel)
{
	for (struct handle *h = handles; h < handles + machine.handles; h++) {
		bool running = h->xfer.result == HART_RESULT_RUNNING;

		if (h->fd != fd || (xfer->handle ? xfer->handle != h->xfer.handle : running))
			continue;
		*xfer = h->xfer;
		if (running && cancel)
			xfer->result = HART_RESULT_CANCELLED;
		if (!running || cancel)
			drop(h);
		return 0;
	}
	return xfer->handle ? -ENOENT : -EAGAIN;
}

static uint8_t quality_of(const struct channel *c, uint32_t index)
{
	return machine.lost & BIT(c->first_device + index) ? HART_QUALITY_STALE : HART_QUALITY_GOOD;
}

static int get_identity(const struct channel *c, struct hart_identity *id)
{
	if (id->index >= c->info.max_devices)
		return -ERANGE;
	*id = (struct hart_identity){
		.index = id->index,
		.valid = HART_ID_TAG | HART_ID_COMPLETE | (c->info.caps ? HART_ID_POLL_ADDRESS : 0),
		.quality = quality_of(c, id->index),
		.address = { 0x21, 0xa0, 0, 0, 1 + c->first_device + id->index },
		.poll_address = id->index,
		.revision = 7 - id->index,
		.device_type = 0xe1a0,
		.tag = "TT-101  ",
	};
	return 0;
}

static int get_variables(const struct channel *c, struct hart_variables *values)
{
	if (values->index >= c->info.max_devices)
		return -ERANGE;
	values->status_quality = quality_of(c, values->index);
	for (uint32_t i = 0; i <= 2 * values->index; i++)
		values->var[i] = (struct hart_variable){ .value = FLOAT_12,
							 .quality = values->status_quality,
							 .unit = 32 };
	return 0;
}

static int serve(int fd, unsigned long request, void *arg)
{
	const struct channel *c = &channels[CHANNEL_OF(fd)];
	int err;

	if (fd < first_good_fd[CHANNEL_OF(fd)])
		return -ENODEV;

	switch (request) {
	case HART_IOC_GET_STATUS:
		*(struct hart_status *)arg = (struct hart_status){
			.state = HART_STATE_ONLINE, .devices = BIT(c->info.max_devices) - 1
		};
		return 0;
	case HART_IOC_GET_IDENTITY:
		return get_identity(c, arg);
	case HART_IOC_GET_VARIABLES:
		return get_variables(c, arg);
	case HART_IOC_GET_COUNTERS:
	case HART_IOC_GET_CONFIG:
		memset(arg, 0, _IOC_SIZE(request));
		return 0;
	case HART_IOC_SET_CONFIG:
		machine.writes += MAY_WRITE(fd);
		return MAY_WRITE(fd) ? 0 : -EBADF;
	case HART_IOC_SUBMIT:
		return submit(fd, arg);
	case HART_IOC_FETCH:
	case HART_IOC_CANCEL:
		return fetch(fd, arg, request == HART_IOC_CANCEL);
	case HART_IOC_TRANSFER:
		err = admit(fd, arg);
		if (!err)
			answer(c, arg, NULL, 0);
		return err;
	default:
		return -ENOTTY;
	}
}

int __wrap_ioctl(int fd, unsigned long request, void *arg)
{
	errno = fd < FIRST_FD ? ENOTTY : -serve(fd, request, arg);
	return errno ? -1 : 0;
}
