// SPDX-License-Identifier: GPL-2.0

#include <err.h>
#include <fcntl.h>
#include <glob.h>
#include <limits.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <sys/klog.h>

#include "rig.h"

#define SYSLOG_ACTION_READ_ALL 3

const uint8_t table_address[HART_ADDRESS_SIZE] = { 0x3e, 0x02, 0x0c, 0x77, 0x37 };
struct hart_config last_config;

static void must(int err, const char *what)
{
	if (err < 0)
		errx(EXIT_FAILURE, "%s: %s", what, strerror(-err));
}

/* Return: the time at its end. */
int64_t rest_after(int64_t began)
{
	int64_t rest = 4 * (now_us() - began);

	usleep(rest < 10000 ? 10000 : rest < 200000 ? rest : 200000);
	return now_us();
}

/* Run a shell command. Its output is read to the end, or it could die of SIGPIPE. */
void first_line_of(const char *command, char *line, size_t size)
{
	FILE *output = popen(command, "r");
	bool has_line = output && fgets(line, (int)size, output);

	while (has_line && fgetc(output) != EOF)
		continue;
	if (!has_line || pclose(output))
		errx(EXIT_FAILURE, "%s has failed", command);
	line[strcspn(line, "\n")] = '\0';
}

/* Return: 0 or a negative errno. */
int write_file(const char *path, const char *text)
{
	int fd = open(path, O_WRONLY | O_CLOEXEC);
	int err = fd < 0 || write(fd, text, strlen(text)) < 0 ? -errno : 0;

	if (fd >= 0)
		close(fd);
	return err;
}

/* Less its last line feed; empty if it cannot be read. Valid until the next call. */
const char *read_file(const char *path)
{
	static char text[1 << 20];
	int fd = open(path, O_RDONLY | O_CLOEXEC);
	size_t length = 0;
	ssize_t count;

	while (fd >= 0 && (count = read(fd, text + length, sizeof(text) - 1 - length)) > 0)
		length += count;
	if (fd >= 0)
		close(fd);
	text[length - (length && text[length - 1] == '\n')] = '\0';
	return text;
}

/* The first match of a pattern, or NULL. Valid until the next call. */
const char *find_path(const char *fmt, ...)
{
	static char path[PATH_MAX];
	va_list args;
	glob_t found;

	va_start(args, fmt);
	vsnprintf(path, sizeof(path), fmt, args);
	va_end(args);
	if (glob(path, 0, NULL, &found))
		return NULL;
	snprintf(path, sizeof(path), "%s", found.gl_pathv[0]);
	globfree(&found);
	return path;
}

bool kernel_said(const char *text)
{
	static char log[1 << 18];
	int length = klogctl(SYSLOG_ACTION_READ_ALL, log, sizeof(log));

	return length > 0 && memmem(log, length, text, strlen(text));
}

/* The first rack's folder in sysfs, bound or not. */
static void rack_control(const char *file)
{
	char path[PATH_MAX];
	glob_t found;
	bool pci = glob("/sys/bus/platform/devices/*.rack", 0, NULL, &found);
	const char *name = NULL;

	if (pci && glob("/sys/bus/pci/devices/*", 0, NULL, &found))
		errx(EXIT_FAILURE, "no rack");
	for (size_t i = 0; i < found.gl_pathc && !name; i++) {
		snprintf(path, sizeof(path), "%s/driver_override", found.gl_pathv[i]);
		if (!pci || !strcmp(read_file(path), "hart-rack"))
			name = strrchr(found.gl_pathv[i], '/') + 1;
	}

	/* A test that failed may have left it either way. */
	snprintf(path, sizeof(path), "/sys/bus/%s/drivers/hart-rack/%s", pci ? "pci" : "platform",
		 file);
	if (!name || (write_file(path, name) && !strcmp(file, "bind")))
		errx(EXIT_FAILURE, "cannot bind the rack");
	globfree(&found);
}

void rig_unbind(void)
{
	rack_control("unbind");
}

void rig_bind(void)
{
	rack_control("bind");
}

