/* SPDX-License-Identifier: GPL-2.0 */
/* A Mosquitto on the guest's loopback, and one subscriber to it. Failures end the process. */
#ifndef SELFTESTS_BROKER_H
#define SELFTESTS_BROKER_H

#include "rig.h"

#define BROKER_PORT  1883
#define GATEWAY_FILE "/tmp/hartgw.cfg"
#define MQTT_DEVICES 256

/*
 * A plant's broker and historian have machines of their own, so here they have a processor of their
 * own. What a process starts stays on that process's processor.
 */
enum processor {
	GATEWAY_PROCESSOR,
	BROKER_PROCESSOR
};

/* broker.c */
void run_on(enum processor processor);
void run_publisher_on(pid_t gateway, enum processor processor);
pid_t broker_start(void);
void broker_stop(pid_t broker);
void write_gateway_file(bool with_broker);

/* subscriber.c */
void subscriber_start(void);
bool gateway_is_online(void);
long values_received(void);
void keep_times_of_values(void);
long values_measured_between(unsigned int channel, double from, double to);
double arrival_of_alarm(uint64_t sequence);

#endif /* SELFTESTS_BROKER_H */
