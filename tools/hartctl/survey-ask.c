// SPDX-License-Identifier: GPL-2.0
/*
 * Asking the devices of a survey, all at once. Each device has one read under way at a time, so that
 * one which falls silent costs its loop only one timeout.
 */

#include <errno.h>
#include <poll.h>
#include <stdlib.h>

#include "survey.h"

/* How often a channel whose handles are all taken is tried again. */
#define RETRY_MS 500

void plan_question(struct surveyed *device, unsigned int command)
{
	if (!device->is_lost && device->count < QUESTIONS_MAX && !answer_to(device, command))
		device->commands[device->count++] = command;
}

/* Return: NULL if @command was not planned for this device. */
const struct answer *answer_to(const struct surveyed *device, unsigned int command)
{
	for (size_t i = 0; i < device->count; i++) {
		if (device->commands[i] == command)
			return &device->answers[i];
	}
	return NULL;
}

/* End every read that @device has yet to answer, with this @cause. */
static void give_up(struct surveyed *device, const char *cause)
{
	for (; device->done < device->count; device->done++) {
		struct answer *answer = &device->answers[device->done];

		answer->outcome = HART_WRITE_REFUSED;
		refuse(&answer->why, "%s", cause);
	}
	device->handle = 0;
}

static size_t next_request(const struct surveyed *device, uint8_t *frame)
{
	return hart_frame_build(frame, device->peer.id.address, device->commands[device->done],
				NULL, 0);
}

static bool has_waited_too_long(struct surveyed *device)
{
	int64_t limit_ms = HART_TIMEOUT_DEFAULT_MS;

	if (options.timeout_ms)
		limit_ms = options.timeout_ms;
	if (!device->busy_since)
		device->busy_since = now_us();
	return now_us() - device->busy_since > limit_ms * 1000;
}

static void submit_next(struct surveyed *device)
{
	uint8_t frame[HART_FRAME_MAX];
	size_t length = next_request(device, frame);
	int err = hart_submit(device->peer.chan, frame, length, options.timeout_ms,
			      &device->handle);

	/* This file has all its handles. They are the survey's own, so one will soon be free. */
	if (err == -EAGAIN)
		return;
	if (err == -EBUSY && !has_waited_too_long(device))
		return;
	device->busy_since = 0;
	if (err)
		give_up(device, hart_channel_strerror(device->peer.chan, err));
}

static void fetch_result(struct surveyed *device)
{
	struct answer *answer = &device->answers[device->done];
	uint8_t request[HART_FRAME_MAX];
	struct hart_transfer xfer;
	int err = hart_fetch(device->peer.chan, device->handle, &xfer);

	if (err) {
		give_up(device, hart_strerror(err));
		return;
	}
	if (xfer.result == HART_RESULT_RUNNING)
		return;

	take_result(&device->peer, request, next_request(device, request), &xfer, answer);
	device->handle = 0;
	device->done++;
	if (xfer.result != HART_RESULT_REPLY)
		give_up(device, answer->why.text);
}

/* Send the reads that plan_question() has listed. Each ends by the kernel's timeout at the latest. */
void survey_ask(struct survey *survey)
{
	struct pollfd *files = xcalloc(survey->count, sizeof(*files));
	bool is_running = true;

	while (is_running) {
		is_running = false;
		for (size_t i = 0; i < survey->count; i++) {
			struct surveyed *device = &survey->devices[i];

			if (device->handle && files[i].revents)
				fetch_result(device);
			if (!device->handle && device->done < device->count)
				submit_next(device);

			files[i] = (struct pollfd){ -1, POLLIN };
			if (device->handle)
				files[i].fd = hart_fd(device->peer.chan);
			is_running |= device->done < device->count;
		}
		if (!is_running || poll(files, survey->count, RETRY_MS) > 0)
			continue;
		/* A result that expired while this program was stopped never makes its file readable. */
		for (size_t i = 0; i < survey->count; i++)
			files[i].revents = POLLIN;
	}
	free(files);
}
