/*
 * Usage: hammer KIND PROCESSES. So many processes do one thing without pause, until the first of them is killed.
 *   rest	sleeps
 *   spin	computes
 *   files	creates and removes a file in /tmp
 *   maps	maps /tmp/shared, writes to each page, and punches the pages out again
 *   forks	forks a child that exits at once
 *   pipes	passes a byte to a partner process and back
 *   reads	reads 8 MiB of random bytes in each system call
 */
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/random.h>
#include <sys/wait.h>
#include <unistd.h>

#include "core/containers/grow.h"
#include "userspace/util/number.h"

enum {
	PAGE = 4096,
	MAPPED_BYTES = 64 * PAGE,
	READ_BYTES = 8 << 20,
};

/* Returns true in the child, which dies with its parent. */
static bool fork_follower(void)
{
	const pid_t parent = getpid();

	if (fork() != 0)
		return false;
	prctl(PR_SET_PDEATHSIG, SIGKILL);
	if (getppid() != parent)
		_exit(0);
	return true;
}

static void rest(void)
{
	for (;;)
		pause();
}

static void spin(void)
{
	for (;;)
		__asm__ volatile(".rept 400\n\tnop\n\t.endr");
}

static void hammer_files(void)
{
	char path[64];

	snprintf(path, sizeof path, "/tmp/hammer%d", getpid());
	while (close(open(path, O_CREAT | O_WRONLY, 0644)) == 0)
		unlink(path);
}

static void hammer_maps(void)
{
	const int file = open("/tmp/shared", O_CREAT | O_RDWR, 0644);

	while (ftruncate(file, MAPPED_BYTES) == 0) {
		char *pages = mmap(NULL, MAPPED_BYTES, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);

		if (pages == MAP_FAILED)
			return;
		for (size_t offset = 0; offset < MAPPED_BYTES; offset += PAGE)
			pages[offset] = 1;
		fallocate(file, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, 0, MAPPED_BYTES);
		munmap(pages, MAPPED_BYTES);
	}
}

static void hammer_forks(void)
{
	while (fork() > 0)
		wait(NULL);
	_exit(0);
}

static void hammer_pipes(void)
{
	int there[2];
	int back[2];
	char byte = 0;

	if (pipe(there) != 0 || pipe(back) != 0)
		return;
	if (fork_follower()) {
		while (read(there[0], &byte, 1) == 1 && write(back[1], &byte, 1) == 1)
			;
		return;
	}
	while (write(there[1], &byte, 1) == 1 && read(back[0], &byte, 1) == 1)
		;
}

static void hammer_reads(void)
{
	static char bytes[READ_BYTES];

	while (getrandom(bytes, sizeof bytes, GRND_INSECURE) > 0)
		;
}

int main(int count, char **words)
{
	static const struct {
		const char *name;
		void (*run)(void);
	} kinds[] = {{"rest", rest},	      {"spin", spin},	       {"files", hammer_files}, {"maps", hammer_maps},
		     {"forks", hammer_forks}, {"pipes", hammer_pipes}, {"reads", hammer_reads}};
	uint64_t processes = 0;

	if (count != 3 || read_whole(words[2], &processes))
		return 2;
	for (size_t i = 0; i < ASSAY_COUNT(kinds); i++) {
		if (strcmp(words[1], kinds[i].name) != 0)
			continue;
		for (uint64_t started = 1; started < processes; started++)
			if (fork_follower())
				break;
		kinds[i].run();
		perror("hammer");
		return 1;
	}
	return 2;
}
