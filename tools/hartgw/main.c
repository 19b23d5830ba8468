// SPDX-License-Identifier: GPL-2.0
/*
 * hartgw: the machine's HART channels as Modbus registers, as a HART-IP I/O system, and by MQTT.
 *
 * Each folder has one header, and calls only the folders on the lines below its own:
 *
 *	modbus/, hart-ip/	the two servers, which do not call each other
 *	mqtt/			the publisher, which has a thread of its own
 *	channels/		the kernel's channels, their devices, and requests to those
 *	net/			the event loop, sockets and TCP connections
 *	config/			the configuration file
 */

#include <err.h>
#include <getopt.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>

#include "common/hart-ip.h"
#include "hartgw/hart-ip/hart-ip.h"
#include "hartgw/modbus/modbus.h"
#include "hartgw/mqtt/mqtt.h"
#include "service.h"

#define MODBUS_PORT 502
#define ANALOG_US   66667
#define REFRESH_US  1000000

static struct {
	const char *path;
	const char *modbus;
	const char *hart_ip;
	const char *writers;
	const char *broker;
	const char *mqtt_name;
	bool check;
	bool modbus_writes;
	bool hart_writes;
} options;

static const char help[] =
	"Usage: hartgw [OPTION...]\n"
	"\n"
	"Serve every HART channel over Modbus TCP and HART-IP, and publish it by MQTT.\n"
	"By default it listens on loopback and changes nothing. Clients' keys, and a\n"
	"broker's password and certificates, are given in the file.\n"
	"\n"
	"Options:\n"
	"  -c, --config FILE      the register map and command lists; SIGHUP reloads it\n"
	"  --check                check the file, print the register map, and exit;\n"
	"                         if it has no ports, print a file that pins that map\n"
	"  --modbus ADDR:PORT     where to listen, or none (127.0.0.1:502)\n"
	"  --hart-ip ADDR:PORT    likewise, for UDP and TCP (127.0.0.1:5094)\n"
	"  --mqtt HOST:PORT       the broker to publish to, or none\n"
	"  --mqtt-name NAME       the gateway's name in topics (the host's name)\n"
	"  --allow-modbus-writes  let clients write registers\n"
	"  --allow-hart-writes    let clients without a key change a device\n"
	"  --write-clients LIST   only from these addresses or networks\n"
	"  -h, --help, --version\n"
	"\n"
	"Examples:\n"
	"  hartgw --modbus 127.0.0.1:1502\n"
	"  hartgw --mqtt localhost:1883\n"
	"  hartgw --check -c /etc/hart/hartgw.cfg";

static const char *checked_endpoint(const char *text)
{
	struct sockaddr_storage address;
	struct cause why;

	if (!parse_endpoint(text, 1, &address, &why))
		usage_error("%s", why.text);
	return text;
}

static const char *checked_mqtt(const char *option, const char *text,
				bool (*set)(struct mqtt_config *mqtt, const char *text,
					    struct cause *why))
{
	struct mqtt_config mqtt = {};
	struct cause why;

	if (!set(&mqtt, text, &why))
		usage_error("%s: %s", option, why.text);
	return text;
}

static void parse_options(int argc, char **argv)
{
	static const struct option longs[] = {
		{ "config", required_argument, NULL, 'c' },
		{ "check", no_argument, NULL, 'k' },
		{ "modbus", required_argument, NULL, 'm' },
		/* This was short for --modbus before there was --mqtt. */
		{ "m", required_argument, NULL, 'm' },
		{ "hart-ip", required_argument, NULL, 'i' },
		{ "mqtt", required_argument, NULL, 'q' },
		{ "mqtt-name", required_argument, NULL, 'n' },
		{ "allow-modbus-writes", no_argument, NULL, 'M' },
		{ "allow-hart-writes", no_argument, NULL, 'I' },
		{ "write-clients", required_argument, NULL, 'w' },
		{ "help", no_argument, NULL, 'h' },
		{ "version", no_argument, NULL, 'V' },
		{},
	};
	int option;

	while ((option = getopt_long(argc, argv, "c:h", longs, NULL)) != -1) {
		switch (option) {
		case 'c':
			options.path = optarg;
			break;
		case 'k':
			options.check = true;
			break;
		case 'm':
			options.modbus = checked_endpoint(optarg);
			break;
		case 'i':
			options.hart_ip = checked_endpoint(optarg);
			break;
		case 'q':
			options.broker = checked_mqtt("--mqtt", optarg, set_broker);
			break;
		case 'n':
			options.mqtt_name = checked_mqtt("--mqtt-name", optarg, set_gateway_name);
			break;
		case 'M':
			options.modbus_writes = true;
			break;
		case 'I':
			options.hart_writes = true;
			break;
		case 'w':
			options.writers = optarg;
			break;
		case 'h':
		case 'V':
			puts(option == 'h' ? help : "hartgw " HART_VERSION);
			exit(finish_output(EXIT_SUCCESS));
		default:
			usage_hint();
		}
	}
	if (options.check && !options.path && optind == argc - 1)
		options.path = argv[optind++];
	if (optind < argc)
		usage_error("unexpected '%s'; a file goes after --config", argv[optind]);
}

