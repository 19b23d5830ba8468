/* SPDX-License-Identifier: GPL-2.0 */
/* What the linker makes: the ends of the sections of state.h, and the way past each __wrap_*. */
#ifndef FUZZ_LINKER_H
#define FUZZ_LINKER_H

#include <dirent.h>
#include <stdio.h>

extern char __start_fuzz_data[], __stop_fuzz_data[], __start_fuzz_bss[], __stop_fuzz_bss[];
void *__real_malloc(size_t size);
void *__real_calloc(size_t count, size_t size);
void *__real_realloc(void *block, size_t size);
void *__real_reallocarray(void *block, size_t count, size_t size);
char *__real_strdup(const char *text);
void __real_free(void *block);
DIR *__real_opendir(const char *path);
struct dirent *__real_readdir(DIR *folder);
int __real_closedir(DIR *folder);
int __real_close(int fd);
FILE *__real_fopen(const char *path, const char *mode);
__attribute__((noreturn)) void __real_exit(int status);

#endif /* FUZZ_LINKER_H */
