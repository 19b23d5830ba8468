// SPDX-License-Identifier: GPL-2.0
/*
 * The file /dev/uhart, with nothing but the uapi headers. Also built as a 32-bit program. The rules
 * of requests and answers are tested in selftests/unit/uhart.c.
 */

#include <errno.h>
#include <fcntl.h>
#include <linux/capability.h>
#include <poll.h>
#include <signal.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <sys/time.h>

#include <kselftest_harness.h>

#include "../released/uapi.h"

/* Return: the errno of a call, or 0. */
#define ERROR(call) ((call) < 0 ? errno : 0)

/* Command 6, which is a write, and a reply to it. */
#define REQUEST	    "\x82\x81\x02\x03\x04\x05\x06\x01\x05\x01"
#define REPLY	    "\x86\x81\x02\x03\x04\x05\x06\x03\x00\x00\x05\x07"

/* The limit only keeps a failure from hanging. */
#define PATIENCE_MS 20000

static struct uhart_create named(const char *port)
{
	struct uhart_create create = { .model = "test", .max_devices = 1 };

	snprintf(create.port, sizeof(create.port), "%s", port);
	return create;
}

static int open_channel(unsigned int minor)
{
	char path[32];

	snprintf(path, sizeof(path), "/dev/hart%u", minor);
	return open(path, O_RDWR);
}

static short await(int fd)
{
	struct pollfd wanted = { fd, POLLIN };

	poll(&wanted, 1, PATIENCE_MS);
	return wanted.revents;
}

static struct hart_transfer a_write(void)
{
	return (struct hart_transfer){ .length = sizeof(REQUEST) - 1, .frame = REQUEST };
}

/* A server with one channel, and a user of that. The core is suspended, and so asks nothing. */
FIXTURE(uhart)
{
	int server;
	int user;
	__u32 minor;
};

FIXTURE_SETUP(uhart)
{
	struct uhart_create create = named("first");

	self->server = open("/dev/uhart", O_RDWR);
	ASSERT_EQ(0, ERROR(ioctl(self->server, UHART_IOC_CREATE, &create)));
	self->minor = create.attach.minor;
	self->user = open_channel(self->minor);
	ASSERT_EQ(0, ERROR(ioctl(self->user, HART_IOC_SUSPEND)));
}

FIXTURE_TEARDOWN(uhart)
{
	close(self->user);
	close(self->server);
}

TEST(only_an_administrator_may_serve)
{
	struct __user_cap_header_struct header = { _LINUX_CAPABILITY_VERSION_3 };
	struct __user_cap_data_struct data[2];

	ASSERT_EQ(0, syscall(SYS_capget, &header, data));
	data[0].effective &= ~CAP_TO_MASK(CAP_SYS_ADMIN);
	ASSERT_EQ(0, syscall(SYS_capset, &header, data));
	EXPECT_EQ(EPERM, ERROR(open("/dev/uhart", O_RDWR)));
	ASSERT_EQ(0, setuid(1000));
	EXPECT_EQ(EACCES, ERROR(open("/dev/uhart", O_RDONLY)));
}

TEST_F(uhart, a_request_and_its_reply)
{
	struct hart_transfer xfer = a_write();
	struct uhart_event event;
	struct hart_info info;

	ASSERT_EQ(0, ERROR(ioctl(self->user, HART_IOC_GET_INFO, &info)));
	EXPECT_STREQ("test", info.model);
	EXPECT_STREQ("first", info.port);
	EXPECT_TRUE(info.caps & HART_CAP_SERVED);

	ASSERT_EQ(0, ERROR(ioctl(self->user, HART_IOC_SUBMIT, &xfer)));
	ASSERT_EQ(POLLIN, await(self->server));
	ASSERT_EQ(sizeof(event), read(self->server, &event, sizeof(event)));
	EXPECT_EQ(UHART_REQUEST, event.type);
	EXPECT_EQ(self->minor, event.minor);
	ASSERT_EQ(sizeof(REQUEST) - 1, event.length);
	EXPECT_EQ(0, memcmp(REQUEST, event.frame, event.length));
	EXPECT_EQ(0, ERROR(ioctl(self->server, UHART_IOC_WANTED, &event.id)));

	event.type = UHART_REPLY;
	event.length = sizeof(REPLY) - 1;
	memcpy(event.frame, REPLY, event.length);
	ASSERT_EQ(sizeof(event), write(self->server, &event, sizeof(event)));
	EXPECT_EQ(ESTALE, ERROR(write(self->server, &event, sizeof(event))));
	EXPECT_EQ(ESTALE, ERROR(ioctl(self->server, UHART_IOC_WANTED, &event.id)));

	ASSERT_EQ(0, ERROR(ioctl(self->user, HART_IOC_FETCH, &xfer)));
	EXPECT_EQ(HART_RESULT_REPLY, xfer.result);
	EXPECT_EQ(0, memcmp(REPLY, xfer.frame, event.length));
}

