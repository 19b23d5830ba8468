// SPDX-License-Identifier: LGPL-2.1-or-later
/* Print a device's primary variable from the kernel's cache: read-value TT-101 */

#include <err.h>
#include <hart.h>
#include <stdio.h>

int main(int argc, char **argv)
{
	struct hart_variables values;
	struct hart_variable *pv = &values.var[HART_VAR_PV];
	struct hart_chan *chan;
	int result = hart_open(&chan, argc > 1 ? argv[1] : "hart0", 0);

	if (result >= 0)
		result = hart_device(chan);
	if (result >= 0)
		result = hart_get_variables(chan, result, &values);
	if (result < 0)
		errx(1, "%s", hart_strerror(result));

	printf("%g %s, %s\n", hart_float(pv->value), hart_unit_name(pv->unit) ?: "?",
	       hart_quality_name(pv->quality));
	hart_close(chan);
	return pv->quality != HART_QUALITY_GOOD;
}
