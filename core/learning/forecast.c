#include "forecast.h"

#include <math.h>
#include <string.h>

#define MARGIN_QUANTILE 0.95

#define FOR_EACH_POINT(point, forecast) \
	for (const struct assay_point *(point) = (forecast)->points; (point) < (forecast)->points + (forecast)->count; \
	     (point)++)

void assay_forecast_after(const struct assay_forecast *forecast, double served, struct assay_forecast *left)
{
	double total = 0;

	left->evidence = forecast->evidence;
	left->count = 0;
	FOR_EACH_POINT(point, forecast)
	{
		struct assay_point rest = {point->chance, point->length - served, point->limit - served};

		/* Less than a nanosecond is an error of rounding. */
		if (rest.limit < 1)
			continue;
		if (rest.length <= 0) {
			rest.chance *= rest.limit / (point->limit - point->length);
			rest.length = rest.limit / 2;
		}
		total += rest.chance;
		left->points[left->count++] = rest;
	}
	for (uint32_t i = 0; i < left->count; i++)
		left->points[i].chance /= total;
}

void assay_forecast_narrow(struct assay_forecast *forecast, double factor)
{
	const double mean = assay_forecast_mean(forecast);

	for (struct assay_point *point = forecast->points; point < forecast->points + forecast->count; point++) {
		point->length = mean + (point->length - mean) * factor;
		point->limit = mean + (point->limit - mean) * factor;
	}
}

double assay_forecast_mean(const struct assay_forecast *forecast)
{
	double mean = 0;

	FOR_EACH_POINT(point, forecast)
	mean += point->chance * point->length;
	return mean;
}

/* A quantile, since the thin tails that every young forecast has would dominate a variance. */
double assay_forecast_margin(const struct assay_forecast *forecast)
{
	const double mean = assay_forecast_mean(forecast);
	double chance = 0;

	FOR_EACH_POINT(point, forecast)
	{
		chance += point->chance;
		if (chance >= MARGIN_QUANTILE)
			return fmax(point->length - mean, 0);
	}
	return 0;
}

/* A float's bits are its logarithm, but for a constant and a straight line between the powers of two. */
static double rough_log(double length)
{
	const float value = (float)(length + 1);
	int32_t bits = 0;

	memcpy(&bits, &value, sizeof bits);
	return bits * 0x1p-23;
}

double assay_forecast_log_variance(const struct assay_forecast *forecast)
{
	double mean = 0;
	double square = 0;

	FOR_EACH_POINT(point, forecast)
	{
		const double logarithm = rough_log(point->length);

		mean += point->chance * logarithm;
		square += point->chance * logarithm * logarithm;
	}
	return square - mean * mean;
}

double assay_forecast_run_index(const struct assay_forecast *forecast, double slack, double *cut_off)
{
	double index = INFINITY;
	double chance = 0;
	double spent = 0;

	FOR_EACH_POINT(point, forecast)
	{
		chance += point->chance;
		spent += point->chance * point->length;
		const double cost = spent + (chance < 1 ? 1 - chance : 0) * point->limit;

		if (cost < index * chance)
			index = cost / chance;
		if (cost <= index * chance * slack)
			*cut_off = point->limit;
	}
	return index;
}

double assay_forecast_test_index(const struct assay_forecast *forecast, double test)
{
	double index = INFINITY;
	double chance = 0;
	double spent = test;

	FOR_EACH_POINT(point, forecast)
	{
		if (point->length >= index)
			break;
		chance += point->chance;
		spent += point->chance * point->length;
		index = spent / chance;
	}
	return index;
}
