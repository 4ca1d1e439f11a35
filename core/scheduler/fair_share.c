#include "fair_share.h"

#include <stdlib.h>

#include "core/containers/map.h"
#include "plan.h"

#define NONE UINT32_MAX

enum ticket_state {
	TICKET_FREE,
	TICKET_WAITING,
	TICKET_RUNNING,
	TICKET_ASIDE,
};

struct ticket {
	enum ticket_state state;
	uint32_t user;
	assay_job_id job;
	assay_time origin; /* its arrival plus all its service; it has waited from then until now */
	assay_time age;	   /* of its present step */
	uint32_t earlier;  /* its neighbours among the user's waiting jobs, which are sorted by `origin` */
	uint32_t later;
	uint32_t index; /* in the list of running tickets */
	uint32_t width;
	assay_time state_since;
	assay_time trial_at; /* from then on it needs no slot to begin; ASSAY_UNLIMITED for never */
	assay_time p;	     /* what its test has shown */
	struct assay_offer offer;
	enum assay_model model;
	bool is_guess;
};

struct user {
	struct assay_online *online;
	struct assay_map tickets;	  /* by job */
	struct assay_map classes;	  /* how many of the jobs are of each class */
	struct assay_map waiting_classes; /* and how many of those wait; it has the same keys */
	assay_clock service;
	uint32_t running;
	uint32_t first_waiting;
	uint32_t last_waiting;
};

struct assay_fair_share {
	struct user *users;
	uint32_t user_count; /* none beyond has been set */
	struct ticket *tickets;
	assay_job_id *candidates; /* room for one per ticket */
	assay_time max_wait;
	assay_time now;
	uint32_t *running_tickets;
	uint32_t running;
};

struct assay_fair_share *assay_fair_new(uint32_t users, uint32_t tickets, assay_time max_wait)
{
	struct assay_fair_share *share = calloc(1, sizeof *share);

	if (!share)
		return NULL;
	share->max_wait = max_wait;
	share->users = calloc(users, sizeof *share->users);
	share->tickets = calloc(tickets, sizeof *share->tickets);
	share->candidates = calloc(tickets, sizeof *share->candidates);
	share->running_tickets = calloc(tickets, sizeof *share->running_tickets);
	if (!share->users || !share->tickets || !share->candidates || !share->running_tickets) {
		assay_fair_free(share);
		return NULL;
	}
	for (uint32_t user = 0; user < users; user++)
		share->users[user] = (struct user){.first_waiting = NONE, .last_waiting = NONE};
	return share;
}

void assay_fair_free(struct assay_fair_share *share)
{
	if (!share)
		return;
	for (uint32_t user = 0; user < share->user_count; user++) {
		assay_map_free(&share->users[user].tickets);
		assay_map_free(&share->users[user].classes);
		assay_map_free(&share->users[user].waiting_classes);
	}
	free(share->running_tickets);
	free(share->users);
	free(share->tickets);
	free(share->candidates);
	free(share);
}

void assay_fair_set_user(struct assay_fair_share *share, uint32_t user, struct assay_online *online)
{
	share->users[user].online = online;
	share->user_count = (uint32_t)assay_max(share->user_count, user + 1);
}

void assay_fair_set_time(struct assay_fair_share *share, assay_time now)
{
	share->now = now;
}

static struct user *user_of(const struct assay_fair_share *share, uint32_t ticket)
{
	return &share->users[share->tickets[ticket].user];
}

static uint32_t ticket_of(const struct user *user, assay_job_id job)
{
	return (uint32_t)assay_map_find(&user->tickets, job)->number;
}

/* The states of a ticket */

static void join(struct assay_fair_share *share, struct user *user, uint32_t earlier, uint32_t later)
{
	if (earlier == NONE)
		user->first_waiting = later;
	else
		share->tickets[earlier].later = later;
	if (later == NONE)
		user->last_waiting = earlier;
	else
		share->tickets[later].earlier = earlier;
}

