// SPDX-License-Identifier: GPL-2.0
/* In the guest: "plant get TARGET KEY" and "plant set TARGET KEY VALUE". */

#include <err.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "../lib/plant.h"

int main(int argc, char **argv)
{
	char line[600] = "", answer[600];

	for (int i = 1; i < argc; i++)
		snprintf(line + strlen(line), sizeof(line) - strlen(line), "%s ", argv[i]);
	if (strchr(line, '\n'))
		errx(EXIT_USAGE, "a value cannot hold a line break");
	if (!plant_try(line, answer, sizeof(answer)))
		errx(EXIT_FAILURE, "%s", answer);
	if (*answer)
		puts(answer);
	return finish_output(EXIT_SUCCESS);
}
