#include "number.h"

#include <math.h>
#include <stdio.h>
#include <strings.h>
#include <time.h>

#include "core/containers/grow.h"

#define MINUTE (60 * ASSAY_SECOND)
#define HOUR (60 * MINUTE)
#define DAY (24 * HOUR)

#define TOO_LONG "is too long; a duration is at most 2^62 ns, about 146 years"
#define NOT_A_RATE "is not a rate; write it like 20ns/B or 10MB/s"
#define UNKNOWN_UNIT "has an unknown unit; use ns, us, ms, s, m, h or d"
#define TOO_LARGE "is too large; use a smaller value"

struct unit {
	const char *name;
	uint64_t size;
};

static const struct unit time_units[] = {
	{"ns", 1},
	{"us", 1000},
	{"\xc2\xb5s", 1000},
	{"\xce\xbcs", 1000},
	{"ms", 1000000},
	{"s", ASSAY_SECOND},
	{"sec", ASSAY_SECOND},
	{"secs", ASSAY_SECOND},
	{"second", ASSAY_SECOND},
	{"seconds", ASSAY_SECOND},
	{"m", MINUTE},
	{"min", MINUTE},
	{"mins", MINUTE},
	{"minute", MINUTE},
	{"minutes", MINUTE},
	{"h", HOUR},
	{"hour", HOUR},
	{"hours", HOUR},
	{"d", DAY},
	{"day", DAY},
	{"days", DAY},
	{"nanoseconds", 1},
	{"microseconds", 1000},
	{"milliseconds", 1000000},
	{"msec", 1000000},
	{"usec", 1000},
};

static const struct unit size_prefixes[] = {
	{"", 1},
	{"k", 1000},
	{"M", 1000000},
	{"G", 1000000000},
	{"T", UINT64_C(1000000000000)},
	{"Ki", UINT64_C(1) << 10},
	{"Mi", UINT64_C(1) << 20},
	{"Gi", UINT64_C(1) << 30},
	{"Ti", UINT64_C(1) << 40},
};

static uint64_t unit_size(const struct unit *units, size_t count, const char *word)
{
	for (size_t i = 0; i < count; i++)
		if (strcasecmp(units[i].name, word) == 0)
			return units[i].size;
	return 0;
}

assay_time time_unit(const char *word)
{
	return unit_size(time_units, ASSAY_COUNT(time_units), word);
}

/* The bits in "MB", "Mb", "Mbit", "KiB" and so on; 0 for any other word. */
static uint64_t bits_in_unit(const char *word)
{
	static const struct unit endings[] = {{"", 8}, {"byte", 8}, {"bytes", 8}, {"bit", 1}, {"bits", 1}};
	const size_t length = strcspn(word, "bB");
	const char *ending = word + length;
	char prefix[3] = "";

	if (length >= sizeof prefix)
		return 0;
	memcpy(prefix, word, length);
	const uint64_t size = unit_size(size_prefixes, ASSAY_COUNT(size_prefixes), prefix);

	if (strcmp(ending, "B") == 0)
		return 8 * size;
	if (strcmp(ending, "b") == 0)
		return size;
	return size * unit_size(endings, ASSAY_COUNT(endings), ending);
}

/* A unit all in small letters, such as "mb", does not show whether its b is meant as a bit. */
static bool is_bit_or_byte(const char *word)
{
	const size_t length = strlen(word);

	return length > 0 && word[length - 1] == 'b' && word[0] >= 'a' && bits_in_unit(word) > 0;
}

/* In the size of a file it is taken as a byte. */
static uint64_t bits_in_size(const char *word)
{
	return bits_in_unit(word) * (is_bit_or_byte(word) ? 8 : 1);
}

/* significand · 10^exponent. The first 19 digits count, which covers every duration to the nanosecond. */
struct decimal {
	uint64_t significand;
	int64_t exponent;
	bool round_up; /* by the first digit left out */
	bool full;
};

