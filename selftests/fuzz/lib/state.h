/* SPDX-License-Identifier: GPL-2.0 */
/* This comes before each file. It gathers all variables where fuzz.c can put them back. */
#ifndef FUZZ_OUTSIDE
#pragma clang section data = "fuzz_data" bss = "fuzz_bss"
#endif
