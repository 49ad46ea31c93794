"""What holds for every clusterer."""

from itertools import product

import numpy as np

from cohortcast.testing.samples import daily_frame, long_frame, odd_frame
from cohortcast.testing.subject import SHARED, Subject, expect, expect_equal


def _expect_labels(labels: np.ndarray, series: int, cohorts: int) -> None:
    expect(labels.shape == (series,), "Each series must get one label.")
    expect(0 <= labels.min() <= labels.max() < cohorts, f"Labels must be from 0 to {cohorts - 1}.")


def _most_cohorts(model: object, series: int) -> int:
    asked = getattr(model, "n_clusters", None)
    return asked if isinstance(asked, int) else series


def labels_follow_ids(subject: Subject) -> None:
    model = subject.fitted
    expect(list(model.ids_) == [f"s{index}" for index in range(8)], "ids_ must name the series.")
    expect(model.n_clusters_ <= _most_cohorts(model, 8), "It formed more cohorts than were asked.")
    _expect_labels(model.labels_, 8, model.n_clusters_)
    rule = "_assign must give a fitted series the label that _fit gave it."
    expect_equal(model.predict(subject.frame), model.labels_, rule)


def places_new_series_and_survives_saving(subject: Subject) -> None:
    model, new = subject.fitted, daily_frame(count=3, length=60, seed=5, prefix="new")
    labels = model.predict(new)
    _expect_labels(labels, 3, _most_cohorts(model, 8))
    expect_equal(model.predict(subject.frame), model.labels_, "_assign must learn nothing.")
    if (loaded := subject.reloaded()) is not None:
        rule = "A loaded model must answer the same. Only attributes that end in _ are saved."
        expect_equal(loaded.predict(new), labels, rule)
        expect_equal(loaded.labels_, model.labels_, rule)


def odd_series_get_a_cohort(subject: Subject) -> None:
    model = subject.fresh().fit(odd_frame())
    _expect_labels(model.labels_, 13, _most_cohorts(model, 13))


def tiny_panels_get_cohorts(subject: Subject) -> None:
    for values, count in product(([4.0], [1.0, 2.0, 4.0], [2.0] * 30), (1, 3)):
        frame = long_frame({f"s{index}": values for index in range(count)})
        _expect_labels(subject.with_default_cohorts(count).fit(frame).labels_, count, count)


CHECKS = (
    *SHARED,
    labels_follow_ids,
    places_new_series_and_survives_saving,
    odd_series_get_a_cohort,
    tiny_panels_get_cohorts,
)
