// SPDX-License-Identifier: GPL-2.0
/*
 * The publisher's thread and its event loop. Reading hundreds of devices and writing their JSON is
 * real work for a small processor, and Modbus and HART-IP clients must not wait behind it.
 *
 * The main thread touches the publisher's state only while this thread is stopped. So that state
 * needs no lock, and only the list of loops does.
 */

#include <err.h>
#include <errno.h>
#include <pthread.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/eventfd.h>

#include "mqtt.h"

static pthread_t thread;
static bool is_running;
static int stop_fd = -1;

static void on_stop(evutil_socket_t fd, short what, void *data)
{
	eventfd_t count;

	eventfd_read(fd, &count);
	event_base_loopbreak(mqtt_base);
}

static void *run(void *unused)
{
	sigset_t signals;

	/* Signals are the main thread's, and would only interrupt system calls here. */
	sigfillset(&signals);
	pthread_sigmask(SIG_BLOCK, &signals, NULL);
	if (event_base_dispatch(mqtt_base))
		errx(EXIT_FAILURE, "the event loop for MQTT has failed");
	return NULL;
}

static void listen_for_stop(void)
{
	struct event *event;

	stop_fd = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
	event = event_new(mqtt_base, stop_fd, EV_READ | EV_PERSIST, on_stop, NULL);
	if (stop_fd < 0 || !event || event_add(event, NULL))
		err(EXIT_FAILURE, "cannot set up the thread for MQTT");
}

void worker_start(void)
{
	if (stop_fd < 0)
		listen_for_stop();
	errno = pthread_create(&thread, NULL, run, NULL);
	if (errno)
		err(EXIT_FAILURE, "cannot start the thread for MQTT");
	pthread_setname_np(thread, "hartgw-mqtt");
	is_running = true;
}

/* The thread's callbacks never wait for the broker, so this takes at most one pass of its loop. */
void worker_stop(void)
{
	if (!is_running)
		return;
	eventfd_write(stop_fd, 1);
	pthread_join(thread, NULL);
	is_running = false;
}
