// SPDX-License-Identifier: LGPL-2.1-or-later
/* Finding and opening channels. */

#include <errno.h>
#include <fcntl.h>
#include <libudev.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include "internal.h"

#define PREFIX "hart"

/* Return: the N of "hartN", or -1. */
static long number_of(const char *name)
{
	const char *digits = name + strlen(PREFIX);

	if (strncmp(name, PREFIX, strlen(PREFIX)) != 0 || !*digits || strlen(digits) > 6 ||
	    digits[strspn(digits, "0123456789")])
		return -1;
	return strtol(digits, NULL, 10);
}

static bool has_label(struct udev *udev, const char *syspath, const char *label)
{
	struct udev_device *device = udev_device_new_from_syspath(udev, syspath);
	const char *its = device ? udev_device_get_sysattr_value(device, "label") : NULL;
	bool same = its && !strcmp(its, label);

	udev_device_unref(device);
	return same;
}

static int ascending(const void *a, const void *b)
{
	return *(const int *)a - *(const int *)b;
}

static int collect(struct udev *udev, struct udev_list_entry *first, const char *label,
		   unsigned int **numbers)
{
	struct udev_list_entry *entry;
	size_t count = 0;

	udev_list_entry_foreach(entry, first)
		count++;
	*numbers = calloc(count + 1, sizeof(**numbers));
	if (!*numbers)
		return -ENOMEM;

	count = 0;
	udev_list_entry_foreach(entry, first) {
		const char *syspath = udev_list_entry_get_name(entry);
		long number = number_of(strrchr(syspath, '/') + 1);

		if (number >= 0 && (!label || has_label(udev, syspath, label)))
			(*numbers)[count++] = number;
	}
	qsort(*numbers, count, sizeof(**numbers), ascending);
	return (int)count;
}

/* The channels with this label, or all of them. */
static int find(const char *label, unsigned int **numbers)
{
	struct udev *udev = udev_new();
	struct udev_enumerate *scan = udev ? udev_enumerate_new(udev) : NULL;
	int err = scan ? udev_enumerate_add_match_subsystem(scan, PREFIX) : -ENOMEM;

	*numbers = NULL;
	if (err >= 0)
		err = udev_enumerate_scan_devices(scan);
	if (err >= 0)
		err = collect(udev, udev_enumerate_get_list_entry(scan), label, numbers);
	udev_enumerate_unref(scan);
	udev_unref(udev);
	return err;
}

int hart_list(unsigned int **numbers)
{
	return find(NULL, numbers);
}

static int open_by_name(const char *name, int flags)
{
	long number = number_of(name);
	unsigned int *numbers;
	char path[32];
	int fd, count;

	if (!strchr(name, '/')) {
		if (number < 0) {
			count = *name ? find(name, &numbers) : -ENOENT;
			if (count < 0)
				return count;
			number = numbers[0];
			free(numbers);
			if (count != 1)
				return count ? -ENOTUNIQ : -ENOENT;
		}
		snprintf(path, sizeof(path), "/dev/" PREFIX "%ld", number);
		name = path;
	}

	/* A wrong path may be a FIFO or a terminal, and opening it must do no harm. */
	fd = open(name, flags | O_CLOEXEC | O_NOCTTY | O_NONBLOCK);
	return fd < 0 ? -errno : fd;
}

/* A poll address, or ten hex digits. */
static bool is_selector(const char *text)
{
	size_t length = strlen(text);

	if (length == 2 * (size_t)HART_ADDRESS_SIZE)
		return strspn(text, "0123456789abcdefABCDEF") == length;
	return length && length <= 2 && strspn(text, "0123456789") == length;
}

static int open_channel(struct hart_chan **chan, const char *name, unsigned int flags)
{
	int mode = flags & HART_OPEN_WRITE ? O_RDWR : O_RDONLY;
	const char *at = strrchr(name, '@'), *selector = "";
	struct hart_chan *new;
	char bare[256];
	struct stat st;
	int fd, err;

	if (flags & ~HART_OPEN_WRITE)
		return -EINVAL;

	fd = open_by_name(name, mode);
	if (fd == -ENOENT && at && is_selector(at + 1) && (size_t)(at - name) < sizeof(bare)) {
		snprintf(bare, sizeof(bare), "%.*s", (int)(at - name), name);
		selector = at + 1;
		fd = open_by_name(bare, mode);
	}
	if (fd < 0)
		return fd;

	new = calloc(1, sizeof(*new));
	if (!new || fstat(fd, &st) || ioctl(fd, HART_IOC_GET_INFO, &new->info) ||
	    fcntl(fd, F_SETFL, 0)) {
		err = errno == EINVAL ? -ENOTTY : -errno;
		free(new);
		close(fd);
		return err;
	}

	new->fd = fd;
	new->minor = minor(st.st_rdev);
	snprintf(new->selector, sizeof(new->selector), "%s", selector);
	snprintf(new->name, sizeof(new->name), PREFIX "%u", new->minor);
	*chan = new;
	return 0;
}

/* Add the channel's devices that have this tag to @count. The last one's name goes into @name. */
static void look_for_tag(unsigned int number, const char *tag, char *name, size_t size,
			 int count[2])
{
	char text[HART_TEXT_SIZE(32)], path[16];
	struct hart_chan *chan = NULL;
	struct hart_identity id;

	snprintf(path, sizeof(path), PREFIX "%u", number);
	open_channel(&chan, path, 0);
	if (!chan)
		return;
	for (unsigned int i = 0; i < chan->info.max_devices; i++) {
		const uint8_t *a = id.address;
		bool online;

		if (hart_get_identity(chan, i, &id) ||
		    (strcasecmp(hart_text(text, id.tag, sizeof(id.tag)), tag) != 0 &&
		     strcasecmp(hart_text(text, id.long_tag, sizeof(id.long_tag)), tag) != 0))
			continue;
		online = id.quality == HART_QUALITY_GOOD;
		if (online || !count[true])
			snprintf(name, size, "%s@%02x%02x%02x%02x%02x", path, a[0], a[1], a[2],
				 a[3], a[4]);
		count[online]++;
	}
	hart_close(chan);
}

/* A device that answers goes before one of the same tag that is lost, as after a swap. */
int hart_open(struct hart_chan **chan, const char *name, unsigned int flags)
{
	int channels, count[2] = {}, err = open_channel(chan, name, flags);
	unsigned int *numbers;
	char found[32];

	if (err != -ENOENT || !*name)
		return err;

	channels = hart_list(&numbers);
	for (int i = 0; i < channels; i++)
		look_for_tag(numbers[i], name, found, sizeof(found), count);
	free(numbers);
	if ((count[true] ?: count[false]) == 1)
		return open_channel(chan, found, flags);
	return count[true] + count[false] ? -ENOTUNIQ : -ENOENT;
}

void hart_close(struct hart_chan *chan)
{
	if (chan)
		close(chan->fd);
	free(chan);
}
