/* SPDX-License-Identifier: GPL-2.0 */
/* CSV that a spreadsheet can open safely. */
#ifndef HART_CSV_H
#define HART_CSV_H

void csv_print_text(const char *text);

#endif /* HART_CSV_H */
