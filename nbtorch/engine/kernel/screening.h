/* The twins of screening.peaks and resistance.cavity_figures. */

enum { SCREENING_ROWS_PER_POINT = 3 };
/* Under this many penetration depths the field is below rounding. Every few points, the solve looks
 * whether it has come that far. */
enum { OPAQUE_DEPTHS = 36, POINTS_BETWEEN_LOOKS = 4 };

/* What the field does to 1 / lambda at the concentration c, with a single division. */
INLINE double field_factor(const Material *m, int i, double c) {
    double above = m->above[1][i] + c * (m->above[2][i] + c * m->above[3][i]);
    above = m->above[0][i] + c * above;
    double below = m->below[2][i] + c * (m->below[3][i] + c * m->below[4][i]);
    below = m->below[0][i] + c * (m->below[1][i] + c * below), below *= below;
    return below / (m->ceiling[i] * below - above * above);
}

/* 1 / lambda at the concentration c. R_BCS is for low field. */
INLINE void per_depth_nm(const Job *job, const Material *m, const Lanes c, Lanes rate) {
    Lanes low_field;
    EACH_LANE low_field[i] = m->pure_nm2[i] + c[i] * m->slope_nm2[i];
    row_inverse_root(low_field);
    if (is_present(job->resistance_nohm)) EACH_LANE rate[i] = low_field[i];
    else EACH_LANE rate[i] = field_factor(m, i, c[i]) * low_field[i];
}

/* Fit a polynomial around each lane's `row`, and keep its peak if it is the highest so far. */
INLINE void refine_peak(const Job *job, const Constants *k, Lanes *values, int rows,
                        const Lanes row, const Lanes sampled, Lanes height, Lanes position) {
    Lanes window[STENCIL], power[STENCIL], origin, offset, after, next, further;
    for (int i = 0; i < LANES; i++) {
        int best = (int)row[i], start = (int)least(most(best - STENCIL / 2, 0), rows - STENCIL);
        int beyond = best + 1 < rows - 2 ? best + 1 : rows - 2;
        for (int s = 0; s < STENCIL; s++) window[s][i] = values[start + s][i];
        origin[i] = start + STENCIL / 2, offset[i] = best - origin[i];
        after[i] = beyond, next[i] = values[beyond][i], further[i] = values[beyond + 1][i];
    }
    for (int p = 0; p < STENCIL; p++) EACH_LANE {
        double sum = 0;
        for (int s = 0; s < STENCIL; s++) sum += job->peak_fit.data[p * STENCIL + s] * window[s][i];
        power[p][i] = sum;
    }
    for (int step = 0; step < k->newton_steps; step++) EACH_LANE {
        double slope = 0, curvature = 0, start = row[i] - origin[i];
        for (int p = STENCIL - 1; p > 0; p--) {
            curvature = curvature * offset[i] + slope;
            slope = slope * offset[i] + p * power[p][i];
        }
        double moved = offset[i] - slope / least(curvature, -1e-12);
        offset[i] = least(most(moved, start - 1), least(start + 1, STENCIL / 2));
    }
    EACH_LANE {
        double top = 0, place = origin[i] + offset[i];
        for (int p = STENCIL - 1; p >= 0; p--) top = top * offset[i] + power[p][i];
        /* A concave peak is above its best sample, and under its falling side's line. */
        top = most(least(top, next[i] + (next[i] - further[i]) * (after[i] - place)), sampled[i]);
        int wins = (sampled[i] > k->no_peak) & (top > height[i]);
        position[i] = wins ? place : position[i], height[i] = wins ? top : height[i];
    }
}

/* Keeps the higher of two peaks, and passes the lower one on. */
INLINE void insert(double *best, double *best_row, double *other, double *other_row) {
    const double held = *best, held_row = *best_row, new = *other, new_row = *other_row;
    *best = new > held ? new : held, *best_row = new > held ? new_row : held_row;
    *other = new > held ? held : new, *other_row = new > held ? held_row : new_row;
}

/* The twin of highest_peak in numerics/peaks.py. */
INLINE void highest_peak(const Job *job, const Constants *k, Lanes *values, int rows, Lanes height,
                         Lanes position) {
    Lanes sampled[MOST_CANDIDATES], row[MOST_CANDIDATES], rising, this_row;
    const int candidates = (int)k->candidates;
    const double none = k->no_peak;
    EACH_LANE height[i] = none, position[i] = 0;
    for (int c = 0; c < MOST_CANDIDATES; c++) EACH_LANE sampled[c][i] = none, row[c][i] = 1;
    /* Most curves only fall past some row, and seeing that is cheaper than searching them. */
    int last = rows - 1;
    for (; last > 0; last--) {
        /* The sign bits of the differences, taken together. */
        uint64_t all_fall = ~(uint64_t)0;
        for (int i = 0; i < LANES; i++)
            all_fall &= ((Word){values[last][i] - values[last - 1][i]}).bits;
        if (!(all_fall >> 63)) break;
    }
    for (int r = 1; r <= last; r++) {
        const double *next = values[r + 1 < rows ? r + 1 : r];
        EACH_LANE {
            int is_peak = (values[r][i] > values[r - 1][i]) & (next[i] <= values[r][i]);
            rising[i] = is_peak ? values[r][i] : none, this_row[i] = r;
            insert(sampled[0] + i, row[0] + i, rising + i, this_row + i);
        }
        for (int c = 1; c < candidates; c++)
            EACH_LANE insert(sampled[c] + i, row[c] + i, rising + i, this_row + i);
    }
    for (int c = 0; c < candidates && highest(sampled[c]) > none; c++)
        refine_peak(job, k, values, rows, row[c], sampled[c], height, position);
}

