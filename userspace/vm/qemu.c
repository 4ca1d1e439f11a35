#include "qemu.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <poll.h>
#include <signal.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/wait.h>

#include "core/containers/grow.h"
#include "protocol.h"
#include "userspace/util/cpus.h"
#include "userspace/util/number.h"

#define QEMU "qemu-system-x86_64"
#define WORDS_MAX 64

struct channels {
	int port[2];
	int initial_files;
	int log; /* the guest's console, and QEMU's own messages */
};

struct conversation {
	struct frame incoming;
	size_t received;
	struct frame outgoing;
	size_t unsent;
	bool input_is_open;
	bool has_status;
	uint8_t status;
};

/* Words with tabs between them, which is split in place later. */
static void put_command_line(struct text *line, const struct machine *machine, const struct channels *channels)
{
	text_printf(line,
		    QEMU "\t-nodefaults\t-no-user-config\t-display\tnone\t-no-reboot\t-nic\tnone\t-smp\t%" PRIu32
			 "\t-m\t%" PRIu64 "M",
		    machine->cpus, machine->guest.memory >> 20);
	if (machine->deterministic)
		text_put(line, "\t-icount\tshift=1,sleep=off\t-rtc\tclock=vm,base=2026-01-01\t-seed\t1");
	else if (kvm_is_usable(&(struct fault){0}))
		text_put(line, "\t-accel\tkvm\t-cpu\tmax");
	text_put(line, machine->guest.kernel.needs_one_thread ? "\t-accel\ttcg,thread=single" : "\t-accel\ttcg");
	text_printf(
		line,
		"\t-append\tconsole=ttyS0 panic=-1 tsc=reliable no_timer_check mitigations=off noautogroup edd=off%s%s",
		machine->shows_console ? "" : " quiet",
		machine->deterministic ? " nokaslr norandmaps " SETTLE_VARIABLE "=1" : "");
	text_printf(
		line,
		"\t-initrd\t/proc/self/fd/%d\t-chardev\tfile,id=console,append=on,path=/proc/self/fd/%d\t-serial\tchardev:console",
		channels->initial_files, channels->log);
	/* Without ioeventfd the port answers at once, not whenever another thread gets to it. */
	text_printf(line,
		    "\t-chardev\tsocket,id=port,fd=%d\t-device\tvirtio-serial-pci,max_ports=2,ioeventfd=off"
		    "\t-device\tvirtserialport,nr=1,chardev=port",
		    channels->port[1]);
	if (!machine->guest.carried)
		text_put(line, "\t-virtfs\tlocal,path=/,mount_tag=host,security_model=none,readonly=on,multidevs=remap"
			       "\t-virtfs\tlocal,path=.,mount_tag=work,security_model=none,multidevs=remap");
	text_put(line, "\t-kernel");
}

static _Noreturn void be_qemu(const struct machine *machine, const struct channels *channels)
{
	struct text line = {0};
	struct path image = machine->guest.kernel.image;
	char *words[WORDS_MAX] = {NULL};
	size_t count = 0;

	prctl(PR_SET_PDEATHSIG, SIGKILL);
	close(channels->port[0]);
	put_command_line(&line, machine, channels);
	for (char *rest = line.data; rest && count < WORDS_MAX - 2;)
		words[count++] = strsep(&rest, "\t");
	words[count] = image.text;
	dup2(open("/dev/null", O_RDONLY), STDIN_FILENO);
	dup2(channels->log, STDOUT_FILENO);
	dup2(channels->log, STDERR_FILENO);
	execvp(QEMU, words);
	dprintf(STDERR_FILENO, "cannot run " QEMU ": %s; install qemu-system-x86 ('make setup' does)\n",
		strerror(errno));
	_exit(EXIT_ENVIRONMENT);
}

/* False once the guest is gone, or its output has nowhere to go. */
static bool receive(struct conversation *talk, int port)
{
	struct frame *frame = &talk->incoming;
	const size_t wanted = talk->received < FRAME_HEAD ? FRAME_HEAD : FRAME_HEAD + assay_min(frame->size, FRAME_MAX);
	const ssize_t size = read(port, (char *)frame + talk->received, wanted - talk->received);

	if (size <= 0)
		return false;
	talk->received += (size_t)size;
	if (talk->received < FRAME_HEAD || talk->received < FRAME_HEAD + frame->size)
		return true;
	talk->received = 0;
	talk->has_status = frame->kind == FRAME_EXIT;
	talk->status = (uint8_t)frame->data[0];
	return !talk->has_status &&
	       write_all(frame->kind == FRAME_OUTPUT ? STDOUT_FILENO : STDERR_FILENO, frame->data, frame->size);
}

