#include "image.h"

#include <dirent.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "protocol.h"
#include "userspace/base/command.h"
#include "userspace/base/embed.h"

EMBED(init_program, "vm-init");
EMBED(kernel_script, "bpf/vm/kernel.sh");
EMBED(kernel_config, "bpf/vm/kernel.config");

bool kernel_find(const char *choice, struct kernel *kernel, struct fault *fault)
{
	const struct path cache = cache_folder();
	struct text folder = {0};

	*kernel = (struct kernel){{""}, {""}};
	if (strcmp(choice, "ext") != 0 && strcmp(choice, "cfs") != 0)
		return realpath(choice, kernel->image.text) ||
		       FAIL_ERRNO(fault, EXIT_USAGE, "--kernel is ext, cfs or a kernel's file, and %s cannot be read",
				  choice);
	const bool found = command_output(
		(const char *[]){"sh", "-c", kernel_script, "kernel.sh", choice, cache.text, kernel_config, NULL},
		&folder, fault);

	text_cut(&folder, strcspn(text_string(&folder), "\n"));
	kernel->image = path_in(text_string(&folder), "vmlinuz");
	kernel->modules = path_in(text_string(&folder), "modules");
	text_free(&folder);
	return found || FAIL(fault, EXIT_ENVIRONMENT, "there is no kernel to boot");
}

/* An entry of a cpio archive in the "newc" format. */
static void add_entry(struct text *archive, const char *name, uint32_t mode, const char *data, size_t size)
{
	text_printf(archive, "070701%08zx%08x%016x%08x%08x%08zx%032x%08zx%08x", archive->length + 1, mode, 0, 1, 0,
		    size, 0, strlen(name) + 1, 0);
	text_add(archive, name, strlen(name) + 1);
	text_add(archive, "\0\0\0", -archive->length % 4);
	text_add(archive, data, size);
	text_add(archive, "\0\0\0", -archive->length % 4);
}

static bool add_modules(struct text *archive, const struct kernel *kernel, struct fault *fault)
{
	struct dirent **entries = NULL;
	const int count = kernel->modules.text[0] ? scandir(kernel->modules.text, &entries, NULL, alphasort) : 0;
	bool fine = true;

	for (int i = 0; i < count; i++) {
		struct text module = {0};

		if (fine && entries[i]->d_name[0] != '.' &&
		    (fine = read_whole_file(PATH_IN(kernel->modules.text, entries[i]->d_name), &module, fault)))
			add_entry(archive, entries[i]->d_name, S_IFREG | 0644, text_string(&module), module.length);
		text_free(&module);
		free(entries[i]);
	}
	free(entries);
	return fine;
}

bool write_initial_files(int file, const struct kernel *kernel, const char *folder, char *const *words,
			 struct fault *fault)
{
	struct text archive = {0};
	struct text request = {0};
	size_t count = 0;

	while (words[count])
		count++;
	text_printf(&request, "%s%c%zu%c", folder, '\0', count, '\0');
	for (size_t i = 0; i < count; i++)
		text_add(&request, words[i], strlen(words[i]) + 1);
	/* The host's folder for temporary files may be read-only in the guest. */
	for (char **variable = environ; *variable; variable++)
		if (!starts_with(*variable, "TMPDIR="))
			text_add(&request, *variable, strlen(*variable) + 1);
	add_entry(&archive, "init", S_IFREG | 0755, init_program, EMBEDDED_SIZE(init_program));
	add_entry(&archive, REQUEST_FILE, S_IFREG | 0600, text_string(&request), request.length);
	bool fine = add_modules(&archive, kernel, fault);

	add_entry(&archive, "TRAILER!!!", 0, "", 0);
	fine = fine && ((!archive.failed && !request.failed && write_all(file, archive.data, archive.length)) ||
			FAIL_MEMORY(fault));
	text_free(&archive);
	text_free(&request);
	return fine;
}
