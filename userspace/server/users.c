#include "users.h"

#include <stdlib.h>

#include "userspace/util/files.h"
#include "userspace/util/number.h"

/* A server that is killed loses what it has learned in this time. */
#define SAVE_DELAY (2 * ASSAY_SECOND)

/* The version is in the name, so that two releases never replace each other's files. */
static struct path file_of(const struct path *folder, const struct user *user, bool has_untested)
{
	char name[48];

	snprintf(name, sizeof name, "observations-%d-%u%s", OBSERVATIONS_VERSION, user->id,
		 has_untested ? "-untested" : "");
	return path_in(folder->text, name);
}

static bool save_record(const struct user *user, bool has_untested, struct fault *fault)
{
	const struct path folder = state_folder();

	if (!folder.text[0])
		return FAIL(fault, EXIT_ENVIRONMENT, "neither XDG_STATE_HOME nor HOME is an absolute path");
	if (!make_folder(folder.text, fault))
		return false;
	return observations_write(&user->records[has_untested].observations, file_of(&folder, user, has_untested).text,
				  fault);
}

static void save_news(struct users *users, struct user *user, bool has_untested)
{
	struct fault fault;

	if (user->records[has_untested].has_news && !save_record(user, has_untested, &fault) && !users->has_warned) {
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
	observations_free(&user->records[false].observations);
	observations_free(&user->records[true].observations);
	free(user);
}

static bool load_record(const struct users *users, struct user *user, bool has_untested, struct fault *fault)
{
	struct observations *observations = &user->records[has_untested].observations;
	const struct path folder = state_folder();

	if (folder.text[0] && !observations_read(observations, file_of(&folder, user, has_untested).text, fault))
		users->options->say("some of what was learned is lost: %s", fault->text);
	return observations_teach(observations, user->learner, model_for_job(users->options, has_untested), fault);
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

	observations_add(&record->observations, observation);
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
