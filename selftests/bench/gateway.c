// SPDX-License-Identifier: GPL-2.0
/* hartgw with 256 channels and 32 clients. */

#include <err.h>
#include <math.h>
#include <modbus.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/wait.h>

#include "bench.h"
#include "broker.h"
#include "net.h"

#define CLIENTS	     32
#define BARE_PORT    1503
#define SOAK_MINUTES 10

static int clients[CLIENTS];
static struct request reads[256];

static pid_t start(const char *options)
{
	pid_t gateway;

	fill_slots(32);
	gateway = gateway_start(options);
	for (unsigned int i = 0; i < ARRAY_SIZE(reads); i++) {
		struct hart_chan *chan = rig_open(i, 0);

		reads[i] = request_for(chan, 1, NULL, 0);
		hart_close(chan);
	}
	for (int i = 0; i < CLIENTS; i++)
		clients[i] = session_open(i % 2 ? SOCK_STREAM : SOCK_DGRAM);
	return gateway;
}

/* Every client asks a device of its own at once. Return: how many did not get that one's 50 %. */
static long ask_round(unsigned int round)
{
	long wrong = 0;

	for (unsigned int i = 0; i < CLIENTS; i++)
		session_send(clients[i], round % 256, reads[8 * i + round % 8]);
	for (unsigned int i = 0; i < CLIENTS; i++) {
		struct message m = net_receive(clients[i]);

		wrong += m.length != 24 || m.bytes[5] != round % 256 ||
			 memcmp(m.bytes + 9, reads[8 * i + round % 8].bytes + 1, 6) ||
			 memcmp(m.bytes + 16, "\0\0\x39\x42\x48\0\0", 7);
	}
	return wrong;
}

/* The card's polling is suspended, or waiting for its turn would drown the difference. */
static void pass_through(void)
{
	struct samples direct = {}, routed = {};
	struct hart_transfer xfer;
	struct hart_chan *chan;

	for (int i = 7; i >= 0; i--) {
		chan = rig_open(i, HART_OPEN_WRITE);
		hart_suspend(chan);
	}
	for (int i = 0; i < 60; i++) {
		int64_t began;

		/* Not in step with the card's scan. */
		usleep(random() % 30000);
		began = now_us();
		if (i % 2 ? !session_ask(clients[1], reads[0]).length :
			    transact(chan, reads[0], &xfer) != HART_RESULT_REPLY)
			errx(EXIT_FAILURE, "no reply");
		sample(i % 2 ? &routed : &direct, (double)(now_us() - began) / 1e3);
	}
	report("pass-through by ioctl", "ms", &direct, NAN);
	report_one("  over HART-IP, slower at the median by", "ms",
		   median(&routed) - median(&direct), 5);
}

static void own_command(void)
{
	struct samples times = {};

	for (int i = 0; i < 200; i++) {
		int64_t began = now_us();

		session_ask(clients[0], request_hex("02 80 00 00 82"));
		sample(&times, (double)(now_us() - began) / 1e3);
		usleep(5000);
	}
	report("the gateway's own command 0", "ms", &times, 32);
}

static __noreturn void bare_server(void)
{
	modbus_mapping_t *mapping = modbus_mapping_new(0, 0, 4000, 0);
	modbus_t *server = modbus_new_tcp("127.0.0.1", BARE_PORT);
	uint8_t request[MODBUS_TCP_MAX_ADU_LENGTH];
	int length, listener = modbus_tcp_listen(server, 1);

	modbus_tcp_accept(server, &listener);
	while ((length = modbus_receive(server, request)) >= 0)
		modbus_reply(server, request, length, mapping);
	_exit(EXIT_SUCCESS);
}

double reads_a_second(int fd)
{
	int64_t began = now_us();
	long count = 0;

	for (; now_us() - began < 1000000; count++) {
		net_send_hex(fd, "0001 0000 0006 01 03 0000 0032");
		if (net_receive(fd).length != 109)
			errx(EXIT_FAILURE, "a Modbus read failed");
	}
	return 1e6 * (double)count / (double)(now_us() - began);
}

