/* Recipes are solved LANES at a time, in small arrays that stay in cache. Every loop over the lanes
 * is free of calls and branches, so that the compiler turns it into vector instructions. */

#include <math.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#if defined(__GNUC__)
#define PREFETCH(address) __builtin_prefetch(address, 0, 2)
#define INLINE static inline __attribute__((always_inline))
#define EACH_LANE _Pragma("omp simd") for (int i = 0; i < LANES; i++)
#else
#define PREFETCH(address)
#define INLINE static inline
#define EACH_LANE for (int i = 0; i < LANES; i++)
#endif

enum { LANES = 32 };
typedef double Lanes[LANES];

/* A matrix of doubles. A batch runs along its columns; a single column is shared by all. */
typedef struct {
    double *data;
    ptrdiff_t rows, columns;
} Matrix;

/* Lanes past the end of the batch repeat its last recipe. */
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

typedef union {
    double real;
    uint64_t bits;
} Word;

#define LN2_HIGH 0x1.62e42fee00000p-1
#define LN2_LOW 0x1.a39ef35793c76p-33
/* Adding this rounds a double to a whole number, and leaves that number in its low bits. */
#define ROUNDER 0x1.8p52

/* exp(x) = power (1 + rest), by a Taylor series on |r| <= ln(2) / 2. */
typedef struct {
    double power, rest;
} Split;

INLINE Split split_exp(double x) {
    x = least(most(x, -700), 700);
    Word whole = {x * 1.4426950408889634 + ROUNDER}, power;
    power.bits = (whole.bits + 1023) << 52;
    double k = whole.real - ROUNDER, r = x - k * LN2_HIGH - k * LN2_LOW, r2 = r * r, r4 = r2 * r2;
    double low = 1. / 2 + r * (1. / 6) + r2 * (1. / 24 + r * (1. / 120));
    double mid = 1. / 720 + r * (1. / 5040) + r2 * (1. / 40320 + r * (1. / 362880));
    double high =
        1. / 3628800 + r * (1. / 39916800) + r2 * (1. / 479001600 + r * (1. / 6227020800));
    return (Split){power.real, r + r2 * (low + r4 * (mid + r4 * high))};
}

INLINE double lane_exp(double x) {
    Split e = split_exp(x);
    /* Zero, and not a tiny number whose products would be slow denormals. */
    return x < -600 ? 0 : e.power + e.power * e.rest;
}

INLINE double lane_expm1(double x) {
    Split e = split_exp(x);
    return e.power * e.rest + (e.power - 1);
}

/* The divider is slow beside the multipliers, so these two do without it. Halving the
 * exponent gives 1 / sqrt(x) to 4 %, and each step cubes or squares the error. */
INLINE double inverse_root(double x) {
    Word guess = {x};
    guess.bits = 0x5fe6eb50c7b537a9u - (guess.bits >> 1);
    double y = guess.real, miss = 1 - x * y * y;
    y += y * miss * (0.5 + 0.375 * miss), miss = 1 - x * y * y;
    y += y * miss * (0.5 + 0.375 * miss), miss = 1 - x * y * y;
    return y + 0.5 * y * miss;
}

/* 1 / x, for x between 1.7 and 2.42. */
INLINE double inverse_near_two(double x) {
    double y = 1.47780628 + x * (-0.72249156 + x * 0.11687398), miss = 1 - x * y;
    y += y * (miss + miss * miss);
    return y + y * (1 - x * y);
}

/* For a positive, normal x = 2^k m with m near 1: ln(m) = 2 atanh((m - 1) / (m + 1)). */
INLINE double lane_log(double x) {
    Word m = {x}, whole;
    uint64_t exponent = (m.bits + 0x00095f619980c433u) >> 52;
    m.bits -= (exponent - 1023) << 52;
    whole.bits = exponent | 0x4330000000000000u;
    double k = whole.real - (0x1p52 + 1023), s = (m.real - 1) * inverse_near_two(m.real + 1);
    double z = s * s, z2 = z * z, z4 = z2 * z2;
    double low = 2. / 3 + z * (2. / 5) + z2 * (2. / 7 + z * (2. / 9));
    double high = 2. / 11 + z * (2. / 13) + z2 * (2. / 15 + z * (2. / 17)) + z4 * (2. / 19);
    return k * LN2_HIGH + (2 * s + (s * z * (low + z4 * high) + k * LN2_LOW));
}
