/* The twin of Surrogate.figures in surrogate/interface.py, for both kinds of surrogate: from bakes
 * to their figures and marks in one pass. The features are computed in float64. */

#include "network.h"

/* A block is larger here than in the solver, so that the points which need a network fill lanes. */
enum { ROWS_IN_A_BLOCK = 8, BLOCK = ROWS_IN_A_BLOCK * LANES };
enum { MOST_LAYERS = 7, MOST_FEATURES = 8, MOST_OUTPUTS = 4, MOMENTS = 5 };

/* Both kinds of surrogate start with this network and this feature. */
enum { SURFACE_NETWORK = 0, LOG_SPREAD = 0 };

/* The other networks and features of one_material.py, and the outputs of its networks in turn. */
enum { PEAK_NETWORK = 1, NETWORKS_OF_ONE };
enum { COLDNESS = 1, FIELD_SQUARED, LOG_DOSE, PROGRESS1, PROGRESS2, FEATURES_OF_ONE };
enum { LOG_J0, LOG_OXYGEN, PEAK_HEIGHT, PEAK_DEPTH };

/* The same for any_material.py. Each network has one output, which is stored under its number. */
enum { LEAD_NETWORK = 1, HEIGHT_NETWORK, DEPTH_NETWORK, NETWORKS_OF_ANY };
enum { LOG_DEPTH_RATIO = 1, BULK_IMPURITY, ACTING_FIELD_SQUARED, FIRST_MOMENT };
enum { FEATURES_OF_ANY = FIRST_MOMENT + MOMENTS - 1 };
enum { DOSE, PENTOXIDE, BULK, AMOUNTS };

/* The bits of a mark. The first four are those of validity_faults. */
enum { TOO_THIN = 1, NOT_DILUTE = 2, OVER_BC = 4, TOO_HOT = 8, NEAR_CLIFF = 16, RATE_OUTSIDE = 32 };

typedef struct {
    /* Kinetics in interface.py. */
    struct {
        double prefactor, barrier_k;
    } laws[LAWS];
    double doses[3];
    double zero_celsius_k, peak_gate, gap_bound, depth_unit_nm;
    /* The limits of validity. */
    double least_log_spread, most_oxygen, most_field_mt, hottest_c;
    /* What the first layers take off each feature, so that float32 loses nothing. */
    double centres[MOST_FEATURES];
} SurrogateConstants;

/* Each is explained in any_material.py or materials.py. */
typedef struct {
    double impurity_parameter_per_at_pct, field_acts, most_log_ratio;
    double lead_margin, no_lead, no_log_height, thick_log_spread, least_clear_rise;
} MaterialConstants;

/* jobs.py has the same fields in the same order. */
typedef struct {
    /* The results. Each has one row. */
    Matrix j_tilde, j0_tilde, x_tilde_nm, gap, marks;
    /* One row, in the order of SurrogateConstants. */
    Matrix constants;
    /* A row for each network: its number of layers, then the widths, from that of the input. */
    Matrix shapes;
    /* A row for each neuron of each network in turn: its bias, then its weights. */
    Matrix neurons;
    /* The bakes. Each has one row. */
    Matrix temperature_c, time_h, field_mt;
    /* The rest are for any niobium. For k1, k2 and D: how the law differs from the checkpoint's. */
    Matrix log_prefactor_ratios[LAWS], extra_barriers_k[LAWS];
    /* The dose, the pentoxide and the bulk. */
    Matrix amounts[AMOUNTS];
    /* One row, in the order of MaterialConstants. */
    Matrix material_constants;
    /* Materials.poles as a row, and Materials.weights. */
    Matrix poles, weights;
} SurrogateJob;

/* The first fields of a SurrogateJob, which the kernel writes. */
enum { SURROGATE_RESULTS = 5 };

