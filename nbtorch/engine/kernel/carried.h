/* The twin of chain.total_on_mesh: a carried profile, on the bulk and under the last layer. */

/* The points are visited in order of depth, and each element is loaded when it is first reached. */
typedef struct {
    const double *scale_nm, *bulk;
    Lanes *polynomials;
    int low, loaded;
} Carried;

/* Any mixture is kept after the polynomials, and is loaded along with the first of them. */
INLINE void fetch(const Job *job, Lanes *polynomials, int row, int rows, ptrdiff_t first) {
    const ptrdiff_t terms = job->mixing.rows;
    Lanes *mixture = polynomials + job->source.rows;
    if (terms == 1) load(polynomials + row, job->source, row, rows, first);
    else if (row == 0) load(mixture, job->mixing, 0, terms, first);
    for (int r = row; terms > 1 && r < row + rows; r++) {
        const double *series = job->source.data + r * terms;
        Lanes sum = {0};
        for (ptrdiff_t t = 0; t < terms; t++)
            for (int i = 0; i < LANES; i++) sum[i] += series[t] * mixture[t][i];
        memcpy(polynomials[r], sum, sizeof sum);
    }
}

INLINE void sample(const Job *job, const Constants *k, Carried *from, int p, Lanes value,
                   ptrdiff_t first) {
    const int elements = (int)job->times.rows, powers = (int)job->source.rows / elements;
    const double *start = job->times.data, depth = job->mesh.data[job->mesh.columns + p];
    Lanes place, across, sum;
    EACH_LANE place[i] = least(depth * from->scale_nm[i] + k->element_knee, start[elements - 1]);
    const double nearest = lowest(place), deepest = highest(place);
    while (from->low + 1 < elements && nearest >= start[from->low + 1]) from->low++;
    EACH_LANE value[i] = 0;
    /* Visiting each element that any lane falls in is faster than gathering. */
    for (int e = from->low; e < elements && (e == from->low || deepest >= start[e]); e++) {
        if (e >= from->loaded) fetch(job, from->polynomials, e * powers, powers, first);
        from->loaded = e < from->loaded ? from->loaded : e + 1;
        const double stretch = 2 / (start[e] * (k->element_growth - 1));
        EACH_LANE across[i] = (place[i] - start[e]) * stretch - 1, sum[i] = 0;
        for (int n = powers - 1; n >= 0; n--)
            EACH_LANE sum[i] = sum[i] * across[i] + from->polynomials[e * powers + n][i];
        EACH_LANE value[i] = (across[i] >= -1) | (e == from->low) ? sum[i] : value[i];
    }
    if (p < job->basis.rows) load(&sum, job->basis, p, 1, first);
    else memset(sum, 0, sizeof sum);
    EACH_LANE value[i] = most(value[i] + from->bulk[i] + most(sum[i], 0), 0);
}

INLINE void store_samples(const Job *job, const Constants *k, Lanes *work, ptrdiff_t first) {
    Lanes settings[2], value;
    load(settings, job->settings, 0, 2, first);
    Carried carried = {settings[0], settings[1], work, 0, 0};
    for (int p = 0; p < job->mesh.columns; p++) {
        sample(job, k, &carried, p, value, first);
        store(job->out, p, value, first);
    }
}
