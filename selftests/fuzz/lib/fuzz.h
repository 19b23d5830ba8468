/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What every target has. Each input meets a fresh process, in effect: all variables
 * have their first values again, and what the last input allocated has been freed.
 */
#ifndef FUZZ_H
#define FUZZ_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* The target itself. */
void fuzz(void);

/* The input is taken from the front. Past its end it reads as zeros. */
size_t input_left(void);
uint8_t input_byte(void);
uint16_t input_word(void);
void input_bytes(uint8_t *bytes, size_t count);
/* A count, and that many bytes, of 255 at most. Return: the count. */
size_t input_block(uint8_t *bytes, size_t most);

/* An input is mostly a script. A step is its letter, or any other byte, and then its operands. */
struct step {
	char letter;
	void (*run)(void);
};

void run_step(const struct step *steps, size_t count, uint8_t byte);

/* As before each input. For a target that runs a program twice. */
void restore_variables(void);
/* How many blocks the code under test has allocated, and not freed. */
size_t blocks_in_use(void);
/* A copy with no room to spare, so that a read past its end is seen. */
void *exact_copy(const void *bytes, size_t length);

__attribute__((noreturn)) void broken(const char *file, int line, const char *what);

#define REQUIRE(condition) ((condition) ? (void)0 : broken(__FILE__, __LINE__, #condition))

#endif /* FUZZ_H */
