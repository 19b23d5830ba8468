// SPDX-License-Identifier: GPL-2.0
/* hartctl object */

#include <err.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>

#include "hartctl.h"

int cmd_object(char **args)
{
	struct hart_object object;
	char hex[2 * sizeof(object.data) + 1];
	long index, subindex = 0;
	struct hart_chan *chan;
	json_object *result;
	struct cause why;
	int err;

	if (!parse_integer(args[1], 0, UINT16_MAX, &index, &why) ||
	    (args[2] && !parse_integer(args[2], 0, UINT16_MAX, &subindex, &why)))
		usage_error("%s", why.text);

	chan = open_channel(args[0], 0);
	err = hart_read_object(chan, index, subindex, &object);
	if (err == -EINVAL)
		errx(EXIT_FAILURE, "%s: that object is not one that users may read",
		     hart_name(chan));
	check(chan, err);
	if (object.error)
		errx(EXIT_FAILURE, "%s: the card refuses with error %04x, additional code %04x",
		     hart_name(chan), object.error, object.additional);

	format_hex(hex, object.data, object.length);
	if (options.json) {
		result = json_object_new_object();
		json_add_string(result, "device", hart_name(chan));
		json_add_string(result, "data", hex);
		json_print(result);
	} else {
		puts(hex);
	}
	hart_close(chan);
	return EXIT_SUCCESS;
}
