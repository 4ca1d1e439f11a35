#include "source.h"

#include <errno.h>
#include <fcntl.h>
#include <iconv.h>
#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>
#include <zlib.h>

#include "core/containers/grow.h"
#include "userspace/util/inputs.h"

enum {
	CHUNK = 1 << 17
};

struct source {
	const char *name;
	struct text *notes;
	gzFile file;
	uint64_t file_size; /* as it is stored; 0 for a pipe or standard input */
	bool ended;
	char raw[CHUNK];
	size_t raw_length;
	const char *wide_encoding; /* NULL for an encoding of bytes */
	iconv_t converter;	   /* from wide_encoding, or from Windows-1252 once a line has needed it */
	bool has_converter;
	bool after_cr;
	bool beyond_ascii;
	bool has_nul;
	bool nul_is_newline;
	struct text decoded;
	size_t consumed; /* of `decoded` */
	uint64_t total;
	struct text converted;
	uint64_t line;
	uint64_t last_job_line;
	uint32_t jobs;
	bool unlimited;
	bool mid_line; /* for source_byte() */
};

void source_note(struct source *source, const char *format, ...)
{
	char note[1024];
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(note, sizeof note, format, arguments);
	va_end(arguments);
	text_printf(source->notes, "%s: %s\n", source->name, note);
}

void source_fault(const struct source *source, uint64_t line, struct fault *fault, const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(fault->text, sizeof fault->text, format, arguments);
	va_end(arguments);
	fault->status = EXIT_USAGE;
	fault_locate(fault, "%s:%" PRIu64, source->name, assay_max(line, 1));
}

bool source_field_valid(const struct source *source, const char *field, const char *text, const char *cause,
			struct fault *fault)
{
	if (cause)
		return FAIL_HERE(source, fault, "%s '%s' %s", field, EXCERPT(text), cause);
	return true;
}

/* The line in which the byte at `offset` of the decoded text stands. */
static uint64_t line_at(const struct source *source, size_t offset)
{
	uint64_t line = source->line + !source->mid_line;

	for (size_t i = source->consumed; i < offset; i++)
		line += source->decoded.data[i] == '\n';
	return line;
}

static bool open_converter(struct source *source, const char *encoding, struct fault *fault)
{
	source->converter = iconv_open("UTF-8", encoding);
	source->has_converter = (intptr_t)source->converter != -1;
	if (!source->has_converter)
		return FAIL_ERRNO(fault, EXIT_ENVIRONMENT, "%s: cannot convert from %s", source->name, encoding);
	return true;
}

/* Converts as much as is whole, and leaves `*length` at what is left. False on an invalid sequence. */
static bool convert(struct source *source, char *input, size_t *length, struct text *output)
{
	for (;;) {
		char piece[4096];
		char *end = piece;
		size_t room = sizeof piece;
		const int cause = iconv(source->converter, &input, length, &end, &room) == (size_t)-1 ? errno : 0;

		text_add(output, piece, (size_t)(end - piece));
		if (cause != E2BIG)
			return cause != EILSEQ;
	}
}

static bool raw_starts_with(const struct source *source, const char *magic, size_t length)
{
	return source->raw_length >= length && memcmp(source->raw, magic, length) == 0;
}

static bool recognise_encoding(struct source *source, struct fault *fault)
{
	static const char *const foreign[][2] = {
		{"PK\003\004", "a zip file or a spreadsheet; unpack it, or save it as CSV"},
		{"\320\317\021\340", "an Excel workbook; save it as CSV"},
		{"\3757zXZ", "compressed with xz; unpack it, or use gzip"},
		{"BZh91AY", "compressed with bzip2; unpack it, or use gzip"},
		{"\050\265\057\375", "compressed with zstd; unpack it, or use gzip"},
	};
	const char *raw = source->raw;
	const bool long_enough = source->raw_length >= 4;

	for (size_t i = 0; i < ASSAY_COUNT(foreign); i++)
		if (raw_starts_with(source, foreign[i][0], strlen(foreign[i][0])))
			return FAIL_AT(source, 1, fault, "this is %s", foreign[i][1]);
	if (raw_starts_with(source, "\377\376\0\0", 4))
		source->wide_encoding = "UTF-32LE";
	else if (raw_starts_with(source, "\377\376", 2) || (long_enough && raw[0] && !raw[1] && raw[2] && !raw[3]))
		source->wide_encoding = "UTF-16LE";
	else if (raw_starts_with(source, "\376\377", 2) || (long_enough && !raw[0] && raw[1] && !raw[2] && raw[3]))
		source->wide_encoding = "UTF-16BE";
	if (!source->wide_encoding)
		return true;
	return open_converter(source, source->wide_encoding, fault);
}

