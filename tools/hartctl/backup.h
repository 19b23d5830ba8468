/* SPDX-License-Identifier: GPL-2.0 */
/* A field device's settings, as the device or a backup file has them. */
#ifndef HARTCTL_BACKUP_H
#define HARTCTL_BACKUP_H

#include <stdio.h>

#include "hartctl.h"

#define BACKUP_FORMAT 1
#define TEXT_SIZE     HART_TEXT_SIZE(32)
#define PARTS	      3
#define UNKNOWN	      (-1)

/*
 * In the order of restoring: a new unit converts the range, and a new address may park the current.
 */
enum {
	ITEM_TAG,
	ITEM_LONG_TAG,
	ITEM_MESSAGE,
	ITEM_FINAL_ASSEMBLY,
	ITEM_PV_UNIT,
	ITEM_RANGE,
	ITEM_DAMPING,
	ITEM_TRANSFER_FUNCTION,
	ITEM_POLL_ADDRESS,
	ITEMS
};

/* A part of ITEM_POLL_ADDRESS, one of ITEM_TAG, and those of ITEM_RANGE. */
#define PART_MODE  1
#define PART_DATE  2
#define PART_UNIT  0
#define PART_UPPER 1
#define PART_LOWER 2

/* What one command writes. */
struct item {
	uint8_t read;
	uint8_t write;
	struct {
		const char *key;
		const char *read_as;
		const char *written_as;
	} parts[PARTS];
};

struct snapshot {
	/* These three may be UNKNOWN. */
	long device_type;
	long manufacturer;
	long address_start; /* the long address's first byte, which has six bits of the manufacturer */
	char address[2 * HART_ADDRESS_SIZE + 1]; /* in hex; empty if a file has none */
	uint8_t date[3]; /* a device's own bytes, which need not be a date */
	bool has[ITEMS][PARTS];
	char text[ITEMS][PARTS][TEXT_SIZE];
};

#define for_each_part(item, part) \
	for (size_t(part) = 0; (part) < PARTS && (item)->parts[part].key; (part)++)

/* snapshot.c */
extern const struct item items[ITEMS];

bool is_newer_than_device(const struct hart_identity *id, unsigned int command);
void begin_snapshot(const struct peer *peer, struct snapshot *s);
bool take_items(const struct peer *peer, unsigned int command, const struct answer *answer,
		struct snapshot *s, struct cause *why);
bool try_read_items(const struct peer *peer, unsigned int command, struct snapshot *s,
		    struct cause *why);
void read_items(const struct peer *peer, unsigned int command, struct snapshot *s);
void read_device(const struct peer *peer, struct snapshot *s);
bool try_read_backup(const char *path, struct snapshot *s, struct cause *why);
void read_backup(const char *path, struct snapshot *s);
int encode_item(size_t i, const struct snapshot *s, const struct snapshot *rest, uint8_t *data,
		struct cause *why);
int encode_part(size_t i, size_t part, const char *text, uint8_t *data, struct cause *why);
bool differs(size_t i, size_t part, const struct snapshot *file, const struct snapshot *device);
const char *part_words(const struct hart_catalog *known, size_t i, size_t part, const char *text);
bool find_setting(const char *name, size_t *item, size_t *part, struct cause *why);

/**
 * struct rewrite - a device whose settings are being changed
 * @peer: the device
 * @wanted: what it is to have
 * @device: what it had when it was last read
 * @expected: @wanted, with its numbers as the device has rounded them
 * @wrote: a write may have reached it
 */
struct rewrite {
	struct peer peer;
	struct snapshot wanted;
	struct snapshot device;
	struct snapshot expected;
	bool wrote;
};

/* rewrite.c */
void check_new_poll_address(const struct rewrite *r);
bool item_differs(size_t i, const struct snapshot *file, const struct snapshot *device);
bool rewrite_item(struct rewrite *r, size_t i, struct answer *answer);

/* set-range.c */
bool same_range(const struct rewrite *r, const struct snapshot *a, const struct snapshot *b);
void plan_range(struct rewrite *r, char *const typed[PARTS]);

/* backup.c */
void write_backup(FILE *to, const struct peer *peer, const struct snapshot *s);

/* diff.c */
json_object *describe_differences(const struct hart_identity *id, const struct snapshot *file,
				  const struct snapshot *device);
void print_difference_lines(json_object *list, const char *indent);
size_t print_differences(const struct hart_identity *id, const struct snapshot *file,
			 const struct snapshot *device, bool json);

#endif /* HARTCTL_BACKUP_H */