static bool is_digit(char character)
{
	return character >= '0' && character <= '9';
}

static const char *scan_digits(const char *at, struct decimal *decimal, bool fraction)
{
	for (; is_digit(*at); at++) {
		if (decimal->significand < UINT64_C(1000000000000000000)) {
			decimal->significand = decimal->significand * 10 + (uint64_t)(*at - '0');
			decimal->exponent -= fraction;
			continue;
		}
		decimal->round_up = decimal->full ? decimal->round_up : *at >= '5';
		decimal->full = true;
		decimal->exponent += !fraction;
	}
	return at;
}

static const char *scan_exponent(const char *start, struct decimal *decimal)
{
	if (*start != 'e' && *start != 'E')
		return start;
	const char *at = start + 1 + (start[1] == '-' || start[1] == '+');
	uint64_t exponent = 0;

	if (!is_digit(*at))
		return start;
	for (; is_digit(*at); at++)
		exponent = assay_min(exponent * 10 + (uint64_t)(*at - '0'), UINT32_MAX);
	decimal->exponent += start[1] == '-' ? -(int64_t)exponent : (int64_t)exponent;
	return at;
}

/* Moves `text` past the number and any spaces after it. */
static const char *scan_decimal(const char **text, struct decimal *decimal)
{
	const char *at = *text + (**text == '+');

	*decimal = (struct decimal){0};
	if (**text == '\0')
		return "is empty; write a number";
	if (**text == '-' && (is_digit(at[1]) || at[1] == '.'))
		return "is negative; write a value of 0 or more";
	if (!is_digit(*at) && !(*at == '.' && is_digit(at[1])))
		return "is not a number; write a decimal such as 1.5";
	at = scan_digits(at, decimal, false);
	if (*at == '.')
		at = scan_digits(at + 1, decimal, true);
	at = scan_exponent(at, decimal);
	while (*at == ' ' || (at[0] == '\xc2' && at[1] == '\xa0'))
		at += *at == ' ' ? 1 : 2;
	if (is_digit(*at) || *at == ',' || *at == '.' || *at == '\'')
		return "has a separator that could mean thousands or a decimal mark; write it like 1234.5";
	*text = at;
	return NULL;
}

/* False above 2^62. */
static bool scale_decimal(struct decimal decimal, uint64_t scale, uint64_t *value)
{
	assay_clock result = ((assay_clock)decimal.significand + decimal.round_up) * scale;
	assay_clock divisor = 1;

	for (; decimal.exponent > 0 && result > 0 && result <= ASSAY_TIME_MAX; decimal.exponent--)
		result *= 10;
	if (decimal.exponent < -38)
		result = 0;
	for (; decimal.exponent < 0 && result > 0; decimal.exponent++)
		divisor *= 10;
	if (divisor > 1)
		result = (result + divisor / 2) / divisor;
	*value = (uint64_t)result;
	return result <= ASSAY_TIME_MAX;
}

/* A fast path for whole numbers, and for seconds with up to nine places. False for any other text. */
static bool read_short_number(const char *text, uint64_t scale, uint64_t *value)
{
	const char *at = text;
	uint64_t whole = 0;
	uint64_t fraction = 0;

	for (; is_digit(*at); at++)
		whole = whole * 10 + (uint64_t)(*at - '0');
	if (at == text || at - text > 18)
		return false;
	if (*at == '.' && scale == ASSAY_SECOND) {
		at++;
		for (uint32_t place = ASSAY_SECOND / 10; place > 0 && is_digit(*at); place /= 10)
			fraction += place * (uint64_t)(*at++ - '0');
	}
	const uint64_t number = assay_add(assay_multiply(whole, scale), fraction);

	if (*at || number > ASSAY_TIME_MAX)
		return false;
	*value = number;
	return true;
}