static bool read_raw(struct source *source, struct fault *fault)
{
	const uint32_t room = (uint32_t)(CHUNK - source->raw_length);
	const int length = gzread(source->file, source->raw + source->raw_length, room);
	const uint64_t line = length < (int)room ? line_at(source, source->decoded.length) : 0;
	int code = Z_OK;

	gzerror(source->file, &code);
	if (code == Z_ERRNO)
		return FAIL_ERRNO(fault, EXIT_USAGE, "cannot read %s", source->name);
	if (code == Z_MEM_ERROR)
		return FAIL_MEMORY(fault);
	if (code != Z_OK || length < 0)
		return FAIL_AT(source, line, fault,
			       "the gzip data is %s after this line; copy or download the file again",
			       code == Z_BUF_ERROR ? "truncated" : "damaged");
	source->raw_length += (size_t)length;
	source->ended = length < (int)room;
	return true;
}

static bool decode_raw(struct source *source, struct fault *fault)
{
	size_t left = source->wide_encoding ? source->raw_length : 0;

	if (!source->wide_encoding)
		text_add(&source->decoded, source->raw, source->raw_length);
	else if (!convert(source, source->raw, &left, &source->decoded) || (left > 0 && source->ended))
		return FAIL_AT(source, line_at(source, source->decoded.length), fault,
			       "this is not valid %s; save the file again, as UTF-8", source->wide_encoding);
	memmove(source->raw, source->raw + source->raw_length - left, left);
	source->raw_length = left;
	text_put(&source->decoded, "");
	if (source->decoded.failed)
		return FAIL_MEMORY(fault);
	return true;
}

static void unify_line_ends(struct source *source, size_t start)
{
	char *data = source->decoded.data;
	size_t kept = start;

	if (!source->after_cr && !memchr(data + start, '\r', source->decoded.length - start))
		return;
	for (size_t i = start; i < source->decoded.length; i++) {
		const char byte = data[i];

		if (byte != '\n' || !source->after_cr)
			data[kept++] = (char)(byte == '\r' ? '\n' : byte);
		source->after_cr = byte == '\r';
	}
	text_cut(&source->decoded, kept);
}

static bool has_high_bit(const char *data, size_t length)
{
	uint64_t bits = 0;
	size_t i = 0;

	for (uint64_t word = 0; i + sizeof word <= length; i += sizeof word) {
		memcpy(&word, data + i, sizeof word);
		bits |= word;
	}
	for (; i < length; i++)
		bits |= (uint8_t)data[i];
	return (bits & UINT64_C(0x8080808080808080)) != 0;
}

static bool refill(struct source *source, struct fault *fault)
{
	struct text *decoded = &source->decoded;
	const size_t start = decoded->length - source->consumed;

	if (source->consumed > 0)
		memmove(decoded->data, decoded->data + source->consumed, start);
	text_cut(decoded, start);
	source->consumed = 0;
	if (!read_raw(source, fault))
		return false;
	if (source->total == 0 && !recognise_encoding(source, fault))
		return false;
	if (!decode_raw(source, fault))
		return false;
	source->total += decoded->length - start;
	if (source->total > SIZE_LIMIT && !source->unlimited)
		return FAIL_HERE(source, fault, "the file passes the limit of 2 GiB, unpacked; split it");
	unify_line_ends(source, start);
	source->has_nul = source->has_nul || memchr(decoded->data + start, '\0', decoded->length - start);
	source->beyond_ascii = source->beyond_ascii || has_high_bit(decoded->data + start, decoded->length - start);
	return true;
}

static uint64_t size_of_regular_file(int file)
{
	struct stat status;

	return fstat(file, &status) == 0 && S_ISREG(status.st_mode) ? (uint64_t)status.st_size : 0;
}

struct source *source_open(const char *path, struct text *notes, struct fault *fault)
{
	if (!protect_input(path, fault))
		return NULL;
	const bool is_input = strcmp(path, "-") == 0;
	const int file = is_input ? fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 3) : open(path, O_RDONLY | O_CLOEXEC);

	if (file < 0) {
		fault_set_errno(fault, EXIT_USAGE, "cannot open %s", path);
		return NULL;
	}
	struct source *source = calloc(1, sizeof *source);

	if (source)
		source->file = gzdopen(file, "rb");
	if (!source || !source->file) {
		(void)FAIL_MEMORY(fault);
		close(file);
		free(source);
		return NULL;
	}
	source->name = is_input ? "standard input" : path;
	source->notes = notes;
	source->file_size = is_input ? 0 : size_of_regular_file(file);
	gzbuffer(source->file, CHUNK / 2);
	if (!refill(source, fault)) {
		source_close(source);
		return NULL;
	}
	while (starts_with(source_preview(source), "\357\273\277"))
		source->consumed += 3;
	return source;
}

void source_close(struct source *source)
{
	if (!source)
		return;
	if (source->has_converter)
		iconv_close(source->converter);
	gzclose(source->file);
	text_free(&source->decoded);
	text_free(&source->converted);
	free(source);
}

const char *source_name(const struct source *source)
{
	return source->name;
}

const char *source_preview(const struct source *source)
{
	return source->decoded.data + source->consumed;
}

