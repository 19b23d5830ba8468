// SPDX-License-Identifier: GPL-2.0

#include <err.h>
#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "util.h"

/* Return: the bytes in the UTF-8 character at @text; 0 if it is a control character, or not whole. */
size_t printable_length(const char *text)
{
	const unsigned char *c = (const unsigned char *)text;
	size_t length = 1 + (*c >= 0xc2) + (*c >= 0xe0) + (*c >= 0xf0);

	if (*c < ' ' || (*c >= 0x7f && *c < 0xc2) || (*c == 0xc2 && c[1] < 0xa0))
		return 0;
	for (size_t i = 1; i < length; i++) {
		if ((c[i] & 0xc0) != 0x80)
			return 0;
	}
	return length;
}

/* Record the cause, which may quote the one before. Return: false. */
bool refuse(struct cause *why, const char *fmt, ...)
{
	struct cause new;
	va_list args;

	va_start(args, fmt);
	vsnprintf(new.text, sizeof(new.text), fmt, args);
	va_end(args);

	/* It may quote a file, and must not pass an escape to the terminal. */
	for (char *c = new.text; *c; c += printable_length(c)) {
		if (!printable_length(c))
			*c = '?';
	}
	*why = new;
	return false;
}

void usage_hint(void)
{
	fprintf(stderr, "Try '%s --help'.\n", program_invocation_short_name);
	exit(EXIT_USAGE);
}

void usage_error(const char *fmt, ...)
{
	va_list args;

	va_start(args, fmt);
	vwarnx(fmt, args);
	va_end(args);
	usage_hint();
}

void *xcalloc(size_t count, size_t size)
{
	void *memory = calloc(count ?: 1, size);

	if (!memory)
		errx(EXIT_FAILURE, "out of memory");
	return memory;
}

void *xgrow(void *array, size_t count, size_t size)
{
	array = reallocarray(array, count, size);
	if (!array)
		errx(EXIT_FAILURE, "out of memory");
	return array;
}

int64_t now_us(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return now.tv_sec * 1000000LL + now.tv_nsec / 1000;
}

/* @ns since 1970, as ISO 8601 in UTC. */
const char *format_time(char *text, size_t size, uint64_t ns)
{
	time_t seconds = (time_t)(ns / NSEC_PER_SEC);
	struct tm utc;
	size_t length = strftime(text, size, "%FT%T", gmtime_r(&seconds, &utc));

	snprintf(text + length, size - length, ".%03uZ",
		 (unsigned int)(ns % NSEC_PER_SEC / 1000000));
	return text;
}

uint64_t realtime_ns(void)
{
	struct timespec now;

	clock_gettime(CLOCK_REALTIME, &now);
	return (uint64_t)now.tv_sec * NSEC_PER_SEC + now.tv_nsec;
}

const char *format_now(char *text, size_t size)
{
	return format_time(text, size, realtime_ns());
}

/* Output that never arrived, on a full disk say, is a failure. */
int finish_output(int status)
{
	if (!fflush(stdout) && !ferror(stdout))
		return status;
	warn("cannot write the output");
	return EXIT_FAILURE;
}
