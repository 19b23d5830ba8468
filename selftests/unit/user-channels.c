// SPDX-License-Identifier: GPL-2.0
/* What libhart itself does with a channel, against a stand-in for /dev/hart0 and its sysfs. */

#include <errno.h>
#include <fcntl.h>
#include <hart.h>
#include <math.h>
#include <stdarg.h>
#include <sys/ioctl.h>
#include <sys/mman.h>

#include <kselftest_harness.h>

#define ATTRIBUTE "/sys/class/hart/hart0/iio/out_current2_"
#define VOLTAGE	  "/sys/class/hart/hart0/iio/out_voltage2_"
#define DEVICES	  3

/* A multidrop loop. Its first device is lost, and its second place is empty. */
static struct hart_identity devices[DEVICES] = {
	{ .valid = HART_ID_POLL_ADDRESS,
	  .quality = HART_QUALITY_STALE,
	  .poll_address = 5,
	  .address = { 0x1a, 0x89, 0x21, 0x63, 0x3f } },
	{},
	{ .valid = HART_ID_POLL_ADDRESS,
	  .quality = HART_QUALITY_GOOD,
	  .poll_address = 12,
	  .address = { 0x3e, 0x02, 0x0c, 0x77, 0x37 } },
};

/* The PID format: 0 to 16383 counts for 4 to 20 mA. */
static struct {
	const char *path;
	const char *text;
	int fd;
} files[] = {
	{ "/dev/hart0", "" },
	{ ATTRIBUTE "raw", "" },
	{ ATTRIBUTE "powerdown", "" },
	{ ATTRIBUTE "scale", "0.000976622\n" },
	{ ATTRIBUTE "offset", "4095.750000000\n" },
	{ ATTRIBUTE "raw_available", "[0 1 16383]\n" },
	/* Millivolts, for a voltage range. */
	{ VOLTAGE "raw", "" },
	{ VOLTAGE "powerdown", "" },
	{ VOLTAGE "scale", "1\n" },
	{ VOLTAGE "offset", "0\n" },
	{ VOLTAGE "raw_available", "[-10000 1 10000]\n" },
};

enum {
	NODE,
	RAW,
	POWERDOWN,
	SCALE,
	VOLTAGE_RAW = 6,
	VOLTAGE_POWERDOWN
};

static uint32_t type = HART_TYPE_OUTPUT;
static int32_t range = HART_RANGE_4_20_MA;
static int failure; /* of every ioctl */
static uint8_t answered; /* the one command that gets a reply */
static unsigned long last_request;
static union {
	struct hart_transfer transfer;
	struct hart_unlatch unlatch;
	struct hart_object object;
	struct hart_calibration calibration;
	struct hart_variables variables;
	struct hart_config config;
} last;

int open(const char *path, int flags, ...)
{
	for (size_t i = 0; i < ARRAY_SIZE(files); i++) {
		if (strcmp(path, files[i].path))
			continue;
		files[i].fd = memfd_create("file", 0);
		pwrite(files[i].fd, files[i].text, strlen(files[i].text), 0);
		return dup(files[i].fd);
	}
	errno = ENOENT;
	return strstr(path, "/hart") ? -1 : openat(AT_FDCWD, path, flags, 0644);
}

static const char *written(size_t file)
{
	static char text[16];

	memset(text, 0, sizeof(text));
	pread(files[file].fd, text, sizeof(text) - 1, 0);
	return text;
}

static void answer(struct hart_transfer *xfer)
{
	/* The identity of the third device, under the broadcast address. */
	static const uint8_t reply[23] = { 0x86, 0x80,	      [7] = 14, [10] = 254, 0xbe,
					   0x02, [19] = 0x0c, 0x77,	0x37 };
	bool known = xfer->frame[6] == answered;

	xfer->result = known ? HART_RESULT_REPLY : HART_RESULT_NO_REPLY;
	xfer->length = known ? sizeof(reply) : 0;
	memcpy(xfer->frame, reply, xfer->length);
}

