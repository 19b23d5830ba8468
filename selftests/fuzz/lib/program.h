/* SPDX-License-Identifier: GPL-2.0 */
/* One of our programs, run from its main() inside the fuzzer. It can read no real file. */
#ifndef FUZZ_PROGRAM_H
#define FUZZ_PROGRAM_H

#include "fuzz.h"

int hartctl_main(int argc, char **argv);
int hartgw_main(int argc, char **argv);

struct outcome {
	int status;
	char *output;
	char *errors;
};

/* What now_us() gives. */
extern int64_t clock_us;

/* There may be two. They are not copied. */
void give_file(const char *path, const void *bytes, size_t length);
/* @argv ends in NULL. The texts last until the next input. */
struct outcome run_program(int (*program)(int argc, char **argv), char **argv);

#endif /* FUZZ_PROGRAM_H */
