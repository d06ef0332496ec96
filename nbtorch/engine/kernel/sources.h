/* The twins of steady.py and schedule.py: from a bake to its profile. A bake first becomes the
 * terms of its source, which then weight the rows of the basis. `p` is its parameters. */

enum { ROWS_PER_STATION = 3, TERMS_AT_ONCE = 6 };

/* The rates of both reactions, and D, from -1 / T. */
INLINE void rates_at(const Kinetics *p, const Lanes coldness, Lanes *rate) {
    for (int law = 0; law < LAWS; law++) {
        EACH_LANE rate[law][i] = coldness[i] * p->laws[law].barrier_k[i];
        row_exp(rate[law]);
        EACH_LANE rate[law][i] *= p->laws[law].prefactor[i];
    }
}

/* Fills `terms` with the dose, then with what the oxide has released at each fraction.
 * The formula is that of released_oxygen in physics/oxide.py. */
INLINE void steady_terms(const Job *job, const Constants *k, const Kinetics *p, Lanes *terms,
                         Lanes spread, ptrdiff_t first) {
    Hold hold;
    Lanes coldness, rate[LAWS], slower, gap, total, slope;
    load((Lanes *)&hold, job->hold, 0, ROWS_OF(Hold), first);
    EACH_LANE coldness[i] = -1 / (hold.temperature_c[i] + p->offset_c[i] + k->zero_celsius_k);
    rates_at(p, coldness, rate);
    EACH_LANE {
        double one = rate[FIRST_REACTION][i] * hold.time_h[i];
        double two = rate[SECOND_REACTION][i] * hold.time_h[i];
        spread[i] = rate[DIFFUSION][i] * hold.time_h[i];
        slower[i] = least(one, two);
        double apart = most(one, two) - slower[i];
        double least_gap = k->least_rate_gap * slower[i] + 1e-100;
        gap[i] = apart < least_gap ? apart + least_gap : apart;
        double pentoxide = p->pentoxide[i], dioxide = p->dioxide[i];
        total[i] = 3 * pentoxide + dioxide, terms[0][i] = p->dose[i];
        slope[i] = (one > two ? 3 * pentoxide : dioxide) - 2 * pentoxide * one / gap[i];
    }
    const double most_slower = highest(slower), most_gap = highest(gap);
    for (ptrdiff_t s = 0; s < job->fractions.rows; s++) {
        const double share = job->fractions.data[s];
        Lanes faded, parted;
        EACH_LANE faded[i] = -share * slower[i], parted[i] = -share * gap[i];
        row_expm1_within(faded, share * most_slower);
        row_expm1_within(parted, share * most_gap);
        EACH_LANE {
            const double sloped = slope[i] * parted[i];
            terms[s + 1][i] = -(sloped + (total[i] + sloped) * faded[i]);
        }
    }
}

/* The three rates and -1 / T at one moment, and whether its segment moves or curves at all. */
typedef struct {
    Lanes rate[LAWS], coldness;
    int moves, curves;
} Moment;

/* -1 / T after a `share` of a segment's time. */
INLINE void coldness_at(const Moment *now, const Constants *k, const Kinetics *p,
                        const Segment *segment, double share, Lanes coldness) {
    Lanes progress;
    EACH_LANE progress[i] = share;
    if (now->curves) {
        Lanes part, whole;
        EACH_LANE whole[i] = -most(segment->decay[i], 1e-100), part[i] = whole[i] * share;
        row_expm1(part), row_expm1(whole);
        EACH_LANE progress[i] = segment->decay[i] > 0 ? part[i] / whole[i] : share;
    }
    EACH_LANE {
        double rise_c = (segment->end_c[i] - segment->start_c[i]) * progress[i];
        coldness[i] = -1 / (segment->start_c[i] + p->offset_c[i] + rise_c + k->zero_celsius_k);
    }
}

INLINE void start_segment(Moment *now, const Constants *k, const Kinetics *p,
                          const Segment *segment) {
    Lanes rise_c;
    EACH_LANE rise_c[i] = fabs(segment->end_c[i] - segment->start_c[i]);
    now->moves = highest(rise_c) > 0, now->curves = highest(segment->decay) > 0;
    coldness_at(now, k, p, segment, 0, now->coldness);
    rates_at(p, now->coldness, now->rate);
}

/* The three exposures of one sub-step, D at its start, and how much colder its start is.
 * It starts where the last one left `now`, and in a hold `now` never moves. */