/* One thread's memory. */
typedef struct {
    Network networks[NETWORKS_OF_ANY];
    Lanes features[MOST_FEATURES][ROWS_IN_A_BLOCK], marks[ROWS_IN_A_BLOCK];
    Lanes outputs[MOST_OUTPUTS][ROWS_IN_A_BLOCK];
    /* A layer's inputs and outputs, in either precision. */
    Lanes doubles[2][WIDEST];
    Floats floats[2][WIDEST + 1];
    /* The neurons in float32. */
    float rounded[];
} SurrogateWork;

/* One row of a block, in a function that has `work` and `row`. */
#define FEATURE(n) work->features[n][row]
#define OUTPUT(n) work->outputs[n][row]

INLINE int serves_any(const SurrogateJob *job) { return is_present(job->material_constants); }

/* Whether it is one row, with a column for each of `count` recipes or one for all. */
static int is_a_row(Matrix values, ptrdiff_t count) {
    return values.rows == 1 && (values.columns == 1 || values.columns == count);
}

static int material_is_sound(const SurrogateJob *job, ptrdiff_t count) {
    for (int law = 0; law < LAWS; law++)
        if (!is_a_row(job->log_prefactor_ratios[law], count) ||
            !is_a_row(job->extra_barriers_k[law], count))
            return 0;
    for (int amount = 0; amount < AMOUNTS; amount++)
        if (!is_a_row(job->amounts[amount], count)) return 0;
    return bytes_of(job->material_constants) == sizeof(MaterialConstants) &&
           job->weights.rows == MOMENTS && job->weights.columns == job->poles.columns + 1;
}

static int networks_are_sound(const SurrogateJob *job, int networks, int features, int outputs) {
    if (job->shapes.rows != networks) return 0;
    ptrdiff_t neurons = 0;
    for (int n = 0; n < networks; n++) {
        const double *shape = job->shapes.data + n * job->shapes.columns, *widths = shape + 1;
        if (!(shape[0] >= 1 && shape[0] <= MOST_LAYERS && shape[0] + 2 <= job->shapes.columns))
            return 0;
        const int layers = (int)shape[0];
        if (widths[0] != features || widths[layers] != outputs) return 0;
        for (int layer = 0; layer < layers; layer++) {
            const double inputs = widths[layer], width = widths[layer + 1];
            if (!(width >= 1 && width <= WIDEST && inputs < job->neurons.columns)) return 0;
            neurons += (int)width;
        }
    }
    return neurons == job->neurons.rows;
}

/* Whether the shapes are such that no loop below can leave its buffer. */
static int surrogate_is_sound(const SurrogateJob *job) {
    const ptrdiff_t count = job->j_tilde.columns;
    const Matrix results[] = {job->j_tilde, job->j0_tilde, job->x_tilde_nm, job->gap, job->marks};
    for (int n = 0; n < SURROGATE_RESULTS; n++)
        if (results[n].rows != 1 || results[n].columns != count) return 0;
    if (!is_a_row(job->temperature_c, count) || !is_a_row(job->time_h, count) ||
        !is_a_row(job->field_mt, count) || bytes_of(job->constants) != sizeof(SurrogateConstants))
        return 0;
    if (!serves_any(job)) return networks_are_sound(job, NETWORKS_OF_ONE, FEATURES_OF_ONE, 2);
    return material_is_sound(job, count) &&
           networks_are_sound(job, NETWORKS_OF_ANY, FEATURES_OF_ANY, 1);
}

static size_t surrogate_bytes(const SurrogateJob *job) {
    const size_t weights = (size_t)(job->neurons.rows * job->neurons.columns);
    return sizeof(SurrogateWork) + weights * sizeof(float);
}

static void set_up_networks(const SurrogateJob *job, SurrogateWork *work) {
    const ptrdiff_t stride = job->neurons.columns;
    for (ptrdiff_t n = 0; n < job->neurons.rows * stride; n++)
        work->rounded[n] = (float)job->neurons.data[n];
    ptrdiff_t start = 0;
    for (ptrdiff_t n = 0; n < job->shapes.rows; n++) {
        const double *shape = job->shapes.data + n * job->shapes.columns;
        Network *net = work->networks + n;
        *net = (Network){.layers = (int)shape[0],
                         .neurons = job->neurons.data + start,
                         .rounded = work->rounded + start,
                         .stride = stride};
        for (int layer = 0; layer <= net->layers; layer++)
            net->widths[layer] = (int)shape[layer + 1];
        for (int layer = 1; layer <= net->layers; layer++) start += net->widths[layer] * stride;
    }
}