/* [D-]HH:MM:SS[.fraction] */
static const char *read_clock_time(const char *text, assay_time *duration)
{
	static const char wrong[] = "is not a valid time; write HH:MM:SS or D-HH:MM:SS";
	const size_t lead = strspn(text, "0123456789");
	const bool has_days = text[lead] == '-';
	const struct unit parts[] = {{"-", DAY}, {":", HOUR}, {":", MINUTE}, {"", ASSAY_SECOND}};

	if (!has_days && strchr(text, ':') == strrchr(text, ':'))
		return "could be hours and minutes or minutes and seconds; write HH:MM:SS";
	*duration = 0;
	for (size_t i = has_days ? 0 : 1; i < ASSAY_COUNT(parts); i++) {
		struct decimal decimal = {0};
		const char *end = scan_digits(text, &decimal, false);
		assay_time part = 0;

		if (end > text && *end == '.' && parts[i].size == ASSAY_SECOND)
			end = scan_digits(end + 1, &decimal, true);
		if (end == text || *end != parts[i].name[0])
			return wrong;
		if (!scale_decimal(decimal, parts[i].size, &part))
			return TOO_LONG;
		if (i > (has_days ? 0U : 1U) && part >= parts[i - 1].size)
			return wrong;
		*duration += part;
		text = end + 1;
	}
	return *duration <= ASSAY_TIME_MAX ? NULL : TOO_LONG;
}

/* Units from the largest down, as Nextflow writes them. After days may come a clock time, as Python writes it. */
static const char *read_in_parts(const char *text, assay_time *duration)
{
	static const char wrong[] = "is not a valid time; write it like 1h 2m 3s, or 2 days, 01:30:00";
	assay_time last_unit = UINT64_MAX;

	for (*duration = 0; *text; text += strspn(text, ", ")) {
		struct decimal decimal;
		assay_time part = 0;
		char word[16];

		if (last_unit == DAY && strchr(text, ':')) {
			if (read_clock_time(text, &part) || part >= DAY)
				return wrong;
			*duration = assay_add(*duration, part);
			break;
		}
		if (scan_decimal(&text, &decimal))
			return wrong;
		const size_t length = strcspn(text, "0123456789, ");

		snprintf(word, sizeof word, "%.*s", (int)assay_min(length, sizeof word - 1), text);
		if (time_unit(word) == 0 && length > 0)
			return UNKNOWN_UNIT;
		if (time_unit(word) == 0 || time_unit(word) >= last_unit)
			return wrong;
		last_unit = time_unit(word);
		if (!scale_decimal(decimal, last_unit, &part))
			return TOO_LONG;
		*duration = assay_add(*duration, part);
		text += length;
	}
	return *duration <= ASSAY_TIME_MAX ? NULL : TOO_LONG;
}

const char *read_duration_in(const char *text, assay_time unit, assay_time *duration)
{
	struct decimal decimal;
	const char *rest = text;

	if (unit > 0 && read_short_number(text, unit, duration))
		return NULL;
	const char *cause = scan_decimal(&rest, &decimal);

	if (cause)
		return cause;
	if (*rest >= 'A' && strpbrk(rest, "0123456789"))
		return read_in_parts(text, duration);
	if (*rest && strchr(rest, ':'))
		return read_clock_time(text, duration);
	if (*rest)
		unit = time_unit(rest);
	if (unit == 0)
		return UNKNOWN_UNIT;
	return scale_decimal(decimal, unit, duration) ? NULL : TOO_LONG;
}

const char *read_duration(const char *text, assay_time *duration)
{
	return read_duration_in(text, ASSAY_SECOND, duration);
}

const char *read_suffixed(const char *text, const char *suffix, uint64_t scale, uint64_t *value)
{
	struct decimal decimal;
	const char *cause = scan_decimal(&text, &decimal);

	if (cause)
		return cause;
	if (strcmp(text, suffix) != 0)
		return "has more than a number in it; write a decimal such as 1.5";
	return scale_decimal(decimal, scale, value) ? NULL : TOO_LARGE;
}

const char *read_decimal(const char *text, uint64_t scale, uint64_t *value)
{
	if (read_short_number(text, scale, value))
		return NULL;
	return read_suffixed(text, "", scale, value);
}

