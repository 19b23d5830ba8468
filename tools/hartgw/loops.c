// SPDX-License-Identifier: GPL-2.0
/* The kernel's channels as they come and go, and the requests that are out on each. */

#include <dirent.h>
#include <err.h>
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>

#include "hartgw.h"

#define REQUEST_TIMEOUT_MS 30000

struct loop **loops;
size_t num_loops;
uint16_t device_changes;

static void request_end(struct request **link, int err)
{
	struct request *request = *link;

	*link = request->next;
	if (request->done)
		request->done(request, err);
	free(request);
}

static struct hart_chan *file_of(const struct request *r)
{
	return r->loop->files[r->may_write] ?: r->loop->files[false];
}

/* Return: -EAGAIN while it has to wait, which it does behind any older one of its owner's. */
static int submit(struct request *r)
{
	int64_t left_ms = (r->deadline - now_us()) / 1000;
	int err;

	if (left_ms <= 0)
		return -ETIMEDOUT;
	for (const struct request *older = r->loop->requests; older != r; older = older->next) {
		if (!older->handle && older->done && older->owner == r->owner)
			return -EAGAIN;
	}
	if (r->max_age_ms)
		err = hart_submit_shared(file_of(r), r->xfer.frame, r->xfer.length, r->max_age_ms,
					 &r->handle);
	else
		err = hart_submit(file_of(r), r->xfer.frame, r->xfer.length, left_ms, &r->handle);
	return err == -EBUSY ? -EAGAIN : err;
}

/* A callback may start or abandon requests, so the walk starts again after each. */
static void submit_waiting(struct loop *loop)
{
	for (struct request **link = &loop->requests; *link;) {
		int err = (*link)->handle ? 0 : (*link)->done ? submit(*link) : -ECANCELED;

		if (err && err != -EAGAIN) {
			request_end(link, err);
			link = &loop->requests;
		} else {
			link = &(*link)->next;
		}
	}
}

/* The callback may run before this returns. */
void request_start(const struct request *model)
{
	struct request **link = &model->loop->requests;
	int err;

	while (*link)
		link = &(*link)->next;
	*link = xcalloc(1, sizeof(**link));
	**link = *model;
	(*link)->deadline = now_us() + REQUEST_TIMEOUT_MS * 1000LL;
	err = submit(*link);
	if (err && err != -EAGAIN)
		request_end(link, err);
}

/* Return: whether any may have reached its device. */
bool requests_abandon(const void *owner)
{
	bool sent = false;

	for (size_t i = 0; i < num_loops; i++) {
		for (struct request *r = loops[i]->requests; r; r = r->next) {
			struct hart_transfer xfer;

			if (r->owner != owner || !r->done)
				continue;
			sent |= r->handle && (hart_cancel(file_of(r), r->handle, &xfer) ||
					      xfer.result != HART_RESULT_CANCELLED);
			r->done = NULL;
			r->handle = 0;
		}
	}
	return sent;
}

static void on_results(evutil_socket_t fd, short what, void *data)
{
	struct loop *loop = data;
	bool writer = loop->files[true] && fd == hart_fd(loop->files[true]);
	struct hart_transfer xfer;
	int err;

	while (!(err = hart_fetch(loop->files[writer], 0, &xfer))) {
		struct request **link = &loop->requests;

		while (*link && (*link)->handle != xfer.handle)
			link = &(*link)->next;
		if (*link) {
			(*link)->xfer = xfer;
			request_end(link, 0);
		}
	}
	if (err == -ENODEV)
		loops_refresh();
	else
		submit_waiting(loop);
}

static void on_records(evutil_socket_t fd, short what, void *data)
{
	struct loop *loop = data;
	struct hart_record record;
	int err;

	while (!(err = hart_record_next(loop->recorder, &record))) {
		if (!record.flags && !hart_frame_fault(record.frame, record.length) &&
		    (record.frame[0] & 7) == HART_MESSAGE_BURST)
			ports_heard_burst(loop, record.frame, record.length);
	}
	if (err != -EAGAIN)
		loop_record(loop, false);
}

static struct event *watch(struct hart_chan *file, event_callback_fn callback, struct loop *loop)
{
	struct event *event = event_new(base, hart_fd(file), EV_READ | EV_PERSIST, callback, loop);

	if (!event || event_add(event, NULL))
		errx(EXIT_FAILURE, "cannot watch %s", hart_name(file));
	return event;
}

static void close_file(struct hart_chan **file, struct event **event)
{
	if (*event)
		event_free(*event);
	hart_close(*file);
	*event = NULL;
	*file = NULL;
}

void loop_record(struct loop *loop, bool on)
{
	if (!on)
		close_file(&loop->recorder, &loop->recorder_event);
	if (!on || loop->recorder || hart_open(&loop->recorder, hart_name(loop->files[false]), 0))
		return;
	fcntl(hart_fd(loop->recorder), F_SETFL, O_NONBLOCK);
	hart_record_start(loop->recorder);
	loop->recorder_event = watch(loop->recorder, on_records, loop);
}