int ioctl(int fd, unsigned long request, ...)
{
	struct hart_identity *id;
	va_list args;
	void *arg;

	va_start(args, request);
	arg = va_arg(args, void *);
	va_end(args);
	id = arg;

	errno = failure;
	if (failure)
		return -1;
	if (request == HART_IOC_GET_IDENTITY) {
		*id = devices[id->index];
		errno = ENODATA;
		return id->quality ? 0 : -1;
	}

	last_request = request;
	if (_IOC_DIR(request) & _IOC_WRITE)
		memcpy(&last, arg, _IOC_SIZE(request));
	if (request == HART_IOC_GET_INFO)
		*(struct hart_info *)arg =
			(struct hart_info){ .channel = 2, .type = type, .max_devices = DEVICES };
	else if (request == HART_IOC_GET_CONFIG)
		*(struct hart_config *)arg =
			(struct hart_config){ .setting[HART_SET_RANGE] = range };
	else if (request == HART_IOC_SUBMIT)
		((struct hart_transfer *)arg)->handle = 1ULL << 40;
	else if (request == HART_IOC_TRANSFER)
		answer(arg);
	return 0;
}

FIXTURE(channel)
{
	struct hart_chan *chan;
};

FIXTURE_SETUP(channel)
{
	ASSERT_EQ(0, hart_open(&self->chan, "hart0", HART_OPEN_WRITE));
}

FIXTURE_TEARDOWN(channel)
{
	hart_close(self->chan);
}

static int device_named(const char *name)
{
	struct hart_chan *chan = NULL;
	int result = hart_open(&chan, name, 0) ?: hart_device(chan);

	hart_close(chan);
	return result;
}

TEST_F(channel, opening)
{
	struct hart_chan *other;

	EXPECT_STREQ("hart0", hart_name(self->chan));
	EXPECT_EQ(0, hart_minor(self->chan));
	EXPECT_EQ(2, hart_info(self->chan)->channel);
	/* hart_transfer() must wait for a handle. */
	EXPECT_EQ(0, fcntl(hart_fd(self->chan), F_GETFL) & O_NONBLOCK);

	EXPECT_EQ(-EINVAL, hart_open(&other, "hart0", 1U << 31));
	EXPECT_EQ(-ENOENT, hart_open(&other, "", 0));
	EXPECT_EQ(-ENOENT, hart_open(&other, "hart1", 0));
	EXPECT_EQ(-ENOENT, hart_open(&other, "hart0@123", 0));
	failure = EINVAL;
	EXPECT_EQ(-ENOTTY, hart_open(&other, "/dev/hart0", 0));
}

TEST_F(channel, choosing_a_device)
{
	EXPECT_EQ(2, device_named("hart0"));
	EXPECT_EQ(0, device_named("hart0@5"));
	EXPECT_EQ(2, device_named("/dev/hart0@12"));
	EXPECT_EQ(-ENODATA, device_named("hart0@0"));
	/* An address copied from a frame has the master bit. */
	EXPECT_EQ(0, device_named("hart0@9A8921633F"));

	devices[2].quality = HART_QUALITY_STALE;
	EXPECT_EQ(0, hart_device(self->chan));
	failure = ENODEV;
	EXPECT_EQ(-ENODEV, hart_device(self->chan));
}

TEST_F(channel, naming_an_unknown_long_address)
{
	uint8_t address[HART_ADDRESS_SIZE];
	struct hart_chan *other;

	EXPECT_FALSE(hart_names_address(self->chan, address));
	ASSERT_EQ(0, hart_open(&other, "hart0@8A5A010203", 0));
	EXPECT_TRUE(hart_names_address(other, address));
	EXPECT_EQ(0, memcmp("\x0a\x5a\x01\x02\x03", address, sizeof(address)));
	hart_close(other);
}

TEST_F(channel, finding_a_tag)
{
	answered = 11;
	EXPECT_EQ(2, hart_find_tag(self->chan, "abcd"));
	EXPECT_EQ(0, memcmp("\x82\x80\0\0\0\0\x0b\x06\x04\x20\xc4\x82\x08\x20", last.transfer.frame,
			    14));
	EXPECT_EQ(-ENODATA, hart_find_tag(self->chan, "too long for a tag"));

	answered = 21;
	EXPECT_EQ(2, hart_find_tag(self->chan, "abcd"));
	EXPECT_EQ(0, memcmp("\025\040abcd\0", last.transfer.frame + 6, 7));
	EXPECT_EQ(-EILSEQ, hart_find_tag(self->chan, "\u20ac"));
	devices[2].quality = HART_QUALITY_ABSENT;
	EXPECT_EQ(-ENOSPC, hart_find_tag(self->chan, "abcd"));
}

