/* The sharing of CPUs between users, and the limit on waiting. */
#include "core/scheduler/fair_share.h"

#include "unit.h"

#define USERS 3
#define TICKETS 64

struct machine {
	struct assay_fair_share *share;
	struct assay_online *schedulers[USERS];
	uint32_t owners[TICKETS];
	assay_time now;
};

static struct machine open_machine(const char *policy_name, assay_time max_wait)
{
	const struct assay_policy policy = policy_of(policy_name);
	struct machine machine = {.share = assay_fair_new(USERS, TICKETS, max_wait)};

	for (uint32_t user = 0; user < USERS; user++) {
		machine.schedulers[user] = assay_online_new(&policy, 1, NULL);
		assay_fair_set_user(machine.share, user, machine.schedulers[user]);
	}
	return machine;
}

static void close_machine(struct machine *machine)
{
	assay_fair_free(machine->share);
	for (uint32_t user = 0; user < USERS; user++)
		assay_online_free(machine->schedulers[user]);
}

static void submit(struct machine *machine, uint32_t ticket, uint32_t user, assay_time u)
{
	const struct assay_fair_arrival arrival = {.user = user, .offer = {.u = u}, .past = ASSAY_PAST_NO_TEST};
	assay_job_id job = 0;

	machine->owners[ticket] = user;
	REQUIRE(assay_fair_submit(machine->share, ticket, &arrival, &job) == ASSAY_OK, "ticket %u", ticket);
}

static uint32_t take(struct machine *machine)
{
	uint32_t ticket = 0;

	REQUIRE(assay_fair_peek(machine->share, &ticket), "no job waits");
	assay_fair_take(machine->share, ticket);
	return ticket;
}

static void serve(struct machine *machine, uint32_t ticket, assay_time length)
{
	machine->now += length;
	assay_fair_set_time(machine->share, machine->now);
	CU_ASSERT_EQUAL(assay_fair_serve(machine->share, ticket, length), ASSAY_OK);
}

static void complete(struct machine *machine, uint32_t ticket, assay_time length)
{
	serve(machine, ticket, length);
	CU_ASSERT_EQUAL(assay_fair_end_step(machine->share, ticket, true, 0), ASSAY_OK);
}

/* User 0 has long jobs, many of them, and says that they take no time. User 1 has been away for long. */
TEST(users_get_equal_service_whatever_they_claim)
{
	struct machine machine = open_machine("auto", ASSAY_UNLIMITED);
	const assay_time lengths[] = {7 * ASSAY_SECOND, ASSAY_SECOND};
	assay_time service[2] = {0};

	for (uint32_t ticket = 0; ticket < 40; ticket++)
		submit(&machine, ticket, 0, 1);
	for (uint32_t round = 0; round < 1100; round++) {
		if (round == 100) {
			submit(&machine, 40, 1, 100 * ASSAY_SECOND);
			submit(&machine, 41, 1, 100 * ASSAY_SECOND);
			service[0] = 0;
		}
		const uint32_t ticket = take(&machine);
		const uint32_t user = machine.owners[ticket];

		complete(&machine, ticket, lengths[user]);
		service[user] += lengths[user];
		submit(&machine, ticket, user, user == 0 ? 1 : 100 * ASSAY_SECOND);
		REQUIRE(round < 100 ||
				assay_max(service[0], service[1]) - assay_min(service[0], service[1]) <= lengths[0],
			"round %u", round);
	}
	close_machine(&machine);
}

TEST(free_cpus_go_to_the_user_who_holds_the_fewest)
{
	struct machine machine = open_machine("spt", ASSAY_UNLIMITED);
	uint32_t held[USERS] = {0};

	for (uint32_t ticket = 0; ticket < 30; ticket++)
		submit(&machine, ticket, ticket / 10, ticket + 1);
	for (uint32_t cpu = 0; cpu < 6; cpu++) {
		const uint32_t ticket = take(&machine);

		CU_ASSERT_EQUAL(ticket % 10, held[machine.owners[ticket]]++);
	}
	CU_ASSERT(held[0] == 2 && held[1] == 2 && held[2] == 2);
	assay_fair_set_aside(machine.share, 20, true);
	CU_ASSERT_EQUAL(assay_fair_running(machine.share), 5);
	CU_ASSERT_EQUAL(take(&machine), 22);
	close_machine(&machine);
}