/* A new job belongs at the end, so the search starts there. */
static void add_waiting(struct assay_fair_share *share, uint32_t ticket)
{
	struct user *user = user_of(share, ticket);
	uint32_t earlier = user->last_waiting;
	uint32_t later = NONE;

	while (earlier != NONE && share->tickets[earlier].origin > share->tickets[ticket].origin) {
		later = earlier;
		earlier = share->tickets[earlier].earlier;
	}
	join(share, user, earlier, ticket);
	join(share, user, ticket, later);
}

static uint64_t *waiting_of_class(const struct assay_fair_share *share, uint32_t ticket)
{
	return &assay_map_find(&user_of(share, ticket)->waiting_classes, share->tickets[ticket].offer.class_id)->number;
}

static void set_state(struct assay_fair_share *share, uint32_t ticket, enum ticket_state state)
{
	struct ticket *entry = &share->tickets[ticket];
	struct user *user = user_of(share, ticket);

	if (entry->state == TICKET_WAITING) {
		join(share, user, entry->earlier, entry->later);
		(*waiting_of_class(share, ticket))--;
	}
	if (entry->state == TICKET_RUNNING) {
		const uint32_t last = share->running_tickets[--share->running];

		share->running_tickets[entry->index] = last;
		share->tickets[last].index = entry->index;
		user->running--;
	}
	if (entry->state == TICKET_ASIDE)
		entry->origin += share->now - entry->state_since;
	entry->state = state;
	entry->state_since = share->now;
	if (state == TICKET_WAITING) {
		add_waiting(share, ticket);
		(*waiting_of_class(share, ticket))++;
	}
	if (state == TICKET_RUNNING) {
		entry->index = share->running++;
		entry->width = 1;
		share->running_tickets[entry->index] = ticket;
		user->running++;
	}
	if (state != TICKET_FREE)
		return;
	assay_map_remove(&user->tickets, entry->job);
	if (--assay_map_find(&user->classes, entry->offer.class_id)->number > 0)
		return;
	assay_map_remove(&user->classes, entry->offer.class_id);
	assay_map_remove(&user->waiting_classes, entry->offer.class_id);
}

/* Events */

/* A user who comes back is level with the least served of those who stayed. If none stayed, all start afresh. */
static void catch_up(struct assay_fair_share *share, struct user *newcomer)
{
	assay_clock least = ASSAY_NEVER;

	for (const struct user *user = share->users; user < share->users + share->user_count; user++)
		if (user->tickets.count > 0 && user->service < least)
			least = user->service;
	if (least == ASSAY_NEVER) {
		for (uint32_t user = 0; user < share->user_count; user++)
			share->users[user].service = 0;
	} else if (newcomer->service < least) {
		newcomer->service = least;
	}
}

/* Whether a job of the class that has arrived within ASSAY_FAIR_TRIAL_WAIT still waits. */
static bool is_in_burst(const struct assay_fair_share *share, const struct user *user, uint32_t class_id)
{
	for (uint32_t other = user->last_waiting; other != NONE; other = share->tickets[other].earlier) {
		if (assay_fair_waited(share, other) > ASSAY_FAIR_TRIAL_WAIT)
			return false;
		if (share->tickets[other].offer.class_id == class_id)
			return true;
	}
	return false;
}

static assay_time trial_time(const struct assay_fair_share *share, const struct assay_fair_arrival *arrival)
{
	const struct user *user = &share->users[arrival->user];

	if (!arrival->is_guess || arrival->past == ASSAY_PAST_TESTED)
		return ASSAY_UNLIMITED;
	if (!assay_map_find(&user->classes, arrival->offer.class_id))
		return share->now;
	return is_in_burst(share, user, arrival->offer.class_id) ? ASSAY_UNLIMITED : share->now + ASSAY_FAIR_TRIAL_WAIT;
}