/* One row of bakes. Coldness is -1 / T. */
typedef struct {
    Lanes coldness, time_h, field_mt;
} Bakes;

/* It also starts the marks, with those that a bake earns by itself. */
INLINE void load_bakes(const SurrogateJob *job, const SurrogateConstants *k, Bakes *bakes,
                       Lanes marks, ptrdiff_t first) {
    Lanes temperature_c;
    load(&temperature_c, job->temperature_c, 0, 1, first);
    load(&bakes->time_h, job->time_h, 0, 1, first);
    load(&bakes->field_mt, job->field_mt, 0, 1, first);
    EACH_LANE {
        bakes->coldness[i] = -1 / (temperature_c[i] + k->zero_celsius_k);
        marks[i] = bakes->field_mt[i] > k->most_field_mt ? OVER_BC : 0.;
        marks[i] += temperature_c[i] > k->hottest_c ? TOO_HOT : 0.;
    }
}

/* The twin of bake_features. */
INLINE void features_of_one(const SurrogateConstants *k, const Bakes *bakes, SurrogateWork *work,
                            int row) {
    Lanes boltzmann, hottest_spread, dose;
    for (int law = FIRST_REACTION; law <= SECOND_REACTION; law++) {
        EACH_LANE boltzmann[i] = k->laws[law].barrier_k * bakes->coldness[i];
        row_exp(boltzmann);
        EACH_LANE {
            const double exposure = boltzmann[i] * bakes->time_h[i] * k->laws[law].prefactor;
            FEATURE(PROGRESS1 + law)[i] = exposure / (1 + exposure);
        }
    }
    EACH_LANE {
        hottest_spread[i] = bakes->time_h[i] * k->laws[DIFFUSION].prefactor;
        dose[i] = k->doses[0] + k->doses[1] * FEATURE(PROGRESS1)[i] +
                  k->doses[2] * FEATURE(PROGRESS2)[i];
        FEATURE(COLDNESS)[i] = bakes->coldness[i];
        FEATURE(FIELD_SQUARED)[i] = bakes->field_mt[i] * bakes->field_mt[i];
    }
    row_log(FEATURE(LOG_SPREAD), hottest_spread);
    row_log(FEATURE(LOG_DOSE), dose);
    EACH_LANE FEATURE(LOG_SPREAD)[i] += k->laws[DIFFUSION].barrier_k * bakes->coldness[i];
}

/* Gives k1 t, k2 t and D t, and marks the points at which a rate is beyond the surrogate. */
INLINE void exposures_of_any(const SurrogateJob *job, const SurrogateConstants *k,
                             const MaterialConstants *m, const Bakes *bakes, Lanes *exposure,
                             Lanes marks, ptrdiff_t first) {
    Lanes log_prefactor_ratio, extra_barrier_k, furthest = {0};
    for (int law = 0; law < LAWS; law++) {
        load(&log_prefactor_ratio, job->log_prefactor_ratios[law], 0, 1, first);
        load(&extra_barrier_k, job->extra_barriers_k[law], 0, 1, first);
        EACH_LANE {
            const double log_ratio =
                log_prefactor_ratio[i] + extra_barrier_k[i] * bakes->coldness[i];
            furthest[i] = most(furthest[i], fabs(log_ratio));
            /* A rate that is refused anyway must not overflow first. */
            const double bounded = least(most(log_ratio, -50), 50);
            exposure[law][i] = k->laws[law].barrier_k * bakes->coldness[i] + bounded;
        }
        row_exp(exposure[law]);
        EACH_LANE exposure[law][i] *= bakes->time_h[i] * k->laws[law].prefactor;
    }
    EACH_LANE marks[i] += furthest[i] > m->most_log_ratio ? RATE_OUTSIDE : 0.;
}

