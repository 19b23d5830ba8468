// SPDX-License-Identifier: GPL-2.0

#include <err.h>
#include <errno.h>
#include <fcntl.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include "plant.h"

#define PORT	       "/dev/rig-plant"
/* Of the hartsim that hart-server starts in the guest. */
#define SERVERS_SOCKET "/run/hart/servers/control"

static int open_socket(const char *path)
{
	struct sockaddr_un address = { .sun_family = AF_UNIX };
	int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);

	snprintf(address.sun_path, sizeof(address.sun_path), "%s", path);
	if (connect(fd, (struct sockaddr *)&address, sizeof(address)))
		err(EXIT_FAILURE, "no simulator: %s", path);
	return fd;
}

static bool is_about_server(const char *line)
{
	const char *target = line + strcspn(line, " ");

	return !strncasecmp(target, " server", strlen(" server"));
}

/* The port admits one user at a time, which keeps each answer with its question. */
static int open_port(const char *line)
{
	int fd;

	/* On the host, for a plant that outlives its guests. */
	if (getenv("HART_PLANT_SOCKET"))
		return open_socket(getenv("HART_PLANT_SOCKET"));
	if (is_about_server(line))
		return open_socket(SERVERS_SOCKET);
	for (int tries = 0; tries < 10000; tries++) {
		fd = open(PORT, O_RDWR | O_CLOEXEC);
		if (fd >= 0 || errno != EBUSY)
			break;
		usleep(1000);
	}
	if (fd < 0)
		err(EXIT_FAILURE, "no simulator: " PORT);
	return fd;
}

/* Return: whether the simulator said "ok". @answer is the rest of its line. */
bool plant_try(const char *line, char *answer, size_t size)
{
	char text[1024] = "";
	int fd = open_port(line);
	size_t length = 0;
	ssize_t count = dprintf(fd, "%s\n", line);

	while (count > 0 && !strchr(text, '\n')) {
		count = read(fd, text + length, sizeof(text) - 1 - length);
		length += count > 0 ? count : 0;
	}
	close(fd);
	if (count <= 0)
		errx(EXIT_FAILURE, "the simulator does not answer");

	text[strcspn(text, "\n")] = '\0';
	snprintf(answer, size, "%s", strchr(text, ' ') ? strchr(text, ' ') + 1 : "");
	return !strncmp(text, "ok", 2);
}

static __printf(2, 0) const char *plant_do(const char *verb, const char *fmt, va_list args)
{
	static char answer[600];
	char line[600];
	int length = snprintf(line, sizeof(line), "%s ", verb);

	vsnprintf(line + length, sizeof(line) - length, fmt, args);
	if (!plant_try(line, answer, sizeof(answer)))
		errx(EXIT_FAILURE, "%s", answer);
	return answer;
}

void plant_set(const char *fmt, ...)
{
	va_list args;

	va_start(args, fmt);
	plant_do("set", fmt, args);
	va_end(args);
}

const char *plant_text(const char *fmt, ...)
{
	const char *answer;
	va_list args;

	va_start(args, fmt);
	answer = plant_do("get", fmt, args);
	va_end(args);
	return answer;
}
