// SPDX-License-Identifier: GPL-2.0
/* hartgw: the machine's HART channels as Modbus registers and as a HART-IP I/O system. */

#include <err.h>
#include <getopt.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>

#include "hart-ip.h"
#include "hartgw.h"

#define MODBUS_PORT 502
#define ANALOG_US   66667
#define REFRESH_US  1000000

struct event_base *base;
struct config *config;

static struct {
	const char *path;
	const char *modbus;
	const char *hart_ip;
	const char *writers;
	bool check;
	bool modbus_writes;
	bool hart_writes;
} options;

static const char help[] =
	"Usage: hartgw [OPTION...]\n"
	"\n"
	"Serve every HART channel over Modbus TCP and HART-IP. Neither protocol\n"
	"authenticates, so by default it listens on loopback and changes nothing.\n"
	"\n"
	"Options:\n"
	"  -c, --config FILE      the register map and command lists; SIGHUP reloads it\n"
	"  --check                check the file, print the register map, and exit\n"
	"  --modbus ADDR:PORT     where to listen, or none (127.0.0.1:502)\n"
	"  --hart-ip ADDR:PORT    likewise, for UDP and TCP (127.0.0.1:5094)\n"
	"  --allow-modbus-writes  let clients write registers\n"
	"  --allow-hart-writes    let clients send commands that can change a device\n"
	"  --write-clients LIST   only from these addresses or networks\n"
	"  -h, --help, --version\n"
	"\n"
	"Examples:\n"
	"  hartgw --modbus 127.0.0.1:1502\n"
	"  hartgw --check -c /etc/hart/hartgw.cfg";

static void parse_options(int argc, char **argv)
{
	static const struct option longs[] = {
		{ "config", required_argument, NULL, 'c' },
		{ "check", no_argument, NULL, 'k' },
		{ "modbus", required_argument, NULL, 'm' },
		{ "hart-ip", required_argument, NULL, 'i' },
		{ "allow-modbus-writes", no_argument, NULL, 'M' },
		{ "allow-hart-writes", no_argument, NULL, 'I' },
		{ "write-clients", required_argument, NULL, 'w' },
		{ "help", no_argument, NULL, 'h' },
		{ "version", no_argument, NULL, 'V' },
		{},
	};
	struct sockaddr_storage address;
	struct cause why;
	int option;

	while ((option = getopt_long(argc, argv, "c:h", longs, NULL)) != -1) {
		if (option == 'h' || option == 'V') {
			puts(option == 'h' ? help : "hartgw " HART_VERSION);
			exit(finish_output(EXIT_SUCCESS));
		}
		if (option == '?')
			usage_hint();
		if ((option == 'm' || option == 'i') && !parse_endpoint(optarg, 1, &address, &why))
			usage_error("%s", why.text);
		options.path = option == 'c' ? optarg : options.path;
		options.modbus = option == 'm' ? optarg : options.modbus;
		options.hart_ip = option == 'i' ? optarg : options.hart_ip;
		options.writers = option == 'w' ? optarg : options.writers;
		options.check |= option == 'k';
		options.modbus_writes |= option == 'M';
		options.hart_writes |= option == 'I';
	}
	if (options.check && !options.path && optind == argc - 1)
		options.path = argv[optind++];
	if (optind < argc)
		usage_error("unexpected '%s'; a file goes after --config", argv[optind]);
}

/* The command line goes before the file. */
static struct config *load(FILE *listing, struct cause *why)
{
	struct config *loaded = config_read(options.path, why);

	if (loaded && options.writers)
		loaded->num_writers = 0;
	if (!loaded || !map_check(loaded, listing, why) ||
	    (options.writers && !parse_writers(options.writers, loaded, why))) {
		config_free(loaded);
		return NULL;
	}
	loaded->modbus_writes |= options.modbus_writes;
	loaded->hart_writes |= options.hart_writes;
	return loaded;
}

static void reload(evutil_socket_t signal, short what, void *data)
{
	struct config *old = config, *new;
	struct cause why;

	new = load(NULL, &why);
	if (!new) {
		warnx("%s; the running configuration stays", why.text);
		return;
	}
	if (strcmp(new->modbus, old->modbus) != 0 || strcmp(new->hart_ip, old->hart_ip) != 0)
		warnx("a new address to listen on needs a restart");
	config = new;
	ports_start(old);
	config_free(old);
	ports_tick(now_us());
	warnx("reloaded");
}

static void stop(evutil_socket_t signal, short what, void *data)
{
	event_base_loopbreak(base);
}

static void slow_tick(evutil_socket_t fd, short what, void *data)
{
	loops_refresh();
}

static void tick(evutil_socket_t fd, short what, void *data)
{
	int64_t now = now_us();

	ports_tick(now);
	hart_ip_tick(now);
	streams_expire(now);
}

static void fast_tick(evutil_socket_t fd, short what, void *data)
{
	analog_blocks();
	copy_due(now_us());
}

static void every(long us, event_callback_fn callback)
{
	event_add(event_new(base, -1, EV_PERSIST, callback, NULL),
		  &(struct timeval){ us / 1000000, us % 1000000 });
}

/* Port 502 needs a privilege, and someone who has not asked for Modbus should not need that. */
static bool serve(const char *name, const char *asked, unsigned int port,
		  bool (*start)(const struct sockaddr_storage *address))
{
	struct sockaddr_storage address;
	struct cause why;
	char where[80];

	if (!parse_endpoint(asked, port, &address, &why) || address.ss_family == AF_UNSPEC)
		return false;
	snprintf(where, sizeof(where), "%s", endpoint_text((struct sockaddr *)&address));
	if (start(&address)) {
		warnx("%s on %s", name, where);
		return true;
	}
	warn("no %s on %s", name, where);
	if (*asked)
		exit(EXIT_FAILURE);
	return false;
}

int main(int argc, char **argv)
{
	struct rlimit files;
	struct cause why;
	bool serving;

	parse_options(argc, argv);
	config = load(options.check ? stdout : NULL, &why);
	fflush(stdout);
	if (!config)
		errx(EXIT_FAILURE, "%s", why.text);
	if (options.check)
		return finish_output(EXIT_SUCCESS);

	/* Each channel takes two or three. */
	if (!getrlimit(RLIMIT_NOFILE, &files))
		setrlimit(RLIMIT_NOFILE, &(struct rlimit){ files.rlim_max, files.rlim_max });
	signal(SIGPIPE, SIG_IGN);
	base = event_base_new();
	if (!base)
		errx(EXIT_FAILURE, "cannot start the event loop");
	event_add(evsignal_new(base, SIGHUP, reload, NULL), NULL);
	event_add(evsignal_new(base, SIGTERM, stop, NULL), NULL);
	event_add(evsignal_new(base, SIGINT, stop, NULL), NULL);

	ports_start(NULL);
	ports_tick(now_us());
	serving = serve("Modbus TCP", options.modbus ?: config->modbus, MODBUS_PORT, modbus_serve);
	serving |= serve("HART-IP", options.hart_ip ?: config->hart_ip, HART_IP_PORT,
			 hart_ip_serve);
	if (!serving)
		errx(EXIT_FAILURE, "there is nothing to serve");
	warnx("ready, with %zu channels; Modbus writes are %s, and HART writes %s", num_loops,
	      config->modbus_writes ? "allowed" : "refused",
	      config->hart_writes ? "allowed" : "refused");

	every(REFRESH_US, slow_tick);
	every(TICK_US, tick);
	every(ANALOG_US, fast_tick);
	return event_base_dispatch(base) ? EXIT_FAILURE : EXIT_SUCCESS;
}
