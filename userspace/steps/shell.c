#include "shell.h"

#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "userspace/util/command.h"

/* bash exports a function as BASH_FUNC_name%%, and some of its builds as BASH_FUNC_name(). */
#define FUNCTION_PREFIX "BASH_FUNC_"
#define FUNCTION_NAME_ENDS "%(="

#define OTHER_LANGUAGES "fish csh tcsh bsd-csh nu xonsh elvish rc pwsh nologin false git-shell"
#define KEYWORDS "case coproc for function if select time until while"
#define BUILTINS \
	". : alias builtin cd command declare echo eval exec exit export false hash kill let printf pwd read set " \
	"shopt source test trap true type typeset ulimit umask unset wait"

static bool is_among(const char *word, const char *words)
{
	for (const char *at = words; *at; at += strspn(at, " ")) {
		const size_t length = strcspn(at, " ");

		if (length == strlen(word) && strncmp(at, word, length) == 0)
			return true;
		at += length;
	}
	return false;
}

static bool is_program(const char *path)
{
	struct stat file;

	return stat(path, &file) == 0 && S_ISREG(file.st_mode) && access(path, X_OK) == 0;
}

static bool is_found(const char *name)
{
	struct path program;

	return strchr(name, '/') ? is_program(name) : command_find(name, &program);
}

const char *shell_of_user(void)
{
	const char *shell = getenv("SHELL");

	if (!shell || !*shell || is_among(basename(shell), OTHER_LANGUAGES) || !is_found(shell))
		return PLAIN_SHELL;
	return shell;
}

static bool names_function(const char *text, bool as_whole)
{
	for (char **variable = environ; *variable; variable++) {
		if (**variable != FUNCTION_PREFIX[0] || !starts_with(*variable, FUNCTION_PREFIX))
			continue;
		const char *name = *variable + strlen(FUNCTION_PREFIX);
		const size_t length = strcspn(name, FUNCTION_NAME_ENDS);

		if ((!as_whole || strlen(text) == length) && memmem(text, strlen(text), name, length))
			return true;
	}
	return false;
}

const char *shell_for(const char *command, const char *usual)
{
	if (strcmp(basename(usual), "bash") != 0 && names_function(command, false))
		return "bash";
	return usual;
}

bool shell_overrides(const char *name)
{
	return is_among(name, KEYWORDS) || names_function(name, true);
}

bool shell_knows(const char *word)
{
	const bool is_code = strpbrk(word, " \t\n;&|<>(){}$`'\"\\=") != NULL;

	return is_code || is_among(word, BUILTINS) || shell_overrides(word) || is_found(word);
}
