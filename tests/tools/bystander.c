/*
 * Programs that are no job.
 *   bystander hog SECONDS THREADS	spins, and prints the share of one CPU that it got
 *   bystander wake SECONDS	wakes every 10 ms, and prints its p99 delay in ms
 *   bystander visit SECONDS	does the same, but makes system calls after each wake-up, and prints the slowest too
 *   bystander burst SECONDS	computes for 4 ms after each pause of 50 ms, and prints how many ms that took on average
 *   bystander race SECONDS	wakes on CPU 1 just before a real-time burst of that length there, and prints its delay
 * in ms
 */
#include <fcntl.h>
#include <pthread.h>
#include <sched.h>
#include <stdio.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <time.h>
#include <unistd.h>

#include "core/containers/grow.h"
#include "userspace/util/number.h"
#include "userspace/util/statistics.h"

#define PAGE 4096
#define THREADS_MAX 16

static assay_time deadline;
static assay_time call_began;
static assay_time slowest_call;

static double milliseconds(assay_time time)
{
	return 1000 * assay_seconds(time);
}

static assay_time cpu_time(void)
{
	struct timespec used;

	clock_gettime(CLOCK_PROCESS_CPUTIME_ID, &used);
	return (assay_time)used.tv_sec * ASSAY_SECOND + (assay_time)used.tv_nsec;
}

static void sleep_until(assay_time due)
{
	clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME,
			&(struct timespec){(time_t)(due / ASSAY_SECOND), (long)(due % ASSAY_SECOND)}, NULL);
}

static void end_call(bool succeeded)
{
	const assay_time now = time_now();

	if (!succeeded) {
		perror("bystander");
		_exit(1);
	}
	slowest_call = assay_max(slowest_call, now - call_began);
	call_began = now;
}

/* These need the locks that `hammer` takes. A page fault counts as a call. */
static void make_calls(void)
{
	call_began = time_now();
	end_call(close(open("/tmp/bystander", O_CREAT | O_WRONLY, 0644)) == 0);
	end_call(unlink("/tmp/bystander") == 0);
	const int file = open("/tmp/shared", O_CREAT | O_RDWR, 0644);

	end_call(pwrite(file, "", 1, 0) == 1);
	volatile char *page = mmap(NULL, PAGE, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);

	end_call(page != MAP_FAILED);
	*page = 1;
	end_call(true);
	end_call(munmap((void *)page, PAGE) == 0);
	end_call(close(file) == 0);
}

/* Nobody waits for the child, whose delay would be one for a CPU and not for a lock. */
static void make_child(void)
{
	call_began = time_now();
	const pid_t child = fork();

	if (child == 0)
		_exit(0);
	end_call(child > 0);
}

static void wake_regularly(bool makes_calls)
{
	static double delays[100000];
	size_t count = 0;

	for (assay_time due = time_now(); due < deadline && count < ASSAY_COUNT(delays); due += 10 * MILLISECOND) {
		sleep_until(due);
		delays[count++] = milliseconds(time_now() - due);
		if (!makes_calls)
			continue;
		make_calls();
		if (count % 16 == 0)
			make_child();
		/* A slow call must not count as a late wake-up too. */
		due = time_now();
	}
	printf("%f", quantile_of(delays, count, 0.99));
	if (makes_calls)
		printf(" %f", milliseconds(slowest_call));
	printf("\n");
}

static void compute_a_little(void)
{
	for (int i = 0; i < 500; i++)
		__asm__ volatile(".rept 400\n\tnop\n\t.endr");
}

static void work_in_bursts(void)
{
	assay_time total = 0;
	uint32_t count = 0;

	do {
		const assay_time due = time_now() + 50 * MILLISECOND;

		sleep_until(due);
		for (const assay_time enough = cpu_time() + 4 * MILLISECOND; cpu_time() < enough;)
			compute_a_little();
		total += time_now() - due;
		count++;
	} while (time_now() < deadline);
	printf("%f\n", milliseconds(total) / count);
}

static void *spin(void *nothing)
{
	while (time_now() < deadline)
		compute_a_little();
	return nothing;
}

/*
 * When the host stalls a virtual CPU, the guest counts that as CPU time of the task on it, and a quota takes it back
 * only afterwards. So the share is over the time that has really passed, up to a last wake-up that has to wait for
 * that.
 */
static void hog(uint64_t thread_count)
{
	pthread_t threads[THREADS_MAX];
	const assay_time began = time_now();
	const assay_time used_before = cpu_time();

	for (uint64_t i = 0; i < thread_count; i++)
		pthread_create(&threads[i], NULL, spin, NULL);
	for (uint64_t i = 0; i < thread_count; i++)
		pthread_join(threads[i], NULL);
	sleep_until(time_now() + MILLISECOND);
	printf("%f\n", (double)(cpu_time() - used_before) / (double)(time_now() - began));
}

static bool use_cpus(size_t first, size_t last)
{
	cpu_set_t cpus;

	CPU_ZERO(&cpus);
	for (size_t cpu = first; cpu <= last; cpu++)
		CPU_SET(cpu, &cpus);
	return sched_setaffinity(0, sizeof cpus, &cpus) == 0;
}

static void *burst_in_real_time(void *due)
{
	end_call(sched_setscheduler(0, SCHED_FIFO, &(struct sched_param){.sched_priority = 1}) == 0);
	sleep_until(*(const assay_time *)due);
	return spin(NULL);
}

/* The two timers are 1 µs apart on one CPU, so a single interrupt wakes both threads. */
static void race_real_time(assay_time length)
{
	const assay_time due = time_now() + 200 * MILLISECOND;
	assay_time burst_due = due + 1000;
	pthread_t rival;

	deadline = due + length;
	end_call(prctl(PR_SET_TIMERSLACK, 1) == 0 && use_cpus(1, 1));
	end_call(pthread_create(&rival, NULL, burst_in_real_time, &burst_due) == 0);
	sleep_until(due - 100 * MILLISECOND);
	end_call(use_cpus(0, 1));
	sleep_until(due);
	printf("%f\n", milliseconds(time_now() - due));
	pthread_join(rival, NULL);
}

int main(int count, char **words)
{
	assay_time length = 0;
	uint64_t thread_count = 0;

	if (count < 3 || read_duration(words[2], &length) || (count > 3 && read_whole(words[3], &thread_count)) ||
	    thread_count > THREADS_MAX)
		return 2;
	deadline = time_now() + length;
	if (strcmp(words[1], "hog") == 0)
		hog(thread_count);
	else if (strcmp(words[1], "burst") == 0)
		work_in_bursts();
	else if (strcmp(words[1], "race") == 0)
		race_real_time(length);
	else
		wake_regularly(strcmp(words[1], "visit") == 0);
	return 0;
}
