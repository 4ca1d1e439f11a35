#include "messages.h"

#include <string.h>

#include "userspace/util/number.h"

#define MARK "@assay1"
#define ESCAPE '\\'
/* An escaped byte has these bits flipped, which makes a letter or a sign of it. */
#define ESCAPE_BITS 0x40

void message_put(struct text *lines, enum message_kind kind, const char *data, size_t size)
{
	text_put(lines, MARK);
	text_put_byte(lines, (char)kind);
	for (size_t i = 0; i < size; i++) {
		char byte = data[i];

		if (byte == '\n' || byte == '\r' || byte == '\0' || byte == ESCAPE) {
			text_put_byte(lines, ESCAPE);
			byte ^= ESCAPE_BITS;
		}
		text_put_byte(lines, byte);
	}
	text_put_byte(lines, '\n');
}

void message_put_string(struct text *lines, enum message_kind kind, const char *string)
{
	message_put(lines, kind, string, strlen(string));
}

void message_put_number(struct text *lines, enum message_kind kind, uint64_t number)
{
	message_put_string(lines, kind, decimal_digits(number, 0).text);
}

/* With --label srun puts the task's number before the mark, and with --unbuffered a carriage return at the end. */
static bool take_line(struct message_reader *reader, struct fault *fault)
{
	const char *mark = strstr(text_string(&reader->line), MARK);

	if (reader->line.failed)
		return FAIL_MEMORY(fault);
	if (!mark || mark[strlen(MARK)] == '\0')
		return true;
	const char *kind = mark + strlen(MARK);

	text_cut(&reader->body, 0);
	for (const char *at = kind + 1; *at && *at != '\r'; at++) {
		if (*at == ESCAPE && at[1]) {
			at++;
			text_put_byte(&reader->body, (char)(*at ^ ESCAPE_BITS));
		} else {
			text_put_byte(&reader->body, *at);
		}
	}
	if (reader->body.failed)
		return FAIL_MEMORY(fault);
	return reader->take(reader->context, (enum message_kind)kind[0], &reader->body, fault);
}

bool message_reader_add(struct message_reader *reader, const char *data, size_t size, struct fault *fault)
{
	const char *const end = data + size;
	struct fault later;
	bool fine = true;

	while (data < end) {
		const char *line_end = memchr(data, '\n', (size_t)(end - data));

		text_add(&reader->line, data, (size_t)((line_end ? line_end : end) - data));
		if (!line_end)
			break;
		if (!take_line(reader, fine ? fault : &later))
			fine = false;
		text_cut(&reader->line, 0);
		data = line_end + 1;
	}
	return fine;
}

void message_reader_clear(struct message_reader *reader)
{
	text_free(&reader->line);
	text_free(&reader->body);
}
