// SPDX-License-Identifier: GPL-2.0
/*
 * Serial ports as they really are, on ports.plant. Line N has the Nth size of receive FIFO, and
 * line 0 is on serdev where there is a device tree.
 */

#include <asm/termbits.h>
#include <fcntl.h>
#include <sched.h>
#include <signal.h>
#include <sys/ioctl.h>
#include <sys/wait.h>

#include "harness.h"

#define FIFO_LINES 6
#define SPARE_LINE "6"
#define PV_100	   0x42c80000

/* Return: the first line that @command prints, valid until the next call. */
static const char *output_of(const char *command)
{
	FILE *pipe = popen(command, "r");
	static char line[256];

	if (!fgets(line, sizeof(line), pipe))
		*line = '\0';
	pclose(pipe);
	line[strcspn(line, "\n")] = '\0';
	return line;
}

static uint64_t damage_seen(struct hart_chan *chan)
{
	return counter_of(chan, HART_COUNT_GAP_ERRORS) + counter_of(chan, HART_COUNT_RETRIES) +
	       counter_of(chan, HART_COUNT_CHECKSUM_ERRORS);
}

static void show_line(int line, struct hart_chan *chan)
{
	char command[128];

	fprintf(stderr, "# line %d has had %ld requests\n", line,
		plant_get("line%d requests", line));
	snprintf(command, sizeof(command),
		 "{ hartctl status %s; hartmon -f -t 5 %s; } | sed 's/^/# /'", hart_name(chan),
		 hart_name(chan));
	system(command);
}

FIXTURE(fifos)
{
	struct hart_chan *chans[FIFO_LINES];
};

/* Each line is attached afresh, so that the driver knows nothing of its FIFO. */
FIXTURE_SETUP(fifos)
{
	for (int i = 0; i < FIFO_LINES; i++) {
		char command[64];

		snprintf(command, sizeof(command), "hart-line attach %d", i);
		ASSERT_EQ(0, hart_open(&self->chans[i], output_of(command), HART_OPEN_WRITE));
		ASSERT_EQ(0, configure(self->chans[i], { HART_SET_LAST_POLL_ADDRESS, 1 }));
	}
	for (int i = 0; i < FIFO_LINES; i++) {
		ASSERT_TRUE(EVENTUALLY(variable_of(self->chans[i], HART_VAR_PV).value == PV_100))
		show_line(i, self->chans[i]);
	}
}

FIXTURE_TEARDOWN(fifos)
{
	for (int i = 0; i < FIFO_LINES; i++) {
		EXPECT_EQ(0, damage_seen(self->chans[i]))
		TH_LOG("line %d", i);
		EXPECT_EQ(0, plant_get("line%d collisions", i) + plant_get("line%d violations", i))
		TH_LOG("line %d", i);
	}
	EXPECT_EQ(0, system("hart-line detach-all"));
}

static bool each_is_polled(struct hart_chan *const *chans, uint64_t times)
{
	uint64_t until[FIFO_LINES];
	bool polled = true;

	for (int i = 0; i < FIFO_LINES; i++)
		until[i] = counter_of(chans[i], HART_COUNT_UPDATES) + times;
	for (int i = 0; i < FIFO_LINES; i++)
		polled &= EVENTUALLY(counter_of(chans[i], HART_COUNT_UPDATES) >= until[i]);
	return polled;
}

TEST_F(fifos, every_size_works_with_no_setting)
{
	static const uint8_t data[100];
	uint64_t handles[FIFO_LINES];
	struct hart_transfer xfer;

	for (int i = 0; i < FIFO_LINES; i++)
		handles[i] = submit(self->chans[i],
				    request_for(self->chans[i], 200, data, sizeof(data)), 0);
	for (int i = 0; i < FIFO_LINES; i++)
		EXPECT_EQ(HART_RESULT_REPLY, await_result(self->chans[i], handles[i], &xfer));
	EXPECT_TRUE(each_is_polled(self->chans, 3));
}

static pid_t start_busy_task(int priority)
{
	pid_t child = fork();

	if (child)
		return child;
	if (sched_setscheduler(0, SCHED_FIFO, &(struct sched_param){ priority }))
		_exit(EXIT_FAILURE);
	for (;;) {
		int64_t end = now_us() + 100000;

		while (now_us() < end)
			;
		usleep(400000);
	}
}

