// SPDX-License-Identifier: GPL-2.0
/* How QEMU gets at the racks: as ivshmem PCI devices, or in a board's RAM. */

#include <endian.h>
#include <err.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include "plant.h"

/*
 * The virt board turns a write to this register of its GICv2m into an edge on
 * the interrupt written. dts/rig-board.dts gives rack N the same number.
 */
#define BOARD_SET_INTERRUPT 0x08020040
#define BOARD_INTERRUPT(n)  (140 + (n))

int listen_at(const char *dir, const char *name)
{
	struct sockaddr_un address = { .sun_family = AF_UNIX };
	int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);

	if (snprintf(address.sun_path, sizeof(address.sun_path), "%s/%s", dir, name) >=
	    (int)sizeof(address.sun_path))
		errx(EXIT_FAILURE, "%s: the path is too long for a socket", dir);
	if (fd < 0 || bind(fd, (struct sockaddr *)&address, sizeof(address)) || listen(fd, 4))
		err(EXIT_FAILURE, "%s", address.sun_path);
	return fd;
}

/* Move a rack's window into shared memory. */
static void share(struct rack *rack, int fd, off_t offset, size_t size)
{
	char *memory = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED, fd, offset);
	void *private = rack->slots[0].memory;

	if (memory == MAP_FAILED)
		err(EXIT_FAILURE, "cannot map a rack");
	memcpy(memory, private, size);
	for (size_t i = 0; i < RACK_SLOTS; i++)
		rack->slots[i].memory = i * SLOT_BYTES < size ? (void *)(memory + i * SLOT_BYTES) :
								NULL;
	free(private);
}

/* A rack is the file DIR/rackN, and with an interrupt also the socket DIR/rackN.sock. */
void guest_share_pci(struct plant *plant, const char *dir)
{
	for (int i = 0; i < RACKS; i++) {
		struct rack *rack = &plant->racks[i];
		size_t size = SLOT_BYTES;
		char path[PATH_MAX];

		if (!rack->present)
			continue;

		/* A BAR's size is a power of two. The slots that this adds are empty. */
		while (size < (size_t)rack->num_slots * SLOT_BYTES)
			size *= 2;
		snprintf(path, sizeof(path), "%s/rack%d", dir, i);
		rack->memory_fd = open(path, O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
		if (rack->memory_fd < 0 || ftruncate(rack->memory_fd, (off_t)size))
			err(EXIT_FAILURE, "%s", path);
		share(rack, rack->memory_fd, 0, size);

		if (rack->interrupt) {
			snprintf(path, sizeof(path), "rack%d.sock", i);
			rack->listener = listen_at(dir, path);
		}
	}
}

/* Rack N is 64 KiB times N past @offset. */
void guest_share_ram(struct plant *plant, const char *path, long offset)
{
	int fd = open(path, O_RDWR | O_CLOEXEC);

	if (fd < 0)
		err(EXIT_FAILURE, "%s", path);
	if (lseek(fd, 0, SEEK_END) < offset + (off_t)(RACKS * RACK_BYTES))
		errx(EXIT_FAILURE, "%s: ends before the racks do", path);

	for (size_t i = 0; i < RACKS; i++) {
		if (plant->racks[i].present)
			share(&plant->racks[i], fd, offset + (off_t)(i * RACK_BYTES), RACK_BYTES);
	}
	close(fd);
}

/* One message of the ivshmem server's protocol: a number, and perhaps a file. */
static void send_number(int socket, int64_t number, int fd)
{
	uint64_t wire = htole64(number);
	struct iovec data = { &wire, sizeof(wire) };
	union {
		struct cmsghdr header;
		char bytes[CMSG_SPACE(sizeof(int))];
	} control = { .header = { CMSG_LEN(sizeof(int)), SOL_SOCKET, SCM_RIGHTS } };
	struct msghdr message = { .msg_iov = &data, .msg_iovlen = 1 };

	if (fd >= 0) {
		memcpy(CMSG_DATA(&control.header), &fd, sizeof(fd));
		message.msg_control = &control;
		message.msg_controllen = sizeof(control);
	}
	if (sendmsg(socket, &message, MSG_NOSIGNAL) < 0)
		warn("cannot greet QEMU");
}

/* QEMU has connected. The socket stays open for as long as we run. */
void guest_accept(struct rack *rack)
{
	int socket = accept4(rack->listener, NULL, NULL, SOCK_CLOEXEC);

	if (socket < 0)
		return;
	if (rack->doorbell < 0)
		rack->doorbell = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
	if (rack->doorbell < 0)
		err(EXIT_FAILURE, "eventfd");

	send_number(socket, 0, -1); /* the protocol's version */
	send_number(socket, 0, -1); /* the guest's id */
	send_number(socket, -1, rack->memory_fd);
	send_number(socket, 0, rack->doorbell);
}

void guest_interrupt(struct plant *plant, struct rack *rack)
{
	char text[256];
	int length;

	rack->interrupts++;
	if (rack->doorbell >= 0)
		eventfd_write(rack->doorbell, 1);
	if (plant->qtest < 0)
		return;

	/* QEMU's answers say only "OK". */
	recv(plant->qtest, text, sizeof(text), MSG_DONTWAIT);
	length = snprintf(text, sizeof(text), "writel %#x %td\n", BOARD_SET_INTERRUPT,
			  BOARD_INTERRUPT(rack - plant->racks));
	send(plant->qtest, text, length, MSG_DONTWAIT | MSG_NOSIGNAL);
}