/* Adds L times the surface's oxygen, then the moments of the profile, to zeros. */
INLINE void add_moments(const SurrogateJob *job, Lanes *exposure, Lanes *amounts, Lanes *moments) {
    const ptrdiff_t terms = job->weights.columns;
    for (ptrdiff_t p = 0; p < job->poles.columns; p++) {
        const double pole = job->poles.data[p];
        double weight[MOMENTS];
        for (int n = 0; n < MOMENTS; n++) weight[n] = job->weights.data[n * terms + p + 1];
        EACH_LANE {
            /* release_transforms, with a single division. */
            const double one = exposure[FIRST_REACTION][i], two = exposure[SECOND_REACTION][i];
            const double transform = one * (3 * two + pole) / ((one + pole) * (two + pole));
            for (int n = 0; n < MOMENTS; n++) moments[n][i] += weight[n] * transform;
        }
    }
    for (int n = 0; n < MOMENTS; n++) {
        const double per_dose = job->weights.data[n * terms];
        EACH_LANE
            moments[n][i] = per_dose * amounts[DOSE][i] + moments[n][i] * amounts[PENTOXIDE][i];
    }
}

/* The twin of profile_features. */
INLINE void features_of_any(const SurrogateJob *job, const SurrogateConstants *k,
                            const MaterialConstants *m, const Bakes *bakes, SurrogateWork *work,
                            int row, ptrdiff_t first) {
    Lanes exposure[LAWS], amounts[AMOUNTS], moments[MOMENTS] = {{0}};
    /* (lambda / lambda_L)^2, which is 1 plus the impurity parameter. */
    Lanes at_surface, in_bulk;
    double *marks = work->marks[row];
    exposures_of_any(job, k, m, bakes, exposure, marks, first);
    for (int n = 0; n < AMOUNTS; n++) load(amounts + n, job->amounts[n], 0, 1, first);
    add_moments(job, exposure, amounts, moments);
    row_log(FEATURE(LOG_SPREAD), exposure[DIFFUSION]);
    double *per_length_nm = exposure[DIFFUSION];
    row_inverse_root(per_length_nm);
    EACH_LANE {
        const double per_surface = 1 / moments[0][i];
        for (int n = 1; n < MOMENTS; n++)
            FEATURE(FIRST_MOMENT + n - 1)[i] = moments[n][i] * per_surface;
        const double oxygen = moments[0][i] * per_length_nm[i] + amounts[BULK][i];
        at_surface[i] = 1 + m->impurity_parameter_per_at_pct * oxygen;
        in_bulk[i] = 1 + m->impurity_parameter_per_at_pct * amounts[BULK][i];
        FEATURE(ACTING_FIELD_SQUARED)[i] = bakes->field_mt[i] * bakes->field_mt[i] * m->field_acts;
        marks[i] += oxygen > k->most_oxygen ? NOT_DILUTE : 0.;
    }
    row_log(FEATURE(LOG_DEPTH_RATIO), at_surface);
    row_log(FEATURE(BULK_IMPURITY), in_bulk);
    EACH_LANE {
        const double log_ratio_squared = FEATURE(LOG_DEPTH_RATIO)[i] - FEATURE(BULK_IMPURITY)[i];
        FEATURE(LOG_DEPTH_RATIO)[i] = log_ratio_squared / 2;
    }
}

/* The first network's outputs, at every point of a block. */
INLINE void run_surface_network(const SurrogateConstants *k, SurrogateWork *work, int rows) {
    const Network *net = work->networks + SURFACE_NETWORK;
    for (int row = 0; row < rows; row++) {
        for (int f = 0; f < net->widths[0]; f++)
            EACH_LANE work->floats[0][f][i] = (float)(FEATURE(f)[i] - k->centres[f]);
        Floats *outputs = float_forward(net, work->floats[0], work->floats[1]);
        for (int o = 0; o < net->widths[net->layers]; o++) EACH_LANE OUTPUT(o)[i] = outputs[o][i];
    }
}

