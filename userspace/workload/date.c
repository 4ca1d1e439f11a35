/* strptime() and timegm() would cost more than the rest of a log's row. */
#include "date.h"

#include <string.h>

#include "userspace/util/text.h"

#define DATE_LENGTH (sizeof "2026-01-31" - 1)
#define SECONDS_A_DAY 86400

/* Reads a number of so many digits, and moves past it. -1 if it is not there or is above `most`. */
static int32_t take_number(const char **text, size_t digits, int32_t most)
{
	int32_t number = 0;

	for (size_t i = 0; i < digits; i++) {
		if (**text < '0' || **text > '9')
			return -1;
		number = number * 10 + (**text - '0');
		(*text)++;
	}
	return number <= most ? number : -1;
}

/* Moves past the next character, if it is one of these. */
static bool take_one_of(const char **text, const char *characters)
{
	if (!**text || !strchr(characters, **text))
		return false;
	(*text)++;
	return true;
}

/* The days since 1970, or -1. */
static int32_t take_date(const char **text)
{
	static const int32_t days_before[] = {0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334, 365};
	const int32_t year = take_number(text, 4, 2099);

	if (year < 1970 || !take_one_of(text, "-"))
		return -1;
	const int32_t month = take_number(text, 2, 12);

	if (month < 1 || !take_one_of(text, "-"))
		return -1;
	const int32_t month_length = days_before[month] - days_before[month - 1] + (month == 2 && year % 4 == 0);
	const int32_t day = take_number(text, 2, month_length);
	const int32_t leap_days = (year - (month <= 2) - 1968) / 4;

	return day < 1 ? -1 : (year - 1970) * 365 + leap_days + days_before[month - 1] + day - 1;
}

/* The seconds since midnight, or -1. */
static int32_t take_time_of_day(const char **text)
{
	const int32_t hour = take_number(text, 2, 23);

	if (hour < 0 || !take_one_of(text, ":"))
		return -1;
	const int32_t minute = take_number(text, 2, 59);
	const int32_t second = take_one_of(text, ":") ? take_number(text, 2, 61) : 0;

	return minute < 0 || second < 0 ? -1 : (hour * 60 + minute) * 60 + second;
}

/* The digits after a decimal mark, in nanoseconds. */
static assay_time take_fraction(const char **text)
{
	assay_time tenths = 0;

	for (assay_time place = ASSAY_SECOND; **text >= '0' && **text <= '9'; place /= 10) {
		tenths += place * (assay_time)(**text - '0');
		(*text)++;
	}
	return (tenths + 5) / 10;
}

/* Sets how many seconds the zone is ahead of UTC. False unless the text is a zone, or is empty. */
static bool read_zone(const char *text, int32_t *offset)
{
	*offset = 0;
	take_one_of(&text, " ");
	if (starts_with(text, "UTC") || starts_with(text, "GMT"))
		text += 3;
	else if (take_one_of(&text, "Zz"))
		return !*text;
	if (!*text)
		return true;
	const int32_t sign = *text == '-' ? -1 : 1;

	if (!take_one_of(&text, "+-"))
		return false;
	const int32_t hours = take_number(&text, 2, 23);
	const int32_t minutes = take_one_of(&text, ":") || *text ? take_number(&text, 2, 59) : 0;

	*offset = sign * (hours * 60 + minutes) * 60;
	/* Go writes the zone's name as well, as in "+0000 UTC". */
	if (take_one_of(&text, " "))
		text += strspn(text, "ABCDEFGHIJKLMNOPQRSTUVWXYZ");
	return hours >= 0 && minutes >= 0 && !*text;
}

assay_time read_iso_date(const char *text)
{
	const int32_t days = take_date(&text);
	int32_t offset = 0;

	if (days < 0)
		return UNKNOWN_TIME;
	if (!*text)
		return (assay_time)days * SECONDS_A_DAY * ASSAY_SECOND;
	const int32_t time_of_day = take_one_of(&text, "Tt ") ? take_time_of_day(&text) : -1;

	if (time_of_day < 0)
		return UNKNOWN_TIME;
	/* A fraction of a minute, as in 12:30.5, is not read. */
	const bool has_seconds = text[-6] == ':';
	const assay_time fraction = has_seconds && take_one_of(&text, ".,") ? take_fraction(&text) : 0;

	if (!read_zone(text, &offset))
		return UNKNOWN_TIME;
	const int64_t seconds = (int64_t)days * SECONDS_A_DAY + time_of_day - offset;

	return seconds < 0 ? UNKNOWN_TIME : (assay_time)seconds * ASSAY_SECOND + fraction;
}

bool date_has_zone(const char *text)
{
	return strpbrk(text + DATE_LENGTH, "+-ZzUG") != NULL;
}