/* Whatever the caller's structure held, the kernel sees zeros in all else. */
#define EXPECT_SENT(request, member, ...)                                 \
	do {                                                              \
		const __typeof__(last.member) expected = { __VA_ARGS__ }; \
		EXPECT_EQ(request, last_request);                         \
		EXPECT_EQ(0, memcmp(&expected, &last, sizeof(expected))); \
	} while (0)

#define DIRTY(thing) memset(&(thing), 0xff, sizeof(thing))

TEST_F(channel, pass_through)
{
	static const uint8_t frame[HART_FRAME_MAX + 1] = { 2, 0x80 };
	struct hart_transfer xfer;
	uint64_t handle = 0;

	EXPECT_EQ(-EMSGSIZE, hart_submit(self->chan, frame, sizeof(frame), 0, &handle));
	EXPECT_EQ(0, handle);
	EXPECT_EQ(0, hart_submit(self->chan, frame, 5, 700, &handle));
	EXPECT_SENT(HART_IOC_SUBMIT, transfer, .timeout_ms = 700, .length = 5,
		    .frame = { 2, 0x80 });
	EXPECT_EQ(1ULL << 40, handle);
	EXPECT_EQ(0, hart_submit_shared(self->chan, frame, 5, 700, &handle));
	EXPECT_SENT(HART_IOC_SUBMIT, transfer, .max_age_ms = 700, .length = 5,
		    .frame = { 2, 0x80 });
	EXPECT_EQ(0, hart_transfer_shared(self->chan, frame, 5, 700, DIRTY(xfer)));
	EXPECT_SENT(HART_IOC_TRANSFER, transfer, .max_age_ms = 700, .length = 5,
		    .frame = { 2, 0x80 });
	EXPECT_EQ(0, hart_fetch(self->chan, handle, DIRTY(xfer)));
	EXPECT_SENT(HART_IOC_FETCH, transfer, .handle = handle);
	EXPECT_EQ(0, hart_cancel(self->chan, handle, DIRTY(xfer)));
	EXPECT_SENT(HART_IOC_CANCEL, transfer, .handle = handle);
}

TEST_F(channel, other_calls)
{
	struct hart_config config = { .error = "an earlier refusal" };
	struct hart_variables values;
	struct hart_object object;

	EXPECT_EQ(0, hart_get_variables(self->chan, 2, DIRTY(values)));
	EXPECT_SENT(HART_IOC_GET_VARIABLES, variables, .index = 2);
	EXPECT_EQ(0, hart_read_object(self->chan, 0x66, 1, DIRTY(object)));
	EXPECT_SENT(HART_IOC_READ_OBJECT, object, .index = 0x66, .subindex = 1);
	EXPECT_EQ(0, hart_unlatch(self->chan, 1ULL << 32));
	EXPECT_SENT(HART_IOC_UNLATCH, unlatch, .alarms = 1ULL << 32);
	EXPECT_EQ(0, hart_calibrate(self->chan, HART_CAL_HIGH_CURRENT, 20100));
	EXPECT_SENT(HART_IOC_CALIBRATE, calibration, .step = HART_CAL_HIGH_CURRENT, .value = 20100);

	failure = ENODEV;
	EXPECT_EQ(-ENODEV, hart_set_config(self->chan, &config));
	EXPECT_STREQ("", config.error);
}

