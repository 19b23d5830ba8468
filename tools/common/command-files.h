/* SPDX-License-Identifier: GPL-2.0 */
/* The catalogs that the command files make: what holds for any device, and what for one. */
#ifndef HART_COMMAND_FILES_H
#define HART_COMMAND_FILES_H

#include <hart.h>

#define EFFECTS	 4
/* The type of a file that is for all of a manufacturer's devices. */
#define ANY_TYPE (-2)

/* A file's [device] section, if it was @given. A number that is not known is -1. */
struct device_kind {
	bool given;
	long manufacturer;
	long type;
};

/* What a file says of a command, beyond what a catalog holds. */
struct command_notes {
	const char *caution; /* or NULL */
	bool is_shipped;
	bool is_passing; /* what it writes is not to be stored */
};

/* The first is for a command without flags, and the others for HART_COMMAND_READS and on. */
extern const char *const effect_names[EFFECTS];

void add_command_files(const char *const *paths);
void tolerate_bad_command_files(void);
const struct hart_catalog *catalog(void);
const struct hart_catalog *catalog_of(const struct hart_identity *id);
const struct hart_catalog *catalog_of_address(const uint8_t *address);
const struct hart_catalog *catalog_of_frame(const uint8_t *frame);
struct command_notes notes_of(const struct hart_command *command);
bool user_describes_kinds(void);
bool some_kind_has_command(const char *name);
const struct device_kind *described_kind(size_t index);
const struct hart_catalog *catalog_of_kind(const struct device_kind *kind);

#endif /* HART_COMMAND_FILES_H */
