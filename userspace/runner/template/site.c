#include "site.h"

#include <stdlib.h>

bool site_stands_for_value(const struct site *site)
{
	return !site->is_escaped && site->quoting != QUOTING_COMMENT;
}

bool site_splits(const struct site *site)
{
	return site->is_argument && site->quoting == QUOTING_NONE && !site->is_in_braces;
}

void site_demand(struct site *site, enum demand demand)
{
	if (demand == DEMAND_PLAIN && site->is_in_inner_quotes)
		demand = DEMAND_QUOTABLE;
	if (demand > site->demand)
		site->demand = demand;
}

struct command_word *site_list_word(const struct site_list *list, size_t number)
{
	return number > 0 ? &list->words[number - 1] : NULL;
}

void site_list_free(struct site_list *list)
{
	for (size_t i = 0; i < list->word_count; i++)
		text_free(&list->words[i].text);
	free(list->sites);
	free(list->words);
	free(list->braces);
	*list = (struct site_list){0};
}
