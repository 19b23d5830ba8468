// SPDX-License-Identifier: GPL-2.0
/* The kernel's channels as they come and go, and the requests that are out on each. */

#include <err.h>
#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>

#include "channels.h"

#define REQUEST_TIMEOUT_MS 30000

struct loop **loops;
size_t num_loops;
uint16_t device_changes;

static const struct loop_listener *listener;

/*
 * Only loops_refresh() changes the list of loops, their status and their devices. It runs in the
 * main thread, so only another thread needs this lock to read them.
 */
static pthread_mutex_t list_lock = PTHREAD_MUTEX_INITIALIZER;

void loops_lock(void)
{
	pthread_mutex_lock(&list_lock);
}

void loops_unlock(void)
{
	pthread_mutex_unlock(&list_lock);
}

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
	if (r->may_write && r->loop->files[READ_WRITE])
		return r->loop->files[READ_WRITE];
	return r->loop->files[READ_ONLY];
}

/* An owner's requests are submitted in order. Return: -EAGAIN if this one has to wait. */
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
		struct request *r = *link;
		int err = 0;

		if (!r->handle)
			err = r->done ? submit(r) : -ECANCELED;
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

/* Return: whether the request may have reached its device. @xfer gets the kernel's result. */
static bool cancel(const struct request *r, struct hart_transfer *xfer)
{
	if (!r->handle)
		return false;
	return hart_cancel(file_of(r), r->handle, xfer) || xfer->result != HART_RESULT_CANCELLED;
}

/* Cancel the owner's requests, with no callback. Return: whether any may have reached a device. */
bool requests_abandon(const void *owner)
{
	bool sent = false;

	for (size_t i = 0; i < num_loops; i++) {
		for (struct request *r = loops[i]->requests; r; r = r->next) {
			struct hart_transfer xfer;

			if (r->owner != owner || !r->done)
				continue;
			sent |= cancel(r, &xfer);
			r->done = NULL;
			r->handle = 0;
		}
	}
	return sent;
}

/* The owner may no longer write. Each write that has not reached the loop ends with -EPERM. */
void requests_revoke_writes(const void *owner)
{
	for (size_t i = 0; i < num_loops; i++) {
		for (struct request **link = &loops[i]->requests; *link;) {
			struct request *r = *link;
			bool sent;

			if (r->owner != owner || !r->done || !r->may_write ||
			    !may_change_device(r->xfer.frame)) {
				link = &r->next;
				continue;
			}
			sent = cancel(r, &r->xfer);
			request_end(link, sent ? 0 : -EPERM);
		}
	}
}

