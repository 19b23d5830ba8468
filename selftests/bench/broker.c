// SPDX-License-Identifier: GPL-2.0
/* Starting and stopping Mosquitto, and pointing hartgw at it. */

#include <err.h>
#include <sched.h>
#include <signal.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <sys/wait.h>

#include "broker.h"
#include "net.h"

#define BROKER_FILE "/tmp/mosquitto.conf"

/* Thread 0 is the caller. */
static void move_thread(pid_t thread, enum processor processor)
{
	cpu_set_t set;

	CPU_ZERO(&set);
	CPU_SET(processor, &set);
	if (sched_setaffinity(thread, sizeof(set), &set))
		err(EXIT_FAILURE, "this part needs HART_VM_CPUS=2");
}

void run_on(enum processor processor)
{
	move_thread(0, processor);
}

/* hartgw starts this thread anew at each reload. */
void run_publisher_on(pid_t gateway, enum processor processor)
{
	char command[128], thread[16];

	snprintf(command, sizeof(command),
		 "grep -lx hartgw-mqtt /proc/%d/task/*/comm | cut -d / -f 5 | sort -n", gateway);
	first_line_of(command, thread, sizeof(thread));
	if (atoi(thread) <= 0)
		errx(EXIT_FAILURE, "hartgw has no thread for MQTT");
	move_thread(atoi(thread), processor);
}

static __printf(2, 3) void create_file(const char *path, const char *fmt, ...)
{
	FILE *file = fopen(path, "w");
	va_list args;

	if (!file)
		err(EXIT_FAILURE, "%s", path);
	va_start(args, fmt);
	vfprintf(file, fmt, args);
	va_end(args);
	if (fclose(file))
		err(EXIT_FAILURE, "%s", path);
}

pid_t broker_start(void)
{
	pid_t broker;

	create_file(BROKER_FILE,
		    "user root\nlistener %d 127.0.0.1\nallow_anonymous true\nlog_type error\n",
		    BROKER_PORT);
	broker = fork();
	if (broker < 0)
		err(EXIT_FAILURE, "cannot start mosquitto");
	if (!broker) {
		prctl(PR_SET_PDEATHSIG, SIGKILL);
		run_on(BROKER_PROCESSOR);
		_exit(execlp("mosquitto", "mosquitto", "-c", BROKER_FILE, NULL));
	}
	close(net_connect(SOCK_STREAM, BROKER_PORT));
	return broker;
}

void broker_stop(pid_t broker)
{
	kill(broker, SIGTERM);
	waitpid(broker, NULL, 0);
}

void write_gateway_file(bool with_broker)
{
	if (with_broker)
		create_file(GATEWAY_FILE, "[MQTT]\nBroker : 127.0.0.1:%d\n", BROKER_PORT);
	else
		create_file(GATEWAY_FILE, "[MQTT]\nBroker : none\n");
}
