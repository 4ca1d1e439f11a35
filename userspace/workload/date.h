/* Dates as ISO 8601 and RFC 3339 write them, from 1970 to 2099. */
#ifndef ASSAY_DATE_H
#define ASSAY_DATE_H

#include "userspace/util/number.h"

/*
 * The time since 1970, or UNKNOWN_TIME for other text. "2026-01-31T12:00:00" may have a space for the T, a fraction, no
 * seconds or no time of day. A zone may follow: "Z", "UTC", "+02:00", "+0200" or "+02". Without one it counts as UTC.
 */
assay_time read_iso_date(const char *text);

/* For text that read_iso_date() takes. */
bool date_has_zone(const char *text);

#endif
