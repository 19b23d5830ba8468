// SPDX-License-Identifier: LGPL-2.1-or-later
/* Serving channels through /dev/uhart. */

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "internal.h"

struct hart_server {
	int fd;
};

/* Return: the negative errno of a call that has failed. */
static int failure(void)
{
	if (errno == ENOENT)
		return hart_missing("this program serves no such channel");
	return -errno;
}

int hart_server_open(struct hart_server **server)
{
	int fd = open("/dev/uhart", O_RDWR | O_CLOEXEC | O_NONBLOCK);

	if (fd < 0 && errno == ENOENT)
		return hart_missing("there is no /dev/uhart; load the module hart-user");
	if (fd < 0)
		return -errno;

	*server = malloc(sizeof(**server));
	if (!*server) {
		close(fd);
		return -ENOMEM;
	}
	(*server)->fd = fd;
	return 0;
}

void hart_server_close(struct hart_server *server)
{
	if (server)
		close(server->fd);
	free(server);
}

int hart_server_fd(const struct hart_server *server)
{
	return server->fd;
}

static int call(struct hart_server *server, unsigned long request, void *arg)
{
	return ioctl(server->fd, request, arg) ? failure() : 0;
}

int hart_server_create(struct hart_server *server, struct uhart_create *create)
{
	return call(server, UHART_IOC_CREATE, create);
}

int hart_server_destroy(struct hart_server *server, unsigned int minor)
{
	uint32_t number = minor;

	return call(server, UHART_IOC_DESTROY, &number);
}

int hart_server_take(struct hart_server *server, struct uhart_event *request)
{
	return read(server->fd, request, sizeof(*request)) < 0 ? failure() : 0;
}

int hart_server_wanted(struct hart_server *server, const struct uhart_event *request)
{
	uint64_t id = request->id;

	return call(server, UHART_IOC_WANTED, &id);
}

static int write_event(struct hart_server *server, const struct uhart_event *event)
{
	return write(server->fd, event, sizeof(*event)) < 0 ? failure() : 0;
}

static int write_frame(struct hart_server *server, struct uhart_event *event, const uint8_t *frame,
		       size_t length)
{
	if (length > HART_FRAME_MAX)
		return -EMSGSIZE;

	event->length = length;
	if (length)
		memcpy(event->frame, frame, length);
	return write_event(server, event);
}

int hart_server_reply(struct hart_server *server, const struct uhart_event *request,
		      const uint8_t *frame, size_t length)
{
	struct uhart_event event = { .type = UHART_REPLY,
				     .id = request->id,
				     .minor = request->minor };

	return write_frame(server, &event, frame, length);
}

int hart_server_fail(struct hart_server *server, const struct uhart_event *request,
		     enum uhart_event_type cause)
{
	struct uhart_event event = { .type = cause, .id = request->id, .minor = request->minor };

	if (cause < UHART_NO_REPLY || cause > UHART_REFUSED)
		return -EINVAL;
	return write_event(server, &event);
}

int hart_server_publish(struct hart_server *server, unsigned int minor, const uint8_t *frame,
			size_t length)
{
	struct uhart_event event = { .type = UHART_PUBLISH, .minor = minor };

	return write_frame(server, &event, frame, length);
}

int hart_server_set_lost(struct hart_server *server, unsigned int minor, bool lost)
{
	struct uhart_event event = { .type = lost ? UHART_LOST : UHART_BACK, .minor = minor };

	return write_event(server, &event);
}

const char *hart_server_strerror(int err)
{
	switch (-err) {
	case ENOENT:
		return hart_strerror(err);
	case EACCES:
	case EPERM:
		return "permission denied; only root may serve channels";
	case EEXIST:
		return "another channel has this name";
	case ENOSPC:
	case EBUSY:
		return "there are too many channels";
	case ESTALE:
		return "the request has ended already";
	case ECANCELED:
		return "the request is not wanted any more";
	case EBADMSG:
		return "the frame is malformed, or is not the one that was due";
	case ENOLINK:
		return "the channel is lost";
	default:
		return strerror(-err);
	}
}
