/* SPDX-License-Identifier: GPL-2.0 */
/* Everything that is simulated, and its connections to the guest. */
#ifndef HARTSIM_PLANT_H
#define HARTSIM_PLANT_H

#include <stdio.h>

#include "hartsim/chip/chip.h"
#include "hartsim/keys.h"
#include "hartsim/line/line.h"
#include "hartsim/rack/slot.h"
#include "hartsim/server/server.h"

#define RACKS	   4
#define LINES	   32
#define RACK_SLOTS 16
#define RACK_BYTES ((size_t)RACK_SLOTS * SLOT_BYTES)

struct rack {
	bool present;
	long num_slots;
	bool interrupt; /* whether it has an interrupt line */
	bool storm; /* it interrupts without rest */
	long interrupts; /* how many it has raised */
	struct slot slots[RACK_SLOTS];

	int memory_fd; /* the file behind the window that the guest shares */
	int listener; /* for QEMU's ivshmem device, or -1 */
	int doorbell; /* an eventfd, or -1 */
};

struct plant {
	struct rack racks[RACKS];
	struct line lines[LINES];
	struct chip chips[CHIPS];
	struct server servers[SERVERS];
	const char *path; /* of the file being read */
	int qtest; /* QEMU's socket for the board's interrupts, or -1 */
};

/* plant.c */
void plant_init(struct plant *plant);
bool plant_read(struct plant *plant, const char *path, struct cause *why);
bool plant_set(struct plant *plant, const char *target, const char *key, const char *value,
	       struct cause *why);
bool plant_get(struct plant *plant, const char *target, const char *key, char *value,
	       struct cause *why);
void plant_print(struct plant *plant, FILE *to);

/* plant-keys.c */
extern const struct key rack_keys[], slot_keys[], line_keys[], loop_keys[], device_keys[];

/* guest.c */
int listen_at(const char *dir, const char *name);
void guest_share_pci(struct plant *plant, const char *dir);
void guest_share_ram(struct plant *plant, const char *path, long offset);
void guest_accept(struct rack *rack);
void guest_interrupt(struct plant *plant, struct rack *rack);

/* serial.c */
void serial_open(struct plant *plant, const char *dir);
void serial_read(struct line *line);
void serial_write(struct line *line, int64_t now);

/* control.c */
struct client {
	size_t length;
	int fd;
	bool overlong;
	char line[1024];
};

bool control_serve(struct plant *plant, struct client *client);

#endif /* HARTSIM_PLANT_H */
