/* No kernel that can be had hides its limits from the policy, so the refusal is tried on a made-up hierarchy. */
#include "unit.h"

#if ASSAY_WITH_BPF

#include "userspace/steps/backends/scx/cpu_controls.h"

static void put_file(const char *folder, const char *name, const char *text)
{
	struct fault fault;

	REQUIRE(make_folder(folder, &fault), "%s", fault.text);
	FILE *file = fopen(PATH_IN(folder, name), "w");

	REQUIRE(file, "cannot write %s", name);
	fputs(text, file);
	fclose(file);
}

TEST(a_limit_that_would_be_lifted_is_refused_by_name)
{
	const struct cgroup own = {{"top/own"}, strlen("top"), true};
	struct cpu_controls controls;
	struct fault fault;

	put_file("top/own", "cpu.max", "max 100000\n");
	put_file("top/empty", "cpu.max", "5000 100000\n");
	put_file("top/empty", "cgroup.events", "populated 0\nfrozen 0\n");
	cpu_controls_find(&own, &controls);
	REQUIRE(cpu_controls_allow_lifting(&controls, &fault), "%s", fault.text);

	put_file("top/other/deep", "cpu.max", "5000 100000\n");
	put_file("top/other/deep", "cgroup.events", "populated 1\nfrozen 0\n");
	cpu_controls_find(&own, &controls);
	REQUIRE(!cpu_controls_allow_lifting(&controls, &fault), "it was allowed");
	REQUIRE(fault.status == EXIT_ENVIRONMENT && strstr(fault.text, "top/other/deep") &&
			strstr(fault.text, "--lift-cpu-limits"),
		"%s", fault.text);
}

#endif
