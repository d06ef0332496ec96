/* The twin of surrogate/figures.py: from recipes to their figures and marks, in one pass.
 * The features are computed in float64. surrogate/fused.py says what is passed in. */

#include "network.h"

enum { ROWS_IN_A_BLOCK = 8, BLOCK = ROWS_IN_A_BLOCK * LANES, MOST_FEATURES = 8, MOMENTS = 5 };
/* The networks of one material are the first two. */
enum { SURFACE_NETWORK, PEAK_NETWORK, LEAD_NETWORK = 1, HEIGHT_NETWORK, DEPTH_NETWORK, NETWORKS };
/* The bits of a mark, above those of validity_faults. */
enum { NEAR_CLIFF = 16, RATE_OUTSIDE = 32 };

typedef struct {
    /* Of k1, k2 and D: the prefactor, and the barrier in K. */
    double laws[3][2];
    double zero_celsius_k, peak_gate, gap_bound, depth_unit_nm;
    /* The limits of validity. */
    double least_log_spread, most_oxygen, most_field_mt, hottest_c;
    /* What the first layers take off each feature, so that float32 loses nothing. */
    double centres[MOST_FEATURES];
    /* For one material. */
    double doses[3];
    /* For any. */
    double dirt, field_acts, most_log_ratio, lead_margin, no_lead, thick_log_spread, least_rise;
} SurrogateConstants;

typedef struct {
    /* The results. Each has one row. */
    Matrix j_tilde, j0_tilde, x_tilde_nm, gap, marks;
    Matrix constants;
    /* A row for each network: its number of layers, then the widths, from that of the input. */
    Matrix shapes;
    /* A row for each neuron of each network in turn: its bias, then its weights. */
    Matrix neurons;
    /* The rest have one row, with a column for each recipe or one for all. */
    Matrix temperature_c, time_h, field_mt;
    /* For any niobium: ln of each prefactor over the checkpoint's, each barrier's excess in K,
     * then the dose, the pentoxide and the bulk. */
    Matrix log_scales[3], barriers_k[3], amounts[3];
    /* Materials.poles as a row, and Materials.weights. */
    Matrix poles, weights;
} SurrogateJob;

enum { SURROGATE_RESULTS = 5 };

/* One thread's memory. */
typedef struct {
    Network networks[NETWORKS];
    Lanes features[MOST_FEATURES][ROWS_IN_A_BLOCK], marks[ROWS_IN_A_BLOCK];
    Lanes outputs[NETWORKS][ROWS_IN_A_BLOCK];
    Lanes doubles[2][WIDEST];
    Floats floats[2][WIDEST + 1];
    float rounded[];
} SurrogateWork;

INLINE int serves_any(const SurrogateJob *job) { return job->shapes.rows == NETWORKS; }

static int surrogate_is_sound(const SurrogateJob *job) {
    const Matrix *every = (const Matrix *)job;
    const ptrdiff_t count = job->j_tilde.columns, most_layers = 7;
    const int any = serves_any(job);
    for (int at = 0; at < SURROGATE_RESULTS; at++)
        if (every[at].rows != 1 || every[at].columns != count) return 0;
    for (const Matrix *row = &job->temperature_c; row < &job->poles; row++)
        if (row->rows != 1 || (row->columns != 1 && row->columns != count)) return 0;
    if (job->constants.columns * sizeof(double) != sizeof(SurrogateConstants)) return 0;
    if (any && (job->weights.rows != MOMENTS || job->weights.columns != job->poles.columns + 1))
        return 0;
    if (!any && job->shapes.rows != 2) return 0;
    double neurons = 0;
    for (ptrdiff_t n = 0; n < job->shapes.rows; n++) {
        const double *shape = job->shapes.data + n * job->shapes.columns, *widths = shape + 1;
        if (!(shape[0] >= 1 && shape[0] <= most_layers && shape[0] + 2 <= job->shapes.columns))
            return 0;
        const int layers = (int)shape[0];
        if (widths[0] != (any ? 8 : 6) || widths[layers] != (any ? 1 : 2)) return 0;
        for (int layer = 0; layer < layers; neurons += (int)widths[++layer])
            if (!(widths[layer + 1] >= 1 && widths[layer + 1] <= WIDEST &&
                  widths[layer] < job->neurons.columns))
                return 0;
    }
    return neurons == job->neurons.rows;
}

