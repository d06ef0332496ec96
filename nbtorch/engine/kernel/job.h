/* What Python passes in for the solver's jobs. jobs.py has the same fields in the same order.
 *
 * Throughout the kernel, `k` points to the constants, `i` is the lane, and `first` is the place in
 * the batch of the recipe in lane 0. */

#include "lanes.h"

/* What a job starts from, and so which of its fields it uses. */
enum {
    ON_MESH,  /* An impurity profile that is already on the mesh. */
    STEADY,   /* A bake at one temperature. */
    SCHEDULE, /* A bake whose temperature changes. */
    SAMPLE,   /* A profile on spectral elements, which is only put on the mesh. */
    CARRIED,  /* A profile on spectral elements, which is put on the mesh and screened. */
    SURROGATE /* Constant bakes, for a surrogate. It takes a SurrogateJob. */
};

/* A field that a job does not use is absent. */
typedef struct {
    /* A row for each of FigureRow. Every kind but SAMPLE has it. */
    Matrix figures;
    /* One row. With it, R_BCS is computed in place of the peaks. */
    Matrix resistance_nohm;
    /* The concentration at each point of the mesh. With it, the screening is not solved. */
    Matrix profile_at_pct;

    /* One row, in the order of Constants. */
    Matrix constants;
    /* A column for each point of the mesh: d(depth)/d(position), then the depth. */
    Matrix mesh;
    /* From STENCIL samples around a peak to their polynomial's coefficients. */
    Matrix peak_fit;
    /* The rows of Material. Every kind but SAMPLE has it. */
    Matrix material;
    /* With resistance_nohm: the polynomials (powers, windows) that interpolate ln R. */
    Matrix resistance_table;

    /* ON_MESH, SAMPLE and CARRIED: one row, of the unit of the mesh's depths. */
    Matrix scale_nm;
    /* ON_MESH: the concentration at each point of the mesh. */
    Matrix impurity_at_pct;

    /* STEADY and SCHEDULE: the rows of Kinetics. */
    Matrix kinetics;
    /* STEADY and SCHEDULE: the profile (terms, points) that each of the source's terms adds. */
    Matrix basis;
    /* STEADY: the rows of Hold. */
    Matrix hold;
    /* STEADY: one column, of the fractions of the bake at which its source is sampled. */
    Matrix fractions;
    /* SCHEDULE: for each field of Segment in turn, a row for each segment. */
    Matrix segments;
    /* SCHEDULE: a row for each station, in the order of Station. */
    Matrix stations;

    /* SAMPLE and CARRIED: one column, of the depth at which each element starts plus the knee. */
    Matrix element_starts_nm;
    /* SAMPLE and CARRIED: for each element in turn, a row for each power of its polynomial. */
    Matrix polynomials;
    /* If present, each recipe's profile is this mixture of the columns of `polynomials`. */
    Matrix mixing;
    /* If present, the last heat's layer, which is added at the first points of the mesh. */
    Matrix layer_at_pct;
    /* SAMPLE and CARRIED: one row, of the level that the carried profile is counted from. */
    Matrix bulk_at_pct;
} Job;

/* The first fields of a Job, which the kernel writes. */
enum { JOB_RESULTS = 3 };

/* The first four are the fields of Peaks in records.py. SPREAD is the integral of D dt. */
enum FigureRow { SURFACE, BURIED, DEPTH, LOAD, SURFACE_IMPURITY, SPREAD, FIGURE_ROWS };

enum { STENCIL = 9, MOST_CANDIDATES = 3 };

/* Each is explained in the module that _constants in engine/fused.py takes it from. */
typedef struct {
    /* The search for peaks. */
    double candidates, newton_steps, no_peak;
    /* The oxide's reactions. */
    double zero_celsius_k, least_spread, least_rate_gap, drift_floor, drift_growth, drift_limit;
    /* The bins of ln(age). */
    double youngest, bin_width, bin_terms;
    /* The spectral elements, and the table of ln R. */
    double element_knee, element_growth, table_step;
    /* The mesh's grading. */
    double mesh_growth, mesh_knee, mesh_width, mesh_flare;
    /* The quadrature of a sub-step. */
    struct {
        double position, weight;
    } lobatto[4];
} Constants;

/* The records below are loaded a block at a time, and each Lanes in them is one row of a field. */

typedef struct {
    /* PenetrationTerms in physics/material.py. */
    Lanes pure_nm2, slope_nm2, ceiling, above[4], below[5];
    Lanes bulk_at_pct;
    /* CLEAN_PATH_NM over the mean free path, where the impurity parameter is 1. */
    Lanes paths_per_impurity_parameter;
} Material;

enum { FIRST_REACTION, SECOND_REACTION, DIFFUSION, LAWS };

typedef struct {
    struct {
        Lanes prefactor, barrier_k;
    } laws[LAWS];
    /* What the surface starts with, in at.% nm. */
    Lanes pentoxide, dioxide, dose;
    /* The oven's error. */
    Lanes offset_c;
} Kinetics;

typedef struct {
    Lanes temperature_c, time_h;
} Hold;

/* As in segments.py. */
typedef struct {
    Lanes start_c, end_c, time_h, decay;
} Segment;

#define ROWS_OF(type) ((ptrdiff_t)(sizeof(type) / sizeof(Lanes)))

/* As Stations in quadrature.py. The whole batch shares them. */
typedef struct {
    double segment, is_start, elapsed, span, weight;
} Station;
