/* Parses a command line by its command's table, and reads the values of its options. */
#ifndef ASSAY_OPTIONS_H
#define ASSAY_OPTIONS_H

#include "command.h"
#include "userspace/util/names.h"

struct given_option {
	const struct option_spec *spec;
	const char *value;
	bool is_letter; /* it was written as -x */
};

struct arguments {
	const struct command *command;
	struct given_option *options;
	uint32_t option_count;
	char **operands; /* ends with NULL */
	uint32_t operand_count;
	bool has_dashes;  /* a -- stands before the operands */
	bool has_command; /* the operands are a command, with options of its own */
	char **names;	  /* NULL without ::: or :::: */
	uint32_t name_count;
	const char *names_marker; /* the word before them */
};

/* Fills in the options and operands from a command line, whose first word is skipped. Free `options` afterwards. */
bool arguments_parse(struct arguments *arguments, int count, char **words, struct fault *fault);

/* The last value given, "" for a flag, or NULL. */
const char *option_text(const struct arguments *arguments, const char *name);
bool option_given(const struct arguments *arguments, const char *name);
bool option_is(const struct arguments *arguments, const char *name, const char *value);

/* Appends every value of an option that may be repeated. */
bool option_values(const struct arguments *arguments, const char *name, struct names *values, struct fault *fault);

/* These leave the value alone if the option is not given. */
bool option_whole(const struct arguments *arguments, const char *name, uint64_t least, uint64_t most, uint64_t *value,
		  struct fault *fault);
bool option_count(const struct arguments *arguments, const char *name, uint32_t least, uint32_t most, uint32_t *value,
		  struct fault *fault);
bool option_duration(const struct arguments *arguments, const char *name, assay_time *value, struct fault *fault);
bool option_factor(const struct arguments *arguments, const char *name, assay_factor *value, struct fault *fault);
bool option_bytes(const struct arguments *arguments, const char *name, uint64_t *value, struct fault *fault);

/* Fails, naming the option and its value, if there is a cause. */
bool option_valid(const struct arguments *arguments, const char *name, const char *cause, struct fault *fault);

/* Fails if both are given. */
bool options_apart(const struct arguments *arguments, const char *one, const char *other, struct fault *fault);

#endif
