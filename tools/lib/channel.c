// SPDX-License-Identifier: LGPL-2.1-or-later
/* The ioctls of an open channel. */

#include <errno.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "internal.h"

int hart_fd(const struct hart_chan *chan)
{
	return chan->fd;
}

unsigned int hart_minor(const struct hart_chan *chan)
{
	return chan->minor;
}

const char *hart_name(const struct hart_chan *chan)
{
	return chan->name;
}

const struct hart_info *hart_info(const struct hart_chan *chan)
{
	return &chan->info;
}

bool hart_has_setting(const struct hart_info *info, unsigned int id)
{
	return id < HART_SETTINGS_MAX && info->settings[id / 32] >> id % 32 & 1;
}

static int call(struct hart_chan *chan, unsigned long request, void *arg)
{
	return ioctl(chan->fd, request, arg) ? -errno : 0;
}

int hart_get_status(struct hart_chan *chan, struct hart_status *status)
{
	return call(chan, HART_IOC_GET_STATUS, status);
}

int hart_get_identity(struct hart_chan *chan, unsigned int device, struct hart_identity *id)
{
	*id = (struct hart_identity){ .index = device };
	return call(chan, HART_IOC_GET_IDENTITY, id);
}

int hart_get_variables(struct hart_chan *chan, unsigned int device, struct hart_variables *values)
{
	*values = (struct hart_variables){ .index = device };
	return call(chan, HART_IOC_GET_VARIABLES, values);
}

int hart_get_counters(struct hart_chan *chan, struct hart_counters *counters)
{
	return call(chan, HART_IOC_GET_COUNTERS, counters);
}

int hart_get_config(struct hart_chan *chan, struct hart_config *config)
{
	return call(chan, HART_IOC_GET_CONFIG, config);
}

int hart_set_config(struct hart_chan *chan, struct hart_config *config)
{
	config->error[0] = '\0';
	return call(chan, HART_IOC_SET_CONFIG, config);
}

int hart_suspend(struct hart_chan *chan)
{
	return call(chan, HART_IOC_SUSPEND, NULL);
}

int hart_resume(struct hart_chan *chan)
{
	return call(chan, HART_IOC_RESUME, NULL);
}

int hart_rescan(struct hart_chan *chan)
{
	return call(chan, HART_IOC_RESCAN, NULL);
}

int hart_unlatch(struct hart_chan *chan, uint64_t alarms)
{
	struct hart_unlatch unlatch = { .alarms = alarms };

	return call(chan, HART_IOC_UNLATCH, &unlatch);
}

int hart_read_object(struct hart_chan *chan, uint16_t index, uint16_t subindex,
		     struct hart_object *object)
{
	*object = (struct hart_object){ .index = index, .subindex = subindex };
	return call(chan, HART_IOC_READ_OBJECT, object);
}

int hart_calibrate(struct hart_chan *chan, enum hart_calibration_step step, uint32_t value)
{
	struct hart_calibration calibration = { .step = step, .value = value };

	return call(chan, HART_IOC_CALIBRATE, &calibration);
}

/* @frame may lie inside @xfer. */
static int send_frame(struct hart_chan *chan, unsigned long request, const uint8_t *frame,
		      size_t length, unsigned int timeout_ms, unsigned int max_age_ms,
		      struct hart_transfer *xfer)
{
	struct hart_transfer new = { .timeout_ms = timeout_ms,
				     .length = length,
				     .max_age_ms = max_age_ms };

	if (length > HART_FRAME_MAX)
		return -EMSGSIZE;
	memcpy(new.frame, frame, length);
	*xfer = new;
	return call(chan, request, xfer);
}

static int submit(struct hart_chan *chan, const uint8_t *frame, size_t length,
		  unsigned int timeout_ms, unsigned int max_age_ms, uint64_t *handle)
{
	struct hart_transfer xfer;
	int err = send_frame(chan, HART_IOC_SUBMIT, frame, length, timeout_ms, max_age_ms, &xfer);

	if (!err)
		*handle = xfer.handle;
	return err;
}

int hart_submit(struct hart_chan *chan, const uint8_t *frame, size_t length,
		unsigned int timeout_ms, uint64_t *handle)
{
	return submit(chan, frame, length, timeout_ms, 0, handle);
}

int hart_submit_shared(struct hart_chan *chan, const uint8_t *frame, size_t length,
		       unsigned int max_age_ms, uint64_t *handle)
{
	return submit(chan, frame, length, 0, max_age_ms, handle);
}

int hart_transfer(struct hart_chan *chan, const uint8_t *frame, size_t length,
		  unsigned int timeout_ms, struct hart_transfer *xfer)
{
	return send_frame(chan, HART_IOC_TRANSFER, frame, length, timeout_ms, 0, xfer);
}

static int call_on_handle(struct hart_chan *chan, unsigned long request, uint64_t handle,
			  struct hart_transfer *xfer)
{
	int err;

	*xfer = (struct hart_transfer){ .handle = handle };
	err = call(chan, request, xfer);
	if (err == -ENOENT)
		return hart_missing(
			"no such handle; it was fetched or cancelled, has expired, or is another file's");
	return err;
}

int hart_fetch(struct hart_chan *chan, uint64_t handle, struct hart_transfer *xfer)
{
	return call_on_handle(chan, HART_IOC_FETCH, handle, xfer);
}

int hart_cancel(struct hart_chan *chan, uint64_t handle, struct hart_transfer *xfer)
{
	return call_on_handle(chan, HART_IOC_CANCEL, handle, xfer);
}

int hart_transfer_shared(struct hart_chan *chan, const uint8_t *frame, size_t length,
			 unsigned int max_age_ms, struct hart_transfer *xfer)
{
	return send_frame(chan, HART_IOC_TRANSFER, frame, length, 0, max_age_ms, xfer);
}

int hart_record_start(struct hart_chan *chan)
{
	return call(chan, HART_IOC_RECORD, NULL);
}

int hart_record_next(struct hart_chan *chan, struct hart_record *record)
{
	return read(chan->fd, record, sizeof(*record)) < 0 ? -errno : 0;
}
