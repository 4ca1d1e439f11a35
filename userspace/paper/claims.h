/* Builds the table of `assay paper`: each number of Albers and Eckl's paper, beside what Assay's policies give. */
#ifndef ASSAY_CLAIMS_H
#define ASSAY_CLAIMS_H

#include "userspace/io/policy_text.h"
#include "userspace/io/table.h"

enum relation {
	EQUALS,
	AT_MOST, /* an upper bound, for which a run is only evidence */
	AT_LEAST,
};

struct claims {
	struct table table;
	uint32_t count;
	uint32_t mismatches;
	const char *replaced; /* the name of a policy that `replacement` stands in for; or NULL */
	struct labelled_policy replacement;
	enum assay_status status; /* the first failure of the core */
};

/* Adds a row, and counts it as a mismatch unless `measured` stands in that relation to `claimed`. */
void claim(struct claims *claims, const char *place, const char *what, enum relation relation, double claimed,
	   double measured, double tolerance);

/* A row of the policy table, unless it has been replaced. */
const struct assay_policy *claims_policy(const struct claims *claims, const char *name);

/* Records a failure of the core, unless there was one already. */
void claims_check(struct claims *claims, enum assay_status status);

/* The place of a claim that is not in the paper. */
#define OUR_OWN "proof.md"

void claim_tuned_pcp_bound(struct claims *claims);
void claim_tuned_pcp_family(struct claims *claims);
void claim_bounds(struct claims *claims);
void claim_instances(struct claims *claims);
void claim_parameters(struct claims *claims);

#endif