static uint32_t short_jobs_before_a_long_one(assay_time max_wait)
{
	struct machine machine = open_machine("spt", max_wait);
	uint32_t count = 0;

	submit(&machine, 0, 0, 100 * ASSAY_SECOND);
	for (; count < 1000; count++) {
		submit(&machine, 1, 0, ASSAY_SECOND);
		if (take(&machine) == 0)
			break;
		complete(&machine, 1, ASSAY_SECOND);
	}
	close_machine(&machine);
	return count;
}

TEST(the_limit_on_waiting_ends_starvation)
{
	CU_ASSERT_EQUAL(short_jobs_before_a_long_one(ASSAY_UNLIMITED), 1000);
	CU_ASSERT_EQUAL(short_jobs_before_a_long_one(10 * ASSAY_SECOND), 11);
}

TEST(an_overdue_job_makes_way_only_for_another_user)
{
	struct machine machine = open_machine("spt", ASSAY_SECOND);
	const assay_job_id running[] = {0, 1};
	uint32_t victim = TICKETS;

	submit(&machine, 0, 0, 100 * ASSAY_SECOND);
	CU_ASSERT_EQUAL(take(&machine), 0);
	submit(&machine, 1, 0, ASSAY_SECOND);
	CU_ASSERT(assay_fair_victim(machine.share, running, 1, &victim) && victim == 0);
	CU_ASSERT_EQUAL(assay_fair_preempt(machine.share, 0), ASSAY_OK);
	CU_ASSERT_EQUAL(take(&machine), 1);
	CU_ASSERT(!assay_fair_victim(machine.share, running + 1, 1, &victim));

	serve(&machine, 1, 2 * ASSAY_SECOND);
	CU_ASSERT(assay_fair_victim(machine.share, running + 1, 1, &victim) && victim == 1);
	CU_ASSERT_EQUAL(assay_fair_preempt(machine.share, 1), ASSAY_OK);
	CU_ASSERT_EQUAL(take(&machine), 0);
	CU_ASSERT(!assay_fair_victim(machine.share, running, 1, &victim));

	submit(&machine, 2, 1, 1);
	CU_ASSERT(!assay_fair_victim(machine.share, running, 1, &victim));
	serve(&machine, 0, ASSAY_FAIR_QUANTUM + 1);
	CU_ASSERT(assay_fair_victim(machine.share, running, 1, &victim) && victim == 0);
	CU_ASSERT_EQUAL(assay_fair_preempt(machine.share, 0), ASSAY_OK);
	CU_ASSERT_EQUAL(take(&machine), 2);
	close_machine(&machine);
}

static void submit_guess(struct machine *machine, uint32_t ticket, uint32_t class_id)
{
	const struct assay_fair_arrival arrival = {
		.offer = {.u = 100 * ASSAY_SECOND, .class_id = class_id}, .past = ASSAY_PAST_NO_TEST, .is_guess = true};
	assay_job_id job = 0;

	REQUIRE(assay_fair_submit(machine->share, ticket, &arrival, &job) == ASSAY_OK, "ticket %u", ticket);
}

/* Returns the ticket that begins, or TICKETS if none may. */
static uint32_t admit(struct machine *machine, uint32_t slots)
{
	uint32_t ticket = 0;

	if (!assay_fair_admit(machine->share, slots, &ticket))
		return TICKETS;
	assay_fair_take(machine->share, ticket);
	return ticket;
}

TEST(a_better_job_overtakes_and_a_worse_one_waits)
{
	struct machine machine = open_machine("spt", ASSAY_UNLIMITED);

	submit(&machine, 0, 0, 10 * ASSAY_SECOND);
	CU_ASSERT_EQUAL(admit(&machine, 1), 0);
	submit(&machine, 1, 0, 20 * ASSAY_SECOND);
	CU_ASSERT_EQUAL(admit(&machine, 1), TICKETS);
	submit(&machine, 2, 0, ASSAY_SECOND);
	CU_ASSERT_EQUAL(admit(&machine, 1), 2);
	CU_ASSERT_EQUAL(assay_fair_times_overtaken(machine.share, 1, 0), 1);
	CU_ASSERT_EQUAL(assay_fair_times_overtaken(machine.share, 1, 2), 0);
	CU_ASSERT_EQUAL(assay_fair_times_overtaken(machine.share, 2, 0), 0);
	complete(&machine, 2, ASSAY_SECOND);

	/* Another user gets a share, whatever the keys. */
	submit(&machine, 3, 1, 1000 * ASSAY_SECOND);
	submit(&machine, 4, 1, 1000 * ASSAY_SECOND);
	CU_ASSERT_EQUAL(admit(&machine, 1), 3);
	CU_ASSERT_EQUAL(admit(&machine, 1), TICKETS);

	/* A step that has outlasted its u holds no slot. */
	serve(&machine, 0, 11 * ASSAY_SECOND);
	CU_ASSERT_EQUAL(admit(&machine, 1), 1);
	close_machine(&machine);
}