enum assay_status assay_fair_submit(struct assay_fair_share *share, uint32_t ticket,
				    const struct assay_fair_arrival *arrival, assay_job_id *job)
{
	struct user *user = &share->users[arrival->user];
	enum assay_status status = assay_online_expect(user->online, 1, job);

	if (status != ASSAY_OK)
		return status;
	/* A job keeps the model that its scheduler had when it arrived. */
	user->online->model = arrival->model;
	status = assay_online_arrive(user->online, *job, &arrival->offer, arrival->past, arrival->p);
	if (status != ASSAY_OK) {
		(void)assay_online_cancel(user->online, *job);
		return status;
	}
	if (user->tickets.count == 0)
		catch_up(share, user);
	const assay_time trial_at = trial_time(share, arrival);
	struct assay_map_entry *entry = assay_map_add(&user->tickets, *job);
	struct assay_map_entry *class = assay_map_add(&user->classes, arrival->offer.class_id);

	if (!entry || !class || !assay_map_add(&user->waiting_classes, arrival->offer.class_id))
		return ASSAY_NO_MEMORY;
	entry->number = ticket;
	class->number++;
	share->tickets[ticket] = (struct ticket){.user = arrival->user,
						 .job = *job,
						 .origin = share->now,
						 .trial_at = trial_at,
						 .p = arrival->p,
						 .offer = arrival->offer,
						 .model = arrival->model,
						 .is_guess = arrival->is_guess && arrival->past != ASSAY_PAST_TESTED};
	set_state(share, ticket, TICKET_WAITING);
	return ASSAY_OK;
}

/* As assay_online_take(), for any waiting job. Its entry stays in the queue, outdated. */
static void take_job(struct assay_online *online, assay_job_id job)
{
	const uint32_t slot = assay_slot_in_state(online, job, ASSAY_JOB_WAITING);

	online->table.records[slot].state = ASSAY_JOB_RUNNING;
	online->table.records[slot].undecided = false;
	online->outdated++;
	if (assay_has_trait(online, ASSAY_PREEMPTS)) {
		struct assay_service *service = &online->table.services[slot];

		service->allowance = assay_plan_outlook(online, slot).allowance;
	}
}

void assay_fair_take(struct assay_fair_share *share, uint32_t ticket)
{
	if (share->tickets[ticket].state != TICKET_WAITING)
		return;
	take_job(user_of(share, ticket)->online, share->tickets[ticket].job);
	set_state(share, ticket, TICKET_RUNNING);
}

enum assay_status assay_fair_serve(struct assay_fair_share *share, uint32_t ticket, assay_time age)
{
	struct ticket *entry = &share->tickets[ticket];
	struct user *user = user_of(share, ticket);
	const assay_time more = age - assay_min(entry->age, age);

	entry->age += more;
	entry->origin += more;
	user->service += more;
	if (entry->state == TICKET_WAITING) {
		/* It moves back in the list of waiting jobs. Its scheduler hears of the service once it runs again. */
		if (more > 0)
			set_state(share, ticket, TICKET_WAITING);
		return ASSAY_OK;
	}
	/* A host may have told the scheduler of more, as when a step uses several CPUs. */
	const assay_time told = assay_min(assay_online_served(user->online, entry->job), entry->age);

	return assay_online_consult(user->online, entry->job, entry->age - told);
}

void assay_fair_set_aside(struct assay_fair_share *share, uint32_t ticket, bool is_aside)
{
	assay_fair_take(share, ticket);
	set_state(share, ticket, is_aside ? TICKET_ASIDE : TICKET_RUNNING);
}

static enum assay_status report_end(struct assay_online *online, const struct ticket *entry, enum assay_step_kind kind,
				    bool succeeded, assay_time p)
{
	if (!succeeded && kind == ASSAY_STEP_TEST)
		return assay_online_test_failed(online, entry->job);
	if (!succeeded)
		return assay_online_finish(online, entry->job);
	const enum assay_status status = assay_online_took(online, entry->job, entry->age);

	if (status != ASSAY_OK)
		return status;
	if (kind == ASSAY_STEP_TEST)
		return assay_online_reveal(online, entry->job, p);
	if (assay_shows_p(kind, entry->model))
		return assay_online_finish_showing(online, entry->job, entry->age);
	return assay_online_finish(online, entry->job);
}

