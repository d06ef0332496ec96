"""The parts under the judge, each against a slow and plain way to the same answer."""

import itertools
import random
from datetime import datetime

import numpy as np
import pytest

from nbtorch.io.furnace_log.channel import Channel, Readings
from nbtorch.io.furnace_log.clock import Clock, ClockKind
from nbtorch.io.furnace_log.readings import stands_for_a_reading
from nbtorch.io.furnace_log.timeline import timeline_of
from nbtorch.studies.production import frozen, spans, wording
from nbtorch.studies.production.envelope import envelope_of
from nbtorch.studies.production.holds import stays_in
from nbtorch.studies.production.spans import Span

HOUR_S = 3600.0
MIDDLES_H = np.arange(-1, 41) + 0.5


def some_spans(pick):
    starts_h = pick.sample(range(30), pick.randint(0, 5))
    return [Span(start_h, start_h + pick.randint(1, 6)) for start_h in starts_h]


def covered(stretches):
    return np.array([any(a < time_h < b for a, b in stretches) for time_h in MIDDLES_H])


def test_sets_of_spans_equal_sets_of_hours():
    for seed in range(200):
        pick = random.Random(seed)
        loose = some_spans(pick)
        first, second = spans.merged(loose), spans.merged(some_spans(pick))
        for found, expected in (
            (first, covered(loose)),
            (spans.common(first, second), covered(first) & covered(second)),
            (spans.without(first, second), covered(first) & ~covered(second)),
        ):
            assert (covered(found) == expected).all()
            assert (spans.contain(found, MIDDLES_H) == expected).all()
            assert spans.contain(found, np.ravel(found)).all()
            assert spans.total_h(found) == expected.sum()
            assert all(span.hours > 0 for span in found)
            assert all(a.end_h < b.start_h for a, b in itertools.pairwise(found))


def test_crossings_of_a_level():
    time_h = np.array([0.0, 2, 4, 4, 4, 6, 8])
    found = spans.above(time_h, np.array([9.0, 1, 5, 9, 5, 1, 9]), 5)
    assert found == [(0, 1), (4, pytest.approx(4)), (7, 8)]
    assert found[1].hours > 0


def test_the_longest_stay_is_that_of_a_full_search():
    for seed in range(200):
        pick = random.Random(seed)
        pieces, allowed_h = spans.merged(some_spans(pick)), pick.randint(0, 8)
        runs = [pieces[a:b] for a, b in itertools.combinations(range(len(pieces) + 1), 2)]
        fitting = [
            spans.total_h(run)
            for run in runs
            if run[-1].end_h - run[0].start_h - spans.total_h(run) <= allowed_h
        ]
        found = [stay.hours for stay in stays_in(pieces, allowed_h)]
        assert max(found, default=0) == max(fitting, default=0)


def channel(values, step_s=600.0, name="T"):
    """NaN is a blank, and infinity a fault."""
    values = np.array(values, dtype=float)
    known = Readings(values, values, np.isnan(values)).without(~np.isfinite(values))
    return Channel(name, step_s * np.arange(len(values)), known)


def test_an_envelope_opens_where_rows_are_missing():
    blank, fault = np.nan, np.inf
    values = [1, 2, blank, blank, 6, 7, 8, 9, 9, fault, fault, 9, 9, 9, 9, 9]
    found = envelope_of(channel(values, HOUR_S / 2), -HOUR_S, Span(0, 12))
    assert (found.usual_step_h, found.allowed_gap_h) == (0.5, 2.5)
    assert found.lapses == [(0, 1), (1.5, 3)]
    assert found.gaps == [(5, 6.5), (8.5, 12)]
    assert found.surely_above(4) == [(3, 5), (6.5, 8.5)]
    assert found.maybe_above(4) == [(1.5, 12)]
    assert found.surely_below(4) == [(0, 1.5)]
    assert found.maybe_below(4) == [(0, 3), (5, 6.5), (8.5, 12)]
    assert found.row_time_h[found.rows_in(Span(1.5, 3.5))].tolist() == [1.5, 3, 3.5]
    dead = envelope_of(channel([fault, fault]), 0, Span(0, 0.1))
    assert (dead.gaps, dead.maybe_outside(0, 1), dead.surely_outside(0, 1)) == (
        [(0, 0.1)],
        [(0, 0.1)],
        [],
    )


NOISE = [5, 7, 4, 6, 3, 7, 5, 8, 4, 6]


@pytest.mark.parametrize(
    ("values", "step_s", "expected"),
    [
        (NOISE + [5] * 12, 600, (10, 21, True)),
        (NOISE + [5] * 11, 600, None),
        (NOISE + [5] * 13, 300, (10, 22, True)),
        (NOISE + [5] * 12, 300, None),
        (NOISE[1:] + [5] * 12, 600, None),
        (NOISE + [18] * 12, 600, (10, 21, True)),
        (NOISE + [19] * 12, 600, None),
        ([*range(10), *[10] * 12], 600, (10, 21, False)),
        ([5, 6] * 5 + [5] * 12, 600, (10, 21, False)),
        ([1, 2, 3, 4, 3, 2, 1, 2, 3, 4] + [5] * 12, 600, (10, 21, False)),
        ([1, 2, 3, 2, 1, 2, 3, 3, 3, 2] + [1] * 12, 600, (10, 21, True)),
        ([5, 5, 7, 7, 4, 4, 6, 6, 3, 3] + [5] * 12, 600, None),
        (NOISE + [5] * 20 + NOISE[::-1] + [4] * 12, 600, (10, 29, True)),
        (NOISE + [5] * 12 + NOISE[::-1] + [4] * 20, 600, (32, 51, True)),
    ],
    ids=range(14),
)
def test_what_a_freeze_is(values, step_s, expected):
    found = frozen.longest_freeze(channel(values, step_s))
    assert found == (expected and (expected[0] * step_s, expected[1] * step_s, expected[2]))


