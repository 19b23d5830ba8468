// SPDX-License-Identifier: GPL-2.0

#include <err.h>
#include <errno.h>
#include <getopt.h>
#include <glob.h>
#include <setjmp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "program.h"
#include "util.h"
#include "linker.h"

int64_t clock_us = 1000000000;

static struct {
	const char *path;
	const void *bytes;
	size_t length;
} files[2];

static bool running;
static jmp_buf ended;
static int exit_status;

void give_file(const char *path, const void *bytes, size_t length)
{
	size_t i = files[0].path && strcmp(files[0].path, path) != 0;

	files[i].path = path;
	files[i].bytes = bytes;
	files[i].length = length;
}

/* libFuzzer comes this way too, to save an input. */
FILE *__wrap_fopen(const char *path, const char *mode)
{
	if (!running || *mode != 'r')
		return __real_fopen(path, mode);
	for (size_t i = 0; i < ARRAY_SIZE(files); i++) {
		if (files[i].path && !strcmp(files[i].path, path))
			return fmemopen((void *)files[i].bytes, files[i].length, "r");
	}
	errno = ENOENT;
	return NULL;
}

/* A file that is given has no mode. */
bool __wrap_secret_file_is_private(const char *path, struct cause *why)
{
	return true;
}

int __wrap_glob(const char *pattern, int flags, void *on_error, glob_t *found)
{
	*found = (glob_t){};
	return GLOB_NOMATCH;
}

int64_t __wrap_now_us(void)
{
	return clock_us;
}

__noreturn void __wrap_exit(int status)
{
	if (!running)
		__real_exit(status);
	exit_status = status;
	longjmp(ended, 1);
}

__noreturn void __wrap_errx(int status, const char *fmt, ...)
{
	va_list args;

	va_start(args, fmt);
	vwarnx(fmt, args);
	va_end(args);
	__wrap_exit(status);
}

__noreturn void __wrap_err(int status, const char *fmt, ...)
{
	va_list args;

	va_start(args, fmt);
	vwarn(fmt, args);
	va_end(args);
	__wrap_exit(status);
}

static char *collect(FILE *stream, char **text)
{
	char *copy;

	fclose(stream);
	copy = strdup(*text);
	free(*text);
	return copy;
}

struct outcome run_program(int (*program)(int argc, char **argv), char **argv)
{
	FILE *real_stdout = stdout, *real_stderr = stderr;
	struct outcome outcome;
	size_t lengths[2];
	char *texts[2];
	int argc = 0;

	while (argv[argc])
		argc++;
	stdout = open_memstream(&texts[0], &lengths[0]);
	stderr = open_memstream(&texts[1], &lengths[1]);
	optind = 0;
	running = true;
	if (!setjmp(ended))
		exit_status = program(argc, argv);
	running = false;

	outcome = (struct outcome){ exit_status, collect(stdout, &texts[0]),
				    collect(stderr, &texts[1]) };
	stdout = real_stdout;
	stderr = real_stderr;
	return outcome;
}
