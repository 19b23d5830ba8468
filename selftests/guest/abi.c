// SPDX-License-Identifier: GPL-2.0
/* The ioctls with nothing but the uapi headers. Also built as a 32-bit program. */

#include <errno.h>
#include <fcntl.h>
#include <sys/ioctl.h>
#include <sys/mman.h>

#include <kselftest_harness.h>

/* Every number and layout, checked by the compiler. */
#include "../released/uapi.h"

#define CALL(request, arg) (ioctl(self->fd, request, arg) ? errno : 0)

FIXTURE(abi)
{
	int fd;
};

FIXTURE_SETUP(abi)
{
	self->fd = open("/dev/hart0", O_RDWR);
	ASSERT_GE(self->fd, 0);
}

FIXTURE_TEARDOWN(abi)
{
	close(self->fd);
}

TEST(names)
{
	EXPECT_STREQ("hart", HART_GENL_NAME);
	EXPECT_STREQ("alarms", HART_GENL_GROUP_ALARMS);
	EXPECT_STREQ("hart", HART_LDISC_NAME);
}

TEST_F(abi, info)
{
	struct hart_info info;

	ASSERT_EQ(0, CALL(HART_IOC_GET_INFO, &info));
	EXPECT_STREQ("1769sc-of4ih", info.model);
	EXPECT_EQ(0, info.slot);
	EXPECT_EQ(HART_TYPE_OUTPUT, info.type);
	EXPECT_EQ(257 - 2, info.max_request);
	EXPECT_EQ(257 - 5, info.max_reply);
	EXPECT_TRUE(info.settings[0] & 1 << HART_SET_RAMP);
	EXPECT_FALSE(info.settings[0] & 1 << (HART_SET_VARIABLE_CODE0 + 4));
	EXPECT_EQ(4, info.shared_by[HART_SET_CARD_WATCHDOG]);
	EXPECT_EQ(0, info.shared_by[HART_SET_RAMP]);
}

TEST_F(abi, transfer_and_cache)
{
	struct hart_transfer xfer = {
		.length = 9,
		.frame = { 0x82, 0xbe, 0x02, 0x0c, 0x77, 0x37, 0x00, 0x00, 0x72 },
	};
	struct hart_identity id = {};

	while (CALL(HART_IOC_GET_IDENTITY, &id) == ENODATA)
		usleep(10000);
	EXPECT_EQ(0x0c7737, id.device_id);
	EXPECT_EQ(0, memcmp("TC-100  ", id.tag, 8));

	ASSERT_EQ(0, CALL(HART_IOC_TRANSFER, &xfer));
	EXPECT_EQ(HART_RESULT_REPLY, xfer.result);
	EXPECT_EQ(9 + 2 + 12, xfer.length);
	EXPECT_EQ(254, xfer.frame[10]);
}

TEST_F(abi, configuration)
{
	struct hart_config config;

	ASSERT_EQ(0, CALL(HART_IOC_GET_CONFIG, &config));
	EXPECT_EQ(1000, config.setting[HART_SET_CARD_WATCHDOG]);
	EXPECT_EQ(0, CALL(HART_IOC_SET_CONFIG, &config));

	config.setting[HART_SET_FORMAT] = 99;
	EXPECT_EQ(ERANGE, CALL(HART_IOC_SET_CONFIG, &config));
	EXPECT_EQ(HART_SET_FORMAT, config.error_field);
	EXPECT_STREQ("format: 99 is outside 0 to 11", config.error);
}

TEST_F(abi, reserved_fields)
{
	const unsigned int handles[] = { HART_IOC_SUBMIT, HART_IOC_FETCH, HART_IOC_CANCEL,
					 HART_IOC_TRANSFER };
	struct hart_variables values = { .reserved[1] = 1 };
	struct hart_identity id = { .reserved[23] = 1 };
	struct hart_transfer xfer = { .reserved[4] = 1 };
	struct hart_unlatch unlatch = { .reserved[1] = 1 };
	struct hart_config config;

	for (size_t i = 0; i < ARRAY_SIZE(handles); i++)
		EXPECT_EQ(EINVAL, CALL(handles[i], &xfer));
	EXPECT_EQ(EINVAL, CALL(HART_IOC_GET_VARIABLES, &values));
	EXPECT_EQ(EINVAL, CALL(HART_IOC_GET_IDENTITY, &id));
	EXPECT_EQ(EINVAL, CALL(HART_IOC_UNLATCH, &unlatch));

	ASSERT_EQ(0, CALL(HART_IOC_GET_CONFIG, &config));
	config.reserved[20] = 1;
	EXPECT_EQ(EINVAL, CALL(HART_IOC_SET_CONFIG, &config));
	EXPECT_EQ(HART_CONFIG_FIELD_RESERVED, config.error_field);
}

TEST_F(abi, bad_arguments)
{
	struct hart_identity id = { .index = 1 };
	struct hart_status status;

	EXPECT_EQ(ERANGE, CALL(HART_IOC_GET_IDENTITY, &id));
	EXPECT_EQ(EFAULT, CALL(HART_IOC_GET_STATUS, NULL));
	EXPECT_EQ(EFAULT, CALL(HART_IOC_SUBMIT, NULL));
	EXPECT_EQ(ENOTTY, CALL(_IOR(HART_IOC_TYPE, 0x7f, struct hart_status), &status));
	EXPECT_EQ(ENOTTY, CALL(_IOR(HART_IOC_TYPE, 0x01, __u32), &status));
}

TEST_F(abi, unwritable_buffer_sends_nothing)
{
	struct hart_transfer *xfer = mmap(NULL, sizeof(*xfer), PROT_READ | PROT_WRITE,
					  MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
	struct hart_counters before, after;

	ASSERT_NE(MAP_FAILED, xfer);
	xfer->length = 9;
	memcpy(xfer->frame, "\x82\xbe\x02\x0c\x77\x37\x00\x00\x72", 9);
	ASSERT_EQ(0, mprotect(xfer, sizeof(*xfer), PROT_READ));

	ASSERT_EQ(0, CALL(HART_IOC_GET_COUNTERS, &before));
	EXPECT_EQ(EFAULT, CALL(HART_IOC_SUBMIT, xfer));
	EXPECT_EQ(EFAULT, CALL(HART_IOC_TRANSFER, xfer));
	ASSERT_EQ(0, CALL(HART_IOC_GET_COUNTERS, &after));
	EXPECT_EQ(before.count[HART_COUNT_REQUESTS], after.count[HART_COUNT_REQUESTS]);
}

TEST_HARNESS_MAIN