def test_a_logger_is_frozen_only_if_every_channel_is():
    def common(*columns):
        channels = [channel(values) for values in columns]
        return frozen.common_freeze(channels, [frozen.longest_freeze(c) for c in channels])

    noisy, smooth = NOISE + [5] * 20, [*range(14), *[14] * 16]
    assert common(noisy, smooth, [1] * 30) == (14 * 600, 29 * 600, True)
    assert common(noisy, [1] * 30) is common(smooth, smooth) is None
    assert (
        common(noisy, smooth, [1] * 15 + [2] * 15) is common(noisy, smooth, [1] * 29 + [2]) is None
    )
    early = NOISE + [5] * 12 + NOISE[::-1]
    assert common(early, [*range(15), *[15] * 17]) == (15 * 600, 21 * 600, True)
    assert common(early, [*range(16), *[16] * 16]) is None
    kept = frozen.without_freeze(channel([*noisy, 6]), frozen.Freeze(6000, 29 * 600, True))
    assert kept.values()[1].tolist() == [*NOISE, 5, 6]


def test_quantities_in_words():
    hours = (0.5 / 60, 1 / 60, 59.4 / 60, 59.6 / 60, 47.126)
    assert [*map(wording.duration, hours)] == ["30 s", "1 min", "59 min", "0.99 h", "47.13 h"]
    assert [*map(wording.pressure, (1000.4, 3.14159e-6))] == ["1000 mbar", "3.14e-6 mbar"]
    assert (wording.temperature(119.96), wording.temperature(75.26)) == ("120 °C", "75.3 °C")


def test_words_that_stand_for_a_reading():
    assert all(map(stands_for_a_reading, ["OPEN", "#N/A", "---", ">5", "+Over", "Burnout"]))
    assert not any(map(stands_for_a_reading, ["top", "ON", "ramp"]))


def test_a_clock_with_no_dates_wraps_at_midnight():
    clock = Clock(ClockKind.TIME_OF_DAY, start_s=23 * HOUR_S, set_back_s=27 * HOUR_S)
    assert [clock.time_at(h) for h in (0, 1.5, 3.99, 4)] == ["23:00", "00:30", "02:59", "02:00"]
    assert (clock.date_at(0), clock.in_words(1.504)) == (None, "00:30 (hour 1.5 of the log)")


def seconds_of(*fields):
    return (datetime(*fields) - datetime(1970, 1, 1)).total_seconds()


@pytest.mark.parametrize("newest_first", [False, True])
@pytest.mark.parametrize("steps_s", [[60], [900], [3600], [50, 550], [598, 602]])
def test_the_repeated_hour_is_undone(steps_s, newest_first):
    true_s = seconds_of(2026, 10, 24, 20, 0, 10) + np.cumsum(np.resize(steps_s, 500))
    is_winter = true_s >= seconds_of(2026, 10, 25, 3)
    order = slice(None, None, -1 if newest_first else 1)
    written_s = np.r_[np.nan, (true_s - HOUR_S * is_winter)[order]]
    found = timeline_of(written_s, np.arange(501) + 7, ClockKind.LOCAL)
    assert (found.seconds == true_s).all()
    assert found.rows.tolist() == list(range(1, 501))[order]
    assert (found.set_back_s, found.jumps_s) == (true_s[is_winter][0], ())
    ((_, doubt),) = found.doubts
    assert f"back at row {found.rows[is_winter][0] + 7}," in doubt
    assert timeline_of(written_s, np.arange(501), ClockKind.UTC).set_back_s is None
    assert timeline_of(written_s + 86_400 * 2, np.arange(501), ClockKind.LOCAL).set_back_s is None


@pytest.mark.parametrize(
    ("step_min", "more_min", "is_a_jump", "warns"),
    [
        (10, 60, True, True),
        (10, 61.9, True, True),
        (10, 62.1, True, False),
        (1, 60.2, True, True),
        (1, 60.3, True, False),
        (30, 45, True, False),
        (30, 44, False, False),
        (120, 60, True, True),
        (120, 120, False, False),
    ],
)
def test_an_hour_that_may_have_been_skipped(step_min, more_min, is_a_jump, warns):
    before_s = seconds_of(2026, 3, 29, 1, 59)
    steps = np.arange(-9, 10)
    seconds = before_s + 60 * (step_min * steps + more_min * (steps > 0))
    found = timeline_of(seconds, np.arange(19) + 2, ClockKind.LOCAL)
    assert (found.seconds == seconds).all()
    assert found.jumps_s == ((before_s,) if is_a_jump else ())
    assert ["ahead at row 12," in doubt for _, doubt in found.doubts] == ([True] if warns else [])
