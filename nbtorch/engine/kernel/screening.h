/* The twin of screening.peaks: physics/material.py, numerics/london.py and numerics/peaks.py. */

enum { SCREENING_ROWS_PER_POINT = 5, AHEAD = 32, OPAQUE_DEPTHS = 70 };

/* 1 / lambda, with a single division: the divider is what bounds this kernel. */
INLINE double per_depth_nm(const Material *m, int i, double c) {
    double above = m->above[1][i] + c * (m->above[2][i] + c * m->above[3][i]);
    above = m->above[0][i] + c * above;
    double below = m->below[2][i] + c * (m->below[3][i] + c * m->below[4][i]);
    below = m->below[0][i] + c * (m->below[1][i] + c * below), below *= below;
    double low_field_nm = sqrt(m->pure_nm2[i] + c * m->slope_nm2[i]);
    return below / ((m->ceiling[i] * below - above * above) * low_field_nm);
}

/* Fit a polynomial around each lane's `row`, and keep its peak if it is the highest so far. */
INLINE void refine_peak(const Job *job, const Constants *k, Lanes *values, int rows,
                        const Lanes row, const Lanes sampled, Lanes height, Lanes position) {
    Lanes window[STENCIL], power[STENCIL] = {{0}}, origin, offset, after, next, further;
    for (int i = 0; i < LANES; i++) {
        int at = (int)row[i], start = (int)least(most(at - STENCIL / 2, 0), rows - STENCIL);
        int beyond = at + 1 < rows - 2 ? at + 1 : rows - 2;
        for (int s = 0; s < STENCIL; s++) window[s][i] = values[start + s][i];
        origin[i] = start + STENCIL / 2, offset[i] = at - origin[i];
        after[i] = beyond, next[i] = values[beyond][i], further[i] = values[beyond + 1][i];
    }
    for (int p = 0; p < STENCIL; p++)
        for (int s = 0; s < STENCIL; s++)
            EACH_LANE power[p][i] += job->fit.data[p * STENCIL + s] * window[s][i];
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
        double top = 0, at = origin[i] + offset[i];
        for (int p = STENCIL - 1; p >= 0; p--) top = top * offset[i] + power[p][i];
        top = most(least(top, next[i] + (next[i] - further[i]) * (after[i] - at)), sampled[i]);
        int wins = (sampled[i] > k->no_peak) & (top > height[i]);
        position[i] = wins ? at : position[i], height[i] = wins ? top : height[i];
    }
}

INLINE void highest_peak(const Job *job, const Constants *k, Lanes *values, int rows, Lanes height,
                         Lanes position) {
    Lanes sampled[MOST_CANDIDATES], row[MOST_CANDIDATES], rising, at;
    const int candidates = (int)k->candidates;
    const double none = k->no_peak;
    EACH_LANE height[i] = none, position[i] = 0;
    for (int c = 0; c < candidates; c++) EACH_LANE sampled[c][i] = none, row[c][i] = 1;
    for (int r = 1; r < rows; r++) {
        const double *next = values[r + 1 < rows ? r + 1 : r];
        EACH_LANE {
            int is_peak = (values[r][i] > values[r - 1][i]) & (next[i] <= values[r][i]);
            rising[i] = is_peak ? values[r][i] : none, at[i] = r;
        }
        /* Insert it among the best so far, pushing the lower ones down. */
        for (int c = 0; c < candidates; c++) EACH_LANE {
            double held = sampled[c][i], held_row = row[c][i], new = rising[i], new_row = at[i];
            sampled[c][i] = new > held ? new : held, row[c][i] = new > held ? new_row : held_row;
            rising[i] = new > held ? held : new, at[i] = new > held ? held_row : new_row;
        }
    }
    for (int c = 0; c < candidates; c++)
        refine_peak(job, k, values, rows, row[c], sampled[c], height, position);
}