static size_t surrogate_bytes(const SurrogateJob *job) {
    const size_t weights = (size_t)(job->neurons.rows * job->neurons.columns);
    return sizeof(SurrogateWork) + weights * sizeof(float);
}

static void set_up_networks(const SurrogateJob *job, SurrogateWork *work) {
    const ptrdiff_t stride = job->neurons.columns;
    ptrdiff_t start = 0;
    for (ptrdiff_t at = 0; at < job->neurons.rows * stride; at++)
        work->rounded[at] = (float)job->neurons.data[at];
    for (ptrdiff_t n = 0; n < job->shapes.rows; n++) {
        const double *shape = job->shapes.data + n * job->shapes.columns;
        Network *net = work->networks + n;
        *net = (Network){(int)shape[0], {0}, job->neurons.data + start, work->rounded + start, stride};
        for (int layer = 0; layer <= net->layers; layer++) {
            net->widths[layer] = (int)shape[layer + 1];
            start += layer ? net->widths[layer] * stride : 0;
        }
    }
}

/* The features of one row of a block, and the marks that the recipes themselves earn. */
INLINE void describe(const SurrogateJob *job, const SurrogateConstants *k, SurrogateWork *work,
                     int row, ptrdiff_t first) {
    Lanes temperature_c, time_h, field_mt, coldness, exposure[3];
    double *marks = work->marks[row];
#define FEATURE(n) work->features[n][row]
    load(&temperature_c, job->temperature_c, 0, 1, first);
    load(&time_h, job->time_h, 0, 1, first);
    load(&field_mt, job->field_mt, 0, 1, first);
    EACH_LANE {
        coldness[i] = -1 / (temperature_c[i] + k->zero_celsius_k);
        marks[i] = (field_mt[i] > k->most_field_mt ? 4 : 0) + (temperature_c[i] > k->hottest_c ? 8 : 0.);
    }
    if (!serves_any(job)) {
        Lanes dose;
        for (int law = 0; law < 2; law++) {
            EACH_LANE exposure[law][i] = k->laws[law][1] * coldness[i];
            row_exp(exposure[law]);
            EACH_LANE {
                const double x = exposure[law][i] * time_h[i] * k->laws[law][0];
                FEATURE(4 + law)[i] = x / (1 + x);
            }
        }
        EACH_LANE {
            time_h[i] *= k->laws[2][0];
            dose[i] = k->doses[0] + k->doses[1] * FEATURE(4)[i] + k->doses[2] * FEATURE(5)[i];
            FEATURE(1)[i] = coldness[i], FEATURE(2)[i] = field_mt[i] * field_mt[i];
        }
        row_log(FEATURE(0), time_h), row_log(FEATURE(3), dose);
        EACH_LANE FEATURE(0)[i] += k->laws[2][1] * coldness[i];
        return;
    }
    Lanes scale, barrier_k, furthest = {0}, amounts[3], moments[MOMENTS] = {{0}}, excess, dirty;
    for (int law = 0; law < 3; law++) {
        load(&scale, job->log_scales[law], 0, 1, first);
        load(&barrier_k, job->barriers_k[law], 0, 1, first);
        load(amounts + law, job->amounts[law], 0, 1, first);
        EACH_LANE {
            const double log_ratio = scale[i] + barrier_k[i] * coldness[i];
            furthest[i] = most(furthest[i], fabs(log_ratio));
            /* A rate that is refused anyway must not overflow first. */
            exposure[law][i] = k->laws[law][1] * coldness[i] + least(most(log_ratio, -50), 50);
        }
        row_exp(exposure[law]);
        EACH_LANE exposure[law][i] *= time_h[i] * k->laws[law][0];
    }
    const ptrdiff_t terms = job->weights.columns;
    for (ptrdiff_t p = 0; p < job->poles.columns; p++) {
        const double pole = job->poles.data[p];
        double weight[MOMENTS];
        for (int m = 0; m < MOMENTS; m++) weight[m] = job->weights.data[m * terms + p + 1];
        EACH_LANE {
            const double one = exposure[0][i], two = exposure[1][i];
            const double transform = one * (3 * two + pole) / ((one + pole) * (two + pole));
            for (int m = 0; m < MOMENTS; m++) moments[m][i] += weight[m] * transform;
        }
    }
    for (int m = 0; m < MOMENTS; m++) {
        const double of_the_dose = job->weights.data[m * terms];
        EACH_LANE moments[m][i] = of_the_dose * amounts[0][i] + moments[m][i] * amounts[1][i];
    }
    row_log(FEATURE(0), exposure[2]);
    row_inverse_root(exposure[2]);
    EACH_LANE {
        const double per_surface = 1 / moments[0][i];
        for (int m = 1; m < MOMENTS; m++) FEATURE(3 + m)[i] = moments[m][i] * per_surface;
        const double oxygen = moments[0][i] * exposure[2][i] + amounts[2][i];
        excess[i] = 1 + k->dirt * oxygen, dirty[i] = 1 + k->dirt * amounts[2][i];
        FEATURE(3)[i] = field_mt[i] * field_mt[i] * k->field_acts;
        marks[i] += (oxygen > k->most_oxygen ? 2 : 0.);
        marks[i] += (furthest[i] > k->most_log_ratio ? RATE_OUTSIDE : 0.);
    }
    row_log(excess, excess), row_log(FEATURE(2), dirty);
    EACH_LANE FEATURE(1)[i] = (excess[i] - FEATURE(2)[i]) / 2;
#undef FEATURE
}

