/*
 * The messages between the server and its clients, on a stream socket.
 *
 * A message is the bytes "asy", the version, the kind, a zero, and its whole size in two bytes; then as many 64-bit
 * numbers as its kind has; then, for some kinds, two strings, each with its NUL. Numbers are in the machine's order.
 * The first four bytes mean the same in every version, so each side can tell that the other has another.
 *
 *	a job		SUBMIT, ACCEPTED; then for each step BEGIN, BEGUN, any STOP, CONTINUE and YIELD, ENDED
 *	the queue	LIST, SUMMARY, any ROW, DONE; again from DONE's `next` unless that is 0
 *	an order	CANCEL or DRAIN, DONE
 *
 * The server may answer any request with REFUSED. It may send that or CANCELLED to a job at any time.
 *
 * Release 0.2 has the same version. It sends 0 for a submission's `traits` and ignores them, so it never meets YIELD.
 */
#ifndef ASSAY_PROTOCOL_H
#define ASSAY_PROTOCOL_H

#include "core/base/base.h"

#define PROTOCOL_VERSION 1
#define MESSAGE_MAX 512
/* With their NULs. */
#define MESSAGE_NAME_MAX 64
#define MESSAGE_TEXT_MAX 304

enum message_kind {
	/* From a client. */
	MESSAGE_SUBMIT,
	MESSAGE_BEGUN,
	MESSAGE_ENDED,
	MESSAGE_LIST,
	MESSAGE_CANCEL,
	MESSAGE_DRAIN,
	/* From the server. */
	MESSAGE_ACCEPTED,
	MESSAGE_REFUSED,
	MESSAGE_BEGIN,
	MESSAGE_STOP,
	MESSAGE_CONTINUE,
	MESSAGE_CANCELLED,
	MESSAGE_SUMMARY,
	MESSAGE_ROW,
	MESSAGE_DONE,
	MESSAGE_YIELD, /* only for a job with JOB_CAN_YIELD */
	MESSAGE_KINDS,
};

enum refusal {
	REFUSED_VERSION,
	REFUSED_FULL,	    /* try again later */
	REFUSED_RUN_ANYWAY, /* the job cannot be scheduled, and waiting could last for ever */
	REFUSED_DRAINING,
	REFUSED_NO_SUCH_JOB,
	REFUSED_NOT_ALLOWED,
	REFUSALS,
};

enum row_state {
	ROW_WAITING,
	ROW_RUNNING,
	ROW_STOPPED,   /* preempted */
	ROW_ASIDE,     /* its slot is free for the jobs within it, or for those in its pipeline */
	ROW_SUSPENDED, /* its client is stopped, or does not answer */
	ROW_STATES,
};

enum job_trait {
	JOB_HAS_UNTESTED = 1,
	JOB_GUESSES_U = 2,
	JOB_CAN_YIELD = 4, /* its client will raise the step's nice level when the step is overtaken */
};

struct submission {
	assay_time t;
	assay_time u;
	uint64_t class_id;
	uint64_t past; /* enum assay_past */
	union {
		assay_time p;	 /* with ASSAY_PAST_TESTED */
		uint64_t traits; /* with any other past */
	};
	uint64_t probe_can_save; /* u is the user's own figure for a command that a probe makes needless */
	uint64_t input_pipe;	 /* the inodes of its standard streams; 0 for what is no pipe */
	uint64_t output_pipe;
};

/* Since the server started. */
struct server_totals {
	uint64_t finished; /* all jobs that have left, whichever way */
	uint64_t failed;
	uint64_t cancelled;
	uint64_t probes;
	assay_time probe_time;
	assay_time saved_time;
	uint64_t preemptions;
};

struct server_summary {
	uint64_t process;
	uint64_t cpus;
	uint64_t is_draining;
	uint64_t waiting;
	uint64_t running;
	struct server_totals totals;
};

struct job_row {
	uint64_t id;
	uint64_t user;
	uint64_t process; /* 0 if it is hidden or unknown */
	uint64_t is_hidden;
	uint64_t state; /* enum row_state */
	uint64_t step;	/* enum assay_step_kind */
	uint64_t key;
	assay_time waited;
	assay_time age;
	uint64_t is_overdue;
};

struct message {
	enum message_kind kind;
	union {
		struct submission submit;
		struct {
			uint64_t succeeded;
			assay_time p; /* of a test */
		} ended;
		struct {
			uint64_t from;
		} list;
		struct {
			uint64_t id;
		} cancel;
		struct {
			uint64_t is_on_demand;
		} accepted;
		struct {
			uint64_t reason; /* enum refusal */
		} refused;
		struct {
			uint64_t step; /* enum assay_step_kind */
		} begin;
		struct server_summary summary;
		struct job_row row;
		struct {
			uint64_t next;
		} done;
		struct {
			uint64_t times_overtaken;
		} yield;
	};
	/* A job's class and command in SUBMIT and ROW; the backend and the policy in SUMMARY. */
	char name[MESSAGE_NAME_MAX];
	char text[MESSAGE_TEXT_MAX];
};

/* Returns the size. */
size_t message_encode(const struct message *message, uint8_t bytes[MESSAGE_MAX]);

/* Bytes that have been received. All zero is empty. */
struct inbox {
	uint8_t bytes[MESSAGE_MAX];
	size_t length;
};

enum parsing {
	PARSED,
	PARSE_NEEDS_MORE, /* and the inbox has room for more */
	PARSE_OTHER_VERSION,
	PARSE_MALFORMED,
};

/* Takes the first message out. Every number in it is within its range. */
enum parsing inbox_take(struct inbox *inbox, struct message *message);

/* Adds what the socket has, without waiting. False once the other side is gone. */
bool inbox_fill(struct inbox *inbox, int socket);

#endif
