// SPDX-License-Identifier: GPL-2.0
/* What the guest's kernel uses of memory and processor time, and how many files we may open. */

#include <err.h>
#include <string.h>
#include <sys/resource.h>

#include "bench.h"

/* The threads' stacks are in vmalloc's share, so adding KernelStack would count them twice. */
double kernel_kib(void)
{
	static const char *const kinds[] = { "Slab:", "VmallocUsed:", "Percpu:" };
	const char *text;
	double sum = 0;

	write_file("/proc/sys/vm/drop_caches", "3");
	text = read_file("/proc/meminfo");
	for (size_t i = 0; i < ARRAY_SIZE(kinds); i++)
		sum += atof(strstr(text, kinds[i]) + strlen(kinds[i]));
	return sum;
}

/* Seconds that all processors have spent idle. */
static double idle_time(void)
{
	return atof(strchr(read_file("/proc/uptime"), ' '));
}

/* Sleep. Return: how busy the guest was meanwhile, in percent of one processor. */
double busy_during(unsigned int seconds)
{
	double idle = -idle_time(), took = -boot_time();

	sleep(seconds);
	idle += idle_time();
	took += boot_time();
	return 100 * ((double)sysconf(_SC_NPROCESSORS_ONLN) - idle / took);
}

/* Let this process open @count files, beside the few that it has anyway. */
void allow_files(unsigned int count)
{
	struct rlimit limit, wanted = { count + 64, count + 64 };

	if (!getrlimit(RLIMIT_NOFILE, &limit) && limit.rlim_cur >= wanted.rlim_cur)
		return;
	if (setrlimit(RLIMIT_NOFILE, &wanted))
		err(EXIT_FAILURE, "cannot raise the limit of open files to hold %u", count);
}
