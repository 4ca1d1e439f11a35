/*
 * A whole simulation in one call, for the assay command. The command loads the library only when it
 * needs it, and calls this in a child process: SimGrid has one engine per process, and aborts on
 * bad input. Not installed, and free of SimGrid's own headers.
 */
#ifndef ASSAY_STANDALONE_H
#define ASSAY_STANDALONE_H

#include "core/engine/engine.h"

/* A host by this name does no work. It is the dispatcher's, on a platform whose hosts fail. */
#define ASSAY_HOME_HOST "assay-home"

struct assay_standalone {
	char **words; /* a command line for SimGrid, ending with NULL */
	const char *platform;
	const char *profile_folder; /* or NULL */
	const char *server;	    /* the name of a host that takes the traffic and does no work; or NULL */
	assay_time tick;
	bool wants_true_load;
	bool wants_energy;

	/* With no policy, it only tells `describe` of each host, fastest first. */
	struct assay_experiment experiment;
	const struct assay_traffic *traffic;
	void (*describe)(void *context, const char *name, double speed, uint32_t cores);
};

struct assay_standalone_result {
	enum assay_status status;
	struct assay_outcome outcome;
	double joules;
};

/* Zero is the default for each. They stand apart because a released command passes the request as it is above. */
struct assay_standalone_extras {
	double reference_speed; /* flops a second at which the durations hold. Default: the fastest working host's */
	/*
	 * Asked about each host but ASSAY_HOME_HOST and the server. `role` is its property of that name, or NULL.
	 * A host that does no work is not described, and its energy is not counted.
	 */
	bool (*does_work)(void *context, const char *name, const char *role);
	void *context;
	/* The working hosts have one constant speed and never fail, so they can be shared as one. */
	bool hosts_are_alike;
	assay_turn_observer *observe_turn;
	/*
	 * Called once the result is there, with SimGrid's clock. If it returns true, it has changed the request's
	 * experiment and tick, and that is played on the same platform from that time on.
	 */
	bool (*go_on)(void *context, double clock);
};

ASSAY_API void assay_simgrid_standalone(const struct assay_standalone *request, struct assay_standalone_result *result);

/* `extras` may be NULL. */
ASSAY_API void assay_simgrid_standalone_with(const struct assay_standalone *request,
					     const struct assay_standalone_extras *extras,
					     struct assay_standalone_result *result);

struct assay_standalone_widths {
	const uint32_t *widths;
	assay_cpu_observer *observe_cpus;
};

/*
 * The same. `wide` is NULL unless the jobs are wide. If the request wants energy, it also gives the part of it that was
 * used before the first release.
 */
ASSAY_API void assay_simgrid_standalone_metered(const struct assay_standalone *request,
						const struct assay_standalone_extras *extras,
						const struct assay_standalone_widths *wide,
						struct assay_standalone_result *result, double *joules_before_release);

#endif
