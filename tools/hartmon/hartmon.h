/* SPDX-License-Identifier: GPL-2.0 */
#ifndef HARTMON_H
#define HARTMON_H

#include "channels.h"
#include "json.h"
#include "parse.h"

/* The command line's options. Each field is named after its option; times are in seconds. */
struct options {
	bool json;
	bool active;
	bool frames;
	bool csv;
	const char *pcap;
	long count;
	double timeout;
	double interval;
};

extern struct options options;

/* main.c */
int time_left(int64_t start);

/* follow.c: the names on the command line. Without any, everything is wanted. */
void follow_names(char **names);
bool follows_names(void);
void follow_again(void);
bool channel_wanted(unsigned int minor);
bool device_wanted(unsigned int minor, const uint8_t *address);
bool event_wanted(const struct hart_event *event);

/* Each returns how many it gave. */
long follow_alarms(int64_t start);
long follow_frames(const char *name, int64_t start);
long log_values(int64_t start);

/* pcap.c */
void capture_open(const char *path);
void capture_write(const struct hart_record *record);

#endif /* HARTMON_H */
