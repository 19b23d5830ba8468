// SPDX-License-Identifier: GPL-2.0
/* hartgw publishes 256 channels: what reaches a subscriber, how soon, and what it costs Modbus. */

#include <err.h>
#include <math.h>
#include <signal.h>
#include <time.h>

#include "bench.h"
#include "broker.h"
#include "net.h"

#define UPDATES_S 30
#define ALARMS	  100
#define ROUNDS	  9
/* Long enough for all retained topics to be sent, or for a stalled connection to fill. */
#define SETTLE_S  3

/* A channel's latest update, as the kernel tells it. */
struct update {
	uint64_t count;
	double time;
};

static double calendar_time(void)
{
	struct timespec now;

	clock_gettime(CLOCK_REALTIME, &now);
	return (double)now.tv_sec + (double)now.tv_nsec / 1e9;
}

static struct update latest_update(unsigned int channel)
{
	struct hart_chan *chan = rig_open(channel, 0);
	struct update update;

	update.time = last_update(chan, &update.count);
	update.time += calendar_time() - (double)now_us() / 1e6;
	hart_close(chan);
	return update;
}

/* Each channel is counted by itself, so that a surplus on one cannot hide a loss on another. */
static void updates(void)
{
	static struct update first[MQTT_DEVICES], last[MQTT_DEVICES];
	double made = 0, received = 0;

	keep_times_of_values();
	for (unsigned int i = 0; i < MQTT_DEVICES; i++)
		first[i] = latest_update(i);
	sleep(UPDATES_S);
	for (unsigned int i = 0; i < MQTT_DEVICES; i++)
		last[i] = latest_update(i);
	sleep(SETTLE_S);

	for (unsigned int i = 0; i < MQTT_DEVICES; i++) {
		double count = (double)(last[i].count - first[i].count);
		long values = values_measured_between(i, first[i].time, last[i].time);

		made += count;
		received += fmin((double)values, count);
	}
	report_count("the cache's updates at a subscriber", (long)received, (long)made);
	report_one_least("  as a share", "%", 100 * received / made, 100);
}

/* The input of hart0 goes over its range and back. */
static void alarms(void)
{
	struct hart_monitor *monitor = rig_monitor();
	struct hart_chan *chan = rig_open(0, 0);
	struct samples delays = {};

	for (int i = 0; i < ALARMS; i++) {
		const struct hart_event *event;
		bool raised = i % 2 == 0;
		double arrival;

		/* Not in step with any timer of hartgw's. */
		usleep(random() % 200000);
		plant_set("0.0.0 signal %s", raised ? "20.2" : "12");
		event = await_event(monitor, chan, HART_ALARM_OVER_RANGE, raised);
		if (!event)
			errx(EXIT_FAILURE, "the kernel sent no alarm");
		if (!EVENTUALLY(!isnan(arrival_of_alarm(hart_event_sequence(event)))))
			errx(EXIT_FAILURE, "an alarm did not reach the subscriber");
		arrival = arrival_of_alarm(hart_event_sequence(event));
		sample(&delays, 1e3 * arrival - (double)hart_event_boottime_ns(event) / 1e6);
	}
	report("alarm at a subscriber, after its time stamp", "ms", &delays, 50);
	hart_close(chan);
	hart_monitor_close(monitor);
}

static void switch_mqtt(pid_t gateway, bool on)
{
	write_gateway_file(on);
	kill(gateway, SIGHUP);
	if (!EVENTUALLY(gateway_is_online() == on))
		errx(EXIT_FAILURE, "hartgw's status did not follow its file");
}

static double settled_rate(int modbus)
{
	sleep(SETTLE_S);
	return (reads_a_second(modbus) + reads_a_second(modbus)) / 2;
}

/* Each round's rates are compared with each other, so that the host's drift cancels. */
static void modbus_rates(pid_t gateway, pid_t broker)
{
	struct samples without = {}, one_processor = {}, up = {}, stalled = {};
	int modbus = net_connect(SOCK_STREAM, MODBUS_PORT);

	for (int i = 0; i < ROUNDS; i++) {
		double rate;

		switch_mqtt(gateway, false);
		rate = settled_rate(modbus);
		sample(&without, rate);

		switch_mqtt(gateway, true);
		sample(&one_processor, 100 * settled_rate(modbus) / rate);
		run_publisher_on(gateway, BROKER_PROCESSOR);
		sample(&up, 100 * settled_rate(modbus) / rate);

		kill(broker, SIGSTOP);
		sample(&stalled, 100 * settled_rate(modbus) / rate);
		kill(broker, SIGCONT);
	}
	report_least("Modbus reads without MQTT", "/s", &without, NAN);
	report_one_least("  with the broker up, as a share of that", "%", median(&up), 90);
	report_one_least("  with the broker stalled", "%", median(&stalled), 90);
	report_one_least("  broker up, and the publisher on the same processor", "%",
			 median(&one_processor), NAN);
	close(modbus);
}

/* Loopback's buffers would grow to megabytes, and hide a stalled broker for many seconds. */
static void limit_socket_buffers(void)
{
	if (write_file("/proc/sys/net/ipv4/tcp_wmem", "4096 16384 131072") ||
	    write_file("/proc/sys/net/ipv4/tcp_rmem", "4096 131072 131072"))
		errx(EXIT_FAILURE, "cannot limit the buffers of TCP");
}

void bench_mqtt(void)
{
	pid_t broker, gateway;

	limit_socket_buffers();
	fill_slots(MQTT_DEVICES / 8);
	broker = broker_start();
	subscriber_start();
	write_gateway_file(false);
	gateway = gateway_start("-c " GATEWAY_FILE);
	switch_mqtt(gateway, true);
	sleep(SETTLE_S);

	updates();
	alarms();
	modbus_rates(gateway, broker);
	gateway_stop(gateway);
	broker_stop(broker);
}
