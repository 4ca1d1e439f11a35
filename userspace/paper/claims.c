#include "claims.h"

#include <math.h>
#include <string.h>

void claim(struct claims *claims, const char *place, const char *what, enum relation relation, double claimed,
	   double measured, double tolerance)
{
	static const char *const signs[] = {[EQUALS] = "", [AT_MOST] = "<= ", [AT_LEAST] = ">= "};
	const bool holds = (relation == AT_LEAST || measured <= claimed + tolerance) &&
			   (relation == AT_MOST || measured >= claimed - tolerance);

	table_cells(&claims->table, (const char *[]){place, what, NULL});
	table_cell(&claims->table, "%s%.6g", signs[relation], claimed);
	table_cell(&claims->table, "%.6g", measured);
	table_cell(&claims->table, "%.1g", tolerance);
	table_cell(&claims->table, "%s", holds ? (relation == AT_MOST ? "ok (evidence)" : "ok") : "MISMATCH");
	claims->count++;
	claims->mismatches += !holds;
}

const struct assay_policy *claims_policy(const struct claims *claims, const char *name)
{
	return claims->replaced && strcmp(claims->replaced, name) == 0 ? &claims->replacement.policy
								       : assay_policy_find(name);
}

void claims_check(struct claims *claims, enum assay_status status)
{
	if (claims->status == ASSAY_OK)
		claims->status = status;
}
