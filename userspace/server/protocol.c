#include "protocol.h"

#include <errno.h>
#include <string.h>
#include <sys/socket.h>

#include "core/scheduler/online.h"

enum {
	AT_VERSION = 3,
	AT_KIND,
	AT_ZERO,
	AT_SIZE,
	HEADER_SIZE = 8,
};

#define NUMBERS_OF(member) sizeof(((struct message *)NULL)->member)

static const uint8_t magic[AT_VERSION] = {'a', 's', 'y'};

static const struct layout {
	size_t numbers_size;
	bool has_strings;
} layouts[MESSAGE_KINDS] = {
	[MESSAGE_SUBMIT] = {NUMBERS_OF(submit), true},
	[MESSAGE_ENDED] = {NUMBERS_OF(ended), false},
	[MESSAGE_LIST] = {NUMBERS_OF(list), false},
	[MESSAGE_CANCEL] = {NUMBERS_OF(cancel), false},
	[MESSAGE_ACCEPTED] = {NUMBERS_OF(accepted), false},
	[MESSAGE_REFUSED] = {NUMBERS_OF(refused), false},
	[MESSAGE_BEGIN] = {NUMBERS_OF(begin), false},
	[MESSAGE_SUMMARY] = {NUMBERS_OF(summary), true},
	[MESSAGE_ROW] = {NUMBERS_OF(row), true},
	[MESSAGE_DONE] = {NUMBERS_OF(done), false},
	[MESSAGE_YIELD] = {NUMBERS_OF(yield), false},
};

/* The summary has the most numbers, so it covers the whole union. */
_Static_assert(offsetof(struct message, summary) + NUMBERS_OF(summary) == offsetof(struct message, name),
	       "another kind has more numbers");
_Static_assert(HEADER_SIZE + NUMBERS_OF(summary) + MESSAGE_NAME_MAX + MESSAGE_TEXT_MAX <= MESSAGE_MAX,
	       "a message may not fit");

static size_t put_string(uint8_t *bytes, const char *string, size_t most)
{
	const size_t length = strnlen(string, most - 1);

	memcpy(bytes, string, length);
	bytes[length] = 0;
	return length + 1;
}

size_t message_encode(const struct message *message, uint8_t bytes[MESSAGE_MAX])
{
	const struct layout *layout = &layouts[message->kind];
	size_t size = HEADER_SIZE + layout->numbers_size;

	memcpy(bytes + HEADER_SIZE, &message->summary, layout->numbers_size);
	if (layout->has_strings) {
		size += put_string(bytes + size, message->name, sizeof message->name);
		size += put_string(bytes + size, message->text, sizeof message->text);
	}
	const uint16_t stated_size = (uint16_t)size;

	memcpy(bytes, magic, sizeof magic);
	bytes[AT_VERSION] = PROTOCOL_VERSION;
	bytes[AT_KIND] = (uint8_t)message->kind;
	bytes[AT_ZERO] = 0;
	memcpy(bytes + AT_SIZE, &stated_size, sizeof stated_size);
	return size;
}

static bool take_string(const uint8_t **at, const uint8_t *end, char *string, size_t most)
{
	const uint8_t *nul = memchr(*at, 0, assay_min((size_t)(end - *at), most));

	if (!nul)
		return false;
	memcpy(string, *at, (size_t)(nul - *at));
	*at = nul + 1;
	return true;
}

static bool is_sound_submission(const struct submission *job)
{
	if (job->t > ASSAY_TIME_MAX || job->u > ASSAY_TIME_MAX || job->p > ASSAY_TIME_MAX)
		return false;
	return job->class_id <= UINT32_MAX && job->past <= ASSAY_PAST_TESTED;
}

static bool is_in_range(const struct message *message)
{
	switch (message->kind) {
	case MESSAGE_SUBMIT:
		return is_sound_submission(&message->submit);
	case MESSAGE_ENDED:
		return message->ended.p <= ASSAY_TIME_MAX;
	case MESSAGE_REFUSED:
		return message->refused.reason < REFUSALS;
	case MESSAGE_BEGIN:
		return message->begin.step <= ASSAY_STEP_UNTESTED;
	case MESSAGE_ROW:
		return message->row.state < ROW_STATES && message->row.step <= ASSAY_STEP_UNTESTED;
	default:
		return true;
	}
}

static bool decode(const uint8_t *bytes, size_t size, struct message *message)
{
	const struct layout *layout = &layouts[bytes[AT_KIND]];
	const uint8_t *at = bytes + HEADER_SIZE + layout->numbers_size;
	const uint8_t *end = bytes + size;

	if (at > end)
		return false;
	memset(message, 0, sizeof *message);
	message->kind = bytes[AT_KIND];
	memcpy(&message->summary, bytes + HEADER_SIZE, layout->numbers_size);
	if (layout->has_strings && !take_string(&at, end, message->name, sizeof message->name))
		return false;
	if (layout->has_strings && !take_string(&at, end, message->text, sizeof message->text))
		return false;
	return at == end && is_in_range(message);
}

enum parsing inbox_take(struct inbox *inbox, struct message *message)
{
	const uint8_t *bytes = inbox->bytes;
	uint16_t size = 0;

	if (memcmp(bytes, magic, assay_min(inbox->length, sizeof magic)) != 0)
		return PARSE_MALFORMED;
	if (inbox->length > AT_VERSION && bytes[AT_VERSION] != PROTOCOL_VERSION)
		return PARSE_OTHER_VERSION;
	if (inbox->length < HEADER_SIZE)
		return PARSE_NEEDS_MORE;
	memcpy(&size, bytes + AT_SIZE, sizeof size);
	if (bytes[AT_KIND] >= MESSAGE_KINDS || bytes[AT_ZERO] != 0 || size > MESSAGE_MAX)
		return PARSE_MALFORMED;
	if (inbox->length < size)
		return PARSE_NEEDS_MORE;
	if (!decode(bytes, size, message))
		return PARSE_MALFORMED;
	inbox->length -= size;
	memmove(inbox->bytes, bytes + size, inbox->length);
	return PARSED;
}

bool inbox_fill(struct inbox *inbox, int socket)
{
	const ssize_t size = recv(socket, inbox->bytes + inbox->length, MESSAGE_MAX - inbox->length, MSG_DONTWAIT);

	if (size < 0)
		return errno == EAGAIN || errno == EINTR;
	inbox->length += (size_t)size;
	return size > 0;
}