/* How a later network is run: only at the points where sign * values > level. */
typedef struct {
    const double *values;
    double sign, level;
    /* What its outputs are at all other points. */
    double otherwise;
    /* Where its outputs start among those of the work space. */
    int first_output, in_float64;
} Gate;

INLINE Gate gate_of(const SurrogateJob *job, const SurrogateConstants *k,
                    const MaterialConstants *m, const SurrogateWork *work, int network) {
    const double *log_spread = (const double *)work->features[LOG_SPREAD];
    const double *lead = (const double *)work->outputs[LEAD_NETWORK];
    /* One material's peak is a small network, whose depth in nm float32 would blur. */
    if (!serves_any(job)) return (Gate){log_spread, -1, -k->peak_gate, 0, PEAK_HEIGHT, 1};
    if (network == LEAD_NETWORK)
        return (Gate){log_spread, -1, -k->peak_gate, m->no_lead, network, 0};
    if (network == HEIGHT_NETWORK)
        return (Gate){lead, 1, -m->lead_margin, m->no_log_height, network, 0};
    return (Gate){lead, 1, 0, 0, network, 0};
}

/* The points that pass the gate are packed together first, so that no lane is wasted on others. */
INLINE void run_gated_network(const SurrogateConstants *k, SurrogateWork *work, int network,
                              int rows, Gate gate) {
    const Network *net = work->networks + network;
    const int output_count = net->widths[net->layers];
    int chosen[BLOCK + LANES], count = 0;
    for (int point = 0; point < rows * LANES; point++) {
        chosen[count] = point;
        count += gate.sign * gate.values[point] > gate.level;
    }
    for (int i = 0; i < LANES; i++) chosen[count + i] = 0;
    for (int o = 0; o < output_count; o++)
        for (int row = 0; row < rows; row++)
            EACH_LANE OUTPUT(gate.first_output + o)[i] = gate.otherwise;
    for (int first = 0; first < count; first += LANES) {
        const int *points = chosen + first, filled = count - first < LANES ? count - first : LANES;
        Lanes *packed = work->doubles[0], *outputs = work->doubles[1];
        for (int f = 0; f < net->widths[0]; f++) {
            const double *feature = (const double *)work->features[f];
            for (int i = 0; i < LANES; i++) packed[f][i] = feature[points[i]] - k->centres[f];
        }
        if (gate.in_float64) {
            outputs = double_forward(net, packed, outputs);
        } else {
            for (int f = 0; f < net->widths[0]; f++)
                EACH_LANE work->floats[0][f][i] = (float)packed[f][i];
            Floats *rounded = float_forward(net, work->floats[0], work->floats[1]);
            for (int o = 0; o < output_count; o++) EACH_LANE outputs[o][i] = rounded[o][i];
        }
        for (int o = 0; o < output_count; o++) {
            double *unpacked = (double *)work->outputs[gate.first_output + o];
            for (int i = 0; i < filled; i++) unpacked[points[i]] = outputs[o][i];
        }
    }
}

/* One row of results. `height` is the buried peak's. */
typedef struct {
    Lanes j0, height, depth_nm, gap;
} Estimate;

/* The twin of OneMaterial._estimate, after the networks. */
INLINE void estimate_of_one(const SurrogateConstants *k, SurrogateWork *work, int row,
                            Estimate *e) {
    const double most_log_oxygen = log(k->most_oxygen);
    double *marks = work->marks[row];
    EACH_LANE e->j0[i] = OUTPUT(LOG_J0)[i];
    row_exp(e->j0);
    EACH_LANE {
        e->height[i] = OUTPUT(PEAK_HEIGHT)[i];
        e->gap[i] = e->height[i] - e->j0[i];
        e->depth_nm[i] = e->gap[i] > 0 ? fabs(OUTPUT(PEAK_DEPTH)[i]) * k->depth_unit_nm : 0;
        marks[i] += OUTPUT(LOG_OXYGEN)[i] > most_log_oxygen ? NOT_DILUTE : 0.;
        marks[i] += fabs(e->gap[i]) <= k->gap_bound ? NEAR_CLIFF : 0.;
    }
}