/* A network's outputs at every point of a block. */
INLINE void run_on_all(const SurrogateConstants *k, SurrogateWork *work, int network, int rows) {
    const Network *net = work->networks + network;
    for (int row = 0; row < rows; row++) {
        for (int f = 0; f < net->widths[0]; f++)
            EACH_LANE work->floats[0][f][i] = (float)(work->features[f][row][i] - k->centres[f]);
        Floats *found = float_forward(net, work->floats[0], work->floats[1]);
        for (int o = 0; o < net->widths[net->layers]; o++)
            EACH_LANE work->outputs[o][row][i] = found[o][i];
    }
}

/* A network's outputs, from output `to` on, at the points where sign * values > level.
 * Those points are packed together first. All others get `otherwise`. */
INLINE void run_where(const SurrogateConstants *k, SurrogateWork *work, int network, int rows, int to,
                      const double *values, double sign, double level, double otherwise,
                      int in_float64) {
    const Network *net = work->networks + network;
    const int outputs = net->widths[net->layers];
    int chosen[BLOCK + LANES], count = 0;
    for (int at = 0; at < rows * LANES; at++) chosen[count] = at, count += sign * values[at] > level;
    for (int i = 0; i < LANES; i++) chosen[count + i] = 0;
    for (int o = 0; o < outputs; o++)
        for (int row = 0; row < rows; row++) EACH_LANE work->outputs[to + o][row][i] = otherwise;
    for (int first = 0; first < count; first += LANES) {
        const int *points = chosen + first, filled = count - first < LANES ? count - first : LANES;
        Lanes *packed = work->doubles[0], *found = work->doubles[1];
        for (int f = 0; f < net->widths[0]; f++) {
            const double *feature = (const double *)work->features[f];
            for (int i = 0; i < LANES; i++) packed[f][i] = feature[points[i]] - k->centres[f];
        }
        if (in_float64) {
            found = double_forward(net, packed, found);
        } else {
            for (int f = 0; f < net->widths[0]; f++)
                EACH_LANE work->floats[0][f][i] = (float)packed[f][i];
            Floats *rounded = float_forward(net, work->floats[0], work->floats[1]);
            for (int o = 0; o < outputs; o++) EACH_LANE found[o][i] = rounded[o][i];
        }
        for (int o = 0; o < outputs; o++)
            for (int i = 0; i < filled; i++) ((double *)work->outputs[to + o])[points[i]] = found[o][i];
    }
}

