import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from cohortcast.linear.direct.features import Rows, Track
from cohortcast.linear.direct.regression import apply_steps, fit_steps, step_groups


def track_of(values, cycles=(7,)):
    return Track.of(np.asarray(values, float), np.array([0, len(values)]), np.array(cycles))


def one_row(origin, step):
    return Rows(np.array([0]), np.array([origin]), np.array([step]))


def raw_features(track, origin, step):
    centre, spread = track.scales(one_row(origin, step))
    return centre + spread * track.features(one_row(origin, step))[0]


@given(origin=st.integers(70, 100), step=st.integers(0, 20))
def test_features_match_their_plain_definitions(origin, step):
    values = np.random.default_rng(0).normal(5, 2, 100)
    past = values[:origin]
    same = [t for t in range(origin - 1, -1, -1) if (t - origin - step) % 7 == 0][:8]

    def typical(back):
        return np.median(past[origin - 7 - back :: -7][:8])

    expected = [
        *past[:-5:-1],
        *(np.median(past[-window:]) for window in (7, 21, 56)),
        *(past[-window:].mean() for window in (7, 14, 28)),
        *past[same[:4]],
        *(np.median(past[same[:3]]), np.median(past[same]), past[same].mean()),
        (past[same[0] - 1] + past[min(same[0] + 1, origin - 1)]) / 2,
        *(typical(1), (typical(2) + typical(3)) / 2, past[-14:-7].mean()),
    ]
    np.testing.assert_allclose(raw_features(track_of(values), origin, step), expected, atol=1e-5)


@given(origin=st.integers(1, 150), step=st.integers(0, 70), seed=st.integers(0, 9))
def test_no_feature_reads_past_its_origin(origin, step, seed):
    rng = np.random.default_rng(seed)
    values = rng.poisson(0.5, 160).astype(float)
    other = np.concatenate([values[:origin], rng.poisson(1.0, 160 - origin)])
    one, two = (raw_features(track_of(v, (7, 56)), origin, step) for v in (values, other))
    np.testing.assert_array_equal(one, two)


def test_zeros_before_a_launch_change_nothing():
    values = np.random.default_rng(0).uniform(5, 9, 40)
    late = track_of(np.concatenate([np.zeros(100), values]))
    np.testing.assert_allclose(raw_features(late, 140, 3), raw_features(track_of(values), 40, 3))


def test_a_closure_last_year_is_mended_unless_it_is_yearly():
    once, yearly = np.ones(156), np.ones(156)
    once[60:70] = yearly[8:18] = yearly[60:70] = 0
    assert (track_of(once, (52,)).mended[61:70] == 1).all()
    assert (track_of(yearly, (52,)).mended[61:70] == 0).all()


def test_sampled_rows_stay_inside_their_series_and_skip_gaps():
    rng, offsets = np.random.default_rng(0), np.array([0, 80, 83, 200])
    track, observed = Track.of(rng.normal(size=200), offsets, np.array([7])), rng.random(200) > 0.2
    rows = track.sample(observed, 5, 10_000, rng)
    assert set(rows.series) == {0, 2}
    assert set(rows.steps) == set(range(5))
    assert (rows.origins > offsets[rows.series]).all()
    assert (rows.targets < offsets[rows.series + 1]).all()
    assert observed[rows.targets].all()


def test_step_groups_follow_the_season_and_the_rows_at_hand():
    assert list(step_groups(28, 7, 10**6)) == [0, 1, 2, 4, 7, 8, 14, 16, 21]
    assert list(step_groups(28, 7, 500)) == list(step_groups(1, 7, 10**6)) == [0]


def test_each_loss_finds_its_own_centre_of_skewed_noise():
    rng = np.random.default_rng(0)
    features, groups = rng.normal(size=(8000, 2)), np.arange(8000) % 2
    signal = np.where(groups == 0, features[:, 0], -2 * features[:, 1])
    targets = signal + rng.exponential(size=8000)
    for loss, centre in (("absolute", np.log(2)), ("squared", 1.0)):
        coefficients = fit_steps(features, targets, groups, 2, loss)
        np.testing.assert_allclose(coefficients, [[1, 0, centre], [0, -2, centre]], atol=0.06)
        fitted = apply_steps(coefficients, features, groups)
        np.testing.assert_allclose(fitted, signal + centre, atol=0.25)
