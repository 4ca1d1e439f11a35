/*
 * Programs that are no job.
 *   bystander wake SECONDS	wakes every 10 ms, and prints its p99 delay in ms
 *   bystander hog SECONDS THREADS	spins, and prints the share of one CPU that it got
 */
#include <pthread.h>
#include <stdio.h>
#include <time.h>

#include "core/containers/grow.h"
#include "userspace/util/number.h"
#include "userspace/util/statistics.h"

static assay_time deadline;

static void wake_regularly(void)
{
	static double delays[100000];
	size_t count = 0;

	for (assay_time due = time_now(); due < deadline && count < ASSAY_COUNT(delays); due += 10 * MILLISECOND) {
		clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME,
				&(struct timespec){(time_t)(due / ASSAY_SECOND), (long)(due % ASSAY_SECOND)}, NULL);
		delays[count++] = 1000 * assay_seconds(time_now() - due);
	}
	printf("%f\n", quantile_of(delays, count, 0.99));
}

static void *spin(void *nothing)
{
	while (time_now() < deadline)
		for (int i = 0; i < 500; i++)
			__asm__ volatile(".rept 400\n\tnop\n\t.endr");
	return nothing;
}

int main(int count, char **words)
{
	pthread_t threads[16];
	assay_time length = 0;
	uint64_t thread_count = 0;

	if (count < 3 || read_duration(words[2], &length) || (count > 3 && read_whole(words[3], &thread_count)) ||
	    thread_count > ASSAY_COUNT(threads))
		return 2;
	deadline = time_now() + length;
	if (strcmp(words[1], "wake") == 0) {
		wake_regularly();
		return 0;
	}
	for (uint64_t i = 0; i < thread_count; i++)
		pthread_create(&threads[i], NULL, spin, NULL);
	for (uint64_t i = 0; i < thread_count; i++)
		pthread_join(threads[i], NULL);
	printf("%f\n", (double)clock() / CLOCKS_PER_SEC / assay_seconds(length));
	return 0;
}
