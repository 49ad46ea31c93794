import numpy as np

from cohortcast.datasets.simulate.low_rank import low_rank_panel


def test_the_panel_has_the_planted_rank_sizes_and_noise():
    clean, labels = low_rank_panel(200, 60, rank=3, noise=0, decades=4)
    noisy, _ = low_rank_panel(200, 60, rank=3, noise=0.1, decades=4)
    assert np.linalg.matrix_rank(clean) == 3
    assert set(labels) == {0, 1, 2}
    assert 3.5 < np.ptp(np.log10(clean.mean(axis=1))) < 4.5
    assert abs(np.log(noisy / clean).std() - 0.1) < 0.005
