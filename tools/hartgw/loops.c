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

static void request_end(struct request *request, int err)
{
	TAILQ_REMOVE(&request->loop->requests, request, node);
	if (request->done)
		request->done(request, err);
	free(request);
}

static int submit(struct request *r)
{
	struct hart_chan *file = r->loop->files[r->may_write] ?: r->loop->files[false];

	if (r->max_age_ms)
		return hart_submit_shared(file, r->xfer.frame, r->xfer.length, r->max_age_ms,
					  &r->handle);
	return hart_submit(file, r->xfer.frame, r->xfer.length, REQUEST_TIMEOUT_MS, &r->handle);
}

/* A callback may start or abandon requests, so the walk starts again after each. */
static void submit_waiting(struct loop *loop)
{
	struct request *request = TAILQ_FIRST(&loop->requests);

	while (request) {
		int err = request->handle ? 0 : request->done ? submit(request) : -ECANCELED;

		if (err && err != -EAGAIN && err != -EBUSY) {
			request_end(request, err);
			request = TAILQ_FIRST(
				&loop->requests); /* NOLINT(clang-analyzer-unix.Malloc) */
		} else {
			request = TAILQ_NEXT(request, node);
		}
	}
}

/* The callback may run before this returns. */
void request_start(const struct request *model)
{
	struct request *request = xcalloc(1, sizeof(*request));
	int err;

	*request = *model;
	TAILQ_INSERT_TAIL(&request->loop->requests, request, node);
	err = submit(request);
	if (err && err != -EAGAIN && err != -EBUSY)
		request_end(request, err);
}

void requests_abandon(const void *owner)
{
	struct request *request;

	for (size_t i = 0; i < num_loops; i++) {
		TAILQ_FOREACH(request, &loops[i]->requests, node) {
			struct hart_transfer xfer;

			if (request->owner != owner || !request->done)
				continue;
			request->done = NULL;
			if (request->handle)
				hart_cancel(loops[i]->files[request->may_write] ?:
						    loops[i]->files[false],
					    request->handle, &xfer);
			request->handle = 0;
		}
	}
}

static void on_results(evutil_socket_t fd, short what, void *data)
{
	struct loop *loop = data;
	bool writer = loop->files[true] && fd == hart_fd(loop->files[true]);
	struct hart_transfer xfer;
	struct request *request;
	int err;

	while (!(err = hart_fetch(loop->files[writer], 0, &xfer))) {
		TAILQ_FOREACH(request, &loop->requests, node) {
			if (request->handle == xfer.handle)
				break;
		}
		if (request) {
			request->xfer = xfer;
			request_end(request, 0);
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

/* A channel that lacks the setting is left alone.  */
int loop_set(struct loop *loop, enum hart_setting id, int32_t value)
{
	struct hart_config settings;
	int err;

	if (!(hart_info(loop->files[false])->settings[id / 32] >> id % 32 & 1))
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
	TAILQ_INIT(&loop->requests);
	loop->events[false] = watch(loop->files[false], on_results, loop);
	if (!hart_open(&loop->files[true], name, HART_OPEN_WRITE))
		loop->events[true] = watch(loop->files[true], on_results, loop);
	return loop;
}

static void loop_close(struct loop *loop)
{
	warnx("hart%u has gone", loop->number);
	ports_forget(loop);
	while (!TAILQ_EMPTY(&loop->requests))
		request_end(TAILQ_FIRST(&loop->requests),
			    -ENODEV); /* NOLINT(clang-analyzer-unix.Malloc) */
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

	if (hart_get_status(loop->files[false], &status))
		return false;
	for (unsigned int i = 0; i < LOOP_DEVICES; i++) {
		struct field_device *d = &loop->devices[i];
		bool was_online = d->online;

		d->known = status.devices >> i & 1 &&
			   !hart_get_identity(loop->files[false], i, &d->id);
		/* A suspension makes the cache stale, but the device is still there to be asked. */
		d->online = d->known && (d->id.quality == HART_QUALITY_GOOD ||
					 (was_online && status.state == HART_STATE_SUSPENDED));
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
struct field_device *device_at(struct loop *loop, unsigned int poll_address)
{
	for (struct field_device *d = loop->devices; d < loop->devices + LOOP_DEVICES; d++) {
		if (d->known &&
		    (d->id.valid & HART_ID_POLL_ADDRESS ? d->id.poll_address == poll_address :
							  d - loop->devices == poll_address))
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
