#include "terminal.h"

#include <errno.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "userspace/util/files.h"

enum {
	BAR_WIDTH = 20,
};

static bool bar_is_demanded;
static bool bar_has_been_drawn;
static bool bar_is_drawn;
static bool line_is_unfinished;

void say(const char *format, ...)
{
	char line[4096];
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(line, sizeof line, format, arguments);
	va_end(arguments);
	progress_erase();
	fprintf(stderr, "%s%s: %s\n", line_is_unfinished ? "\n" : "", program_invocation_short_name, line);
	line_is_unfinished = false;
}

void say_lines(const struct text *lines)
{
	for (const char *line = text_string(lines); *line;) {
		const size_t length = strcspn(line, "\n");

		say("%.*s", (int)length, line);
		line += length + (line[length] != '\0');
	}
}

void terminal_note_output(int file, char last_byte)
{
	const bool is_unfinished = last_byte != '\n';

	if (is_unfinished != line_is_unfinished && isatty(file) && isatty(STDERR_FILENO))
		line_is_unfinished = is_unfinished;
}

/* Some shells, such as ksh, make their pipes from sockets. */
static bool output_is_piped(void)
{
	struct stat output;

	return fstat(STDOUT_FILENO, &output) == 0 && (S_ISFIFO(output.st_mode) || S_ISSOCK(output.st_mode));
}

bool progress_is_shown(void)
{
	return is_smart_terminal(STDERR_FILENO) && (bar_is_demanded || !output_is_piped());
}

void progress_insist(void)
{
	bar_is_demanded = true;
}

void progress_show(double share, const char *format, ...)
{
	struct winsize window = {0};
	char line[200] = "[....................] ";
	va_list arguments;

	if (line_is_unfinished || !progress_is_shown())
		return;
	memset(line + 1, '#', assay_min(BAR_WIDTH, share > 0 ? (uint64_t)(share * BAR_WIDTH) : 0));
	va_start(arguments, format);
	vsnprintf(line + BAR_WIDTH + 3, sizeof line - BAR_WIDTH - 3, format, arguments);
	va_end(arguments);
	ioctl(STDERR_FILENO, TIOCGWINSZ, &window);
	/* An earlier program may have left text on this line. A line's width of spaces wraps only in that case. */
	if (!bar_has_been_drawn)
		fprintf(stderr, "%*s", window.ws_col, "");
	bar_has_been_drawn = true;
	/* The bar is cut to the window's width, since a line that wraps could not be erased. */
	fprintf(stderr, "\r%.*s\033[K", window.ws_col > 1 ? window.ws_col - 1 : 79, line);
	bar_is_drawn = true;
}

void progress_erase(void)
{
	if (bar_is_drawn)
		fputs("\r\033[K", stderr);
	bar_is_drawn = false;
}
