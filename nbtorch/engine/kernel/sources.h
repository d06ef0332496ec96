/* The twins of steady.py and schedule.py: from a bake to its profile. */

enum { ROWS_PER_STATION = 3, AT_ONCE = 4 };

INLINE double rate_of(const Kinetics *p, int law, int i, double coldness) {
    return p->laws[law].scale[i] * lane_exp(coldness * p->laws[law].barrier_k[i]);
}

/* Fills `terms` with the dose, then with what the oxide has released at each fraction. */
INLINE void steady_terms(const Job *job, const Constants *k, const Kinetics *p, Lanes *terms,
                         Lanes spread, ptrdiff_t first) {
    Lanes bake[2], slower, gap, total, slope;
    load(bake, job->source, 0, 2, first);
    EACH_LANE {
        double coldness = -1 / (bake[0][i] + p->offset_c[i] + k->zero_celsius_k);
        double one = rate_of(p, 0, i, coldness) * bake[1][i];
        double two = rate_of(p, 1, i, coldness) * bake[1][i];
        spread[i] = rate_of(p, 2, i, coldness) * bake[1][i];
        slower[i] = least(one, two);
        double apart = most(one, two) - slower[i], hair = k->hair * slower[i] + 1e-100;
        gap[i] = apart < hair ? apart + hair : apart;
        double pentoxide = p->pentoxide[i], dioxide = p->dioxide[i];
        total[i] = 3 * pentoxide + dioxide, terms[0][i] = p->dose[i];
        slope[i] = (one > two ? 3 * pentoxide : dioxide) - 2 * pentoxide * one / gap[i];
    }
    for (ptrdiff_t s = 0; s < job->times.rows; s++) EACH_LANE {
        double faded = lane_expm1(-job->times.data[s] * slower[i]);
        double parted = slope[i] * lane_expm1(-job->times.data[s] * gap[i]);
        terms[s + 1][i] = -(parted + (total[i] + parted) * faded);
    }
}

/* The three rates, and -1 / T, at one moment. */
typedef struct {
    Lanes rate[3], coldness;
} Moment;

INLINE void move_to(Moment *now, const Constants *k, const Kinetics *p, Lanes *segment,
                    double share) {
    Lanes progress;
    EACH_LANE progress[i] = share;
    if (highest(segment[3]) > 0) EACH_LANE {
        double decay = -most(segment[3][i], 1e-100);
        progress[i] = segment[3][i] > 0 ? lane_expm1(decay * share) / lane_expm1(decay) : share;
    }
    EACH_LANE {
        double rise_c = (segment[1][i] - segment[0][i]) * progress[i];
        now->coldness[i] = -1 / (segment[0][i] + p->offset_c[i] + rise_c + k->zero_celsius_k);
    }
    for (int law = 0; law < 3; law++)
        EACH_LANE now->rate[law][i] = rate_of(p, law, i, now->coldness[i]);
}

/* The three exposures of one sub-step, D at its start, and how much colder its start is.
 * It starts where the last one left `now`, and in a hold `now` never moves. */
INLINE void sub_step(const Constants *k, const Kinetics *p, const Station *at, Lanes *segment,
                     Moment *now, Lanes *exposure, Lanes pace, Lanes chill) {
    Lanes rise_c;
    EACH_LANE rise_c[i] = fabs(segment[1][i] - segment[0][i]);
    const int moves = highest(rise_c) > 0;
    if (at->is_start) move_to(now, k, p, segment, 0);
    EACH_LANE pace[i] = now->rate[2][i] * segment[2][i], chill[i] = -now->coldness[i];
    memset(exposure, 0, 3 * sizeof(Lanes));
    for (int n = 0; n < 4; n++) {
        const double weight = k->lobatto[n][1] * at->span;
        if (n && moves) move_to(now, k, p, segment, at->elapsed + k->lobatto[n][0] * at->span);
        for (int law = 0; law < 3; law++) EACH_LANE
            exposure[law][i] += weight * segment[2][i] * now->rate[law][i];
    }
    EACH_LANE chill[i] += now->coldness[i];
}