INLINE void predict_block(const SurrogateJob *job, const SurrogateConstants *k, SurrogateWork *work,
                          ptrdiff_t first, int rows) {
    for (int row = 0; row < rows; row++) describe(job, k, work, row, first + row * LANES);
    const double *log_spread = (const double *)work->features[0];
    const double *lead = (const double *)work->outputs[LEAD_NETWORK];
    const int any = serves_any(job);
    run_on_all(k, work, SURFACE_NETWORK, rows);
    /* One loop, so that the networks' code is there once. */
    for (int n = 1; n < job->shapes.rows; n++) {
        const int is_gated = n == 1;
        const double level = is_gated ? -k->peak_gate : n == HEIGHT_NETWORK ? -k->lead_margin : 0;
        const double otherwise = !any ? 0 : is_gated ? k->no_lead : n == HEIGHT_NETWORK ? -100 : 0;
        /* One material's peak is a small network, whose depth in nm float32 would blur. */
        run_where(k, work, n, rows, any ? n : 2, is_gated ? log_spread : lead, is_gated ? -1 : 1,
                  level, otherwise, !any);
    }
    for (int row = 0; row < rows; row++, first += LANES) {
        Lanes j0, height, depth_nm, gap;
        const double *spread = work->features[0][row];
        double *marks = work->marks[row];
#define OUTPUT(n) work->outputs[n][row]
        if (any) {
            EACH_LANE {
                j0[i] = -work->features[1][row][i] * (1.5 + OUTPUT(SURFACE_NETWORK)[i]);
                height[i] = OUTPUT(HEIGHT_NETWORK)[i], depth_nm[i] = spread[i] / 4;
            }
            row_exp(j0), row_exp(height), row_exp(depth_nm);
            EACH_LANE {
                gap[i] = OUTPUT(LEAD_NETWORK)[i];
                depth_nm[i] = fabs(OUTPUT(DEPTH_NETWORK)[i] * depth_nm[i] * (k->depth_unit_nm / 6));
                const int may_have_a_rival = (gap[i] > 0) & (spread[i] > k->thick_log_spread) &
                                             (height[i] - j0[i] < k->least_rise);
                marks[i] += may_have_a_rival | (fabs(gap[i]) <= k->gap_bound) ? NEAR_CLIFF : 0.;
            }
        } else {
            const double most_log_oxygen = log(k->most_oxygen);
            EACH_LANE j0[i] = OUTPUT(0)[i];
            row_exp(j0);
            EACH_LANE {
                height[i] = OUTPUT(2)[i], gap[i] = height[i] - j0[i];
                depth_nm[i] = gap[i] > 0 ? fabs(OUTPUT(3)[i]) * k->depth_unit_nm : 0;
                marks[i] += (OUTPUT(1)[i] > most_log_oxygen ? 2 : 0.);
                marks[i] += (fabs(gap[i]) <= k->gap_bound ? NEAR_CLIFF : 0.);
            }
        }
#undef OUTPUT
        EACH_LANE {
            height[i] = most(height[i], j0[i]);
            marks[i] += (spread[i] < k->least_log_spread ? 1 : 0.);
        }
        store(job->j_tilde, 0, height, first), store(job->j0_tilde, 0, j0, first);
        store(job->x_tilde_nm, 0, depth_nm, first), store(job->gap, 0, gap, first);
        store(job->marks, 0, marks, first);
    }
}

INLINE void predict_range(const SurrogateJob *job, SurrogateWork *work, ptrdiff_t first,
                          ptrdiff_t last) {
    const SurrogateConstants constants = *(const SurrogateConstants *)job->constants.data;
    for (; first < last; first += BLOCK) {
        const ptrdiff_t rows = (last - first + LANES - 1) / LANES;
        predict_block(job, &constants, work, first, rows < ROWS_IN_A_BLOCK ? (int)rows : ROWS_IN_A_BLOCK);
    }
}
