/* The solver's jobs: whether one is sound, the memory that it needs, and solving a range of it. */

#include "job.h"

#include "carried.h"
#include "screening.h"
#include "sources.h"

INLINE int is_a_bake(int kind) { return kind == STEADY || kind == SCHEDULE; }

INLINE ptrdiff_t batch_size(int kind, const Job *job) {
    return kind == SAMPLE ? job->profile_at_pct.columns : job->figures.columns;
}

static int elements_are_sound(const Job *job) {
    const Matrix starts = job->element_starts_nm;
    if (job->scale_nm.rows != 1 || job->bulk_at_pct.rows != 1 || !is_present(starts)) return 0;
    if (!is_present(job->polynomials) || job->polynomials.rows % starts.rows) return 0;
    return !is_present(job->mixing) || job->mixing.rows == job->polynomials.columns;
}

static int screening_is_sound(const Job *job) {
    const Constants *k = (const Constants *)job->constants.data;
    const ptrdiff_t points = job->mesh.columns;
    if (points % 2 == 0 || points < 2 * STENCIL || k->candidates > MOST_CANDIDATES) return 0;
    if (job->peak_fit.rows != STENCIL || job->peak_fit.columns != STENCIL) return 0;
    if (job->figures.rows != FIGURE_ROWS || job->material.rows != ROWS_OF(Material)) return 0;
    if (!is_present(job->resistance_nohm)) return 1;
    return job->resistance_nohm.columns == job->figures.columns && job->resistance_table.rows > 1;
}

static int bake_is_sound(int kind, const Job *job) {
    if (job->kinetics.rows != ROWS_OF(Kinetics)) return 0;
    if (job->basis.columns != job->mesh.columns) return 0;
    if (kind == STEADY)
        return job->hold.rows == ROWS_OF(Hold) && job->basis.rows == job->fractions.rows + 1;
    if (job->stations.columns * sizeof(double) != sizeof(Station)) return 0;
    const Station *last = (const Station *)job->stations.data + job->stations.rows - 1;
    return ROWS_OF(Segment) * (last->segment + 1) == job->segments.rows;
}

/* Whether the shapes are such that no loop of the kernel can leave its buffer. */
static int job_is_sound(int kind, const Job *job) {
    const Matrix profile = job->profile_at_pct;
    const ptrdiff_t points = job->mesh.columns;
    if (bytes_of(job->constants) != sizeof(Constants) || job->mesh.rows != 2) return 0;
    if (is_present(profile) && (profile.rows != points || profile.columns != batch_size(kind, job)))
        return 0;
    if (kind == SAMPLE) return is_present(profile) && elements_are_sound(job);
    if (!screening_is_sound(job)) return 0;
    if (kind == ON_MESH) return job->scale_nm.rows == 1 && job->impurity_at_pct.rows == points;
    if (kind == CARRIED) return elements_are_sound(job);
    return is_a_bake(kind) && bake_is_sound(kind, job);
}

/* One thread's work space holds the screening's rows. After them come a bake's terms and stations,
 * or a carried profile's polynomials and mixture. */
static size_t solver_bytes(const Job *job) {
    const ptrdiff_t of_the_screening = SCREENING_ROWS_PER_POINT * job->mesh.columns;
    const ptrdiff_t of_a_bake = job->basis.rows + ROWS_PER_STATION * job->stations.rows;
    const ptrdiff_t of_elements = job->polynomials.rows + job->mixing.rows;
    return (size_t)(of_the_screening + of_a_bake + of_elements) * sizeof(Lanes);
}

/* Leaves a block's oxygen at the start of `work`, and its diffusion length in `scale_nm`. */
INLINE void bake(int kind, const Job *job, const Constants *k, const Material *material,
                 Lanes *work, TermIndex index, Lanes scale_nm, ptrdiff_t first) {
    Lanes *terms = work + SCREENING_ROWS_PER_POINT * job->mesh.columns, spread;
    Kinetics kinetics;
    load((Lanes *)&kinetics, job->kinetics, 0, ROWS_OF(Kinetics), first);
    if (kind == STEADY) steady_terms(job, k, &kinetics, terms, spread, first);
    else schedule_terms(job, k, &kinetics, terms, spread, terms + job->basis.rows, first);
    superpose(job, k, material, terms, spread, work, scale_nm, index);
    store(job->figures, SPREAD, spread, first);
    for (ptrdiff_t point = 0; point < job->profile_at_pct.rows; point++)
        store(job->profile_at_pct, point, work[point], first);
}

/* `integers` has room for two for each row of the basis. */
INLINE void solve_range(int kind, const Job *job, Lanes *work, int *integers, ptrdiff_t first,
                        ptrdiff_t last) {
    /* The compiler knows that no store can change a local copy. */
    const Constants constants = *(const Constants *)job->constants.data, *k = &constants;
    const TermIndex index = {.live = integers, .reach = integers + job->basis.rows};
    Material material;
    Lanes scale_nm;
    if (is_a_bake(kind)) find_reaches(job->basis, index.reach);
    for (; first < last; first += LANES) {
        if (kind == SAMPLE) {
            store_samples(job, k, work, first);
            continue;
        }
        load((Lanes *)&material, job->material, 0, ROWS_OF(Material), first);
        if (is_a_bake(kind)) {
            bake(kind, job, k, &material, work, index, scale_nm, first);
            if (is_present(job->profile_at_pct)) continue;
        } else {
            load(&scale_nm, job->scale_nm, 0, 1, first);
        }
        const London london = solve_london(kind, job, k, &material, scale_nm, work, first);
        if (is_present(job->resistance_nohm))
            store_resistance(job, k, &material, scale_nm, &london, first);
        else store_peaks(job, k, &material, &london, first);
    }
}
