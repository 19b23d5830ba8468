// SPDX-License-Identifier: GPL-2.0
/* Running hartgw, and being its clients. */

#include <err.h>
#include <getopt.h>
#include <setjmp.h>
#include <signal.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "fuzz/lib/program.h"
#include "fuzz/lib/tls-client.h"
#include "gateway-hex.h"
#include "gateway.h"
#include "parse.h"

#define MODBUS_PORT    502
#define MODBUS_CLIENT  0xfc
#define HART_IP_PORT   5094
#define HART_IP_HEADER 8
#define WIRED_FRAME    3
#define MESSAGE_SIZE   1042

int64_t clock_us = 1000000000;
bool file_is_private = true;
unsigned int messages_heard;

static const char *file_text;
static char log_text[16384], *output;
static jmp_buf exited;

static struct {
	size_t length;
	uint8_t bytes[MESSAGE_SIZE];
} heard[CLIENTS];

void broken(const char *file, int line, const char *what)
{
	fprintf(stderr, "%s:%d: %s\n", file, line, what);
	abort();
}

int64_t __wrap_now_us(void)
{
	return clock_us;
}

/* The real reader has tests of its own. */
char *__wrap_textfile_read(const char *path, struct cause *why)
{
	return strdup(file_text);
}

bool __wrap_secret_file_is_private(const char *path, struct cause *why)
{
	return file_is_private || refuse(why, "others can read %s", path);
}

static void add_to_log(const char *fmt, va_list args)
{
	size_t length = strlen(log_text);

	vsnprintf(log_text + length, sizeof(log_text) - length - 1, fmt, args);
	strcat(log_text, "\n");
}

void __wrap_warnx(const char *fmt, ...)
{
	va_list args;

	va_start(args, fmt);
	add_to_log(fmt, args);
	va_end(args);
}

void __wrap_errx(int status, const char *fmt, ...)
{
	va_list args;

	va_start(args, fmt);
	add_to_log(fmt, args);
	va_end(args);
	if (output)
		longjmp(exited, 1);
	broken(__FILE__, __LINE__, log_text);
}

int logged(const char *text)
{
	int count = 0;

	for (const char *at = log_text; (at = strstr(at, text)); at++)
		count++;
	return count;
}

/* hartgw's main() returns at once, with all its events in place. */
void network_play(void)
{
}

static int run(const char *file, char *option)
{
	file_text = file;
	optind = 0;
	return hartgw_main(4, (char *[]){ "hartgw", "-c", "gw.cfg", option, NULL });
}

void start(const char *file)
{
	run(file, "--allow-modbus-writes");
}

void reload(const char *file)
{
	file_text = file;
	network_fire(SIGHUP);
}

int check(const char *file)
{
	static FILE *real_stdout;
	static size_t length;
	static int status;

	*log_text = '\0';
	status = EXIT_FAILURE;
	real_stdout = stdout;
	stdout = open_memstream(&output, &length);
	fflush(stdout);
	if (!setjmp(exited))
		status = run(file, "--check");
	fclose(stdout);
	stdout = real_stdout;
	return status;
}

const char *checked_output(void)
{
	return output;
}

/* A long wait goes in steps of a second. */
void pass_ms(int64_t ms)
{
	int64_t step_us = ms > 60000 ? 1000000 : 50000;

	for (int64_t end = clock_us + ms * 1000; clock_us < end;) {
		clock_us += step_us;
		network_fire_timers(clock_us - step_us, clock_us);
	}
}

const char *hex_of(const uint8_t *bytes, size_t length)
{
	static char text[2 * MESSAGE_SIZE + 1];

	return format_hex(text, bytes, length);
}

static size_t bytes_of(uint8_t *bytes, size_t size, const char *hex)
{
	struct cause why;
	size_t length;

	REQUIRE(parse_hex(hex, bytes, size, &length, &why));
	return length;
}

size_t frame_of(uint8_t *frame, const char *hex)
{
	size_t length = bytes_of(frame, HART_FRAME_MAX - 1, hex);
	size_t header = hart_header_size(frame[0]);

	frame[header - 1] = length - header;
	frame[length] = hart_check_byte(frame, length);
	return length + 1;
}

void network_heard(uint8_t client, const uint8_t *bytes, size_t length)
{
	messages_heard++;
	heard[client].length = length;
	memcpy(heard[client].bytes, bytes, length);
}

const char *last_message(uint8_t client)
{
	return hex_of(heard[client].bytes, heard[client].length);
}

const char *exchange(uint8_t client, uint16_t port, const char *message)
{
	uint8_t bytes[MESSAGE_SIZE];
	size_t length = bytes_of(bytes, sizeof(bytes), message);

	heard[client].length = 0;
	if (port == HART_IP_PORT && client < TCP_CLIENT)
		network_datagram(client, bytes, length);
	else if (!tls_client_send(client, bytes, length))
		network_write(client, port, bytes, length);
	return last_message(client);
}

const char *words(unsigned int first, unsigned int count)
{
	char request[64];

	sprintf(request, "0001 0000 0006 01 03 %04x %04x", first, count);
	exchange(MODBUS_CLIENT, MODBUS_PORT, request);
	REQUIRE(heard[MODBUS_CLIENT].length == 9 + 2 * count);
	return hex_of(heard[MODBUS_CLIENT].bytes + 9, 2 * count);
}

int write_words(unsigned int first, const char *hex)
{
	const uint8_t *reply = heard[MODBUS_CLIENT].bytes;
	size_t count = strlen(hex) / 4;
	char request[2 * MESSAGE_SIZE];

	if (count == 1)
		sprintf(request, "0001 0000 0006 01 06 %04x %s", first, hex);
	else
		sprintf(request, "0001 0000 %04zx 01 10 %04x %04zx %02zx %s", 7 + 2 * count, first,
			count, 2 * count, hex);
	REQUIRE(*exchange(MODBUS_CLIENT, MODBUS_PORT, request));
	return reply[7] & 0x80 ? reply[8] : 0;
}

/* With an idle limit of 20 s. */
void open_session(uint8_t client)
{
	REQUIRE(*exchange(client, HART_IP_PORT, "01 00 00 00 0001 000d 01 00004e20"));
}

const char *last_heard(uint8_t client)
{
	const uint8_t *frame = heard[client].bytes + HART_IP_HEADER;
	size_t header = hart_header_size(frame[0]);

	if (heard[client].length <= HART_IP_HEADER || heard[client].bytes[2] != WIRED_FRAME)
		return "";
	REQUIRE(!hart_frame_fault(frame, heard[client].length - HART_IP_HEADER));
	return hex_of(frame + header, frame[header - 1]);
}

const char *ask(uint8_t client, uint8_t sequence, const char *frame)
{
	uint8_t bytes[HART_FRAME_MAX];
	size_t length = frame_of(bytes, frame);
	char message[3 * MESSAGE_SIZE];

	sprintf(message, "01 00 03 00 %04x %04zx %s", sequence, HART_IP_HEADER + length,
		hex_of(bytes, length));
	exchange(client, HART_IP_PORT, message);
	return last_heard(client);
}