TEST(a_step_holds_a_slot_for_each_busy_cpu)
{
	struct machine machine = open_machine("spt", ASSAY_UNLIMITED);

	submit(&machine, 0, 0, ASSAY_SECOND);
	submit(&machine, 1, 0, 2 * ASSAY_SECOND);
	CU_ASSERT_EQUAL(admit(&machine, 4), 0);
	assay_fair_set_width(machine.share, 0, 4);
	CU_ASSERT_EQUAL(admit(&machine, 4), TICKETS);
	assay_fair_set_aside(machine.share, 0, true);
	assay_fair_set_time(machine.share, 5 * ASSAY_SECOND);
	CU_ASSERT_EQUAL(assay_fair_waited(machine.share, 0), 0);
	CU_ASSERT_EQUAL(admit(&machine, 4), 1);
	close_machine(&machine);
}

TEST(a_guessed_job_waits_long_only_in_a_backlog)
{
	struct machine machine = open_machine("spt", ASSAY_UNLIMITED);

	for (uint32_t ticket = 0; ticket < 10; ticket++) {
		submit_guess(&machine, ticket, 1);
		CU_ASSERT_EQUAL(admit(&machine, 1), ticket == 0 ? 0 : TICKETS);
	}
	submit_guess(&machine, 10, 2);
	CU_ASSERT_EQUAL(admit(&machine, 1), 10);
	assay_fair_set_time(machine.share, ASSAY_FAIR_TRIAL_WAIT);
	CU_ASSERT_EQUAL(admit(&machine, 1), 1);
	CU_ASSERT_EQUAL(admit(&machine, 1), TICKETS);
	CU_ASSERT_EQUAL(assay_fair_times_overtaken(machine.share, 1, 0), 0);

	/* Without a backlog, the rest begin, and so does a new job at once. */
	for (uint32_t ticket = 2 + ASSAY_FAIR_BACKLOG; ticket < 10; ticket++)
		CU_ASSERT_EQUAL(assay_fair_cancel(machine.share, ticket), ASSAY_OK);
	for (uint32_t ticket = 2; ticket < 2 + ASSAY_FAIR_BACKLOG; ticket++)
		CU_ASSERT_EQUAL(admit(&machine, 1), ticket);
	submit_guess(&machine, 11, 1);
	CU_ASSERT_EQUAL(admit(&machine, 1), 11);
	close_machine(&machine);
}

TEST(a_guessed_job_yields_only_once_it_has_proved_long)
{
	struct machine machine = open_machine("spt", ASSAY_UNLIMITED);

	submit_guess(&machine, 0, 1);
	CU_ASSERT_EQUAL(admit(&machine, 1), 0);
	submit(&machine, 1, 0, ASSAY_SECOND);
	CU_ASSERT_EQUAL(admit(&machine, 1), 1);
	serve(&machine, 0, ASSAY_FAIR_LONG_STEP - 1);
	CU_ASSERT_EQUAL(assay_fair_times_overtaken(machine.share, 1, 0), 0);
	serve(&machine, 0, ASSAY_FAIR_LONG_STEP);
	CU_ASSERT_EQUAL(assay_fair_times_overtaken(machine.share, 1, 0), 1);

	/* A step that is over in a moment is no reason. */
	complete(&machine, 1, 1);
	submit(&machine, 1, 0, ASSAY_SECOND);
	CU_ASSERT_EQUAL(admit(&machine, 1), 1);
	CU_ASSERT_EQUAL(assay_fair_times_overtaken(machine.share, 1, 0), 0);
	close_machine(&machine);
}

TEST(an_overdue_job_overtakes_but_takes_no_cpu_share)
{
	struct machine machine = open_machine("spt", ASSAY_SECOND);

	submit(&machine, 0, 0, 10 * ASSAY_SECOND);
	submit(&machine, 1, 0, 100 * ASSAY_SECOND);
	CU_ASSERT_EQUAL(admit(&machine, 1), 0);
	CU_ASSERT_EQUAL(admit(&machine, 1), TICKETS);
	serve(&machine, 0, 2 * ASSAY_SECOND);
	CU_ASSERT_EQUAL(admit(&machine, 1), 1);
	CU_ASSERT_EQUAL(assay_fair_times_overtaken(machine.share, 1, 0), 0);
	CU_ASSERT_EQUAL(assay_fair_times_overtaken(machine.share, 1, 1), 0);
	close_machine(&machine);
}
