/* SPDX-License-Identifier: GPL-2.0 */
#ifndef HARTMON_H
#define HARTMON_H

#include "channels.h"
#include "json.h"
#include "parse.h"

#define NSEC_PER_SEC 1000000000

struct options {
	bool json;
	bool active;
	bool frames;
	bool csv;
	const char *pcap;
	long count;
	double timeout;
	double interval;
	unsigned int *channels;
	size_t num_channels;
};

extern struct options options;

/* main.c */
bool wanted(unsigned int channel);
const char *format_time(char *text, size_t size, uint64_t ns);
int time_left(int64_t start);

/* Each returns how many it gave. */
long follow_alarms(int64_t start);
long follow_frames(const char *name, int64_t start);
long log_values(int64_t start);

/* pcap.c */
void capture_open(const char *path);
void capture_write(const struct hart_record *record);

#endif /* HARTMON_H */
