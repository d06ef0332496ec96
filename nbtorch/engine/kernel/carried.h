/* The twin of total_on_mesh in metal.py: the bulk, a carried profile and the last layer. */

/* The points are visited in order of depth, and each element is loaded when it is first reached. */
typedef struct {
    const double *scale_nm, *bulk_at_pct;
    /* Room for the rows of Job.polynomials, then for those of Job.mixing. */
    Lanes *polynomials;
    /* The shallowest element that a lane is still in, and the first that is not yet loaded. */
    int shallowest, unloaded;
} Carried;

/* Loads `rows` coefficients from `row` on. Any mixture is loaded along with the first of them. */
INLINE void load_element(const Job *job, Lanes *polynomials, int row, int rows, ptrdiff_t first) {
    if (!is_present(job->mixing)) {
        load(polynomials + row, job->polynomials, row, rows, first);
        return;
    }
    const ptrdiff_t terms = job->mixing.rows;
    Lanes *mixture = polynomials + job->polynomials.rows;
    if (row == 0) load(mixture, job->mixing, 0, terms, first);
    for (int r = row; r < row + rows; r++) {
        const double *series = job->polynomials.data + r * terms;
        Lanes sum = {0};
        for (ptrdiff_t t = 0; t < terms; t++)
            for (int i = 0; i < LANES; i++) sum[i] += series[t] * mixture[t][i];
        memcpy(polynomials[r], sum, sizeof sum);
    }
}

/* The concentration at one point of the mesh, which must be no shallower than the last one. */
INLINE void sample(const Job *job, const Constants *k, Carried *from, int point, Lanes value,
                   ptrdiff_t first) {
    const int elements = (int)job->element_starts_nm.rows;
    const int powers = (int)job->polynomials.rows / elements;
    const double *start = job->element_starts_nm.data;
    const double depth = job->mesh.data[job->mesh.columns + point];
    Lanes place, across, sum, layer;
    EACH_LANE place[i] = least(depth * from->scale_nm[i] + k->element_knee, start[elements - 1]);
    const double nearest = lowest(place), deepest = highest(place);
    while (from->shallowest + 1 < elements && nearest >= start[from->shallowest + 1])
        from->shallowest++;
    EACH_LANE value[i] = 0;
    /* Visiting each element that any lane falls in is faster than gathering. */
    const int top = from->shallowest;
    for (int e = top; e < elements && (e == top || deepest >= start[e]); e++) {
        if (e >= from->unloaded) {
            load_element(job, from->polynomials, e * powers, powers, first);
            from->unloaded = e + 1;
        }
        const double stretch = 2 / (start[e] * (k->element_growth - 1));
        EACH_LANE across[i] = (place[i] - start[e]) * stretch - 1, sum[i] = 0;
        for (int n = powers - 1; n >= 0; n--)
            EACH_LANE sum[i] = sum[i] * across[i] + from->polynomials[e * powers + n][i];
        EACH_LANE value[i] = (across[i] >= -1) | (e == top) ? sum[i] : value[i];
    }
    if (point < job->layer_at_pct.rows) load(&layer, job->layer_at_pct, point, 1, first);
    else memset(layer, 0, sizeof layer);
    EACH_LANE value[i] = most(value[i] + from->bulk_at_pct[i] + most(layer[i], 0), 0);
}

/* All that a SAMPLE job does for one block. */
INLINE void store_samples(const Job *job, const Constants *k, Lanes *work, ptrdiff_t first) {
    Lanes scale_nm, bulk_at_pct, value;
    load(&scale_nm, job->scale_nm, 0, 1, first);
    load(&bulk_at_pct, job->bulk_at_pct, 0, 1, first);
    Carried carried = {scale_nm, bulk_at_pct, work, 0, 0};
    for (int point = 0; point < job->mesh.columns; point++) {
        sample(job, k, &carried, point, value, first);
        store(job->profile_at_pct, point, value, first);
    }
}
