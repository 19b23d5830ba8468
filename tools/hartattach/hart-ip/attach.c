// SPDX-License-Identifier: GPL-2.0
/* hartattach hart-ip://HOST[:PORT]: its options, its privileges, and its event loop. */

#include <err.h>
#include <errno.h>
#include <event2/event.h>
#include <grp.h>
#include <linux/capability.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/signalfd.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "attach.h"
#include "client.h"
#include "hartattach/hartattach.h"
#include "service.h"

#define NOBODY	      65534
#define PERIOD_MAX_MS 3600000

static void check_options(const struct hart_attach *given)
{
	for (unsigned int id = 0; id < HART_SETTINGS_MAX; id++) {
		bool applies = id == HART_SET_SCAN_PERIOD || id == HART_SET_RETRIES ||
			       id == HART_SET_REPLY_TIMEOUT;

		if (is_given(given, id) && !applies)
			usage_error(
				"the setting %s is for a serial port, and not for a HART-IP server",
				setting_name(id));
	}
	if (given->config.setting[HART_SET_SCAN_PERIOD] > PERIOD_MAX_MS)
		usage_error("--period: must be 0 to %d", PERIOD_MAX_MS);
}

static void check_key_options(const struct ip_options *options)
{
	struct cause why;
	struct psk psk;

	if (options->key_file && options->key_dir)
		usage_error("give --key-file or --key-dir, and not both");
	if ((options->key_file && !*options->key_file) || (options->key_dir && !*options->key_dir))
		usage_error("the path after --key-file or --key-dir is empty");
	if (options->identity && !options->key_file)
		usage_error("--identity needs --key-file");
	if (options->identity && !psk_set_identity(&psk, options->identity, &why))
		usage_error("--identity: %s", why.text);
}

static void use_key_file(const char *path, const char *identity)
{
	struct cause why;

	if (!key_file_read(&client.psk, path, identity, &why) || !secure_init(&why))
		errx(EXIT_FAILURE, "%s; nothing was attached", why.text);
	report("version 2, in TLS, as the client \"%s\" with the key in %s", client.psk.identity,
	       path);
}

/* A key file with a wrong name is not found, so the log always says whether there is a key. */
static void load_key(const struct ip_options *options)
{
	char found[PATH_MAX];
	struct cause why;

	if (options->key_file)
		use_key_file(options->key_file, options->identity);
	else if (!options->key_dir)
		report("version 1, in clear, because there is no --key-file");
	else if (!key_file_find(found, options->key_dir, &client.url, &why))
		errx(EXIT_FAILURE, "%s; nothing was attached", why.text);
	else if (*found)
		use_key_file(found, NULL);
	else
		report("version 1, in clear, because there is no %s/%s.key", options->key_dir,
		       client.url.text + strlen("hart-ip://"));
}

static void open_kernel(void)
{
	int error = hart_server_open(&client.kernel);

	if (error == -ENOENT || error == -ENODEV)
		errx(EXIT_FAILURE, "the hart-user module is not loaded; try 'modprobe hart-user'");
	if (error == -EPERM || error == -EACCES)
		errx(EXIT_FAILURE, "%s: attaching needs root", client.url.text);
	if (error)
		errx(EXIT_FAILURE, "/dev/uhart: %s", strerror(-error));
}

static void read_saved_settings(void)
{
	struct cause why;

	if (!access(SETTINGS_FILE, F_OK) && !read_wishes(&client.saved, SETTINGS_FILE, true, &why))
		errx(EXIT_FAILURE, "%s; nothing was attached", why.text);
}

/* Only /dev/uhart and the key file need a privilege. What follows reads from the network. */
static void drop_privileges(void)
{
	struct __user_cap_header_struct header = { _LINUX_CAPABILITY_VERSION_3 };
	struct __user_cap_data_struct none[_LINUX_CAPABILITY_U32S_3] = {};

	/* A service's root may lack the right to change its user. It then only loses its rights. */
	if (!geteuid() && (setgroups(0, NULL) || setgid(NOBODY) || setuid(NOBODY)) &&
	    errno != EPERM)
		err(EXIT_FAILURE, "cannot become the user nobody");
	if (syscall(SYS_capset, &header, none) || prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0))
		err(EXIT_FAILURE, "cannot drop privileges");
}

static void on_request(evutil_socket_t fd, short what, void *data)
{
	relay_take();
}

static void on_signal(evutil_socket_t fd, short what, void *data)
{
	client.stopping = true;
}

/* The timer only wakes the loop. */
static void on_timer(evutil_socket_t fd, short what, void *data)
{
}

static void wake_at(struct event *timer, int64_t due)
{
	int64_t wait = later(due - now_us(), 0);

	if (due == NEVER)
		event_del(timer);
	else
		event_add(timer, &(struct timeval){ wait / SEC, wait % SEC });
}

static void run(struct event_base *base, int signal_fd)
{
	struct event *requests = event_new(base, hart_server_fd(client.kernel),
					   EV_READ | EV_PERSIST, on_request, NULL);
	struct event *stop = event_new(base, signal_fd, EV_READ, on_signal, NULL);
	struct event *timer = evtimer_new(base, on_timer, NULL);

	if (!requests || !stop || !timer || event_add(stop, NULL))
		errx(EXIT_FAILURE, "cannot set up the event loop");

	transport_init(base);
	client_start();
	for (int64_t due = client_run(); !client_has_ended(); due = client_run()) {
		wake_at(timer, due);
		if (relay_has_room() && !client.stopping)
			event_add(requests, NULL);
		else
			event_del(requests);
		if (event_base_loop(base, EVLOOP_ONCE) < 0)
			errx(EXIT_FAILURE, "the event loop has failed");
	}
}

/* The caller has blocked @stop_signals. Return: the exit status. */
int attach_hart_ip(const char *url, const struct hart_attach *given, bool json,
		   const struct ip_options *options, const sigset_t *stop_signals)
{
	struct event_base *base;
	struct cause why;
	int signal_fd;

	client = (struct client){ .given = *given,
				  .json = json,
				  .keep_trying = options->keep_trying };
	if (!url_parse(&client.url, url, &why))
		usage_error("%s", why.text);
	check_options(given);
	check_key_options(options);

	load_key(options);
	open_kernel();
	read_saved_settings();
	drop_privileges();

	signal(SIGPIPE, SIG_IGN);
	signal_fd = signalfd(-1, stop_signals, SFD_CLOEXEC);
	base = event_base_new();
	if (signal_fd < 0 || !base)
		errx(EXIT_FAILURE, "cannot set up the event loop");
	/* A server that is away must not hold up the boot. */
	if (client.keep_trying)
		service_ready();

	run(base, signal_fd);
	remotes_free();
	hart_server_close(client.kernel);
	return client.status;
}
