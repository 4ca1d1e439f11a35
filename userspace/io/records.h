/*
 * The lines of the journal, the history and a study's cells: a word, whole numbers, and a checksum of what went before.
 * A file of them starts with the line "NAME VERSION".
 */
#ifndef ASSAY_RECORDS_H
#define ASSAY_RECORDS_H

#include <stdio.h>

#include "source.h"

#define RECORD_NUMBERS_MAX 16

struct record {
	char word[16];
	uint64_t numbers[RECORD_NUMBERS_MAX];
	size_t count;
};

struct record_file {
	const char *path;
	const char *name; /* of the format */
	uint32_t version;
	uint32_t older_version; /* the oldest whose lines, like those of each later one, are valid in this one; or 0 */
	bool is_older;
	FILE *stream;
	uint64_t line;
	uint64_t whole_size; /* up to the end of the last good line */
	bool torn;	     /* the last line was cut short, and is left out */
};

void record_put_header(struct text *text, const struct record_file *file);
void record_put(struct text *text, const char *word, const uint64_t *numbers, size_t count);

/* One line with its line end, which it cuts up. False if it is damaged. */
bool record_parse(char *line, struct record *record);

/* It checks the first line by itself. An empty file has no records. */
enum reading record_next(struct record_file *file, struct record *record, struct fault *fault);

/* For a file that is open for appending. The lock lasts until it is closed. */
bool record_lock(const struct record_file *file, struct fault *fault);
bool record_upgrade(const struct record_file *file, struct fault *fault);
bool record_drop_torn_line(const struct record_file *file, struct fault *fault);

/* Writes the lines at once, and empties them. */
bool record_append(FILE *stream, const char *path, struct text *lines, struct fault *fault);

/* Fails for a record that is whole, and yet makes no sense. */
bool record_refuse(const struct record_file *file, struct fault *fault);

/* A number that stands for a string, or for a chain of them. It is part of the formats, and must not change. */
uint64_t fingerprint(const char *string, uint64_t previous);

#endif