/* A channel that lacks the setting is left alone. */
int loop_set(struct loop *loop, enum hart_setting id, int32_t value)
{
	struct hart_config settings;
	int err;

	if (!hart_has_setting(hart_info(loop->files[false]), id))
		return -EOPNOTSUPP;
	err = hart_get_config(loop->files[false], &settings);
	if (err || settings.setting[id] == value)
		return err;
	settings.setting[id] = value;
	return loop->files[true] ? hart_set_config(loop->files[true], &settings) : -EACCES;
}

static struct loop *loop_open(unsigned int number)
{
	struct loop *loop = xcalloc(1, sizeof(*loop));
	static int last_err;
	char name[16];
	int err;

	snprintf(name, sizeof(name), "hart%u", number);
	err = hart_open(&loop->files[false], name, 0);
	if (err) {
		if (err != last_err && err != -ENOENT)
			warnx("%s: %s", name, hart_strerror(err));
		last_err = err;
		free(loop);
		return NULL;
	}

	loop->number = number;

	loop->events[false] = watch(loop->files[false], on_results, loop);
	if (!hart_open(&loop->files[true], name, HART_OPEN_WRITE))
		loop->events[true] = watch(loop->files[true], on_results, loop);
	return loop;
}

static void loop_close(struct loop *loop)
{
	warnx("hart%u has gone", loop->number);
	ports_forget(loop);
	while (loop->requests)
		request_end(&loop->requests, -ENODEV);
	loop_record(loop, false);
	for (int i = 0; i < 2; i++)
		close_file(&loop->files[i], &loop->events[i]);
	free(loop);
	device_changes++;
}

/* Return: false if the channel has gone. */
static bool refresh_devices(struct loop *loop)
{
	struct hart_status status;
	bool any_lost;

	if (hart_get_status(loop->files[false], &status))
		return false;
	any_lost = status.alarms >> HART_ALARM_DEVICE_LOST & 1;
	for (unsigned int i = 0; i < LOOP_DEVICES; i++) {
		struct field_device *d = &loop->devices[i];
		bool was_online = d->online;

		d->known = status.devices >> i & 1 &&
			   !hart_get_identity(loop->files[false], i, &d->id);
		/* Where nothing polls, the cache goes stale, but the device is still there to be asked. */
		d->online = d->known && (d->id.quality == HART_QUALITY_GOOD ||
					 (status.state == HART_STATE_ONLINE && !any_lost) ||
					 (status.state == HART_STATE_SUSPENDED && was_online));
		d->lost = d->known && !d->online && any_lost;
		device_changes += d->online != was_online;
	}
	submit_waiting(loop);
	return true;
}

static void forget_the_gone(void)
{
	for (size_t i = 0; i < num_loops;) {
		struct loop *loop = loops[i];

		if (refresh_devices(loop)) {
			i++;
			continue;
		}
		memmove(loops + i, loops + i + 1, (--num_loops - i) * sizeof(void *));
		loop_close(loop);
	}
}

/* Reading the folder costs less than libhart's list, and this runs every second. */
void loops_refresh(void)
{
	DIR *folder = opendir("/sys/class/hart");
	const struct dirent *entry;

	forget_the_gone();
	while (folder && (entry = readdir(folder))) {
		unsigned int number = strtoul(entry->d_name + strcspn(entry->d_name, "0123456789"),
					      NULL, 10);
		struct loop *loop = *entry->d_name == '.' || loop_numbered(number) ?
					    NULL :
					    loop_open(number);
		size_t i = num_loops;

		if (!loop)
			continue;
		loops = xgrow(loops, ++num_loops, sizeof(void *));
		for (; i && loops[i - 1]->number > number; i--)
			loops[i] = loops[i - 1];
		loops[i] = loop;
		refresh_devices(loop);
	}
	if (folder)
		closedir(folder);
	ports_bind();
}

static int by_number(const void *key, const void *element)
{
	return *(const int *)key - (int)(*(struct loop *const *)element)->number;
}

struct loop *loop_numbered(unsigned int number)
{
	struct loop **found =
		num_loops ? bsearch(&number, loops, num_loops, sizeof(void *), by_number) : NULL;

	return found ? *found : NULL;
}

/* A card that does not tell poll addresses has its first device at 0. */
unsigned int poll_address_of(const struct loop *loop, const struct field_device *device)
{
	return device->id.valid & HART_ID_POLL_ADDRESS ? device->id.poll_address :
							 device - loop->devices;
}

struct field_device *device_at(struct loop *loop, unsigned int poll_address)
{
	for (struct field_device *d = loop->devices; d < loop->devices + LOOP_DEVICES; d++) {
		if (d->known && poll_address_of(loop, d) == poll_address)
			return d;
	}
	return NULL;
}

struct field_device *device_named(struct loop *loop, const uint8_t *address)
{
	for (struct field_device *d = loop->devices; d < loop->devices + LOOP_DEVICES; d++) {
		if (d->known && d->id.address[0] == (address[0] & 0x3f) &&
		    !memcmp(d->id.address + 1, address + 1, HART_ADDRESS_SIZE - 1))
			return d;
	}
	return NULL;
}
