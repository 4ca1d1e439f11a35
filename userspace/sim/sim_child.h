/* The process in which SimGrid runs, and what passes between it and its parent in isolate.c. */
#ifndef ASSAY_SIM_CHILD_H
#define ASSAY_SIM_CHILD_H

#include <stdio.h>

#include "simgrid/standalone.h"
#include "userspace/util/names.h"

struct isolated {
	struct assay_standalone request; /* its callbacks are called in the parent, once the child has answered */
	const struct text *xml;
	const struct names *idle_hosts; /* interned; these do no work */
	bool hosts_are_alike;
	double reference_speed;
	assay_turn_observer *observe_turn;
	struct assay_standalone_widths wide; /* with no widths unless the jobs are wide */
	/* When the hosts are listed, this hears of Batsim's master and storage hosts, and `describe` does not. */
	void (*describe_service_host)(void *context, const char *name);
	const char *platform_name; /* for messages */
	/* Or NULL. Only for a platform that is always the same, with every duration whole, and a learner that is new.
	 */
	struct resident *resident;
	bool verbose; /* SimGrid's own output is passed on */
};

struct host_record {
	char name[256];
	double speed;
	uint32_t cores;
	bool is_service;
};

enum record_kind {
	RECORD_STEP,
	RECORD_TURN,
	RECORD_CPUS, /* `cpu_count` of them, from the stretch's resource on */
};

struct stretch_record {
	struct assay_stretch stretch;
	enum record_kind kind;
	uint32_t cpu_count;
};

/* Files in memory, shared with the child. */
struct channels {
	int platform;
	int messages;
	FILE *records;
	char platform_path[32];
};

/* Its jobs follow it. The child is a copy of the parent, so pointers to code and to constants hold there. */
struct order {
	struct assay_experiment experiment;
	struct assay_policy policy;
	assay_time tick;
};

struct answer {
	struct assay_standalone_result result;
	double joules_before_release;
	long record_bytes;
	bool is_exact;
};

typedef __typeof__(assay_simgrid_standalone_metered) standalone_entry;

/* Plays the run and answers on the socket. A resident then does the same for each order that comes. */
_Noreturn void sim_child_run(standalone_entry *standalone, const struct isolated *run, const struct channels *channels,
			     int socket);

/* For both ends of the socket. If the other is gone, the next sim_receive() says so. */
void sim_transmit(int socket, const void *data, size_t size);
bool sim_receive(int socket, void *data, size_t size);

#endif
