/* A forecast of a step's length, as a distribution, and what follows from one. Times are nanoseconds. Not installed. */
#ifndef ASSAY_FORECAST_H
#define ASSAY_FORECAST_H

#include "core/base/base.h"

#define ASSAY_FORECAST_POINTS 64

/* The lengths of one bin: `chance` is theirs together, and all are below `limit`. */
struct assay_point {
	double chance;
	double length;
	double limit;
};

/* The points are in the order of their lengths, and their chances add up to 1. */
struct assay_forecast {
	double evidence; /* about how many observations it rests on */
	uint32_t count;
	struct assay_point points[ASSAY_FORECAST_POINTS];
};

/* The forecast of what is left after that service. It has no point if the first allows for no such length. */
void assay_forecast_after(const struct assay_forecast *forecast, double served, struct assay_forecast *left);

/* Moves each length towards the mean, until the distance is `factor` times what it was. */
void assay_forecast_narrow(struct assay_forecast *forecast, double factor);

double assay_forecast_mean(const struct assay_forecast *forecast);

/* How far the 95th percentile of the length lies above its mean. */
double assay_forecast_margin(const struct assay_forecast *forecast);

/* Of the logarithm of the length, to base 2. */
double assay_forecast_log_variance(const struct assay_forecast *forecast);

/*
 * The Gittins index: the least expected time per completion, if the step is stopped at a cut-off.
 * `cut_off` gets the last one that comes within the factor `slack` of that.
 */
double assay_forecast_run_index(const struct assay_forecast *forecast, double slack, double *cut_off);

/* The same if a test of that length comes first, and the step is left for later when it shows too long a length. */
double assay_forecast_test_index(const struct assay_forecast *forecast, double test);

#endif
