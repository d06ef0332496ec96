/* What Python passes in. `run` in __init__.py gives these in the same order. */

#include "lanes.h"

enum { GIVEN, STEADY, SCHEDULE, SAMPLE, SURROGATE, CARRIED };

typedef struct {
    double candidates, newton_steps, no_peak, zero_celsius_k, least_spread;
    double hair, drift_floor, drift_growth, drift_limit, youngest, bin_width, bin_terms;
    double element_knee, element_growth, table_step;
    double mesh_growth, mesh_knee, mesh_width, mesh_flare, lobatto[4][2];
} Constants;

typedef struct {
    Matrix out, constants;
    /* At the mesh's points: d(depth)/d(position), then the depth. */
    Matrix mesh;
    /* From STENCIL samples to their polynomial's coefficients. */
    Matrix fit;
    /* The rows of Material. */
    Matrix material;
    /* GIVEN: the scale. SAMPLE, CARRIED: that and the bulk. Otherwise the rows of Kinetics. */
    Matrix settings;
    /* The impurity; or temperature and time; or the segments' table; or elements' polynomials. */
    Matrix source;
    /* STEADY: fractions of the bake. SCHEDULE: a row of Station for each.
     * SAMPLE, CARRIED: where each element starts, plus the knee. */
    Matrix times;
    /* (terms, points): the profile that each of the source's terms adds.
     * SAMPLE, CARRIED: a layer to add at the first points. */
    Matrix basis;
    /* With more than one row, R_BCS is wanted and the peaks are not. It then holds the polynomials
     * (powers, windows) that interpolate ln R. */
    Matrix resistance;
    /* CARRIED, with more than one row: each recipe's mixture of the source's columns. */
    Matrix mixing;
} Job;

enum { STENCIL = 9, MOST_CANDIDATES = 3 };
/* The rows of `out`. R_BCS takes the first. A bake's profile, if wanted instead, follows. */
enum { SURFACE, BURIED, DEPTH, LOAD, SURFACE_IMPURITY, SPREAD, OUTPUTS };

typedef struct {
    Lanes pure_nm2, slope_nm2, ceiling, above[4], below[5], bulk, paths;
} Material;

typedef struct {
    struct {
        Lanes scale, barrier_k;
    } laws[3];
    Lanes pentoxide, dioxide, dose, offset_c;
} Kinetics;

typedef struct {
    double segment, is_start, elapsed, span, weight;
} Station;

#define ROWS_OF(type) ((ptrdiff_t)(sizeof(type) / sizeof(Lanes)))