/* The first is below the driver's threads, and the second above them and any interrupt thread. */
TEST_F(fifos, a_real_time_task_costs_no_frame)
{
	static const int priorities[] = { 10, 90 };

	for (size_t i = 0; i < ARRAY_SIZE(priorities); i++) {
		pid_t child = start_busy_task(priorities[i]);
		int status;

		EXPECT_TRUE(each_is_polled(self->chans, 8));
		kill(child, SIGKILL);
		waitpid(child, &status, 0);
		EXPECT_TRUE(WIFSIGNALED(status));
	}
}

FIXTURE(uart)
{
	int fd;
	struct termios plain;
};

FIXTURE_SETUP(uart)
{
	self->fd = open(output_of("hart-line tty " SPARE_LINE), O_RDWR | O_NOCTTY | O_CLOEXEC);
	ASSERT_EQ(0, ioctl(self->fd, TCGETS, &self->plain));
	self->plain.c_cflag = B9600 | CS8 | CREAD | CLOCAL | HUPCL;
	ASSERT_EQ(0, ioctl(self->fd, TCSETS, &self->plain));
}

FIXTURE_TEARDOWN(uart)
{
	EXPECT_EQ(0, system("hart-line detach " SPARE_LINE));
}

/* Bits that are locked keep their value without an error, as those do that a UART lacks. */
TEST_F(uart, one_that_drops_the_parity_or_the_speed_is_refused_by_name)
{
	static const struct {
		tcflag_t locked;
		const char *word;
	} cases[] = { { PARENB, "cannot do odd parity" }, { CBAUD, "cannot do HART's speed" } };

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		ASSERT_EQ(0, ioctl(self->fd, TIOCSLCKTRMIOS,
				   &(struct termios){ .c_cflag = cases[i].locked }));
		EXPECT_NE(NULL,
			  strstr(output_of("hart-line attach " SPARE_LINE " 2>&1"), cases[i].word));
		ASSERT_EQ(0, ioctl(self->fd, TIOCSLCKTRMIOS, &(struct termios){}));
		ASSERT_EQ(0, ioctl(self->fd, TCSETS, &self->plain));
	}
}

TEST_F(uart, its_mode_cannot_be_changed_under_the_driver)
{
	struct termios mode;

	ASSERT_EQ(0, system("hart-line attach " SPARE_LINE " >/dev/null"));
	EXPECT_EQ(-1, ioctl(self->fd, TCSETS, &self->plain));
	EXPECT_EQ(EBUSY, errno);
	EXPECT_TRUE(kernel_said("may not change its mode"));
	ASSERT_EQ(0, ioctl(self->fd, TCGETS, &mode));
	EXPECT_EQ(B1200, mode.c_cflag & CBAUD);
	/* That flag would drop DTR at the last close. */
	EXPECT_EQ(0, mode.c_cflag & HUPCL);

	/* Afterwards it is needed, so that nobody who opens the port leaves the modem keyed. */
	ASSERT_EQ(0, system("hart-line detach " SPARE_LINE));
	ASSERT_EQ(0, ioctl(self->fd, TCGETS, &mode));
	EXPECT_EQ(B9600 | HUPCL, mode.c_cflag & (CBAUD | HUPCL));
}

static bool rts_asserted(int fd)
{
	int lines = 0;

	ioctl(fd, TIOCMGET, &lines);
	return lines & TIOCM_RTS;
}

TEST_F(uart, a_new_keying_is_carried_out_or_refused)
{
	struct hart_chan *chan;

	ASSERT_EQ(0, hart_open(&chan, output_of("hart-line attach " SPARE_LINE), HART_OPEN_WRITE));
	ASSERT_EQ(0, hart_suspend(chan));
	ASSERT_EVENTUALLY(!rts_asserted(self->fd));
	EXPECT_EQ(-EOPNOTSUPP, configure(chan, { HART_SET_KEYING, HART_KEYING_RS485 }));
	EXPECT_NE(NULL, strstr(last_config.error, "not in RS-485 mode"));

	ASSERT_EQ(0, configure(chan, { HART_SET_KEYING, HART_KEYING_MODEM }));
	EXPECT_TRUE(rts_asserted(self->fd));
	ASSERT_EQ(0, configure(chan, { HART_SET_KEYING, HART_KEYING_TIMED }));
	EXPECT_FALSE(rts_asserted(self->fd));
}

TEST_HARNESS_MAIN