/* The impurity at each point is `given`, or else `work` starts with it. */
INLINE void screen(const Job *job, const Constants *k, const Material *m, const Lanes scale_nm,
                   const Matrix *given, Lanes *work, ptrdiff_t first) {
    int points = (int)job->mesh.columns, cells = points / 2;
    Lanes *rate = work + points, *log_depth = rate + points, *tilt = log_depth + points;
    Lanes *upper = tilt + cells, *lower = upper + cells, *root = lower + cells;
    Lanes *log_load = work, *log_current = rate, ratio, log_clean, height, position, crossed = {0};
    for (int p = 0; p < points; p++) {
        if (given && p % AHEAD == 0)
            load(work + p, *given, p, points - p < AHEAD ? points - p : AHEAD, first);
        EACH_LANE {
            rate[p][i] = per_depth_nm(m, i, work[p][i]);
            crossed[i] += rate[p][i] * scale_nm[i] * (job->mesh.data[p] / 2);
        }
        if (p % AHEAD == 0 && p > 2 * STENCIL) {
            /* The metal past here cannot change a digit, so its cells are left out. */
            double fewest = crossed[0];
            for (int i = 0; i < LANES; i++) fewest = least(fewest, crossed[i]);
            if (fewest > OPAQUE_DEPTHS) points = p + 1, cells = p / 2;
        }
    }
    for (int p = 0; p < points; p++) EACH_LANE {
        log_depth[p][i] = -lane_log(rate[p][i]);
        rate[p][i] *= job->mesh.data[p] * (scale_nm[i] * (1. / 6));
    }
    store(job->out, SURFACE_IMPURITY, work[0], first);
    for (int c = 0, p = 0; c < cells; c++, p += 2) EACH_LANE {
        double thickness = rate[p][i] + rate[p + 2][i] + 4 * rate[p + 1][i];
        double t = tilt[c][i] = 0.5 * (log_depth[p + 2][i] - log_depth[p][i]);
        double bend = log_depth[p][i] - log_depth[p + 1][i] + t;
        double commutator = t * (rate[p][i] - rate[p + 2][i]) + 2. / 3 * bend * thickness;
        upper[c][i] = thickness - commutator, lower[c][i] = thickness + commutator;
        root[c][i] = sqrt(most(t * t + upper[c][i] * lower[c][i], 1e-30));
    }
    EACH_LANE ratio[i] = 1;
    for (int c = cells - 1; c >= 0; c--) EACH_LANE {
        /* Each term is multiplied by 1 - exp(-2 root), which clears the tanh of its division. */
        double gone = -lane_expm1(-2 * root[c][i]), diagonal = root[c][i] * (2 - gone);
        double above = gone * upper[c][i] + (diagonal + gone * tilt[c][i]) * ratio[i];
        double below = diagonal + gone * (lower[c][i] * ratio[i] - tilt[c][i]);
        log_load[c + 1][i] = 2 * root[c][i] * ratio[i] / above;
        ratio[i] = above / below;
    }
    EACH_LANE {
        log_load[0][i] = lane_log(ratio[i]), log_current[0][i] = log_load[0][i] - log_depth[0][i];
        log_clean[i] = -lane_log(per_depth_nm(m, i, m->bulk[i]));
    }
    for (int c = 0; c < cells; c++) EACH_LANE {
        double drop = lane_log(log_load[c + 1][i]) - root[c][i] - tilt[c][i];
        log_load[c + 1][i] = log_load[c][i] + drop;
        log_current[c + 1][i] = log_load[c + 1][i] - log_depth[2 * c + 2][i];
    }
    highest_peak(job, k, log_current, cells + 1, height, position);
    EACH_LANE {
        ratio[i] = lane_exp(log_current[0][i] + log_clean[i]);
        height[i] = lane_exp(height[i] + log_clean[i]);
    }
    store(job->out, SURFACE, ratio, first);
    store(job->out, BURIED, height, first);
    store(job->out, POSITION, position, first);
    highest_peak(job, k, log_load, cells + 1, height, position);
    EACH_LANE height[i] = lane_exp(most(height[i], log_load[0][i]));
    store(job->out, LOAD, height, first);
}
