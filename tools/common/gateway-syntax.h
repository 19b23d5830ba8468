/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What hartgw's file and hartattach's key file have in common. A [Client NAME] section is copied
 * from the one into the other, so both must read it alike.
 */
#ifndef HART_GATEWAY_SYNTAX_H
#define HART_GATEWAY_SYNTAX_H

#include "util.h"

#define BLANKS	      " \t"
#define COMMENT_MARKS "#;"

char *inside_quotes(char *value);
const char *parameter_in_line(const char *line, const char *name);
const char *after_client_word(const char *heading);
const char *client_name_in(char *heading, struct cause *why);

#endif /* HART_GATEWAY_SYNTAX_H */
