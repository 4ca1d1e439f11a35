/* One job under the server, from the client's side: its probe if the policy wants one, and then its command. */
#ifndef ASSAY_CLIENT_H
#define ASSAY_CLIENT_H

#include "userspace/util/fault.h"

struct client_job {
	char *const *words; /* ends with NULL */
	const char *probe;  /* these four may be NULL */
	const char *untested;
	const char *class_name;
	const char *trusted_users;
	assay_time t; /* these three may be UNKNOWN_TIME */
	assay_time u;
	assay_time probe_timeout;
	bool keeps_nice; /* also when it is overtaken */
	void (*say)(const char *format, ...) PRINTF_LIKE(1);
};

/* `status` is as from wait(): the command's, or a signal that ended the job before that ran. It leaves signals blocked.
 */
bool client_run(const struct client_job *job, int *status, struct fault *fault);

#endif
