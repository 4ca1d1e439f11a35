/* The machines of a simulation: identical CPUs under either engine, or the hosts of a SimGrid platform. */
#ifndef ASSAY_MACHINES_H
#define ASSAY_MACHINES_H

#include "core/analysis/optimum.h"
#include "core/engine/engine.h"
#include "platform.h"

enum engine {
	ENGINE_SIMGRID,
	ENGINE_EXACT,
};

#define SIMGRID_WORDS_MAX 64

struct machines {
	/* Set these, then open. */
	enum engine engine;
	uint32_t cpus;	      /* for a platform, opening counts its cores */
	const char *platform; /* or NULL */
	const char *server;   /* default: the first by name of the idle hosts, or else of all */
	bool has_traffic;
	bool has_wide_jobs;
	uint64_t reference_speed;   /* at which durations hold; 0 for the fastest host's */
	struct names simgrid_words; /* --cfg=... and --log=... */

	struct platform_file file;
	struct names hosts;	 /* fastest first */
	struct names idle_hosts; /* Batsim's master and storage hosts, and those with no speed */
	struct host *host_details;
	size_t host_capacity;
	char chosen_server[256];
	bool wants_energy;
	bool uneven;
	/* The speed of all cores and of the fastest, over the reference speed: as usual, and at their peaks. */
	double capacity;
	double pace;
	double total_speed;
	double top_speed;
	struct resident *residents[2]; /* without a platform: for ordered policies, and for sharing ones */
	bool out_of_memory;
	struct text notes; /* for the user, a line each */
};

struct host {
	double speed;
	uint32_t cores;
};

/* It needs closing after a failure too. */
bool machines_open(struct machines *machines, struct fault *fault);
void machines_close(struct machines *machines);

/* False if no bound is known: transfers take what the network makes them take, and wide jobs leave gaps. */
bool machines_have_bound(const struct machines *machines);
bool machines_bound(const struct machines *machines, const struct assay_job *jobs, uint32_t count,
		    enum assay_model model, struct assay_bound *bound, struct fault *fault);

/* A platform's working hosts, in the order in which resources are numbered. */
bool machines_write_hosts(const struct machines *machines, const char *path, struct fault *fault);

/* In joules, from time 0. */
struct energy {
	double joules;
	double before_release; /* the part that the idle hosts used before the first job came */
};

/* The experiment's learner learns, whichever process plays. `observe_turn` may be NULL. */
bool machines_play(const struct machines *machines, const struct assay_experiment *experiment,
		   assay_turn_observer *observe_turn, const struct assay_traffic *traffic,
		   struct assay_outcome *outcome, struct energy *energy, struct fault *fault);

/* The same for machines that were opened for wide jobs. `observe_cpus` may be NULL. */
bool machines_play_wide(const struct machines *machines, const struct assay_experiment *experiment,
			const uint32_t *widths, assay_cpu_observer *observe_cpus, struct assay_outcome *outcome,
			struct energy *energy, struct fault *fault);

#endif
