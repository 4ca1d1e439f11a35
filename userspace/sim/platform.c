#include "platform.h"

#include <expat.h>
#include <inttypes.h>
#include <libgen.h>
#include <math.h>

#include "core/containers/grow.h"
#include "simgrid/standalone.h"
#include "userspace/io/source.h"
#include "userspace/util/inputs.h"

#define XML_LIMIT_MIB 64

/* Expat 2.9 deprecates these for 64-bit forms, which older versions do not have. */
#if XML_MAJOR_VERSION > 2 || XML_MINOR_VERSION >= 9
#define CURRENT(what, parser) ((size_t)XML_GetCurrent##what##64(parser))
#else
#define CURRENT(what, parser) ((size_t)XML_GetCurrent##what(parser))
#endif

struct scan {
	struct platform_file *file;
	XML_Parser parser;
	uint32_t depth;
	size_t zone_start; /* the outermost zone, in bytes */
	size_t zone_end;
	bool in_zone;
	bool in_config;
	bool too_deep;
	bool out_of_memory;
};

static const char *attribute(const char **attributes, const char *name)
{
	for (; *attributes; attributes += 2)
		if (strcmp(attributes[0], name) == 0 && *attributes[1])
			return attributes[1];
	return NULL;
}

/* A profile's lines are "DATE FACTOR". Anything else but a period, such as a random law, has no known peak. */
static double peak_of_profile(const struct platform_file *file, const char *name)
{
	FILE *profile = fopen(name, "re");
	char line[256];
	double peak = 1;

	if (!profile)
		profile = fopen(PATH_IN(file->folder.text, name), "re");
	if (!profile)
		return NAN;
	while (!isnan(peak) && fgets(line, sizeof line, profile)) {
		char *text = line + strspn(line, " \t\r\n");
		char *factor = NULL;
		char *end = NULL;

		if (strchr("#%", *text) || starts_with(text, "LOOPAFTER") || starts_with(text, "PERIODICITY"))
			continue;
		strtod(text, &factor);
		peak = fmax(peak, strtod(factor, &end));
		if (end == factor)
			peak = NAN;
	}
	fclose(profile);
	return peak;
}

static void note_profiles(struct scan *scan, const char *element, const char **attributes)
{
	struct platform_file *file = scan->file;
	const char *id = attribute(attributes, "id");
	const char *kind = attribute(attributes, "kind");
	const char *profile = attribute(attributes, "speed_file") ? attribute(attributes, "speed_file")
								  : attribute(attributes, "availability_file");
	const bool connects = strcmp(element, "trace_connect") == 0;

	if ((attribute(attributes, "state_file") && strcmp(element, "link") != 0) ||
	    (connects && (!kind || strcmp(kind, "HOST_AVAIL") == 0)))
		file->hosts_fail = true;
	if (connects && kind && strcmp(kind, "SPEED") == 0)
		file->speeds_vary = file->peaks_unknown = true;
	if (!id || !profile)
		return;
	const uint32_t number = names_intern(&file->profiled, id);

	if (number == NO_NAME || !ASSAY_GROW(file->peaks, file->peak_capacity, (size_t)number + 1)) {
		scan->out_of_memory = true;
		return;
	}
	file->speeds_vary = true;
	file->peaks[number] = peak_of_profile(file, profile);
	file->peaks_unknown = file->peaks_unknown || isnan(file->peaks[number]);
}

static void note_plugins(struct scan *scan, const char *element, const char **attributes)
{
	const char *id = attribute(attributes, "id");
	const char *value = attribute(attributes, "value");

	if (scan->depth == 2)
		scan->in_config = strcmp(element, "config") == 0;
	if (scan->in_config && id && value && strcmp(id, "plugin") == 0 && strstr(value, "host_energy"))
		scan->file->wants_energy = true;
}

/* SimGrid looks for a profile in the current folder, and then in the platform's. */
static void protect_profiles(struct scan *scan, const char **attributes)
{
	struct fault fault;

	for (; *attributes; attributes += 2) {
		if (strcmp(attributes[0], "file") != 0 && !strstr(attributes[0], "_file"))
			continue;
		if (!protect_input(attributes[1], &fault))
			scan->out_of_memory = true;
		if (!protect_input(PATH_IN(scan->file->folder.text, attributes[1]), &fault))
			scan->out_of_memory = true;
	}
}

static void on_start(void *context, const char *element, const char **attributes)
{
	struct scan *scan = context;

	if (++scan->depth > NESTING_LIMIT) {
		scan->too_deep = true;
		XML_StopParser(scan->parser, XML_FALSE);
	}
	if (scan->depth == 2 && scan->zone_end == 0 &&
	    (strcmp(element, "zone") == 0 || strcmp(element, "AS") == 0 || strcmp(element, "cluster") == 0)) {
		scan->in_zone = true;
		scan->zone_start = CURRENT(ByteIndex, scan->parser);
	}
	note_profiles(scan, element, attributes);
	note_plugins(scan, element, attributes);
	protect_profiles(scan, attributes);
}

static void on_end(void *context, const char *element)
{
	struct scan *scan = context;

	(void)element;
	if (scan->depth-- == 2 && scan->in_zone) {
		scan->in_zone = false;
		scan->zone_end = CURRENT(ByteIndex, scan->parser) + CURRENT(ByteCount, scan->parser);
	}
}