/* Fills `terms` with the moments, in each bin of ln(age), of the oxygen that is released. */
INLINE void schedule_terms(const Job *job, const Constants *k, const Kinetics *p, Lanes *terms,
                           Lanes spread, Lanes *work, ptrdiff_t first) {
    const Station *stations = (const Station *)job->times.data;
    const ptrdiff_t count = job->times.rows, segments = job->source.rows / 4;
    Lanes *age = work, *pace = age + count, *released = pace + count;
    Lanes segment[4], exposure[3], chill, pentoxide, dioxide, to_come = {0}, weight, place, bin;
    Moment now;
    EACH_LANE pentoxide[i] = p->pentoxide[i], dioxide[i] = p->dioxide[i];
    for (ptrdiff_t s = 0; s < count; s++) {
        for (int field = 0; field < 4 && stations[s].is_start; field++)
            load(segment + field, job->source, field * segments + (ptrdiff_t)stations[s].segment,
                 1, first);
        sub_step(k, p, stations + s, segment, &now, exposure, pace[s], chill);
        EACH_LANE {
            double one = exposure[0][i], two = exposure[1][i], gap = most(fabs(one - two), 1e-100);
            double loss1 = -lane_expm1(-one), loss2 = -lane_expm1(-two);
            double drift = (p->laws[1].barrier_k[i] - p->laws[0].barrier_k[i]) * chill[i] * two;
            drift /= sqrt(k->drift_floor + k->drift_growth * gap * gap);
            drift = least(most(drift, -k->drift_limit), k->drift_limit);
            double made = -2 * one * lane_exp(-least(one, two) - drift) * lane_expm1(-gap) / gap;
            released[s][i] = pentoxide[i] * (3 * loss1 - made) + dioxide[i] * loss2;
            dioxide[i] = dioxide[i] * (1 - loss2) + pentoxide[i] * made;
            pentoxide[i] *= 1 - loss1, age[s][i] = exposure[2][i];
        }
    }
    for (ptrdiff_t s = count - 2; s >= 0; s--) EACH_LANE age[s][i] += age[s + 1][i];
    EACH_LANE spread[i] = age[0][i];

    const int powers = (int)k->bin_terms, bins = (int)job->basis.rows / (2 * powers);
    memset(terms, 0, (size_t)job->basis.rows * sizeof(Lanes));
    for (ptrdiff_t s = count - 1; s >= 0; s--) {
        const Station at = stations[s];
        const double goes_on = 1 - at.is_start, is_first = s == 0;
        EACH_LANE {
            double whole = spread[i] > k->least_spread ? spread[i] : 1;
            double left = most(age[s][i], k->youngest * whole);
            double amount = to_come[i] + released[s][i];
            weight[i] = amount * (at.weight * pace[s][i] / left + at.is_start) +
                        is_first * p->dose[i];
            place[i] = least(lane_log(left / whole) * (-1 / k->bin_width), bins);
            to_come[i] = amount * goes_on;
            bin[i] = (int)least(most(place[i], 0), bins - 1), place[i] -= bin[i] + 0.5;
        }
        for (int b = (int)lowest(bin), last = (int)highest(bin); b <= last; b++) {
            Lanes moment, *row = terms + b + bins * (at.is_start > 0);
            EACH_LANE moment[i] = bin[i] == b ? weight[i] : 0;
            for (int n = 0; n < powers; n++, row += 2 * bins)
                EACH_LANE row[0][i] += moment[i], moment[i] *= place[i];
        }
    }
}

/* How many points each term adds anything to: young oxygen has not gone deep. */
INLINE void find_reaches(Matrix basis, int *reach) {
    for (ptrdiff_t t = 0; t < basis.rows; t++) {
        reach[t] = (int)basis.columns - 1;
        while (reach[t] && basis.data[t * basis.columns + reach[t] - 1] == 0) reach[t]--;
    }
}

/* The oxygen at each point, and the mesh's scale. Terms that are zero in every lane are skipped. */
INLINE void superpose(const Job *job, const Constants *k, const Material *m, Lanes *terms,
                      const Lanes spread, Lanes *profile, Lanes scale_nm, int *live) {
    const ptrdiff_t points = job->basis.columns;
    const int *reaches = live + job->basis.rows;
    int count = 0;
    Lanes per_nm;
    for (int t = 0; t < job->basis.rows; t++) {
        uint64_t any = 0;
        for (int i = 0; i < LANES; i++) any |= ((Word){terms[t][i]}).bits;
        live[count] = t, count += any != 0;
    }
    EACH_LANE {
        scale_nm[i] = sqrt(spread[i] > k->least_spread ? spread[i] : 1);
        per_nm[i] = spread[i] > k->least_spread ? 1 / scale_nm[i] : 0;
        profile[points - 1][i] = m->bulk[i];
    }
    memset(profile, 0, (size_t)(points - 1) * sizeof(Lanes));
    /* A few terms at a time stay in registers while the points go by. */
    for (int n = 0; n < count; n += AT_ONCE) {
        Lanes held[AT_ONCE];
        const double *adds[AT_ONCE];
        int reach = 0;
        for (int t = 0; t < AT_ONCE; t++) {
            const int term = live[n + t < count ? n + t : n];
            const double counts = n + t < count;
            adds[t] = job->basis.data + term * points;
            reach = reach > reaches[term] ? reach : reaches[term];
            EACH_LANE held[t][i] = terms[term][i] * per_nm[i] * counts;
        }
        for (int p = 0; p < reach; p++) {
            const double a = adds[0][p], b = adds[1][p], c = adds[2][p], d = adds[3][p];
            EACH_LANE
                profile[p][i] += a * held[0][i] + b * held[1][i] + c * held[2][i] + d * held[3][i];
        }
    }
    for (ptrdiff_t p = 0; p < points - 1; p++)
        EACH_LANE profile[p][i] = most(profile[p][i], 0) + m->bulk[i];
}

