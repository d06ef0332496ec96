/* Recipes are solved LANES at a time, in small arrays that stay in cache. Every loop over the lanes
 * is free of calls and branches, so that the compiler turns it into vector instructions. */

#include <math.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#if defined(__GNUC__)
#define PREFETCH(address) __builtin_prefetch(address, 0, 2)
#define ON_CACHE_LINES __attribute__((aligned(64)))
#define INLINE static inline __attribute__((always_inline))
#define NOT_INLINE __attribute__((noinline))
#define EACH_LANE _Pragma("omp simd") for (int i = 0; i < LANES; i++)
#else
#define PREFETCH(address)
#define ON_CACHE_LINES
#define INLINE static inline
#define NOT_INLINE
#define EACH_LANE for (int i = 0; i < LANES; i++)
#endif

enum { LANES = 32 };
typedef double Lanes[LANES] ON_CACHE_LINES;

/* A matrix of doubles. A batch runs along its columns; a single column is shared by all. */
typedef struct {
    double *data;
    ptrdiff_t rows, columns;
} Matrix;

/* Where Python gave None, a matrix has no data, no rows and no columns. */
INLINE int is_present(Matrix matrix) { return matrix.data != NULL; }
INLINE size_t bytes_of(Matrix matrix) {
    return (size_t)(matrix.rows * matrix.columns) * sizeof(double);
}

/* Copies `rows` rows, from `row` on. Lanes past the end of the batch repeat its last recipe. */
INLINE void load(Lanes *to, Matrix from, ptrdiff_t row, ptrdiff_t rows, ptrdiff_t first) {
    for (ptrdiff_t r = 0; r < rows; r++) {
        const double *line = from.data + (row + r) * from.columns;
        /* The rows are too far apart for the processor to foresee the next block. */
        for (int i = 0; i < LANES && first + 2 * LANES <= from.columns; i += 8)
            PREFETCH(line + first + LANES + i);
        if (first + LANES <= from.columns) memcpy(to[r], line + first, sizeof(Lanes));
        else if (from.columns == 1) EACH_LANE to[r][i] = line[0];
        else EACH_LANE to[r][i] = line[first + i < from.columns ? first + i : from.columns - 1];
    }
}

INLINE void store(Matrix to, ptrdiff_t row, const double *from, ptrdiff_t first) {
    ptrdiff_t count = to.columns - first < LANES ? to.columns - first : LANES;
    memcpy(to.data + row * to.columns + first, from, (size_t)count * sizeof(double));
}

INLINE double least(double a, double b) { return a < b ? a : b; }
INLINE double most(double a, double b) { return a > b ? a : b; }

#define OVER_LANES(name, pick)                                                    \
    INLINE double name(const Lanes values) {                                      \
        double eight[8];                                                          \
        for (int i = 0; i < 8; i++) eight[i] = values[i];                         \
        for (int n = 8; n < LANES; n += 8)                                        \
            for (int i = 0; i < 8; i++) eight[i] = pick(eight[i], values[n + i]); \
        for (int i = 0; i < 4; i++) eight[i] = pick(eight[i], eight[i + 4]);      \
        return pick(pick(eight[0], eight[1]), pick(eight[2], eight[3]));          \
    }
OVER_LANES(lowest, least)
OVER_LANES(highest, most)

/* A double, and its bits. */
typedef union {
    double real;
    uint64_t bits;
} Word;

#define LN2_HIGH 0x1.62e42fee00000p-1
#define LN2_LOW 0x1.a39ef35793c76p-33
/* Adding this rounds a double to a whole number, and leaves that number in its low bits. */
#define ROUNDER 0x1.8p52

/* The functions below work on a row in place, in several short loops: a processor overlaps the
 * turns of a short loop, and waits out those of a long one. Their series are Chebyshev fits. */

/* Just under ln(2) / 2. */
#define SMALL_EXPONENT 0.34

INLINE double small_expm1(double r) {
    const double z = r * r;
    double even = 1.3888888917213717e-3 + z * (2.4801521295954376e-5 + z * 2.76200884454097e-7);
    double odd = 1.9841269863053618e-4 + z * (2.7557268459997064e-6 + z * 2.51003854955103e-8);
    even = 0.5000000000000001 + z * (0.04166666666662413 + z * even);
    odd = 0.16666666666666669 + z * (0.008333333333330062 + z * odd);
    return r + z * (even + r * odd);
}

/* exp(x) - less, for x under 700. With x = k ln(2) + r, it is 2^k expm1(r) + (2^k - less). */
INLINE void exp_less(Lanes x, double less) {
    Lanes power;
    EACH_LANE {
        /* Zero, and not a tiny number whose products would be slow denormals. */
        const uint64_t kept = -(uint64_t)(x[i] > -600);
        Word exponent = {x[i]}, two;
        exponent.bits &= kept;
        Word whole = {exponent.real * 1.4426950408889634 + ROUNDER};
        two.bits = ((whole.bits + 1023) << 52) & kept;
        const double k = whole.real - ROUNDER;
        power[i] = two.real, x[i] = exponent.real - k * LN2_HIGH - k * LN2_LOW;
    }
    EACH_LANE x[i] = power[i] * small_expm1(x[i]) + (power[i] - less);
}

INLINE void row_exp(Lanes x) { exp_less(x, 0); }
INLINE void row_expm1(Lanes x) { exp_less(x, 1); }

/* The same digits, and sooner if no |x| is above a small `bound`. */
INLINE void row_expm1_within(Lanes x, double bound) {
    if (bound < SMALL_EXPONENT) EACH_LANE x[i] = small_expm1(x[i]);
    else row_expm1(x);
}

/* For a positive, normal x = 2^k m with m near 1: ln(m) = 2 atanh((m - 1) / (m + 1)). */
INLINE void row_log(Lanes to, const Lanes x) {
    Lanes k;
    EACH_LANE {
        Word m = {x[i]}, whole;
        const uint64_t exponent = (m.bits + 0x00095f619980c433u) >> 52;
        m.bits -= (exponent - 1023) << 52;
        whole.bits = exponent | 0x4330000000000000u;
        k[i] = whole.real - (0x1p52 + 1023), to[i] = (m.real - 1) / (m.real + 1);
    }
    EACH_LANE {
        const double s = to[i], z = s * s;
        double tail = 0.22222862463799065 + z * (0.18140185772958126 + z * 0.16621938471804512);
        tail = 0.6666666666666208 + z * (0.4000000001121182 + z * (0.2857142413663627 + z * tail));
        to[i] = k[i] * (LN2_HIGH + LN2_LOW) + s * (2 + z * tail);
    }
}

/* The divider is slow beside the multipliers, so this does without it. Halving the exponent
 * gives 1 / sqrt(x) to 4 %, and two steps of the binomial series take that to rounding. */
INLINE void row_inverse_root(Lanes x) {
    Lanes rough;
    EACH_LANE {
        Word guess = {x[i]};
        guess.bits = 0x5fe6eb50c7b537a9u - (guess.bits >> 1);
        const double y = guess.real, miss = 1 - x[i] * y * y;
        rough[i] = y + y * miss * (0.5 + 0.375 * miss);
    }
    EACH_LANE {
        const double y = rough[i], miss = 1 - x[i] * y * y;
        x[i] = y + y * miss * (0.5 + miss * (0.375 + miss * (0.3125 + miss * 0.2734375)));
    }
}
