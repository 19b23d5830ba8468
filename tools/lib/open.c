// SPDX-License-Identifier: LGPL-2.1-or-later
/* Listing and opening channels. */

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include "port-name.h"
#include "roster.h"

#define PREFIX "hart"

long hart_number_in(const char *name)
{
	const char *digits = name + strlen(PREFIX);

	if (strncmp(name, PREFIX, strlen(PREFIX)) != 0 || !*digits || strlen(digits) > 6 ||
	    digits[strspn(digits, "0123456789")])
		return -1;
	return strtol(digits, NULL, 10);
}

static int ascending(const void *a, const void *b)
{
	return *(const int *)a - *(const int *)b;
}

static int collect(DIR *folder, unsigned int **numbers)
{
	const struct dirent *entry;
	int count = 0;

	while ((entry = readdir(folder))) {
		long number = hart_number_in(entry->d_name);
		unsigned int *longer;

		if (number < 0)
			continue;
		longer = reallocarray(*numbers, count + 1, sizeof(*longer));
		if (!longer)
			return -ENOMEM;
		longer[count++] = number;
		*numbers = longer;
	}
	qsort(*numbers, count, sizeof(**numbers), ascending);
	return count;
}

/* A program that follows a name calls this often, and a scan by libudev would be far slower. */
int hart_list(unsigned int **numbers)
{
	DIR *folder = opendir(CLASS_FOLDER);
	int count = folder || errno == ENOENT ? 0 : -errno;

	*numbers = calloc(1, sizeof(**numbers));
	if (!*numbers)
		count = -ENOMEM;
	else if (folder)
		count = collect(folder, numbers);
	if (folder)
		closedir(folder);
	if (count < 0) {
		free(*numbers);
		*numbers = NULL;
	}
	return count;
}

static int open_node(struct hart_chan **chan, const char *path, const char *selector,
		     unsigned int flags)
{
	bool writable = flags & HART_OPEN_WRITE;
	struct hart_chan *new;
	struct stat st;
	int fd, err;

	/* A wrong path may be a FIFO or a terminal, and opening it must do no harm. */
	fd = open(path, (writable ? O_RDWR : O_RDONLY) | O_CLOEXEC | O_NOCTTY | O_NONBLOCK);
	if (fd < 0)
		return -errno;

	new = calloc(1, sizeof(*new));
	if (!new || fstat(fd, &st) || ioctl(fd, HART_IOC_GET_INFO, &new->info) ||
	    fcntl(fd, F_SETFL, 0)) {
		err = errno == EINVAL ? -ENOTTY : -errno;
		free(new);
		close(fd);
		return err;
	}

	new->fd = fd;
	new->writable = writable;
	new->minor = minor(st.st_rdev);
	snprintf(new->selector, sizeof(new->selector), "%s", selector);
	snprintf(new->name, sizeof(new->name), PREFIX "%u", new->minor);
	*chan = new;
	return 0;
}

static int open_number(struct hart_chan **chan, unsigned int number, const char *selector,
		       unsigned int flags)
{
	char path[32];

	snprintf(path, sizeof(path), "/dev/" PREFIX "%u", number);
	return open_node(chan, path, selector, flags);
}

/*
 * A path or hartN is opened without reading the other channels. Return: -ENOENT for any other name.
 */
static int open_directly(struct hart_chan **chan, const char *name, const char *selector,
			 unsigned int flags)
{
	long number = hart_number_in(name);
	char port[PORT_NAME_SIZE];

	if (number >= 0)
		return open_number(chan, number, selector, flags);
	/* Opening a serial port would assert RTS, and so key its modem. */
	if (!strchr(name, '/') || port_at_path(name, port))
		return -ENOENT;
	return open_node(chan, name, selector, flags);
}

static int open_by_roster(struct hart_chan **chan, const char *name, unsigned int flags)
{
	struct hart_roster *roster = hart_roster_new();
	int found = roster ? hart_roster_refresh(roster) : -ENOMEM;
	struct hart_identity device;
	struct match match = {};

	if (!found)
		found = hart_roster_match(roster, name, &match, &device);
	hart_roster_free(roster);
	/* The device after an "@" may be found later, while the channel is open. */
	if (found < 0 && found != -ENODATA)
		return found;
	return open_number(chan, match.minor, match.selector, flags);
}

int hart_open(struct hart_chan **chan, const char *name, unsigned int flags)
{
	const char *selector = hart_selector_in(name);
	char bare[PATH_MAX];
	int err;

	if (flags & ~HART_OPEN_WRITE)
		return -EINVAL;

	err = open_directly(chan, name, "", flags);
	if (err == -ENOENT && selector) {
		snprintf(bare, sizeof(bare), "%.*s", (int)(selector - 1 - name), name);
		err = open_directly(chan, bare, selector, flags);
	}
	if (err == -ENOENT && hart_number_in(name) < 0)
		err = open_by_roster(chan, name, flags);
	if (err == -ENOENT)
		return hart_missing(hart_no_such_name(name));
	return err;
}

void hart_close(struct hart_chan *chan)
{
	if (chan)
		close(chan->fd);
	free(chan);
}
