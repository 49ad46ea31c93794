import numpy as np

from cohortcast import score_cohorts
from cohortcast.cluster import ShuffledCohorts
from cohortcast.cluster.known import KnownCohorts


def test_the_sizes_stay_and_the_membership_says_nothing():
    labels = np.repeat([0, 1, 2], [300, 150, 50])
    known = KnownCohorts(ids=np.arange(500), labels=labels)
    control = ShuffledCohorts(clusterer=known).fit(np.ones((500, 3)))
    assert np.bincount(control.labels_).tolist() == [300, 150, 50]
    assert control.original_labels_.tolist() == labels.tolist()
    assert abs(score_cohorts(labels, control.labels_)["ari"]) < 0.05
