/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The files in this folder say what has been released, and the two in C compile
 * only while that still holds. Add a line for anything new. Never change or
 * remove one.
 */
#ifndef RELEASED_CHECK_H
#define RELEASED_CHECK_H

#include <stddef.h>

#define HAS_TYPE(thing, type) __builtin_types_compatible_p(__typeof__(thing), type)

#define VALUE(name, value)    _Static_assert((name) == (value), #name)
#define SIZE(tag, size)	      _Static_assert(sizeof(struct tag) == (size), #tag)
/* The type gives the size and the sign. */
#define FIELD(tag, offset, name, type)                                  \
	_Static_assert(offsetof(struct tag, name) == (offset) &&        \
			       HAS_TYPE(((struct tag *)0)->name, type), \
		       #tag "." #name)
#define FUNCTION(version, name, type) _Static_assert(HAS_TYPE(name, type), #name)

#endif /* RELEASED_CHECK_H */