const char *read_weight(const char *text, uint64_t *weight)
{
	const char *cause = read_decimal(text, ASSAY_WEIGHT_ONE, weight);

	if (!cause && (*weight == 0 || *weight > ASSAY_WEIGHT_MAX))
		return "is out of range; write a weight from 0.000001 to 1000000";
	return cause;
}

const char *read_whole(const char *text, uint64_t *value)
{
	*value = 0;
	if (!*text || text[strspn(text, "0123456789")] != '\0')
		return "is not a whole number of 0 or more; write digits only";
	for (; *text; text++)
		if (__builtin_mul_overflow(*value, 10, value) || __builtin_add_overflow(*value, *text - '0', value))
			return TOO_LARGE;
	return NULL;
}

bool is_above_one(const char *count)
{
	if (count[0] == '1')
		return is_digit(count[1]) || (count[1] && strpbrk(count, "KM"));
	return count[0] >= '2' && count[0] <= '9';
}

/* Divides by 8 exactly: that is 125 / 1000. */
static bool scale_to_bytes(struct decimal decimal, uint64_t bits_each, uint64_t *bytes)
{
	decimal.exponent -= 3;
	return scale_decimal(decimal, bits_each * 125, bytes);
}

const char *read_bytes(const char *text, uint64_t *bytes)
{
	struct decimal decimal;
	const char *cause = scan_decimal(&text, &decimal);

	if (cause)
		return cause;
	const uint64_t bits = bits_in_size(text);

	if (bits == 0)
		return "has an unknown unit; use B, kB, MB, GB, KiB, MiB or GiB";
	return scale_to_bytes(decimal, bits, bytes) ? NULL : TOO_LARGE;
}

/* As in "10MB/s". */
static const char *read_throughput(struct decimal amount, const char *size, assay_time per, struct cost *cost)
{
	const uint64_t bits = bits_in_unit(size);

	if (bits == 0)
		return NOT_A_RATE;
	if (is_bit_or_byte(size))
		return "could mean bits or bytes; write it like 80Mbit/s or 10MB/s";
	/* The bits in one unit of time are the bytes in eight. */
	cost->time = bits % 8 == 0 ? per : 8 * per;
	if (!scale_decimal(amount, bits % 8 == 0 ? bits / 8 : bits, &cost->bytes))
		return TOO_LARGE;
	return cost->bytes > 0 ? NULL : "is a rate of 0; write a higher one";
}

/* As in "20ns/B". */
static const char *read_time_per_size(struct decimal amount, const char *time, const char *per, struct cost *cost)
{
	const assay_time unit = time_unit(*time ? time : "s");
	const uint64_t bits = *per ? bits_in_size(per) : 0;

	if (unit == 0 || bits == 0)
		return NOT_A_RATE;
	/* Scaled up, so that neither a fraction of a nanosecond nor one of a byte is rounded away. */
	const uint64_t factor = unit < ASSAY_SECOND ? 1000000 : (bits % 8 == 0 ? 1 : 8);

	cost->bytes = bits * factor / 8;
	return scale_decimal(amount, unit * factor, &cost->time) ? NULL : TOO_LARGE;
}

static const char *read_rate(const char *amount, const char *per, struct cost *cost)
{
	struct decimal decimal;
	const char *unit = amount;
	const char *cause = scan_decimal(&unit, &decimal);

	if (cause)
		return cause;
	if (time_unit(per) != 0)
		return read_throughput(decimal, unit, time_unit(per), cost);
	return read_time_per_size(decimal, unit, per, cost);
}

