/* Tests register themselves; `unit NAME` runs one through CUnit, and `unit --list` names them. */
#ifndef ASSAY_UNIT_H
#define ASSAY_UNIT_H

#include <CUnit/CUnit.h>

#include "core/analysis/optimum.h"
#include "core/containers/grow.h"
#include "core/engine/engine.h"
#include "userspace/util/number.h"

void register_test(const char *name, void (*test)(void));

#define TEST(name) \
	static void name(void); \
	__attribute__((constructor)) static void register_##name(void) \
	{ \
		register_test(#name, name); \
	} \
	static void name(void)

/* Asserts, and on failure says more and ends the test. */
void report_failure(const char *format, ...) PRINTF_LIKE(1);
#define REQUIRE(condition, ...) \
	do { \
		const bool held = (condition); \
		if (!held) \
			report_failure(__VA_ARGS__); \
		CU_assertImplementation(held, __LINE__, #condition, __FILE__, "", CU_TRUE); \
		if (!held) \
			abort(); \
	} while (0)

#define REQUIRE_TEXT(got, wanted) REQUIRE(strcmp(got, wanted) == 0, "got '%s', not '%s'", got, wanted)

#define MOST_JOBS 64

struct instance {
	struct assay_job jobs[MOST_JOBS];
	uint32_t count;
};

enum flavour {
	WITH_EQUAL_TESTS = 1,
	WITH_RELEASES = 2,
};

/* Small whole numbers, so that ties and zeros are common. */
struct instance random_instance(uint64_t seed, uint32_t most_jobs, uint32_t flavour);

/* Also with parameters. */
struct assay_policy policy_of(const char *text);

struct trace {
	struct assay_stretch stretches[2 * MOST_JOBS];
	uint32_t count;
};

void trace_stretch(void *trace, const struct assay_stretch *stretch);

/* On the exact engine. The trace may be NULL. */
struct assay_outcome play(const struct assay_policy *policy, const struct instance *instance, uint32_t machines,
			  struct trace *trace);

#endif