/* The Magnus step of numerics/london.py. It carries `ratio`, A / (B lambda), from the deep edge of
 * cell c to its near edge. That edge gets its ln(lambda), and the deep one the change of
 * ln(A / lambda) across the cell. */
INLINE void cross_cell(const Job *job, int c, Lanes *rate, const Lanes scale_nm, Lanes ratio,
                       Lanes *log_depth, Lanes *drop) {
    const double *spacing = job->mesh.data + 2 * c;
    Lanes log_middle, tilt, upper, lower, root, change, shrink;
    rate += 2 * c;
    row_log(log_depth[c], rate[0]), row_log(log_middle, rate[1]);
    EACH_LANE {
        log_depth[c][i] = -log_depth[c][i];
        double sixth = scale_nm[i] * (1. / 6), t = 0.5 * (log_depth[c + 1][i] - log_depth[c][i]);
        double in = rate[0][i] * spacing[0] * sixth, out = rate[2][i] * spacing[2] * sixth;
        double thickness = in + out + 4 * spacing[1] * rate[1][i] * sixth;
        double bend = log_depth[c][i] + log_middle[i] + t;
        double commutator = t * (in - out) + 2. / 3 * bend * thickness;
        tilt[i] = t, upper[i] = thickness - commutator, lower[i] = thickness + commutator;
        root[i] = most(t * t + upper[i] * lower[i], 1e-30);
    }
    EACH_LANE root[i] = sqrt(root[i]), change[i] = -2 * root[i];
    row_expm1(change);
    EACH_LANE {
        /* Each term is multiplied by 1 - exp(-2 root), which clears the tanh of its division. */
        double gone = -change[i], diagonal = root[i] * (2 - gone);
        double above = gone * upper[i] + (diagonal + gone * tilt[i]) * ratio[i];
        double below = diagonal + gone * (lower[i] * ratio[i] - tilt[i]);
        shrink[i] = 2 * root[i] * ratio[i] / above, ratio[i] = above / below;
    }
    row_log(shrink, shrink);
    EACH_LANE drop[c + 1][i] = shrink[i] - root[i] - tilt[i];
}

/* ln(lambda) and ln(A / (B0 lambda)) at the cells' edges, and 1 / lambda at each point.
 * `excess` is 0 only in a metal that is like its bulk throughout. */
typedef struct {
    Lanes *log_depth, *log_load, *rate, excess;
    int cells;
} London;

/* The impurity is fetched only as deep as it matters, unless a bake has left it in `work`. */
INLINE London solve_london(int kind, const Job *job, const Constants *k, const Material *m,
                           const Lanes scale_nm, Lanes *work, ptrdiff_t first) {
    int points = (int)job->mesh.columns, cells = points / 2, may_be_even = 1;
    Lanes *rate = work, *log_depth = work + points, *log_load = log_depth + cells + 1;
    London london = {log_depth, log_load, rate, {0}, cells};
    Lanes ratio, bulk_at_pct, crossed = {0};
    if (kind == CARRIED) load(&bulk_at_pct, job->bulk_at_pct, 0, 1, first);
    Carried carried = {scale_nm, bulk_at_pct, work + SCREENING_ROWS_PER_POINT * points, 0, 0};
    for (int p = 0; p < points; p++) {
        if (kind == ON_MESH) load(work + p, job->impurity_at_pct, p, 1, first);
        if (kind == CARRIED) sample(job, k, &carried, p, work[p], first);
        if (p == 0) store(job->figures, SURFACE_IMPURITY, work[0], first);
        if (may_be_even) EACH_LANE london.excess[i] += fabs(work[p][i] - m->bulk_at_pct[i]);
        if (p == 0) may_be_even = lowest(london.excess) == 0;
        per_depth_nm(job, m, work[p], rate[p]);
        EACH_LANE crossed[i] += rate[p][i] * scale_nm[i] * (job->mesh.data[p] / 2);
        /* The metal past here cannot change a digit, so its cells are left out. */
        if (p % POINTS_BETWEEN_LOOKS == 0 && p > 2 * STENCIL && lowest(crossed) > OPAQUE_DEPTHS)
            points = p + 1, cells = p / 2;
    }
    row_log(log_depth[cells], rate[points - 1]);
    EACH_LANE ratio[i] = 1, log_depth[cells][i] = -log_depth[cells][i];
    for (int c = cells - 1; c >= 0; c--)
        cross_cell(job, c, rate, scale_nm, ratio, log_depth, log_load);
    row_log(log_load[0], ratio);
    for (int c = 1; c <= cells; c++) EACH_LANE log_load[c][i] += log_load[c - 1][i];
    london.cells = cells;
    return london;
}