/* A new card, a new driver instance, and devices that work. */
void rig_reset(void)
{
	rig_unbind();
	plant_set("0.0 model 1769sc-of4ih");
	plant_set("0.0 error 0");
	for (int i = 0; i < 4; i++) {
		plant_set("0.0.%d fault none", i);
		plant_set("0.0.%d status 0", i);
	}
	plant_set("0.0 configs 0");
	rig_bind();
	if (!EVENTUALLY(plant_get("0.0 configs") > 0))
		errx(EXIT_FAILURE, "the card was not configured");
	plant_set("0.0 history clear");
}

#define HOST_HEARTBEAT "word[0x42]"

/*
 * Wait until the driver has served the slot at @place once more. It writes its heartbeat early in a
 * pass, so only the second change shows that a pass has ended.
 */
void rig_wait_driver(const char *place)
{
	for (int changes = 0; changes < 2; changes++) {
		long heartbeat = plant_get("%.3s " HOST_HEARTBEAT, place);

		if (!EVENTUALLY(plant_get("%.3s " HOST_HEARTBEAT, place) != heartbeat))
			errx(EXIT_FAILURE, "the driver does not serve %s", place);
	}
}

/* To show that something does not happen, give the card its chances. */
void rig_wait_scans(long scans)
{
	long until = plant_get("0.0 scans") + scans;

	if (!EVENTUALLY(plant_get("0.0 scans") >= until))
		errx(EXIT_FAILURE, "the card does not scan");
}

/* Likewise, give a chip's driver its chances. */
void chip_wait_frames(const char *chip, long frames)
{
	long until = plant_get("%s frames", chip) + frames;

	if (!EVENTUALLY(plant_get("%s frames", chip) >= until))
		errx(EXIT_FAILURE, "%s gets no frames", chip);
}

/* Whether the driver has kept to the data sheet. If not, this prints the last rule that it broke. */
bool chip_saw_no_broken_rule(const char *chip)
{
	long broken = plant_get("%s broken-rules", chip);

	if (broken)
		printf("# %s: %ld broken rules, the last: %s\n", chip, broken,
		       plant_text("%s last-broken-rule", chip));
	return !broken;
}

struct hart_chan *rig_open(unsigned int channel, unsigned int flags)
{
	struct hart_chan *chan;
	char name[16];

	snprintf(name, sizeof(name), "hart%u", channel);
	must(hart_open(&chan, name, flags), name);
	return chan;
}

static bool is_described(struct hart_chan *chan)
{
	struct hart_identity id;

	return !hart_get_identity(chan, 0, &id) && id.valid & HART_ID_COMPLETE;
}

/* A 1769sc card gives values while the core still asks its device by pass-through. */
static bool is_settled(struct hart_chan *chan)
{
	return variable_of(chan, HART_VAR_PV).quality > HART_QUALITY_STALE &&
	       (hart_info(chan)->caps & HART_CAP_SHORT_FRAME || is_described(chan));
}

/* Open for writing, once the channel's device has given its values. */
struct hart_chan *rig_online(unsigned int channel)
{
	struct hart_chan *chan = rig_open(channel, HART_OPEN_WRITE);

	if (!EVENTUALLY(is_settled(chan)))
		errx(EXIT_FAILURE, "hart%u: %s", channel, hart_state_name(status_of(chan).state));
	return chan;
}

struct hart_monitor *rig_monitor(void)
{
	struct hart_monitor *monitor;

	must(hart_monitor_open(&monitor), "monitor");
	return monitor;
}

/* A name that starts with a slash is one of the whole device. */
const char *iio_path(struct hart_chan *chan, const char *name)
{
	bool output = hart_info(chan)->type == HART_TYPE_OUTPUT,
	     event = !strncmp(name, "thresh_", 7);
	struct hart_config config;
	static char path[160];

	must(hart_get_config(chan, &config), "configuration");
	if (*name == '/')
		snprintf(path, sizeof(path), "/sys/class/hart/%s/iio%s", hart_name(chan), name);
	else
		snprintf(path, sizeof(path), "/sys/class/hart/%s/iio/%s%s_%s%u_%s", hart_name(chan),
			 event ? "events/" : "", output ? "out" : "in",
			 config.setting[HART_SET_RANGE] > HART_RANGE_0_20_MA ? "voltage" :
									       "current",
			 hart_info(chan)->channel, name);
	return path;
}