static void take_input(struct conversation *talk, bool is_there)
{
	const ssize_t size = is_there ? read(STDIN_FILENO, talk->outgoing.data, FRAME_MAX) : 0;

	talk->input_is_open = size > 0;
	talk->outgoing.size = size > 0 ? (uint32_t)size : 0;
	talk->unsent = FRAME_HEAD + talk->outgoing.size;
}

/* False on a timeout. */
static bool converse(struct conversation *talk, int port, assay_time deadline)
{
	if (talk->input_is_open && isatty(STDIN_FILENO))
		take_input(talk, false);
	for (assay_time now; (now = time_now()) < deadline;) {
		struct pollfd watched[] = {{port, (short)(POLLIN | (talk->unsent > 0 ? POLLOUT : 0)), 0},
					   {talk->input_is_open && talk->unsent == 0 ? STDIN_FILENO : -1, POLLIN, 0}};

		poll(watched, 2, (int)assay_min((deadline - now) / MILLISECOND + 1, INT32_MAX));
		if ((watched[0].revents & ~POLLOUT) && !receive(talk, port))
			return true;
		if (watched[0].revents & POLLOUT) {
			const ssize_t sent =
				send(port, (char *)&talk->outgoing + FRAME_HEAD + talk->outgoing.size - talk->unsent,
				     talk->unsent, MSG_DONTWAIT | MSG_NOSIGNAL);

			talk->unsent -= sent > 0 ? (size_t)sent : 0;
		}
		if (watched[1].revents)
			take_input(talk, true);
	}
	return false;
}

static void show_log(int log, off_t most)
{
	const off_t size = lseek(log, 0, SEEK_END);
	char piece[4096];
	ssize_t length = 0;

	for (off_t at = size > most ? size - most : 0; (length = pread(log, piece, sizeof piece, at)) > 0; at += length)
		write_all(STDERR_FILENO, piece, (size_t)length);
}

static bool boot(const struct machine *machine, struct channels *channels, struct machine_end *end, struct fault *fault)
{
	static struct conversation talk;
	const pid_t qemu = fork();

	if (qemu < 0)
		return FAIL_ERRNO(fault, EXIT_ENVIRONMENT, "cannot start QEMU");
	if (qemu == 0)
		be_qemu(machine, channels);
	close_file(&channels->port[1]);
	/* Input would arrive at a moment that does not repeat. */
	talk.input_is_open = !machine->guest.carried;
	const bool in_time = converse(&talk, channels->port[0], time_now() + machine->timeout);

	kill(qemu, SIGKILL);
	waitpid(qemu, NULL, 0);
	if (machine->shows_console || (in_time && !talk.has_status))
		show_log(channels->log, machine->shows_console ? INT32_MAX : 3000);
	*end = (struct machine_end){.timed_out = !in_time, .status = talk.status};
	if (in_time && !talk.has_status)
		return FAIL(fault, EXIT_ENVIRONMENT, "the VM ended before the command did; its last words are above");
	return true;
}

static bool prepare(const struct guest *guest, struct channels *channels, struct fault *fault)
{
	struct path folder;

	if (!getcwd(folder.text, sizeof folder.text))
		return FAIL_ERRNO(fault, EXIT_ENVIRONMENT, "cannot find the current folder");
	if (!guest->carried && strcmp(folder.text, "/") == 0)
		return FAIL(fault, EXIT_USAGE,
			    "the guest can write to the current folder, so it must not be /; change to another");
	if (!guest->carried && guest->kernel.lacks_9p)
		return FAIL(
			fault, EXIT_ENVIRONMENT,
			"Debian no longer offers this kernel's modules, without which the guest cannot see your files; "
			"name those that it needs with --carry");
	if (fcntl(channels->log, F_SETFL, O_APPEND) != 0)
		return FAIL_ERRNO(fault, EXIT_ENVIRONMENT, "cannot make the VM's log");
	if (socketpair(AF_UNIX, SOCK_STREAM, 0, channels->port) != 0)
		return FAIL_ERRNO(fault, EXIT_ENVIRONMENT, "cannot make the VM's port");
	return write_initial_files(channels->initial_files, guest, folder.text, fault);
}

bool machine_run(const struct machine *machine, struct machine_end *end, struct fault *fault)
{
	struct channels channels = {{-1, -1}, memfd_create("initial-files", 0), memfd_create("log", 0)};
	bool fine = prepare(&machine->guest, &channels, fault);

	if (fine)
		fine = boot(machine, &channels, end, fault);
	close_file(&channels.port[0]);
	close_file(&channels.port[1]);
	close_file(&channels.initial_files);
	close_file(&channels.log);
	return fine;
}