TEST_F(uhart, the_timer_ends_a_request_without_an_answer)
{
	struct hart_transfer xfer = a_write();
	struct hart_config config;
	struct uhart_event event;

	ASSERT_EQ(0, ERROR(ioctl(self->user, HART_IOC_GET_CONFIG, &config)));
	config.setting[HART_SET_REPLY_TIMEOUT] = 20;
	ASSERT_EQ(0, ERROR(ioctl(self->user, HART_IOC_SET_CONFIG, &config)));
	ASSERT_EQ(0, ERROR(ioctl(self->user, HART_IOC_SUBMIT, &xfer)));
	ASSERT_EQ(sizeof(event), read(self->server, &event, sizeof(event)));
	EXPECT_EQ(20, event.timeout_ms);

	ASSERT_EQ(POLLIN, await(self->user));
	ASSERT_EQ(0, ERROR(ioctl(self->user, HART_IOC_FETCH, &xfer)));
	EXPECT_EQ(HART_RESULT_UNKNOWN, xfer.result);
}

static void do_nothing(int signal)
{
}

TEST_F(uhart, a_read_waits_for_a_request_or_a_signal)
{
	struct itimerval often = { { 0, 50000 }, { 0, 50000 } };
	struct uhart_event event;

	sigaction(SIGALRM, &(struct sigaction){ .sa_handler = do_nothing }, NULL);
	setitimer(ITIMER_REAL, &often, NULL);
	EXPECT_EQ(EINTR, ERROR(read(self->server, &event, sizeof(event))));
	setitimer(ITIMER_REAL, &(struct itimerval){}, NULL);

	fcntl(self->server, F_SETFL, O_NONBLOCK);
	EXPECT_EQ(EAGAIN, ERROR(read(self->server, &event, sizeof(event))));
	EXPECT_EQ(0, poll(&(struct pollfd){ self->server, POLLIN }, 1, 0));

	/* The second probe of the loop is a second away, so this read has to sleep. */
	ASSERT_EQ(0, ERROR(ioctl(self->user, HART_IOC_RESUME)));
	fcntl(self->server, F_SETFL, 0);
	for (int i = 0; i < 2; i++) {
		ASSERT_EQ(sizeof(event), read(self->server, &event, sizeof(event)));
		EXPECT_EQ(0, memcmp("\x02\x80\0\0\x82", event.frame, 5));
		event = (struct uhart_event){ event.id, UHART_NO_REPLY, event.minor };
		ASSERT_EQ(sizeof(event), write(self->server, &event, sizeof(event)));
	}
}