enum assay_status assay_fair_end_step(struct assay_fair_share *share, uint32_t ticket, bool succeeded, assay_time p)
{
	struct ticket *entry = &share->tickets[ticket];
	struct assay_online *online = user_of(share, ticket)->online;
	struct assay_step step = {0};

	assay_fair_take(share, ticket);
	assay_online_state(online, entry->job, &step);
	const enum assay_status status = report_end(online, entry, step.kind, succeeded, p);

	entry->age = 0;
	entry->p = p;
	if (succeeded) {
		entry->is_guess = false;
		entry->trial_at = ASSAY_UNLIMITED;
	}
	set_state(share, ticket, step.kind == ASSAY_STEP_TEST ? TICKET_WAITING : TICKET_FREE);
	return status;
}

enum assay_status assay_fair_cancel(struct assay_fair_share *share, uint32_t ticket)
{
	set_state(share, ticket, TICKET_FREE);
	return assay_online_cancel(user_of(share, ticket)->online, share->tickets[ticket].job);
}

enum assay_status assay_fair_preempt(struct assay_fair_share *share, uint32_t ticket)
{
	set_state(share, ticket, TICKET_WAITING);
	return assay_online_preempt(user_of(share, ticket)->online, share->tickets[ticket].job, 0);
}

/* Choices */

static bool goes_before(const struct user *one, const struct user *other)
{
	if (one->running != other->running)
		return one->running < other->running;
	return one->service < other->service;
}

/* NULL if no job waits. */
static struct user *next_user(const struct assay_fair_share *share)
{
	struct user *best = NULL;

	for (struct user *user = share->users; user < share->users + share->user_count; user++)
		if (user->first_waiting != NONE && (!best || goes_before(user, best)))
			best = user;
	return best;
}

bool assay_fair_peek(struct assay_fair_share *share, uint32_t *ticket)
{
	const struct user *user = next_user(share);
	struct assay_step step;
	assay_job_id job = 0;

	/* Asked in any case, since that clears outdated entries out of its queue. */
	if (!user || !assay_online_peek(user->online, &job, &step))
		return false;
	*ticket = assay_fair_is_overdue(share, user->first_waiting) ? user->first_waiting : ticket_of(user, job);
	return true;
}

static bool has_more_than_share(const struct user *user, const struct user *waiter)
{
	if (user->running == waiter->running + 1)
		return user->service > waiter->service + ASSAY_FAIR_QUANTUM;
	return user->running > waiter->running;
}

/* Of two running jobs of one user. */
static bool ranks_after(const struct assay_fair_share *share, uint32_t one, uint32_t other)
{
	const struct assay_online *online = user_of(share, one)->online;
	struct assay_step one_step = {0};
	struct assay_step other_step = {0};

	if (assay_fair_is_overdue(share, one) != assay_fair_is_overdue(share, other))
		return assay_fair_is_overdue(share, other);
	assay_online_state(online, share->tickets[one].job, &one_step);
	assay_online_state(online, share->tickets[other].job, &other_step);
	if (assay_rank(&one_step) != assay_rank(&other_step))
		return assay_rank(&one_step) > assay_rank(&other_step);
	return share->tickets[one].job > share->tickets[other].job;
}

static bool is_better_victim(const struct assay_fair_share *share, uint32_t one, uint32_t other)
{
	if (other == NONE)
		return true;
	if (user_of(share, one) == user_of(share, other))
		return ranks_after(share, one, other);
	return goes_before(user_of(share, other), user_of(share, one));
}