/* The twin of Mesh.depth, in place. */
INLINE void position_to_depth(const Constants *k, Lanes x) {
    Lanes sum, log_sum;
    if (highest(x) == 0) return;
    EACH_LANE x[i] *= k->mesh_growth;
    row_expm1(x);
    EACH_LANE x[i] *= k->mesh_knee / k->mesh_width, sum[i] = 1 + x[i];
    row_log(log_sum, sum);
    /* The second term restores what the sum rounded away. */
    EACH_LANE x[i] = k->mesh_width * (log_sum[i] + (x[i] - (sum[i] - 1)) / sum[i]);
    if (k->mesh_flare == 0) return;
    EACH_LANE x[i] /= k->mesh_flare;
    row_expm1(x);
    EACH_LANE x[i] *= k->mesh_flare * (x[i] + 2) / (2 * x[i] + 2);
}

/* It overwrites the solution's ln(lambda) with ln J. */
INLINE void store_peaks(const Job *job, const Constants *k, const Material *m, const London *london,
                        ptrdiff_t first) {
    Lanes *log_current = london->log_depth, surface, log_clean, height, position;
    per_depth_nm(job, m, m->bulk_at_pct, log_clean);
    row_log(log_clean, log_clean);
    for (int c = 0; c <= london->cells; c++)
        EACH_LANE log_current[c][i] = london->log_load[c][i] - log_current[c][i];
    highest_peak(job, k, log_current, london->cells + 1, height, position);
    EACH_LANE {
        /* Unbaked metal must give exactly 1, however the compiler has rounded. */
        surface[i] = london->excess[i] == 0 ? 0 : log_current[0][i] - log_clean[i];
        height[i] -= log_clean[i];
    }
    row_exp(surface), row_exp(height);
    store(job->figures, SURFACE, surface, first);
    store(job->figures, BURIED, height, first);
    position_to_depth(k, position);
    store(job->figures, DEPTH, position, first);
    highest_peak(job, k, london->log_load, london->cells + 1, height, position);
    EACH_LANE height[i] = most(height[i], london->log_load[0][i]);
    row_exp(height);
    store(job->figures, LOAD, height, first);
}

/* R_BCS is the integral of R 2 (A / B0)^2 / lambda^3, by Simpson's rule over the cells' edges.
 * At low field, lambda^2 is linear in 1 / the mean free path, so the one gives back the other. */
INLINE void store_resistance(const Job *job, const Constants *k, const Material *m,
                             const Lanes scale_nm, const London *london, ptrdiff_t first) {
    const Matrix table = job->resistance_table;
    const int powers = (int)table.rows, windows = (int)table.columns;
    Lanes row, window, log_r, density = {0}, total = {0};
    for (int c = 0; c <= london->cells; c++) {
        EACH_LANE {
            const double rate = london->rate[2 * c][i];
            const double impurity_parameter = 1 / (rate * rate * m->pure_nm2[i]) - 1;
            row[i] = 1 + most(impurity_parameter, 0) * m->paths_per_impurity_parameter[i];
        }
        row_log(row, row);
        EACH_LANE {
            row[i] = least(row[i] * (1 / k->table_step), windows + powers - 2);
            window[i] = least(most((int)row[i] - (powers - 1) / 2, 0), windows - 1);
            row[i] -= window[i] + (powers - 1) / 2., log_r[i] = 0;
        }
        /* Visiting each window that any lane falls in is faster than gathering. */
        for (int w = (int)lowest(window), last = (int)highest(window); w <= last; w++) {
            Lanes sum = {0};
            for (int n = powers - 1; n >= 0; n--)
                EACH_LANE sum[i] = sum[i] * row[i] + table.data[n * windows + w];
            EACH_LANE log_r[i] = window[i] == w ? sum[i] : log_r[i];
        }
        double simpson = c == 0 || c == london->cells ? 1. / 3 : 2. / 3;
        if (c % 2) simpson = 4. / 3;
        EACH_LANE density[i] = log_r[i] + 2 * london->log_load[c][i] - london->log_depth[c][i];
        row_exp(density);
        EACH_LANE total[i] += density[i] * (2 * simpson * job->mesh.data[2 * c]);
    }
    /* The last term is the uniform metal past the last cell. */
    EACH_LANE total[i] = scale_nm[i] * total[i] + density[i] / london->rate[2 * london->cells][i];
    store(job->resistance_nohm, 0, total, first);
}
