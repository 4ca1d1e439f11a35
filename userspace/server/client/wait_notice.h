/* Tells the user why a command has not begun. */
#ifndef ASSAY_WAIT_NOTICE_H
#define ASSAY_WAIT_NOTICE_H

#include <sys/un.h>

#include "userspace/util/fault.h"

/* It says nothing if an earlier job of this process group waits too, so that one make -j64 does not fill the screen. */
void explain_wait(const struct sockaddr_un *address, const char *command,
		  void (*say)(const char *format, ...) PRINTF_LIKE(1));

#endif
