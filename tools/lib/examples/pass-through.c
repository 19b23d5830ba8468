// SPDX-License-Identifier: LGPL-2.1-or-later
/* Queue two commands, and print each reply as it comes: pass-through TT-101 */

#include <err.h>
#include <hart.h>
#include <poll.h>
#include <stdio.h>

static int must(int result)
{
	if (result < 0)
		errx(1, "%s", hart_strerror(result));
	return result;
}

static void print_reply(const struct hart_chan *chan, const struct hart_transfer *xfer)
{
	const struct hart_field *field;
	struct hart_message *reply;

	if (xfer->result != HART_RESULT_REPLY)
		errx(1, "%s", hart_channel_result_text(chan, xfer->result));
	must(hart_decode(NULL, xfer->frame, xfer->length, &reply));
	for (size_t i = 0; (field = hart_message_at(reply, i)); i++)
		printf("%s: %s\n", hart_field_name(field), hart_field_text(field));
	hart_message_free(reply);
}

int main(int argc, char **argv)
{
	struct hart_transfer xfer;
	struct hart_identity id;
	struct hart_chan *chan;
	uint64_t handle;

	must(hart_open(&chan, argc > 1 ? argv[1] : "hart0", 0));
	must(hart_get_identity(chan, must(hart_device(chan)), &id));
	for (uint16_t command = 13; command <= 14; command++) {
		int length = must(hart_frame_build(xfer.frame, id.address, command, NULL, 0));

		must(hart_submit(chan, xfer.frame, length, 0, &handle));
	}
	for (int i = 0; i < 2; i++) {
		poll(&(struct pollfd){ hart_fd(chan), POLLIN, 0 }, 1, -1);
		must(hart_fetch(chan, 0, &xfer));
		print_reply(chan, &xfer);
	}
	hart_close(chan);
	return 0;
}