TEST_F(channel, what_was_not_found_is_named)
{
	const struct hart_command *command = hart_catalog_get(NULL, 35);
	const char *const pairs[] = { "colour", "red", NULL };
	uint8_t data[HART_DATA_MAX];
	struct hart_transfer xfer;
	struct hart_chan *other;

	EXPECT_NE(NULL, strstr(hart_strerror(hart_open(&other, "hart1", 0)), "no such channel"));
	EXPECT_NE(NULL, strstr(hart_strerror(hart_encode(command, pairs, data, NULL)), "field"));
	failure = ENOENT;
	EXPECT_NE(NULL, strstr(hart_strerror(hart_fetch(self->chan, 9, &xfer)), "no such handle"));
	EXPECT_NE(NULL, strstr(hart_strerror(hart_command_field_type(command, "x")), "field"));
	EXPECT_NE(NULL, strstr(hart_strerror(hart_cancel(self->chan, 9, &xfer)), "no such handle"));
}

TEST_F(channel, outputs)
{
	double low, high;

	ASSERT_EQ(0, hart_output_limits(self->chan, &low, &high));
	EXPECT_TRUE(low == 4 && high == 20);
	/* 16383 / 4 is 4095.75. */
	EXPECT_EQ(0, hart_output_set(self->chan, 8));
	EXPECT_STREQ("4096\n", written(RAW));
	EXPECT_EQ(0, hart_output_set(self->chan, 20));
	EXPECT_STREQ("16383\n", written(RAW));
	EXPECT_EQ(0, files[POWERDOWN].fd);
	EXPECT_EQ(0, hart_output_power(self->chan, true));
	EXPECT_STREQ("0\n", written(POWERDOWN));
}

TEST_F(channel, a_voltage_output)
{
	double low, high;

	range = HART_RANGE_BIPOLAR_10_V;
	ASSERT_EQ(0, hart_output_voltage_limits(self->chan, &low, &high));
	EXPECT_TRUE(low == -10 && high == 10);
	EXPECT_EQ(0, hart_output_set_voltage(self->chan, -2.5004));
	EXPECT_STREQ("-2500\n", written(VOLTAGE_RAW));
	EXPECT_EQ(0, hart_output_set_voltage(self->chan, -10));
	EXPECT_STREQ("-10000\n", written(VOLTAGE_RAW));
	EXPECT_EQ(-ERANGE, hart_output_set_voltage(self->chan, 10.001));
	EXPECT_EQ(0, hart_output_power(self->chan, true));
	EXPECT_STREQ("0\n", written(VOLTAGE_POWERDOWN));
}

TEST_F(channel, milliamps_are_never_taken_for_volts)
{
	EXPECT_EQ(-EOPNOTSUPP, hart_output_set_voltage(self->chan, 8));
	range = HART_RANGE_0_10_V;
	EXPECT_EQ(-EOPNOTSUPP, hart_output_set(self->chan, 8));
	EXPECT_EQ(0, files[RAW].fd | files[VOLTAGE_RAW].fd);
}

TEST_F(channel, an_output_that_must_not_move)
{
	struct hart_chan *input;
	double low, high;

	EXPECT_EQ(-ERANGE, hart_output_set(self->chan, 20.001));
	EXPECT_EQ(-ERANGE, hart_output_set(self->chan, NAN));
	files[SCALE].text = "none\n";
	EXPECT_EQ(-EPROTO, hart_output_set(self->chan, 12));
	EXPECT_EQ(0, files[RAW].fd);

	ASSERT_EQ(0, hart_open(&input, "hart0", 0));
	files[SCALE].text = "0.000976622\n";
	EXPECT_EQ(-EPERM, hart_output_set(input, 19));
	EXPECT_EQ(-EPERM, hart_output_power(input, true));
	EXPECT_EQ(0, files[RAW].fd | files[POWERDOWN].fd);
	EXPECT_EQ(0, hart_output_limits(input, &low, &high));
	hart_close(input);

	type = HART_TYPE_INPUT;
	ASSERT_EQ(0, hart_open(&input, "hart0", HART_OPEN_WRITE));
	EXPECT_EQ(-EOPNOTSUPP, hart_output_limits(input, &low, &high));
	hart_close(input);

	/* The channel has gone, and another now has its name in sysfs. */
	failure = ENODEV;
	EXPECT_EQ(-ENODEV, hart_output_power(self->chan, true));
	EXPECT_STREQ("", written(POWERDOWN));
}

TEST_HARNESS_MAIN