static uint32_t victim_for_share(const struct assay_fair_share *share, const struct user *waiter,
				 const assay_job_id *tickets, size_t count)
{
	uint32_t victim = NONE;

	for (size_t i = 0; i < count; i++) {
		const uint32_t ticket = (uint32_t)tickets[i];

		if (has_more_than_share(user_of(share, ticket), waiter) && is_better_victim(share, ticket, victim))
			victim = ticket;
	}
	return victim;
}

static uint32_t victim_within(struct assay_fair_share *share, const struct user *user, const assay_job_id *tickets,
			      size_t count)
{
	uint32_t last = NONE;
	size_t own_count = 0;
	assay_job_id job = 0;

	for (size_t i = 0; i < count; i++) {
		const uint32_t ticket = (uint32_t)tickets[i];

		if (user_of(share, ticket) != user || assay_fair_is_overdue(share, ticket))
			continue;
		share->candidates[own_count++] = share->tickets[ticket].job;
		if (is_better_victim(share, ticket, last))
			last = ticket;
	}
	if (assay_fair_is_overdue(share, user->first_waiting))
		return last;
	if (!assay_online_victim(user->online, share->candidates, own_count, &job))
		return NONE;
	return ticket_of(user, job);
}

bool assay_fair_victim(struct assay_fair_share *share, const assay_job_id *tickets, size_t count, uint32_t *victim)
{
	const struct user *waiter = next_user(share);

	if (!waiter)
		return false;
	*victim = victim_for_share(share, waiter, tickets, count);
	for (const struct user *user = share->users; *victim == NONE && user < share->users + share->user_count; user++)
		if (user->first_waiting != NONE && user->running > 0)
			*victim = victim_within(share, user, tickets, count);
	return *victim != NONE;
}

/* Overtaking */

static struct assay_step step_of(const struct assay_fair_share *share, uint32_t ticket)
{
	struct assay_step step = {0};

	assay_online_state(user_of(share, ticket)->online, share->tickets[ticket].job, &step);
	return step;
}

/* Only under `auto` does a key rise as a step outlasts what was stated. Under other policies, this stands in. */
static bool has_overrun(const struct assay_fair_share *share, uint32_t ticket)
{
	const struct ticket *entry = &share->tickets[ticket];
	const assay_time stated[] = {[ASSAY_STEP_TEST] = entry->offer.t,
				     [ASSAY_STEP_RUN] = entry->p,
				     [ASSAY_STEP_UNTESTED] = entry->offer.u};

	return !assay_has_trait(user_of(share, ticket)->online, ASSAY_FORECASTS) &&
	       entry->age > stated[step_of(share, ticket).kind];
}

/* Of two jobs of one user, the first of which runs. */
static bool has_worse_key(const struct assay_fair_share *share, uint32_t ticket, uint32_t other)
{
	return assay_makes_way(user_of(share, ticket)->online, step_of(share, ticket).key, step_of(share, other).key);
}

static bool yields_to(const struct assay_fair_share *share, uint32_t ticket, uint32_t waiting)
{
	if (assay_fair_is_overdue(share, waiting) && !assay_fair_is_overdue(share, ticket))
		return true;
	return has_worse_key(share, ticket, waiting);
}

static uint32_t equal_share(const struct assay_fair_share *share, uint32_t slots)
{
	uint32_t users = 0;

	for (const struct user *user = share->users; user < share->users + share->user_count; user++)
		if (user->running > 0 || user->first_waiting != NONE)
			users++;
	return (uint32_t)assay_max(slots / assay_max(users, 1), 1);
}

static bool finds_slot(const struct assay_fair_share *share, uint32_t slots, uint32_t waiting)
{
	uint64_t own = 0;
	uint64_t others = 0;

	for (const uint32_t *ticket = share->running_tickets; ticket < share->running_tickets + share->running;
	     ticket++) {
		if (user_of(share, *ticket) != user_of(share, waiting))
			others += share->tickets[*ticket].width;
		else if (!yields_to(share, *ticket, waiting) && !has_overrun(share, *ticket))
			own += share->tickets[*ticket].width;
	}
	return own + others < slots || own < equal_share(share, slots);
}