/* The twin of AnyMaterial._estimate, after the networks. */
INLINE void estimate_of_any(const SurrogateConstants *k, const MaterialConstants *m,
                            SurrogateWork *work, int row, Estimate *e) {
    double *marks = work->marks[row];
    Lanes root_length;
    EACH_LANE {
        e->j0[i] = -FEATURE(LOG_DEPTH_RATIO)[i] * (1.5 + OUTPUT(SURFACE_NETWORK)[i]);
        e->height[i] = OUTPUT(HEIGHT_NETWORK)[i];
        root_length[i] = FEATURE(LOG_SPREAD)[i] / 4;
    }
    row_exp(e->j0), row_exp(e->height), row_exp(root_length);
    EACH_LANE {
        e->gap[i] = OUTPUT(LEAD_NETWORK)[i];
        e->depth_nm[i] = fabs(OUTPUT(DEPTH_NETWORK)[i] * root_length[i] * (k->depth_unit_nm / 6));
        const int is_thick = FEATURE(LOG_SPREAD)[i] > m->thick_log_spread;
        const int is_faint = e->height[i] - e->j0[i] < m->least_clear_rise;
        const int may_have_a_rival = (e->gap[i] > 0) & is_thick & is_faint;
        marks[i] += may_have_a_rival | (fabs(e->gap[i]) <= k->gap_bound) ? NEAR_CLIFF : 0.;
    }
}

INLINE void store_row(const SurrogateJob *job, const SurrogateConstants *k, SurrogateWork *work,
                      int row, const Estimate *e, ptrdiff_t first) {
    double *marks = work->marks[row];
    Lanes j_tilde;
    EACH_LANE {
        j_tilde[i] = most(e->height[i], e->j0[i]);
        marks[i] += FEATURE(LOG_SPREAD)[i] < k->least_log_spread ? TOO_THIN : 0.;
    }
    store(job->j_tilde, 0, j_tilde, first);
    store(job->j0_tilde, 0, e->j0, first);
    store(job->x_tilde_nm, 0, e->depth_nm, first);
    store(job->gap, 0, e->gap, first);
    store(job->marks, 0, marks, first);
}

#undef FEATURE
#undef OUTPUT

INLINE void predict_block(const SurrogateJob *job, const SurrogateConstants *k,
                          const MaterialConstants *m, SurrogateWork *work, ptrdiff_t first,
                          int rows) {
    for (int row = 0; row < rows; row++) {
        Bakes bakes;
        load_bakes(job, k, &bakes, work->marks[row], first + row * LANES);
        if (serves_any(job)) features_of_any(job, k, m, &bakes, work, row, first + row * LANES);
        else features_of_one(k, &bakes, work, row);
    }
    run_surface_network(k, work, rows);
    /* One loop, so that the networks' code is there once. */
    for (int network = SURFACE_NETWORK + 1; network < job->shapes.rows; network++)
        run_gated_network(k, work, network, rows, gate_of(job, k, m, work, network));
    for (int row = 0; row < rows; row++) {
        Estimate estimate;
        if (serves_any(job)) estimate_of_any(k, m, work, row, &estimate);
        else estimate_of_one(k, work, row, &estimate);
        store_row(job, k, work, row, &estimate, first + row * LANES);
    }
}

INLINE void predict_range(const SurrogateJob *job, SurrogateWork *work, ptrdiff_t first,
                          ptrdiff_t last) {
    /* The compiler knows that no store can change a local copy. */
    const SurrogateConstants constants = *(const SurrogateConstants *)job->constants.data;
    MaterialConstants material = {0};
    if (serves_any(job)) material = *(const MaterialConstants *)job->material_constants.data;
    for (; first < last; first += BLOCK) {
        const ptrdiff_t rows_left = (last - first + LANES - 1) / LANES;
        const int rows = rows_left < ROWS_IN_A_BLOCK ? (int)rows_left : ROWS_IN_A_BLOCK;
        predict_block(job, &constants, &material, work, first, rows);
    }
}
