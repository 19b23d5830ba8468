// SPDX-License-Identifier: GPL-2.0
/* Between libFuzzer and a target. This file alone has no sanitizer, and keeps its variables. */

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "fuzz.h"
#include "linker.h"

#define BLOCKS_MAX 65536

static const uint8_t *next, *end;

/* libFuzzer has a thread of its own. */
static __thread bool in_target;
static void *blocks[BLOCKS_MAX];
static size_t num_blocks;

size_t input_left(void)
{
	return end - next;
}

uint8_t input_byte(void)
{
	return next < end ? *next++ : 0;
}

uint16_t input_word(void)
{
	uint8_t high = input_byte();

	return high << 8 | input_byte();
}

void input_bytes(uint8_t *bytes, size_t count)
{
	while (count--)
		*bytes++ = input_byte();
}

size_t input_block(uint8_t *bytes, size_t most)
{
	size_t count = input_byte() % (most + 1);

	input_bytes(bytes, count);
	return count;
}

void run_step(const struct step *steps, size_t count, uint8_t byte)
{
	size_t i = 0;

	while (i < count && steps[i].letter != byte)
		i++;
	steps[i < count ? i : byte % count].run();
}

void broken(const char *file, int line, const char *what)
{
	dprintf(STDERR_FILENO, "%s:%d: broken: %s\n", file, line, what);
	abort();
}

static void *note(void *block)
{
	if (in_target && block) {
		REQUIRE(num_blocks < BLOCKS_MAX);
		blocks[num_blocks++] = block;
	}
	return block;
}

static void *forget(void *block)
{
	for (size_t i = num_blocks; in_target && block && i--;) {
		if (blocks[i] == block) {
			blocks[i] = blocks[--num_blocks];
			break;
		}
	}
	return block;
}

void *__wrap_malloc(size_t size)
{
	return note(__real_malloc(size));
}

void *__wrap_calloc(size_t count, size_t size)
{
	return note(__real_calloc(count, size));
}

void *__wrap_realloc(void *block, size_t size)
{
	return note(__real_realloc(forget(block), size));
}

void *__wrap_reallocarray(void *block, size_t count, size_t size)
{
	return note(__real_reallocarray(forget(block), count, size));
}

char *__wrap_strdup(const char *text)
{
	return note(__real_strdup(text));
}

void __wrap_free(void *block)
{
	__real_free(forget(block));
}

size_t blocks_in_use(void)
{
	return num_blocks;
}

void *exact_copy(const void *bytes, size_t length)
{
	return memcpy(__wrap_malloc(length), bytes, length);
}

/* memcpy() would report the red zones between the variables. */
static __attribute__((no_builtin)) void copy(char *to, const char *from, size_t size)
{
	size_t i = 0;

	for (; i + sizeof(long) <= size; i += sizeof(long))
		*(long *)(to + i) = *(const long *)(from + i);
	for (; i < size; i++)
		to[i] = from[i];
}

static void restore(char **first, char *start, const char *stop)
{
	if (!*first) {
		*first = __real_malloc(stop - start);
		copy(*first, start, stop - start);
	}
	copy(start, *first, stop - start);
}

void restore_variables(void)
{
	static char *data, *bss;

	restore(&data, __start_fuzz_data, __stop_fuzz_data);
	restore(&bss, __start_fuzz_bss, __stop_fuzz_bss);
	srandom(1);
}

int LLVMFuzzerTestOneInput(const uint8_t *input, size_t size)
{
	restore_variables();
	next = input;
	end = input + size;

	in_target = true;
	fuzz();
	in_target = false;
	while (num_blocks)
		__real_free(blocks[--num_blocks]);
	return 0;
}

/* Targets look for leaks with blocks_in_use(). A short quarantine keeps the memory in the cache. */
const char *__asan_default_options(void)
{
	return "detect_leaks=0:malloc_context_size=0:quarantine_size_mb=16";
}

const char *__ubsan_default_options(void)
{
	return "print_stacktrace=1";
}