const char *read_cost(const char *text, struct cost *cost)
{
	char copy[96];

	*cost = (struct cost){0};
	if (!strchr(text, '/'))
		return read_duration(text, &cost->fixed);
	if (snprintf(copy, sizeof copy, "%s", text) >= (int)sizeof copy)
		return NOT_A_RATE;
	char *per = copy;
	char *amount = strsep(&per, "/");
	char *plus = strrchr(amount, '+');

	if (plus && plus > amount && plus[-1] != 'e' && plus[-1] != 'E') {
		*plus = '\0';
		const char *cause = read_duration(amount, &cost->fixed);

		if (cause)
			return cause;
		amount = plus + 1;
	}
	return read_rate(amount, per, cost);
}

assay_time cost_for(const struct cost *cost, uint64_t size)
{
	const assay_clock total = cost->fixed + (cost->bytes > 0 ? (assay_clock)size * cost->time / cost->bytes : 0);

	return total < ASSAY_TIME_MAX ? (assay_time)total : ASSAY_TIME_MAX;
}

const char *read_speed(const char *text, uint64_t *speed)
{
	static const struct unit units[] = {{"", 1},
					    {"f", 1},
					    {"kf", 1000},
					    {"Mf", 1000000},
					    {"Gf", 1000000000},
					    {"Tf", UINT64_C(1000000000000)},
					    {"Pf", UINT64_C(1000000000000000)}};
	struct decimal decimal;
	const char *cause = scan_decimal(&text, &decimal);

	if (cause)
		return cause;
	const uint64_t unit = unit_size(units, ASSAY_COUNT(units), text);

	if (unit == 0)
		return "has an unknown unit; use f, kf, Mf, Gf, Tf or Pf";
	if (!scale_decimal(decimal, unit, speed))
		return TOO_LARGE;
	return *speed > 0 ? NULL : "is below one flop a second; write a speed such as 1Gf";
}

struct digits decimal_digits(assay_clock value, uint32_t places)
{
	struct digits digits;
	char reversed[sizeof digits.text] = "";
	size_t count = 0;
	size_t length = 0;
	size_t zeros = 0;

	for (; value > UINT64_MAX; value /= 10)
		reversed[count++] = (char)('0' + (uint8_t)(value % 10));
	for (uint64_t rest = (uint64_t)value; rest > 0 || count <= places; rest /= 10)
		reversed[count++] = (char)('0' + rest % 10);
	while (zeros < places && reversed[zeros] == '0')
		zeros++;
	for (; count > zeros; count--) {
		if (count == places)
			digits.text[length++] = '.';
		digits.text[length++] = reversed[count - 1];
	}
	digits.text[length] = '\0';
	return digits;
}

struct digits real_digits(double value)
{
	struct digits digits = {""};

	if (!isfinite(value))
		return digits;
	const int places = value == 0 ? 0 : 9 - (int)fmin(fmax(floor(log10(fabs(value))), -12), 9);
	size_t length =
		(size_t)snprintf(digits.text, sizeof digits.text, fabs(value) < 1e30 ? "%.*f" : "%.*e", places, value);

	while (places > 0 && digits.text[length - 1] == '0')
		digits.text[--length] = '\0';
	if (digits.text[length - 1] == '.')
		digits.text[length - 1] = '\0';
	return digits;
}

struct digits rough_duration(double seconds)
{
	static const struct unit units[] = {{"d", DAY},	     {"h", HOUR},  {"min", MINUTE}, {"s", ASSAY_SECOND},
					    {"ms", 1000000}, {"us", 1000}, {"ns", 1}};
	struct digits digits = {"0 s"};

	for (size_t i = 0; i < ASSAY_COUNT(units); i++) {
		const double amount = seconds / assay_seconds(units[i].size);

		if (amount >= (units[i].size > ASSAY_SECOND ? 2 : 0.9995)) {
			snprintf(digits.text, sizeof digits.text, amount < 999.5 ? "%.3g %s" : "%.0f %s", amount,
				 units[i].name);
			break;
		}
	}
	return digits;
}

assay_time time_now(void)
{
	struct timespec now = {0};

	clock_gettime(CLOCK_MONOTONIC, &now);
	return (assay_time)now.tv_sec * ASSAY_SECOND + (assay_time)now.tv_nsec;
}