INLINE void sub_step(const Constants *k, const Kinetics *p, const Station *station,
                     const Segment *segment, Moment *now, Lanes *exposure, Lanes pace,
                     Lanes chill) {
    Lanes coldness[3];
    EACH_LANE pace[i] = now->rate[DIFFUSION][i] * segment->time_h[i], chill[i] = 0;
    const double share = now->moves ? k->lobatto[0].weight : 1;
    for (int law = 0; law < LAWS; law++) EACH_LANE exposure[law][i] = share * now->rate[law][i];
    if (now->moves) {
        for (int n = 0; n < 3; n++) {
            const double elapsed = station->elapsed + k->lobatto[n + 1].position * station->span;
            coldness_at(now, k, p, segment, elapsed, coldness[n]);
        }
        for (int n = 0; n < 3; n++) {
            const double weight = k->lobatto[n + 1].weight;
            rates_at(p, coldness[n], now->rate);
            for (int law = 0; law < LAWS; law++)
                EACH_LANE exposure[law][i] += weight * now->rate[law][i];
        }
        EACH_LANE chill[i] = coldness[2][i] - now->coldness[i], now->coldness[i] = coldness[2][i];
    }
    for (int law = 0; law < LAWS; law++)
        EACH_LANE exposure[law][i] *= station->span * segment->time_h[i];
}

/* The share by which a sub-step changes each oxide, and the dioxide that it makes of pentoxide:
 * dioxide_yield times drift_correction, of physics/oxide.py. */
INLINE void react(const Constants *k, const Kinetics *p, Lanes *exposure, const Lanes chill,
                  Lanes *change, Lanes made) {
    Lanes gap, damping, kept;
    EACH_LANE {
        gap[i] = fabs(exposure[0][i] - exposure[1][i]) + 1e-100, made[i] = -gap[i];
        damping[i] = k->drift_floor + k->drift_growth * gap[i] * gap[i];
        change[0][i] = -exposure[0][i], change[1][i] = -exposure[1][i];
    }
    row_inverse_root(damping), row_expm1(change[0]), row_expm1(change[1]), row_expm1(made);
    EACH_LANE {
        double one = exposure[0][i], two = exposure[1][i];
        double drift = (p->laws[1].barrier_k[i] - p->laws[0].barrier_k[i]) * chill[i] * two;
        drift = least(most(drift * damping[i], -k->drift_limit), k->drift_limit);
        kept[i] = -least(one, two) - drift, made[i] *= -2 * one / gap[i];
    }
    row_exp(kept);
    EACH_LANE made[i] *= kept[i];
}

/* For each station: the integral of D dt still to come, D times its segment's duration, and the
 * oxygen that its sub-step releases. */
typedef struct {
    Lanes *age, *pace, *released;
} Course;

INLINE void load_segment(const Job *job, Segment *segment, ptrdiff_t index, ptrdiff_t first) {
    const ptrdiff_t count = job->segments.rows / ROWS_OF(Segment);
    for (ptrdiff_t field = 0; field < ROWS_OF(Segment); field++)
        load((Lanes *)segment + field, job->segments, field * count + index, 1, first);
}

/* Carries the oxide through every sub-step of the schedule. */
INLINE void follow_oxide(const Job *job, const Constants *k, const Kinetics *p, Course course,
                         ptrdiff_t first) {
    const Station *stations = (const Station *)job->stations.data;
    const ptrdiff_t count = job->stations.rows;
    Lanes *age = course.age, *released = course.released;
    Lanes exposure[LAWS], change[2], chill, made, pentoxide, dioxide;
    Segment segment;
    Moment now = {0};
    EACH_LANE pentoxide[i] = p->pentoxide[i], dioxide[i] = p->dioxide[i];
    for (ptrdiff_t s = 0; s < count; s++) {
        if (stations[s].is_start) {
            load_segment(job, &segment, (ptrdiff_t)stations[s].segment, first);
            start_segment(&now, k, p, &segment);
        }
        sub_step(k, p, stations + s, &segment, &now, exposure, course.pace[s], chill);
        react(k, p, exposure, chill, change, made);
        EACH_LANE {
            const double loss1 = -change[0][i], loss2 = -change[1][i];
            released[s][i] = pentoxide[i] * (3 * loss1 - made[i]) + dioxide[i] * loss2;
            dioxide[i] = dioxide[i] * (1 - loss2) + pentoxide[i] * made[i];
            pentoxide[i] *= 1 - loss1, age[s][i] = exposure[DIFFUSION][i];
        }
    }
    for (ptrdiff_t s = count - 2; s >= 0; s--) EACH_LANE age[s][i] += age[s + 1][i];
}

/* Fills `terms` with the moments, in each bin of ln(age), of the oxygen that is released. It is the
 * twin of ScheduledBake.sources and of the sums in history_profile. */