/* Adds a host that never fails, for the dispatcher. No line is added, so that SimGrid's messages keep their line
 * numbers. */
static void add_home(struct platform_file *file, const struct scan *scan)
{
	struct text wrapped = {0};

	text_add(&wrapped, file->xml.data, scan->zone_start);
	text_put(&wrapped, "<zone id=\"assay-all\" routing=\"Full\">");
	text_add(&wrapped, file->xml.data + scan->zone_start, scan->zone_end - scan->zone_start);
	text_put(&wrapped, "<zone id=\"assay-own\" routing=\"Full\"><host id=\"" ASSAY_HOME_HOST
			   "\" speed=\"1f\"/></zone></zone>");
	text_put(&wrapped, file->xml.data + scan->zone_end);
	text_free(&file->xml);
	file->xml = wrapped;
}

/* Turns each stretch from `opening` to `closing` into spaces. Lines and offsets stay as they were. */
static void blank_out(char *xml, const char *opening, const char *closing)
{
	for (char *start = xml; (start = strstr(start, opening));) {
		const char *end = strstr(start + strlen(opening), closing);

		if (!end)
			return;
		for (; start < end + strlen(closing); start++)
			if (*start != '\n')
				*start = ' ';
	}
}

static bool is_utf8(const char *text)
{
	while (*text && utf8_length(text) > 0)
		text += utf8_length(text);
	return !*text;
}

/* SimGrid's parser is laxer than XML: it allows blank lines above the declaration, and -- inside a comment. */
static bool parse_like_simgrid(const struct source *source, struct scan *scan, char *xml, struct fault *fault)
{
	blank_out(xml, "<!--", "-->");
	blank_out(xml, "<?xml", "?>");
	scan->parser = XML_ParserCreate(is_utf8(xml) ? "UTF-8" : "ISO-8859-1");
	if (!scan->parser)
		return FAIL_MEMORY(fault);
	XML_SetUserData(scan->parser, scan);
	XML_SetElementHandler(scan->parser, on_start, on_end);
	const bool is_valid = XML_Parse(scan->parser, xml, (int)strlen(xml), 1) == XML_STATUS_OK;

	if (!is_valid)
		source_fault(source, CURRENT(LineNumber, scan->parser), fault,
			     "the platform is not valid XML (%s); mend it",
			     scan->too_deep ? "it passes the limit of nesting"
					    : XML_ErrorString(XML_GetErrorCode(scan->parser)));
	XML_ParserFree(scan->parser);
	return is_valid;
}

static bool scan_xml(const struct source *source, struct platform_file *file, struct fault *fault)
{
	struct scan scan = {.file = file};
	char *copy = strdup(text_string(&file->xml));

	if (!copy)
		return FAIL_MEMORY(fault);
	const bool is_valid = parse_like_simgrid(source, &scan, copy, fault);

	free(copy);
	if (!is_valid)
		return false;
	if (file->hosts_fail && scan.zone_end > 0)
		add_home(file, &scan);
	if (scan.out_of_memory || file->xml.failed)
		return FAIL_MEMORY(fault);
	return true;
}

bool platform_file_read(const char *path, struct platform_file *file, struct fault *fault)
{
	struct text notes = {0};
	struct source *source = source_open(path, &notes, fault);
	struct path copy = path_in(path, "");

	*file = (struct platform_file){.folder = path_in(dirname(copy.text), "")};
	bool fine = false;

	if (source && source_rest(source, XML_LIMIT_MIB, &file->xml, fault))
		fine = scan_xml(source, file, fault);
	source_close(source);
	text_free(&notes);
	return fine;
}

void platform_file_free(struct platform_file *file)
{
	text_free(&file->xml);
	names_free(&file->profiled);
	free(file->peaks);
	file->peaks = NULL;
}

static bool has_role(const char *roles, const char *role)
{
	for (const char *at = roles; *at; at += strcspn(at, ", ")) {
		at += strspn(at, ", ");
		if (strcspn(at, ", ") == strlen(role) && starts_with(at, role))
			return true;
	}
	return false;
}

bool is_service_host(const char *name, const char *roles)
{
	static const char usual_master[] = "master_host";

	if (roles && *roles)
		return has_role(roles, "master") || has_role(roles, "storage");
	/* A <cluster> puts a number after the name. */
	if (!starts_with(name, usual_master))
		return false;
	const char *rest = name + strlen(usual_master);

	return rest[strspn(rest, "0123456789")] == '\0';
}

double platform_file_peak(const struct platform_file *file, const char *host)
{
	const uint32_t number = names_find(&file->profiled, host);

	return number == NO_NAME ? 1 : file->peaks[number];
}

void platform_put_uniform(struct text *xml, uint32_t hosts, uint32_t cores, double speed)
{
	/* Tracing needs a routing table, which for many hosts is large. */
	text_printf(xml,
		    "<?xml version='1.0'?>\n<!DOCTYPE platform SYSTEM \"https://simgrid.org/simgrid.dtd\">\n"
		    "<platform version=\"4.1\"><zone id=\"cpus\" routing=\"%s\">\n",
		    hosts <= 1024 ? "Full" : "None");
	for (uint32_t i = 0; i < hosts; i++)
		text_printf(xml, "<host id=\"cpu-%" PRIu32 "\" speed=\"%.0ff\" core=\"%" PRIu32 "\"/>\n", i, speed,
			    cores);
	text_put(xml, "</zone></platform>\n");
}
