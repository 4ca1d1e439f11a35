#include "refusal.h"

#include <bpf/libbpf.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "userspace/util/text.h"

/* libbpf's callback takes no context. */
static char cause[256];
static bool is_verifier_verdict;

static void keep_line(const char *line)
{
	const char *text = starts_with(line, "libbpf: ") ? line + strlen("libbpf: ") : line;

	snprintf(cause, sizeof cause, "%.*s", (int)strcspn(text, "\n"), text);
}

/* The verifier's log ends with its objection, and then a line of statistics. */
static bool keep_verdict(const char *message)
{
	const char *line = strstr(message, "\nprocessed ");

	if (!line)
		return false;
	while (line > message && line[-1] != '\n')
		line--;
	keep_line(line);
	return true;
}

/* The first warning is the cause, and the rest its consequences; but the verifier's log comes second. */
static int on_message(enum libbpf_print_level level, const char *format, va_list arguments)
{
	char *message = NULL;

	if (level == LIBBPF_DEBUG || vasprintf(&message, format, arguments) < 0)
		return 0;
	if (getenv("ASSAY_BPF_LOG"))
		fputs(message, stderr);
	if (level == LIBBPF_WARN && !is_verifier_verdict)
		is_verifier_verdict = keep_verdict(message);
	if (level == LIBBPF_WARN && !cause[0])
		keep_line(message);
	free(message);
	return 0;
}

void refusal_listen(void)
{
	cause[0] = '\0';
	is_verifier_verdict = false;
	libbpf_set_print(on_message);
}

static const char *meaning_of(int error)
{
	if (strstr(cause, "incompatible with"))
		return "its BTF gives a function other arguments than it takes, as in Debian's 7.1 and 7.2; boot another kernel";
	if (strstr(cause, "BTF") && !strstr(cause, "extern"))
		return "it seems to lack BTF (CONFIG_DEBUG_INFO_BTF)";
	if (is_verifier_verdict)
		return "its verifier objects";
	if (error == EPERM)
		return "it does not permit BPF here, as under lockdown or in a container";
	return strerror(error);
}

bool refusal_explain(int error, struct fault *fault)
{
	return FAIL(
		fault, EXIT_ENVIRONMENT,
		"this kernel refuses the policy: %s (%s). ASSAY_BPF_LOG=1 shows more; --backend user works without it",
		meaning_of(error), cause);
}
