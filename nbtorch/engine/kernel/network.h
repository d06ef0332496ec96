/* The twin of forward in surrogate/network.py, for LANES points at a time. */

enum { WIDEST = 64 };
typedef float Floats[LANES] ON_CACHE_LINES;

typedef struct {
    /* The widths start with that of the input. */
    int layers, widths[8];
    /* A row of `stride` numbers for each neuron: its bias, then its weights. */
    const double *neurons;
    /* The same in float32. */
    const float *rounded;
    ptrdiff_t stride;
} Network;

/* Our own minimax fit on [0, 8.2], where it is within 8e-9. Past that tanh is 1 to 2e-7. */
INLINE void float_tanh(Floats row) {
    EACH_LANE {
        float x = row[i] < 8.2f ? row[i] : 8.2f;
        x = x > -8.2f ? x : -8.2f;
        const float z = x * x;
        float above = 3.54893648e-3f + z * (2.15125131e-5f + z * 1.46711604e-8f);
        float below = 2.60785976e-2f + z * (3.37389638e-4f + z * 8.3006407e-7f);
        above = 0.999999962f + z * (0.134255238f + z * above);
        below = 1 + z * (0.467588414f + z * below);
        row[i] = x * above / below;
    }
}

INLINE void double_tanh(Lanes row) {
    Lanes rest;
    EACH_LANE rest[i] = -2 * fabs(row[i]);
    row_expm1(rest);
    EACH_LANE row[i] = copysign(rest[i] / (rest[i] + 2), row[i]);
}

/* Both take the inputs in `from`, use `to` as scratch, and return whichever holds the outputs. */
INLINE Floats *float_forward(const Network *net, Floats *from, Floats *to) {
    const float *neuron = net->rounded;
    for (int layer = 0; layer < net->layers; layer++) {
        const int inputs = net->widths[layer], outputs = net->widths[layer + 1];
        for (int n = 0; layer > 0 && n < inputs; n++) float_tanh(from[n]);
        /* Two neurons at a time, so that each input that is fetched is used twice. */
        for (int o = 0; o < outputs; o += 2) {
            const float *first = neuron + o * net->stride;
            const float *second = o + 1 < outputs ? first + net->stride : first;
            Floats one, two;
            for (int i = 0; i < LANES; i++) one[i] = first[0], two[i] = second[0];
            for (int n = 0; n < inputs; n++) {
                for (int i = 0; i < LANES; i++) one[i] += first[n + 1] * from[n][i];
                for (int i = 0; i < LANES; i++) two[i] += second[n + 1] * from[n][i];
            }
            for (int i = 0; i < LANES; i++) to[o][i] = one[i], to[o + 1][i] = two[i];
        }
        Floats *const spare = from;
        from = to, to = spare, neuron += outputs * net->stride;
    }
    return from;
}

INLINE Lanes *double_forward(const Network *net, Lanes *from, Lanes *to) {
    const double *neuron = net->neurons;
    for (int layer = 0; layer < net->layers; layer++) {
        const int inputs = net->widths[layer], outputs = net->widths[layer + 1];
        for (int n = 0; layer > 0 && n < inputs; n++) double_tanh(from[n]);
        for (int o = 0; o < outputs; o++, neuron += net->stride) {
            Lanes sum;
            for (int i = 0; i < LANES; i++) sum[i] = neuron[0];
            for (int n = 0; n < inputs; n++)
                for (int i = 0; i < LANES; i++) sum[i] += neuron[n + 1] * from[n][i];
            for (int i = 0; i < LANES; i++) to[o][i] = sum[i];
        }
        Lanes *const spare = from;
        from = to, to = spare;
    }
    return from;
}