/* An option on the command line overrides the file. */
static bool apply_options(struct config *cfg, struct cause *why)
{
	cfg->modbus_writes |= options.modbus_writes;
	cfg->hart_writes |= options.hart_writes;
	return (!options.writers || parse_writers(options.writers, cfg, why)) &&
	       (!options.broker || set_broker(&cfg->mqtt, options.broker, why)) &&
	       (!options.mqtt_name || set_gateway_name(&cfg->mqtt, options.mqtt_name, why));
}

static struct config *load(struct cause *why)
{
	struct config *loaded = config_read(options.path, why);

	if (loaded && map_make(loaded, why) && apply_options(loaded, why) &&
	    mqtt_config_finish(loaded, why))
		return loaded;
	config_free(loaded);
	return NULL;
}

static void fast_tick(evutil_socket_t fd, short what, void *data)
{
	analog_blocks();
	copy_due(now_us());
}

/* A row may take its data from an analog block, and the data map may copy from any block. */
static void fill_registers(void)
{
	analog_blocks();
	ports_tick(now_us());
	copy_due(now_us());
}

static void reload(evutil_socket_t signal, short what, void *data)
{
	struct config *old = config, *new;
	struct cause why;

	new = load(&why);
	if (!new) {
		warnx("%s; the running configuration stays", why.text);
		return;
	}
	if (strcmp(new->modbus, old->modbus) != 0 || strcmp(new->hart_ip, old->hart_ip) != 0)
		warnx("a new address to listen on needs a restart");
	config = new;
	hart_ip_reload(old);
	ports_reload(old);
	config_free(old);
	fill_registers();
	mqtt_configure();
	warnx("reloaded");
}

static void stop(evutil_socket_t signal, short what, void *data)
{
	mqtt_stop();
	event_base_loopbreak(base);
}

static void slow_tick(evutil_socket_t fd, short what, void *data)
{
	loops_refresh();
	mqtt_refresh();
}

static void tick(evutil_socket_t fd, short what, void *data)
{
	int64_t now = now_us();

	ports_tick(now);
	hart_ip_tick(now);
	streams_expire(now);
}

static void every(long us, event_callback_fn callback)
{
	event_add(event_new(base, -1, EV_PERSIST, callback, NULL),
		  &(struct timeval){ us / 1000000, us % 1000000 });
}

/*
 * Port 502 needs a privilege, so a failure to listen is fatal only if the user has named the
 * address. Return: whether the server is running.
 */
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
	config = load(&why);
	if (!config)
		errx(EXIT_FAILURE, "%s", why.text);
	if (options.check) {
		if (config->has_ports || !print_pinned_file())
			map_print(config, "");
		return finish_output(EXIT_SUCCESS);
	}

	/* Each channel takes two or three file descriptors. */
	if (!getrlimit(RLIMIT_NOFILE, &files))
		setrlimit(RLIMIT_NOFILE, &(struct rlimit){ files.rlim_max, files.rlim_max });
	signal(SIGPIPE, SIG_IGN);
	base = event_base_new();
	if (!base)
		errx(EXIT_FAILURE, "cannot start the event loop");
	event_add(evsignal_new(base, SIGHUP, reload, NULL), NULL);
	event_add(evsignal_new(base, SIGTERM, stop, NULL), NULL);
	event_add(evsignal_new(base, SIGINT, stop, NULL), NULL);

	ports_start();
	serving = serve("Modbus TCP", options.modbus ? options.modbus : config->modbus, MODBUS_PORT,
			modbus_serve);
	fill_registers();
	serving |= serve("HART-IP", options.hart_ip ? options.hart_ip : config->hart_ip,
			 HART_IP_PORT, hart_ip_serve);
	mqtt_configure();
	if (!serving && !*config->mqtt.broker)
		errx(EXIT_FAILURE, "there is nothing to serve");
	warnx("ready, with %zu channels; Modbus writes are %s, and HART writes%s %s", num_loops,
	      config->modbus_writes ? "allowed" : "refused",
	      config->num_clients ? " without a key" : "",
	      config->hart_writes ? "allowed" : "refused");
	service_ready();

	every(REFRESH_US, slow_tick);
	every(TICK_US, tick);
	every(ANALOG_US, fast_tick);
	return event_base_dispatch(base) ? EXIT_FAILURE : EXIT_SUCCESS;
}