int iio_write(struct hart_chan *chan, const char *name, const char *text)
{
	return write_file(iio_path(chan, name), text);
}

const char *iio_read(struct hart_chan *chan, const char *name)
{
	return read_file(iio_path(chan, name));
}

/* In mA or mV, as a user of IIO works it out. */
double iio_value(struct hart_chan *chan)
{
	double raw = atof(iio_read(chan, "raw")), offset = atof(iio_read(chan, "offset"));

	return (raw + offset) * atof(iio_read(chan, "scale"));
}

struct hart_status status_of(struct hart_chan *chan)
{
	struct hart_status status;

	must(hart_get_status(chan, &status), "status");
	return status;
}

bool alarm_active(struct hart_chan *chan, enum hart_alarm kind)
{
	return status_of(chan).alarms >> kind & 1;
}

uint64_t counter_of(struct hart_chan *chan, enum hart_counter counter)
{
	struct hart_counters counters;

	must(hart_get_counters(chan, &counters), "counters");
	return counters.count[counter];
}

/* Absent if no device is known. */
struct hart_variable variable_of(struct hart_chan *chan, unsigned int index)
{
	struct hart_variables values;

	return hart_get_variables(chan, 0, &values) ? (struct hart_variable){} : values.var[index];
}

/* Pass over other events. Return: NULL if this one does not come. */
const struct hart_event *await_event(struct hart_monitor *monitor, struct hart_chan *chan,
				     enum hart_alarm kind, bool raised)
{
	unsigned int number = strtoul(hart_name(chan) + strlen("hart"), NULL, 10);
	int64_t end = now_us() + PATIENCE_US;
	const struct hart_event *event;

	while (now_us() < end) {
		int got = hart_monitor_next(monitor, 1000, &event);

		must(got, "monitor");
		if (got && hart_event_minor(event) == number && hart_event_kind(event) == kind &&
		    hart_event_raised(event) == raised)
			return event;
	}
	return NULL;
}

int configure_list(struct hart_chan *chan, const struct change *changes, size_t count)
{
	must(hart_get_config(chan, &last_config), "configuration");
	last_config.flags = HART_CONFIG_SHARED;
	for (size_t i = 0; i < count; i++)
		last_config.setting[changes[i].id] = changes[i].value;
	return hart_set_config(chan, &last_config);
}

struct request request_hex(const char *hex)
{
	struct request request;
	struct cause why;

	if (!parse_hex(hex, request.bytes, sizeof(request.bytes), &request.length, &why))
		errx(EXIT_FAILURE, "%s", why.text);
	return request;
}

struct request request_for(struct hart_chan *chan, uint8_t command, const void *data, size_t count)
{
	struct hart_identity id;
	struct request request;

	must(hart_get_identity(chan, 0, &id), "identity");
	request.length = hart_frame_build(request.bytes, id.address, command, data, count);
	return request;
}

enum hart_result transact(struct hart_chan *chan, struct request request,
			  struct hart_transfer *xfer)
{
	must(hart_transfer(chan, request.bytes, request.length, 0, xfer), "transfer");
	return xfer->result;
}

uint64_t submit(struct hart_chan *chan, struct request request, unsigned int timeout_ms)
{
	uint64_t handle;

	must(hart_submit(chan, request.bytes, request.length, timeout_ms, &handle), "submit");
	return handle;
}

enum hart_result await_result(struct hart_chan *chan, uint64_t handle, struct hart_transfer *xfer)
{
	int err;

	(void)EVENTUALLY((err = hart_fetch(chan, handle, xfer)) ||
			 xfer->result != HART_RESULT_RUNNING);
	must(err, "fetch");
	return xfer->result;
}