static bool has_long_step(const struct assay_fair_share *share, const struct user *user)
{
	for (const uint32_t *ticket = share->running_tickets; ticket < share->running_tickets + share->running;
	     ticket++)
		if (user_of(share, *ticket) == user &&
		    share->now - share->tickets[*ticket].state_since >= ASSAY_FAIR_TRIAL_WAIT)
			return true;
	return false;
}

static uint32_t guess_to_try(const struct assay_fair_share *share, const struct user *user)
{
	const bool is_behind_long_step = has_long_step(share, user);

	for (uint32_t ticket = user->first_waiting; ticket != NONE; ticket = share->tickets[ticket].later) {
		const struct ticket *entry = &share->tickets[ticket];
		const bool is_late = is_behind_long_step || assay_fair_waited(share, ticket) >= ASSAY_FAIR_TRIAL_WAIT;

		if (share->now >= entry->trial_at)
			return ticket;
		if (entry->is_guess && is_late && *waiting_of_class(share, ticket) <= ASSAY_FAIR_BACKLOG)
			return ticket;
	}
	return NONE;
}

static uint32_t admit_within(const struct assay_fair_share *share, uint32_t slots, const struct user *user)
{
	struct assay_step step;
	assay_job_id best = 0;

	if (!assay_online_peek(user->online, &best, &step))
		return NONE;
	if (assay_fair_is_overdue(share, user->first_waiting) && finds_slot(share, slots, user->first_waiting))
		return user->first_waiting;
	if (finds_slot(share, slots, ticket_of(user, best)))
		return ticket_of(user, best);
	return guess_to_try(share, user);
}

bool assay_fair_admit(struct assay_fair_share *share, uint32_t slots, uint32_t *ticket)
{
	const struct user *first = next_user(share);

	if (!first)
		return false;
	*ticket = admit_within(share, slots, first);
	for (const struct user *user = share->users; *ticket == NONE && user < share->users + share->user_count; user++)
		if (user != first && user->first_waiting != NONE)
			*ticket = admit_within(share, slots, user);
	return *ticket != NONE;
}

void assay_fair_set_width(struct assay_fair_share *share, uint32_t ticket, uint32_t width)
{
	share->tickets[ticket].width = width;
}

uint32_t assay_fair_times_overtaken(const struct assay_fair_share *share, uint32_t slots, uint32_t ticket)
{
	const struct ticket *entry = &share->tickets[ticket];
	uint32_t better = 0;

	if (entry->state != TICKET_RUNNING || assay_fair_is_overdue(share, ticket))
		return 0;
	if (entry->is_guess && entry->age < ASSAY_FAIR_LONG_STEP)
		return 0;
	for (uint32_t i = 0; i < share->running; i++) {
		const uint32_t other = share->running_tickets[i];
		const bool is_brief = share->now - share->tickets[other].state_since < ASSAY_FAIR_BRIEF_STEP;

		if (user_of(share, other) != user_of(share, ticket) || (entry->is_guess && is_brief))
			continue;
		if (has_worse_key(share, ticket, other))
			better += share->tickets[other].width;
	}
	return better / slots;
}

/* Questions */

assay_time assay_fair_allowance(const struct assay_fair_share *share, uint32_t ticket)
{
	return assay_online_allowance(user_of(share, ticket)->online, share->tickets[ticket].job);
}

assay_time assay_fair_waited(const struct assay_fair_share *share, uint32_t ticket)
{
	const struct ticket *entry = &share->tickets[ticket];
	const assay_time until = entry->state == TICKET_ASIDE ? entry->state_since : share->now;

	return until - assay_min(entry->origin, until);
}

bool assay_fair_is_overdue(const struct assay_fair_share *share, uint32_t ticket)
{
	return assay_fair_waited(share, ticket) > share->max_wait;
}

uint32_t assay_fair_running(const struct assay_fair_share *share)
{
	return share->running;
}