bool source_is_near_limits(const struct source *source)
{
	/* The start is only a sample, so the estimate gets some room. */
	const double caution = 1.3;
	/* In a plain file zlib has read further ahead than the one chunk that is decoded. */
	const z_off_t sampled = gzdirect(source->file) ? CHUNK : gzoffset(source->file);
	uint64_t lines = 0;

	if (source->ended || sampled <= 0)
		return false;
	for (size_t i = 0; i < source->decoded.length; i++)
		lines += source->decoded.data[i] == '\n';
	const double scale = caution * (double)source->file_size / (double)sampled;

	return (double)lines * scale > JOB_LIMIT || (double)source->total * scale > (double)SIZE_LIMIT;
}

uint64_t source_line_number(const struct source *source)
{
	return source->line;
}

static bool ensure_utf8(struct source *source, char **line, struct fault *fault)
{
	const char *at = *line;

	while (*at && utf8_length(at) > 0)
		at += utf8_length(at);
	if (!*at)
		return true;
	if (!source->has_converter) {
		if (!open_converter(source, "WINDOWS-1252", fault))
			return false;
		source_note(source, "line %" PRIu64 " is not UTF-8; such lines were read as Windows-1252",
			    source->line);
	}
	size_t length = strlen(*line);

	text_cut(&source->converted, 0);
	if (!convert(source, *line, &length, &source->converted))
		return FAIL_HERE(source, fault, "this is neither UTF-8 nor Windows-1252; save the file as UTF-8");
	*line = source->converted.data;
	if (source->converted.failed)
		return FAIL_MEMORY(fault);
	return true;
}

static bool count_line(struct source *source, struct fault *fault)
{
	source->line++;
	if (source->line - source->last_job_line > IDLE_LINE_LIMIT)
		return FAIL_HERE(source, fault,
				 "%" PRIu64 " lines in a row hold no job, which is the limit; remove them",
				 IDLE_LINE_LIMIT);
	return true;
}

static bool refuse_nul(const struct source *source, uint64_t line, struct fault *fault)
{
	return FAIL_AT(source, line, fault, "there is a NUL byte, so this is not a text file; save it as CSV");
}

static bool settle_nuls(const struct source *source, char *line, size_t length, struct fault *fault)
{
	if (!source->nul_is_newline) {
		if (!memchr(line, '\0', length))
			return true;
		return refuse_nul(source, source->line + 1, fault);
	}
	for (size_t i = 0; i < length; i++)
		if (line[i] == '\0')
			line[i] = '\n';
	return true;
}

enum reading source_line(struct source *source, char **line, struct fault *fault)
{
	for (;;) {
		char *start = source->decoded.data + source->consumed;
		const size_t available = source->decoded.length - source->consumed;
		const char *end = memchr(start, '\n', available);
		const size_t length = end ? (size_t)(end - start) : available;

		if (source->has_nul && (end || source->ended || length > LINE_LIMIT) &&
		    !settle_nuls(source, start, length, fault))
			return READ_FAULT;
		if (length > LINE_LIMIT) {
			source_fault(source, source->line + 1, fault,
				     "the line passes the limit of 1 MiB; is this a table, with a job per line?");
			return READ_FAULT;
		}
		if (end || (source->ended && available > 0)) {
			start[length] = '\0';
			source->consumed += length + (end != NULL);
			*line = start;
			if (!count_line(source, fault))
				return READ_FAULT;
			if (source->beyond_ascii && !ensure_utf8(source, line, fault))
				return READ_FAULT;
			return READ_ONE;
		}
		if (source->ended)
			return READ_END;
		if (!refill(source, fault))
			return READ_FAULT;
	}
}

enum reading source_byte(struct source *source, char *byte, struct fault *fault)
{
	while (source->consumed == source->decoded.length) {
		if (source->ended)
			return READ_END;
		if (!refill(source, fault))
			return READ_FAULT;
	}
	*byte = source->decoded.data[source->consumed++];
	source->line += !source->mid_line;
	source->mid_line = *byte != '\n';
	if (*byte != '\0')
		return READ_ONE;
	refuse_nul(source, source->line, fault);
	return READ_FAULT;
}

bool source_rest(struct source *source, uint32_t mebibytes, struct text *text, struct fault *fault)
{
	enum reading reading;
	char byte = 0;

	while ((reading = source_byte(source, &byte, fault)) == READ_ONE && !text->failed) {
		if (text->length >> 20 >= mebibytes)
			return FAIL_HERE(source, fault,
					 "the file passes the limit of %" PRIu32 " MiB; is it the right one?",
					 mebibytes);
		text_add(text, &byte, 1);
	}
	return text->failed ? FAIL_MEMORY(fault) : reading == READ_END;
}

void source_take_nul_as_newline(struct source *source)
{
	source->nul_is_newline = true;
}

void source_lift_limits(struct source *source)
{
	source->unlimited = true;
}

bool source_count_job(struct source *source, struct fault *fault)
{
	source->last_job_line = source->line;
	source->jobs++;
	if (source->jobs > JOB_LIMIT && !source->unlimited)
		return FAIL_HERE(source, fault, "the file passes the limit of %" PRIu32 " jobs; split it", JOB_LIMIT);
	return true;
}
