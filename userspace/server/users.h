/* The users whom the server knows. Each has a scheduler, a learner and stored files, which no other user affects. */
#ifndef ASSAY_USERS_H
#define ASSAY_USERS_H

#include "server_options.h"
#include "userspace/history/observations.h"
#include "userspace/history/store.h"

#define NO_USER_INDEX UINT32_MAX

struct user_record {
	struct history_store store;
	bool has_news; /* that are not yet stored */
};

struct user {
	uid_t id;
	struct assay_online *scheduler;
	struct assay_learner *learner;
	/* By whether the jobs had --untested. Only without it does the length of an untested run show p. */
	struct user_record records[2];
};

struct users {
	/* Set this. */
	const struct server_options *options;

	struct user *all[SERVER_USERS];
	uint32_t count;
	bool cannot_preempt;
	bool has_warned;
	assay_time save_at; /* 0 while there is no news */
};

/* Finds or adds the user, if need be in place of one who has no job. Without room, the index is NO_USER_INDEX. */
bool users_find(struct users *users, uid_t id, uint32_t *index, struct fault *fault);

void users_observe(struct users *users, uint32_t index, bool has_untested, const struct observation *observation);

/* Stores the news. If that fails it warns once, since the server can do without. */
void users_save(struct users *users);

void users_forgo_preemption(struct users *users);

/* It saves first. */
void users_close(struct users *users);

#endif
