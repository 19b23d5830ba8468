// SPDX-License-Identifier: GPL-2.0
/* The files that people write. The first byte is the kind, and the rest is the file. */

#include <stdlib.h>
#include <string.h>

#include "hartsim/plant/plant.h"
#include "inifile.h"
#include "lib/fields.h"
#include "lib/program.h"
#include "parse.h"

#define FILE_NAME "the-file"
#define ARGS(...) ((char *[]){ __VA_ARGS__, NULL })

static uint8_t *bytes;
static size_t length;

/* A refusal names the file, and nothing from a file reaches a terminal as a control character. */
static struct outcome check(int (*program)(int argc, char **argv), char **argv)
{
	struct outcome outcome = run_program(program, argv);

	REQUIRE(outcome.status == EXIT_SUCCESS || outcome.status == EXIT_FAILURE);
	REQUIRE(!outcome.status || *outcome.errors || *outcome.output);
	REQUIRE(!outcome.status || !*outcome.errors || strstr(outcome.errors, FILE_NAME ":"));
	REQUIRE(is_plain_text(outcome.errors, "\n"));
	REQUIRE(is_plain_text(outcome.output, "\n\t"));
	return outcome;
}

/* The normal form of a normal form is itself. */
static void channels(void)
{
	struct outcome second,
		first = check(hartctl_main, ARGS("hartctl", "config", "check", FILE_NAME));

	if (first.status)
		return;
	restore_variables();
	give_file(FILE_NAME, first.output, strlen(first.output));
	second = check(hartctl_main, ARGS("hartctl", "config", "check", FILE_NAME));
	if (second.status)
		broken(__FILE__, __LINE__, second.errors);
	REQUIRE(!strcmp(first.output, second.output));
}

static void backup(void)
{
	check(hartctl_main, ARGS("hartctl", "diff", "hart0", FILE_NAME));
}

/* The frame is a reply to command 130. */
static void descriptions(void)
{
	char frame[] = "06 80 82 0e 00 00 01 00 02 20 41 48 00 00 00 ff 1b 80 44";

	if (!check(hartctl_main, ARGS("hartctl", "--commands", FILE_NAME, "decode", frame)).status)
		REQUIRE(!check(hartctl_main, ARGS("hartctl", "commands")).status);
}

/* hartgw reads its file again and again, so it must leave nothing behind. */
static void gateway(void)
{
	size_t blocks = blocks_in_use();
	struct outcome outcome = check(hartgw_main, ARGS("hartgw", "--check", "-c", FILE_NAME));

	if (outcome.status)
		REQUIRE(blocks_in_use() == blocks + 2);
}

static int read_plant(int argc, char **argv)
{
	struct plant *plant = xcalloc(1, sizeof(*plant));
	struct cause why;

	plant_init(plant);
	if (plant_read(plant, FILE_NAME, &why)) {
		plant_print(plant, stdout);
		return EXIT_SUCCESS;
	}
	fprintf(stderr, "%s\n", why.text);
	return EXIT_FAILURE;
}

static void plant(void)
{
	check(read_plant, ARGS("hartsim"));
}

static int read_table(int argc, char **argv)
{
	struct frame request, reply;
	struct device device = {};
	struct cause why;

	if (!replay_load(&device, FILE_NAME, &why)) {
		fprintf(stderr, "%s\n", why.text);
		return EXIT_FAILURE;
	}
	for (size_t i = 0; i < device.num_recordings; i++) {
		request = device.recordings[i].request;
		replay_answer(&device, &request, &reply);
		REQUIRE(frame_valid(&reply) && frame_command(&reply) == frame_command(&request));
	}
	return EXIT_SUCCESS;
}

/* A table of frames, for a plant's replay key. */
static void table(void)
{
	check(read_table, ARGS("hartsim"));
}

static int keys_copied;

static bool copy_key(void *to, const char *section, const char *key, const char *value,
		     struct cause *why)
{
	char name[16];

	REQUIRE(is_plain_text(section, "\t"));
	if (!key) {
		fprintf(to, "[%s]\n", section);
		return true;
	}
	REQUIRE(is_plain_text(key, "\t") && is_plain_text(value, "\t"));
	snprintf(name, sizeof(name), "key-%d", ++keys_copied);
	inifile_write(to, name, value);
	return true;
}

static int copy_ini(int argc, char **argv)
{
	struct cause why;

	keys_copied = 0;
	if (inifile_read(FILE_NAME, copy_key, stdout, &why))
		return EXIT_SUCCESS;
	fprintf(stderr, "%s\n", why.text);
	return EXIT_FAILURE;
}

/* Any value that is written reads back as it was, unless its quotes make the line too long. */
static void any_ini(void)
{
	struct outcome second, first = check(copy_ini, ARGS("copy"));

	if (first.status)
		return;
	give_file(FILE_NAME, first.output, strlen(first.output));
	second = check(copy_ini, ARGS("copy"));
	REQUIRE(second.status ? !!strstr(second.errors, "longer than") :
				!strcmp(first.output, second.output));
}

static void values(void)
{
	char *text = memcpy(xcalloc(length + 1, 1), bytes, length), hex[2 * 16 + 1];
	uint8_t frame[16], again[16];
	size_t count, count_again;
	const char *unit;
	struct cause why;
	double real;
	long whole;

	if (parse_integer(text, -1000, 1000, &whole, &why))
		REQUIRE(labs(whole) <= 1000 && whole == strtod(text, NULL));
	if (parse_real(text, &real, &unit, &why)) {
		REQUIRE(isfinite(real) && unit > text && unit <= text + strlen(text));
		REQUIRE(parse_real(text, &real, NULL, &why) == !*unit);
	}
	if (parse_frame(text, frame, sizeof(frame), &count, &why)) {
		REQUIRE(parse_hex(format_hex(hex, frame, count), again, count, &count_again, &why));
		REQUIRE(count == count_again && !memcmp(frame, again, count));
	} else {
		REQUIRE(is_plain_text(why.text, ""));
	}
}

static const struct step kinds[] = {
	{ 'c', channels }, { 'b', backup }, { 'd', descriptions }, { 'g', gateway },
	{ 'p', plant },	   { 't', table },  { 'i', any_ini },	   { 'v', values },
};

void fuzz(void)
{
	uint8_t kind = input_byte();

	length = input_left();
	bytes = xcalloc(length, 1);
	input_bytes(bytes, length);
	give_file(FILE_NAME, bytes, length);
	run_step(kinds, ARRAY_SIZE(kinds), kind);
}
