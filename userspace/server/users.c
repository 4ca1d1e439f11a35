#include "users.h"

#include <stdlib.h>

#include "userspace/util/number.h"

/* A server that is killed loses what it has learned in this time. */
#define SAVE_DELAY (2 * ASSAY_SECOND)

static void save_news(struct users *users, struct user *user, bool has_untested)
{
	struct fault fault;

	if (user->records[has_untested].has_news &&
	    !history_store_save_steps(&user->records[has_untested].store, &fault) && !users->has_warned) {
		users->options->say("what is learned will not outlive this server: %s", fault.text);
		users->has_warned = true;
	}
	user->records[has_untested].has_news = false;
}

void users_save(struct users *users)
{
	for (uint32_t index = 0; index < users->count; index++) {
		save_news(users, users->all[index], false);
		save_news(users, users->all[index], true);
	}
	users->save_at = 0;
}

static void free_user(struct user *user)
{
	assay_online_free(user->scheduler);
	assay_learner_free(user->learner);
	history_store_close(&user->records[false].store);
	history_store_close(&user->records[true].store);
	free(user);
}

static bool load_record(const struct users *users, struct user *user, bool has_untested, struct fault *fault)
{
	struct history_store *store = &user->records[has_untested].store;
	char owner[32];

	snprintf(owner, sizeof owner, "%u%s", user->id, has_untested ? "-untested" : "");
	if (!history_store_open_steps(store, owner, fault))
		users->options->say("some of what was learned is lost: %s", fault->text);
	return observations_teach(&store->history, user->learner, model_for_job(users->options, has_untested), fault);
}

static bool prepare_user(const struct users *users, struct user *user, struct fault *fault)
{
	const struct server_options *options = users->options;

	user->learner = assay_learner_new();
	if (!user->learner)
		return FAIL_MEMORY(fault);
	if (!load_record(users, user, false, fault) || !load_record(users, user, true, fault))
		return false;
	user->scheduler = assay_online_new(options->policy, options->cpus, user->learner);
	if (!user->scheduler)
		return FAIL_MEMORY(fault);
	if (users->cannot_preempt)
		assay_online_forgo_preemption(user->scheduler);
	return true;
}

static uint32_t find_room(const struct users *users)
{
	if (users->count < SERVER_USERS)
		return users->count;
	for (uint32_t index = 0; index < users->count; index++)
		if (assay_online_alive(users->all[index]->scheduler) == 0)
			return index;
	return NO_USER_INDEX;
}

static bool add_user(struct users *users, uid_t id, uint32_t index, struct fault *fault)
{
	struct user *user = calloc(1, sizeof *user);

	if (!user)
		return FAIL_MEMORY(fault);
	user->id = id;
	if (!prepare_user(users, user, fault)) {
		free_user(user);
		return false;
	}
	if (index < users->count) {
		users_save(users);
		free_user(users->all[index]);
	} else {
		users->count++;
	}
	users->all[index] = user;
	return true;
}

bool users_find(struct users *users, uid_t id, uint32_t *index, struct fault *fault)
{
	for (*index = 0; *index < users->count; (*index)++) {
		struct user *user = users->all[*index];

		if (user->id != id)
			continue;
		/* Each new job may bring a new class. */
		assay_learner_trim(user->learner, assay_online_alive(user->scheduler) + OBSERVED_CLASSES);
		return true;
	}
	*index = find_room(users);
	return *index == NO_USER_INDEX || add_user(users, id, *index, fault);
}

void users_observe(struct users *users, uint32_t index, bool has_untested, const struct observation *observation)
{
	struct user_record *record = &users->all[index]->records[has_untested];

	history_store_add_step(&record->store, observation_entry(observation));
	record->has_news = true;
	if (users->save_at == 0)
		users->save_at = time_now() + SAVE_DELAY;
}

void users_forgo_preemption(struct users *users)
{
	users->cannot_preempt = true;
	for (uint32_t index = 0; index < users->count; index++)
		assay_online_forgo_preemption(users->all[index]->scheduler);
}

void users_close(struct users *users)
{
	users_save(users);
	while (users->count > 0)
		free_user(users->all[--users->count]);
}
