/* SPDX-License-Identifier: GPL-2.0 */
/* The 1769sc-OF4IH's configuration image and error words. */
#ifndef COMPACT_OF4IH_H
#define COMPACT_OF4IH_H

#include "compact.h"

#define OF4IH_CONFIG_WORDS 42
#define OF4IH_FORMATS	   8

/* of4ih-config.c */
extern const struct hart_data_format of4ih_formats[OF4IH_FORMATS];
int of4ih_check(const struct hart_settings *settings, struct hart_refusal *why);
void of4ih_encode_channel(u16 *image, unsigned int channel, const struct hart_settings *settings);
void of4ih_encode_card(u16 *image, const struct hart_settings *settings, u8 hart_enables);
bool of4ih_decode(const u16 *image, unsigned int channel, struct hart_settings *settings);
bool of4ih_rejects(u16 error, struct hart_refusal *why);

#endif /* COMPACT_OF4IH_H */
