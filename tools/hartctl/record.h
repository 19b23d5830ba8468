/* SPDX-License-Identifier: GPL-2.0 */
/* A record is the JSON object that describes one device as found. The other forms are made from it. */
#ifndef HARTCTL_RECORD_H
#define HARTCTL_RECORD_H

#include <stdio.h>

#include "survey.h"

/* record.c */
void plan_record(struct surveyed *device);
json_object *make_record(const struct surveyed *device);
const char *place_text(json_object *record);

/* record-text.c */
void print_sheet(FILE *to, json_object *record);
void print_overview(json_object *records);

/* record-csv.c */
void print_csv(json_object *records);

#endif /* HARTCTL_RECORD_H */
