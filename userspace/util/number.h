/* Decimal numbers and durations, from text and back. Nothing here passes through a double. */
#ifndef ASSAY_NUMBER_H
#define ASSAY_NUMBER_H

#include "fault.h"

#define UNKNOWN_TIME UINT64_MAX
#define MILLISECOND (ASSAY_SECOND / 1000)

/* The readers return NULL, or else the cause and the remedy, to follow "'TEXT' ". */

/*
 * "1.5", "250 ms", "1e-3", "1h 30m", "01:30:00", "2-01:30:00" or "2 days, 1:30:00".
 * A bare number counts in `unit` nanoseconds.
 */
const char *read_duration_in(const char *text, assay_time unit, assay_time *duration);
const char *read_duration(const char *text, assay_time *duration);

/* A decimal times `scale`, rounded to the nearest whole number. */
const char *read_decimal(const char *text, uint64_t scale, uint64_t *value);

/* The same for a decimal that `suffix` follows, as in "10%". */
const char *read_suffixed(const char *text, const char *suffix, uint64_t scale, uint64_t *value);

/* In units of 1/ASSAY_WEIGHT_ONE. */
const char *read_weight(const char *text, uint64_t *weight);

const char *read_whole(const char *text, uint64_t *value);

/* Whether a count such as "16", "1.0" or "2K" is above 1. Anything else, such as "-1", is not. */
bool is_above_one(const char *count);

/* "4096", "1.5MB" or "64KiB". A small b is a bit, so "80Mb" and "80Mbit" are 10 MB. */
const char *read_bytes(const char *text, uint64_t *bytes);

/* Flops a second, as SimGrid writes them: "1Gf", "500Mf" or "1e9". */
const char *read_speed(const char *text, uint64_t *speed);

/* A duration that may grow with the size of a file. */
struct cost {
	assay_time fixed;
	assay_time time; /* for every `bytes` bytes */
	uint64_t bytes;	 /* 0 if the cost is fixed */
};

/* "2s", "20ns/B", "10MB/s", "80Mbit/s" or "50ms+3s/MB". */
const char *read_cost(const char *text, struct cost *cost);
assay_time cost_for(const struct cost *cost, uint64_t size);

/* The nanoseconds in "ms", "hours" and so on; 0 for any other word. */
assay_time time_unit(const char *word);

struct digits {
	char text[48];
};

/* value / 10^places, exactly, with no zeros at the end. */
struct digits decimal_digits(assay_clock value, uint32_t places);
#define SECONDS(time) (decimal_digits(time, 9).text)

/* Ten significant figures; "" for NAN or an infinity. */
struct digits real_digits(double value);

/* Three figures and a unit, for people. */
struct digits rough_duration(double seconds);
#define ROUGHLY(time) (rough_duration(assay_seconds(time)).text)

/* The monotonic clock. */
assay_time time_now(void);

#endif