static void on_results(evutil_socket_t fd, short what, void *data)
{
	struct loop *loop = data;
	bool writer = loop->files[READ_WRITE] && fd == hart_fd(loop->files[READ_WRITE]);
	struct hart_chan *file = loop->files[writer ? READ_WRITE : READ_ONLY];
	struct hart_transfer xfer;
	int err;

	while (!(err = hart_fetch(file, 0, &xfer))) {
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
			listener->burst(loop, record.frame, record.length);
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
	if (!on || loop->recorder ||
	    hart_open(&loop->recorder, hart_name(loop->files[READ_ONLY]), 0))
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

	if (!hart_has_setting(hart_info(loop->files[READ_ONLY]), id))
		return -EOPNOTSUPP;
	err = hart_get_config(loop->files[READ_ONLY], &settings);
	if (err || settings.setting[id] == value)
		return err;
	settings.setting[id] = value;
	return loop->files[READ_WRITE] ? hart_set_config(loop->files[READ_WRITE], &settings) :
					 -EACCES;
}

/* @loop may be NULL. */
const char *loop_strerror(const struct loop *loop, int err)
{
	return loop ? hart_channel_strerror(loop->files[READ_ONLY], err) : hart_strerror(err);
}

static struct loop *loop_open(unsigned int number)
{
	struct loop *loop = xcalloc(1, sizeof(*loop));
	static int last_err;
	char name[16];
	int err;

	snprintf(name, sizeof(name), "hart%u", number);
	err = hart_open(&loop->files[READ_ONLY], name, 0);
	if (err) {
		if (err != last_err && err != -ENOENT)
			warnx("%s: %s", name, hart_strerror(err));
		last_err = err;
		free(loop);
		return NULL;
	}

	loop->number = number;

	loop->events[READ_ONLY] = watch(loop->files[READ_ONLY], on_results, loop);
	if (!hart_open(&loop->files[READ_WRITE], name, HART_OPEN_WRITE))
		loop->events[READ_WRITE] = watch(loop->files[READ_WRITE], on_results, loop);
	return loop;
}

static void loop_close(struct loop *loop)
{
	warnx("hart%u has gone", loop->number);
	listener->gone(loop);
	while (loop->requests)
		request_end(&loop->requests, -ENODEV);
	loop_record(loop, false);
	for (int i = 0; i < 2; i++)
		close_file(&loop->files[i], &loop->events[i]);
	free(loop);
	device_changes++;
}

/*
 * During discovery the driver has no diagnosis, so the log reports recovery only once the channel
 * is online.
 */
static void log_diagnosis(struct loop *loop, const struct hart_status *status)
{
	bool is_well = status->diagnosis == HART_DIAGNOSIS_NONE;
	uint32_t address = is_well ? 0 : status->diagnosis_address;
	char text[HART_ERROR_SIZE];

	if ((status->diagnosis == loop->diagnosis && address == loop->diagnosis_address) ||
	    (is_well && status->state != HART_STATE_ONLINE))
		return;
	loop->diagnosis = status->diagnosis;
	loop->diagnosis_address = address;
	warnx("hart%u: %s", loop->number,
	      is_well ? "the loop works again" : hart_diagnosis_text(status, text));
}

/* A host reads the list of sub-devices again only if the gateway's change count has risen. */
static void note_changes(struct field_device *d, const struct field_device *before)
{
	bool replaced = memcmp(d->id.address, before->id.address, HART_ADDRESS_SIZE) != 0;
	bool renamed = memcmp(d->id.tag, before->id.tag, sizeof(d->id.tag)) != 0 ||
		       memcmp(d->id.long_tag, before->id.long_tag, sizeof(d->id.long_tag)) != 0;

	if (d->online != before->online || (d->online && (replaced || renamed)))
		device_changes++;
	if (d->known && replaced) {
		d->requests = 0;
		d->replies = 0;
		d->published = 0;
	}
}

/* On a channel that is not polled, the cache goes stale although the device still answers. */
static bool is_online(const struct hart_identity *id, const struct hart_status *status,
		      bool any_lost, bool was_online)
{
	if (id->quality == HART_QUALITY_GOOD)
		return true;
	if (status->state == HART_STATE_SUSPENDED)
		return was_online;
	return status->state == HART_STATE_ONLINE && !any_lost;
}

static bool is_online_elsewhere(const struct field_device *device)
{
	for (size_t i = 0; i < num_loops; i++) {
		for (const struct field_device *d = loops[i]->devices;
		     d < loops[i]->devices + LOOP_DEVICES; d++) {
			if (d != device && d->online && !d->is_copy &&
			    !memcmp(d->id.address, device->id.address, HART_ADDRESS_SIZE))
				return true;
		}
	}
	return false;
}

/*
 * hartattach may be our own client. If we offered it its own channel, the values would go round in
 * a circle, and stay good after the device had gone. Such a channel never changes its address.
 */
static void note_copy(const struct loop *loop, struct field_device *d)
{
	if (!strcmp(hart_info(loop->files[READ_ONLY])->model, "hart-ip") && is_online_elsewhere(d))
		d->is_copy = true;
}

/* Return: false if the channel has gone. */
static bool refresh_devices(struct loop *loop)
{
	struct hart_status status;
	bool any_lost;

	if (hart_get_status(loop->files[READ_ONLY], &status))
		return false;
	loop->status = status;
	log_diagnosis(loop, &status);
	any_lost = status.alarms >> HART_ALARM_DEVICE_LOST & 1;
	for (unsigned int i = 0; i < LOOP_DEVICES; i++) {
		struct field_device *d = &loop->devices[i];
		const struct field_device before = *d;

		d->known = status.devices >> i & 1 &&
			   !hart_get_identity(loop->files[READ_ONLY], i, &d->id);
		d->online = d->known && is_online(&d->id, &status, any_lost, before.online);
		d->lost = d->known && !d->online && any_lost;
		if (d->online && !before.online)
			note_copy(loop, d);
		note_changes(d, &before);
	}
	submit_waiting(loop);
	return true;
}

static void refresh_or_close_loops(void)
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

void loops_refresh(void)
{
	unsigned int *numbers;
	int count = hart_list(&numbers);

	loops_lock();
	refresh_or_close_loops();
	for (int n = 0; n < count; n++) {
		struct loop *loop = loop_numbered(numbers[n]) ? NULL : loop_open(numbers[n]);
		size_t i = num_loops;

		if (!loop)
			continue;
		loops = xgrow(loops, ++num_loops, sizeof(void *));
		for (; i && loops[i - 1]->number > loop->number; i--)
			loops[i] = loops[i - 1];
		loops[i] = loop;
		refresh_devices(loop);
	}
	loops_unlock();
	free(numbers);
	listener->refreshed();
}

void loops_start(const struct loop_listener *new_listener)
{
	listener = new_listener;
	loops_refresh();
}

/* The caller has sent a request that may have changed a device on @loop. */
void loop_report_write(const struct loop *loop)
{
	listener->written(loop);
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

/* A card that has one device to a loop need not tell its poll address, which then counts as 0. */
unsigned int poll_address_of(const struct loop *loop, const struct field_device *device)
{
	if (device->id.valid & HART_ID_POLL_ADDRESS)
		return device->id.poll_address;
	return hart_info(loop->files[READ_ONLY])->max_devices == 1 ? 0 : NO_POLL_ADDRESS;
}

/* If two devices have had this poll address, the one that answers is preferred. */
struct field_device *device_at(struct loop *loop, unsigned int poll_address)
{
	struct field_device *lost = NULL;

	if (poll_address >= NO_POLL_ADDRESS)
		return NULL;
	for (struct field_device *d = loop->devices; d < loop->devices + LOOP_DEVICES; d++) {
		if (!d->known || poll_address_of(loop, d) != poll_address)
			continue;
		if (d->online)
			return d;
		lost = d;
	}
	return lost;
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

/* The device that a long or a short frame is to, or from. */
struct field_device *device_addressed(struct loop *loop, const uint8_t *frame)
{
	return frame[0] & 0x80 ? device_named(loop, frame + 1) : device_at(loop, frame[1] & 0x3f);
}

/*
 * Since the last refresh, the kernel may have given the device's place to another.
 * Return: false, with every value absent, if it has.
 */
bool device_values(const struct loop *loop, const struct field_device *device,
		   struct hart_variables *values)
{
	unsigned int index = device - loop->devices;
	struct hart_identity id;

	if (!hart_get_variables(loop->files[READ_ONLY], index, values) &&
	    !hart_get_identity(loop->files[READ_ONLY], index, &id) &&
	    !memcmp(id.address, device->id.address, HART_ADDRESS_SIZE))
		return true;
	*values = (struct hart_variables){};
	return false;
}