TEST_F(uhart, bad_buffers_change_nothing)
{
	struct uhart_create *fixed = mmap(NULL, sizeof(*fixed), PROT_READ | PROT_WRITE,
					  MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
	void *none = mmap(NULL, sizeof(*fixed), PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
	struct uhart_create create = named("second");
	struct hart_transfer xfer = a_write();
	struct uhart_event events[2] = {};

	*fixed = create;
	ASSERT_EQ(0, mprotect(fixed, sizeof(*fixed), PROT_READ));
	EXPECT_EQ(EFAULT, ERROR(ioctl(self->server, UHART_IOC_CREATE, fixed)));
	EXPECT_EQ(0, ERROR(ioctl(self->server, UHART_IOC_CREATE, &create)));
	EXPECT_EQ(EFAULT, ERROR(ioctl(self->server, UHART_IOC_CREATE, none)));
	EXPECT_EQ(EFAULT, ERROR(ioctl(self->server, UHART_IOC_DESTROY, none)));
	EXPECT_EQ(EFAULT, ERROR(ioctl(self->server, UHART_IOC_WANTED, none)));
	EXPECT_EQ(ENOTTY, ERROR(ioctl(self->server, HART_IOC_RESCAN)));

	ASSERT_EQ(0, ERROR(ioctl(self->user, HART_IOC_SUBMIT, &xfer)));
	EXPECT_EQ(EFAULT, ERROR(read(self->server, fixed, sizeof(*events))));
	EXPECT_EQ(EINVAL, ERROR(read(self->server, events, sizeof(*events) - 1)));
	EXPECT_EQ(EFAULT, ERROR(write(self->server, none, sizeof(*events))));
	EXPECT_EQ(EINVAL, ERROR(write(self->server, events, sizeof(*events) - 1)));
	EXPECT_EQ(EINVAL, ERROR(write(self->server, events, sizeof(events))));
	EXPECT_EQ(ESPIPE, ERROR(lseek(self->server, 0, SEEK_SET)));

	/* No failed read has taken the write from its caller. */
	ASSERT_EQ(0, ERROR(ioctl(self->user, HART_IOC_CANCEL, &xfer)));
	EXPECT_EQ(HART_RESULT_CANCELLED, xfer.result);
}

TEST_F(uhart, a_channel_belongs_to_its_file)
{
	struct uhart_event lost = { .type = UHART_LOST, .minor = self->minor };
	int other = open("/dev/uhart", O_RDWR), reader = open("/dev/uhart", O_RDONLY);
	struct uhart_create create = named("FIRST");

	EXPECT_EQ(EEXIST, ERROR(ioctl(other, UHART_IOC_CREATE, &create)));
	EXPECT_STREQ("port: another channel has this name", create.attach.config.error);
	EXPECT_EQ(ENOENT, ERROR(ioctl(other, UHART_IOC_DESTROY, &self->minor)));
	EXPECT_EQ(ENOENT, ERROR(write(other, &lost, sizeof(lost))));
	EXPECT_EQ(EBADF, ERROR(ioctl(reader, UHART_IOC_CREATE, &create)));

	ASSERT_EQ(0, ERROR(ioctl(self->server, UHART_IOC_DESTROY, &self->minor)));
	EXPECT_TRUE(await(self->user) & POLLHUP);
	EXPECT_EQ(ENOENT, ERROR(open_channel(self->minor)));
	EXPECT_EQ(0, ERROR(ioctl(other, UHART_IOC_CREATE, &create)));
	EXPECT_STREQ("", create.attach.config.error);
}

/* Return: a process that waits in a write on the channel, and whose status is that call's errno. */
static pid_t start_caller(int user, int server)
{
	struct hart_transfer xfer = a_write();
	pid_t pid = fork();

	if (pid)
		return pid;
	close(server);
	if (ioctl(user, HART_IOC_TRANSFER, &xfer))
		_exit(errno);
	_exit(100 + xfer.result);
}

TEST_F(uhart, a_killed_program_takes_its_channels_along)
{
	struct hart_status status;
	struct uhart_event event;
	pid_t caller, program;
	int result;

	caller = start_caller(self->user, self->server);
	ASSERT_EQ(sizeof(event), read(self->server, &event, sizeof(event)));
	program = fork();
	while (!program)
		pause();
	close(self->server);
	EXPECT_EQ(0, ERROR(ioctl(self->user, HART_IOC_GET_STATUS, &status)));

	kill(program, SIGKILL);
	waitpid(program, NULL, 0);
	waitpid(caller, &result, 0);
	EXPECT_EQ(100 + HART_RESULT_UNKNOWN, WEXITSTATUS(result));
	EXPECT_TRUE(await(self->user) & POLLHUP);
	EXPECT_EQ(ENODEV, ERROR(ioctl(self->user, HART_IOC_GET_STATUS, &status)));
	EXPECT_EQ(ENOENT, ERROR(open_channel(self->minor)));
	EXPECT_EQ(ENOENT, ERROR(access("/sys/devices/hart-user.first", F_OK)));
}

TEST_F(uhart, only_a_server_holds_the_module)
{
	int module = open("/run/hart/modules/hart-user.ko", O_RDONLY);
	struct hart_config config;
	struct hart_info info;

	ASSERT_GE(module, 0);
	EXPECT_EQ(EWOULDBLOCK, ERROR(syscall(SYS_delete_module, "hart_user", O_NONBLOCK)));
	close(self->server);
	ASSERT_EQ(0, ERROR(syscall(SYS_delete_module, "hart_user", O_NONBLOCK)));
	EXPECT_EQ(ENODEV, ERROR(ioctl(self->user, HART_IOC_GET_INFO, &info)));
	EXPECT_EQ(ENODEV, ERROR(ioctl(self->user, HART_IOC_GET_CONFIG, &config)));
	close(self->user);
	ASSERT_EQ(0, ERROR(syscall(SYS_finit_module, module, "", 0)));
}

TEST_F_TIMEOUT(uhart, the_most_channels, 300)
{
	int server = open("/dev/uhart", O_RDWR);
	struct uhart_create create;
	struct uhart_event event;
	char port[16];

	for (int i = 0; i < UHART_CHANNELS_MAX; i++) {
		snprintf(port, sizeof(port), "port%d", i);
		create = named(port);
		ASSERT_EQ(0, ERROR(ioctl(server, UHART_IOC_CREATE, &create)));
	}
	create = named("more");
	EXPECT_EQ(ENOSPC, ERROR(ioctl(server, UHART_IOC_CREATE, &create)));
	EXPECT_EQ(ENOENT, ERROR(access("/sys/devices/hart-user.more", F_OK)));
	ASSERT_EQ(sizeof(event), read(server, &event, sizeof(event)));

	close(server);
	EXPECT_EQ(ENOENT, ERROR(open_channel(event.minor)));
	EXPECT_EQ(ENOENT, ERROR(access("/sys/devices/hart-user.port511", F_OK)));
}

TEST_HARNESS_MAIN