INLINE void schedule_terms(const Job *job, const Constants *k, const Kinetics *p, Lanes *terms,
                           Lanes spread, Lanes *work, ptrdiff_t first) {
    const Station *stations = (const Station *)job->stations.data;
    const ptrdiff_t count = job->stations.rows;
    Lanes *age = work, *pace = age + count, *released = pace + count;
    follow_oxide(job, k, p, (Course){age, pace, released}, first);
    EACH_LANE spread[i] = age[0][i];

    const int powers = (int)k->bin_terms, bins = (int)job->basis.rows / (2 * powers);
    Lanes to_come = {0}, per_whole, weight, place, bin;
    EACH_LANE per_whole[i] = 1 / (spread[i] > k->least_spread ? spread[i] : 1);
    memset(terms, 0, (size_t)job->basis.rows * sizeof(Lanes));
    for (ptrdiff_t s = count - 1; s >= 0; s--) {
        const Station station = stations[s];
        const double goes_on = 1 - station.is_start, is_first = s == 0;
        EACH_LANE {
            double left = most(age[s][i] * per_whole[i], k->youngest);
            double amount = to_come[i] + released[s][i];
            double log_age_weight = station.weight * pace[s][i] * per_whole[i] / left;
            weight[i] = amount * (log_age_weight + station.is_start) + is_first * p->dose[i];
            to_come[i] = amount * goes_on, place[i] = left;
        }
        row_log(place, place);
        EACH_LANE {
            place[i] *= -1 / k->bin_width;
            bin[i] = (int)least(most(place[i], 0), bins - 1);
            place[i] = least(place[i], bins) - (bin[i] + 0.5);
        }
        for (int b = (int)lowest(bin), last = (int)highest(bin); b <= last; b++) {
            Lanes moment, *row = terms + b + bins * (station.is_start > 0);
            EACH_LANE moment[i] = bin[i] == b ? weight[i] : 0;
            for (int n = 0; n < powers; n++, row += 2 * bins)
                EACH_LANE row[0][i] += moment[i], moment[i] *= place[i];
        }
    }
}

/* What lets `superpose` skip work. Each has room for an entry for each term. */
typedef struct {
    /* The terms that are not zero in every lane of this block. */
    int *live;
    /* How many points each term adds anything to: young oxygen has not gone deep. */
    int *reach;
} TermIndex;

INLINE void find_reaches(Matrix basis, int *reach) {
    for (ptrdiff_t t = 0; t < basis.rows; t++) {
        reach[t] = (int)basis.columns - 1;
        while (reach[t] && basis.data[t * basis.columns + reach[t] - 1] == 0) reach[t]--;
    }
}

/* The oxygen at each point, and the mesh's scale. */
INLINE void superpose(const Job *job, const Constants *k, const Material *m, Lanes *terms,
                      const Lanes spread, Lanes *profile, Lanes scale_nm, TermIndex index) {
    const ptrdiff_t points = job->basis.columns;
    const int *reaches = index.reach;
    int *live = index.live, count = 0;
    Lanes per_nm;
    for (int t = 0; t < job->basis.rows; t++) {
        uint64_t any = 0;
        for (int i = 0; i < LANES; i++) any |= ((Word){terms[t][i]}).bits;
        live[count] = t, count += any != 0;
    }
    EACH_LANE {
        scale_nm[i] = sqrt(spread[i] > k->least_spread ? spread[i] : 1);
        per_nm[i] = spread[i] > k->least_spread ? 1 / scale_nm[i] : 0;
        profile[points - 1][i] = m->bulk_at_pct[i];
    }
    memset(profile, 0, (size_t)(points - 1) * sizeof(Lanes));
    /* A few terms and two points at a time, so that each value fetched is used more than once. */
    for (int n = 0; n < count; n += TERMS_AT_ONCE) {
        Lanes held[TERMS_AT_ONCE];
        const double *adds[TERMS_AT_ONCE];
        int reach = 0;
        for (int t = 0; t < TERMS_AT_ONCE; t++) {
            /* A last, short group is filled up with a term that counts for nothing. */
            const int term = live[n + t < count ? n + t : n];
            const double counts = n + t < count;
            adds[t] = job->basis.data + term * points;
            reach = reach > reaches[term] ? reach : reaches[term];
            EACH_LANE held[t][i] = terms[term][i] * per_nm[i] * counts;
        }
        for (int p = 0; p < reach; p += 2) {
            double near[TERMS_AT_ONCE], far[TERMS_AT_ONCE];
            for (int t = 0; t < TERMS_AT_ONCE; t++)
                near[t] = adds[t][p], far[t] = adds[t][p + 1];
            EACH_LANE {
                double one = profile[p][i], two = profile[p + 1][i];
                for (int t = 0; t < TERMS_AT_ONCE; t++)
                    one += near[t] * held[t][i], two += far[t] * held[t][i];
                profile[p][i] = one, profile[p + 1][i] = two;
            }
        }
    }
    for (ptrdiff_t p = 0; p < points - 1; p++)
        EACH_LANE profile[p][i] = most(profile[p][i], 0) + m->bulk_at_pct[i];
}

