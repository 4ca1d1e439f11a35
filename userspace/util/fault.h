/* How anything in the command fails: it fills in a fault and returns false. Only main() prints it. */
#ifndef ASSAY_FAULT_H
#define ASSAY_FAULT_H

#include "core/base/base.h"

#define PRINTF_LIKE(format_index) __attribute__((format(printf, format_index, (format_index) + 1)))

enum exit_status {
	EXIT_OK,
	EXIT_FAILED,	  /* a job or a check */
	EXIT_USAGE,	  /* bad usage or input */
	EXIT_ENVIRONMENT, /* this machine cannot do it */
};

struct fault {
	enum exit_status status;
	char text[2048];
};

void fault_set(struct fault *fault, enum exit_status status, const char *format, ...) PRINTF_LIKE(3);

/* Puts a place, such as "file:line", before the text. */
void fault_locate(struct fault *fault, const char *format, ...) PRINTF_LIKE(2);

void fault_append(struct fault *fault, const char *text);

/* For a failed system call: what was tried, then errno's text. */
void fault_set_errno(struct fault *fault, enum exit_status status, const char *format, ...) PRINTF_LIKE(3);

#define FAIL(fault, ...) (fault_set(fault, __VA_ARGS__), false)
#define FAIL_ERRNO(fault, ...) (fault_set_errno(fault, __VA_ARGS__), false)
#define FAIL_WITHIN(fault, ...) (fault_locate(fault, __VA_ARGS__), false)
#define FAIL_MEMORY(fault) FAIL(fault, EXIT_ENVIRONMENT, "not enough memory")

/* Whether a call into the core succeeded. */
bool core_ok(enum assay_status status, struct fault *fault);

#endif