static void modbus_rate(void)
{
	struct samples bare = {}, ours = {};
	int to_bare, to_ours;

	if (!fork())
		bare_server();
	to_bare = net_connect(SOCK_STREAM, BARE_PORT);
	to_ours = net_connect(SOCK_STREAM, MODBUS_PORT);
	for (int i = 0; i < 7; i++) {
		sample(&bare, reads_a_second(to_bare));
		sample(&ours, reads_a_second(to_ours));
	}
	report_least("Modbus reads of a bare libmodbus server", "/s", &bare, NAN);
	report_least("  hartgw's, as a share of that", "%",
		     &(struct samples){ 1, { 100 * median(&ours) / median(&bare) } }, 80);
	close(to_bare);
	wait(NULL);
}

/* @field is "VmRSS:" for the present, or "VmHWM:" for the peak. */
static double resident_mib(pid_t process, const char *field)
{
	char path[32];

	snprintf(path, sizeof(path), "/proc/%d/status", process);
	return atof(strstr(read_file(path), field) + strlen(field)) / 1024;
}

void bench_gateway(void)
{
	pid_t gateway = start("");
	long wrong = 0;

	for (unsigned int round = 0; round < 8; round++)
		wrong += ask_round(round);
	report_count("hartgw: wrong answers to 32 clients", wrong, 8L * CLIENTS);
	own_command();
	modbus_rate();
	pass_through();
	report_one("resident memory", "MiB", resident_mib(gateway, "VmRSS:"), 16);
	gateway_stop(gateway);
}

struct soak {
	unsigned int rounds;
	long wrong;
};

/* The input of hart0 goes over its range and back, so that there are alarms to publish. */
static void keep_asking(struct soak *soak, double seconds)
{
	for (double end = boot_time() + seconds; boot_time() < end; soak->rounds++) {
		int fd = net_connect(SOCK_STREAM, MODBUS_PORT);

		plant_set("0.0.0 signal %s", soak->rounds % 2 ? "20.2" : "12");
		soak->wrong += ask_round(soak->rounds);
		net_send_hex(fd, "0001 0000 0006 01 03 0000 0032");
		soak->wrong += net_receive(fd).length != 109;
		close(fd);
	}
}

/* Return: whether values have reached the subscriber through the new broker. */
static bool minute_with_restart(struct soak *soak, pid_t *broker)
{
	long before;

	broker_stop(*broker);
	keep_asking(soak, 10);
	before = values_received();
	*broker = broker_start();
	keep_asking(soak, 50);
	return gateway_is_online() && values_received() - before >= MQTT_DEVICES;
}

void bench_soak(void)
{
	pid_t gateway, broker = broker_start();
	struct soak soak = {};
	double early = 0, late;
	long recoveries = 0;

	subscriber_start();
	write_gateway_file(true);
	gateway = start("-c " GATEWAY_FILE);
	/* Otherwise its PV would follow the input. */
	plant_set("0.0.0 pv 50");
	for (int minute = 0; minute < SOAK_MINUTES; minute++) {
		recoveries += minute_with_restart(&soak, &broker);
		if (!minute)
			early = resident_mib(gateway, "VmRSS:");
	}
	late = resident_mib(gateway, "VmRSS:");

	report_count("hartgw: wrong answers in ten minutes", soak.wrong,
		     (CLIENTS + 1L) * soak.rounds);
	report_count("restarts of the broker after which values came", recoveries, SOAK_MINUTES);
	report_one("resident memory after one minute", "MiB", early, 24);
	report_one("  at its peak", "MiB", resident_mib(gateway, "VmHWM:"), 24);
	report_one("  after ten", "MiB", late, 24);
	report_one("  growth between those minutes", "MiB", late - early, 0.5);
	gateway_stop(gateway);
	broker_stop(broker);
}
