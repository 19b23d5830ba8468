/* SPDX-License-Identifier: GPL-2.0 */
/* kselftest's harness, with time for tests that wait on a 1200 bit/s wire. */
#ifndef SELFTESTS_HARNESS_H
#define SELFTESTS_HARNESS_H

#include "rig.h"

#include <kselftest_harness.h>

#undef TEST_TIMEOUT_DEFAULT
#define TEST_TIMEOUT_DEFAULT	     150

#define ASSERT_EVENTUALLY(condition) ASSERT_TRUE(EVENTUALLY(condition))

#endif /* SELFTESTS_HARNESS_H */
