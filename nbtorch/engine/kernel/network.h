/* The twin of forward in surrogate/network.py. In `work`, each neuron has a row. */

static int layers_fit(const Job *j) {
    const double *width = j->mesh.data;
    const ptrdiff_t last = j->mesh.columns - 1;
    double neurons = 0;
    for (ptrdiff_t l = 0; l < last; neurons += width[++l])
        if (!(width[l] >= 1 && width[l] < j->basis.columns)) return 0;
    return width[0] == j->source.rows && neurons == j->basis.rows && width[last] == j->out.rows;
}

INLINE void forward(const Job *job, Lanes *work, ptrdiff_t first) {
    const double *neuron = job->basis.data;
    load(work, job->source, 0, job->source.rows, first);
    for (ptrdiff_t l = 0; l + 1 < job->mesh.columns; l++) {
        const int inputs = (int)job->mesh.data[l], outputs = (int)job->mesh.data[l + 1];
        for (int n = 0; l > 0 && n < inputs; n++) {
            Lanes rest;
            EACH_LANE rest[i] = -2 * fabs(work[n][i]);
            row_expm1(rest);
            EACH_LANE work[n][i] = copysign(rest[i] / (rest[i] + 2), work[n][i]); /* tanh */
        }
        for (int o = 0; o < outputs; o++, neuron += job->basis.columns) {
            Lanes sum;
            for (int i = 0; i < LANES; i++) sum[i] = neuron[0];
            for (int n = 0; n < inputs; n++)
                for (int i = 0; i < LANES; i++) sum[i] += neuron[n + 1] * work[n][i];
            memcpy(work[inputs + o], sum, sizeof sum);
        }
        work += inputs;
    }
    for (ptrdiff_t o = 0; o < job->out.rows; o++) store(job->out, o, work[o], first);
}
