"""No exercise takes the library's own version of its method for an answer."""

import numpy as np
import pytest
from scipy import special, stats

import lecturekit as lk
from tests.answers import CORRECT

G = stats.norm()
COIN = lk.Network({"coin": {"heads": 0.5, "tails": 0.5}})
CALLS = {
    "expectation": lambda: lk.expectation(abs, G, 9),
    "integrate": lambda: lk.integrate(abs, 0, 1, 9),
    "inverse_transform": lambda: lk.inverse_transform(G, 9),
    "invert_cdf": lambda: lk.invert_cdf(special.ndtr, 0.5),
    "sample_discrete": lambda: lk.sample_discrete([0, 1], [0.5, 0.5], 9),
    "box_muller": lambda: lk.box_muller(9),
    "polar_normal": lambda: lk.polar_normal(9),
    "multivariate_normal": lambda: lk.multivariate_normal([0], [[1]], 9),
    "rejection_sample": lambda: lk.rejection_sample(G, G, 9),
    "empirical_supremum_sample": lambda: lk.empirical_supremum_sample(G, G, 9),
    "envelope_constant": lambda: lk.envelope_constant(G, G),
    "adaptive_rejection_sample": lambda: lk.adaptive_rejection_sample(G, 9),
    "importance_estimate": lambda: lk.importance_estimate(abs, G, G, 9, self_normalize=True),
    "stratified_estimate": lambda: lk.stratified_estimate(abs, G, 9, strata=2),
    "sample": lambda: COIN.sample(9),
    "estimate": lambda: COIN.estimate({"coin": "heads"}, 99),
    "exact": lambda: COIN.exact({"coin": "heads"}),
    "gradient_descent": lambda: lk.gradient_descent(np.sin, 1, 0.1, 2),
    "fit_logistic": lambda: lk.fit_logistic([1, 2, 3, 4], [0, 1, 0, 1]),
}
REFUSED = {
    "monte_carlo_ball": "expectation integrate",
    "monte_carlo_rectangle_bug": "expectation integrate",
    "monte_carlo_wave": "expectation integrate",
    "inverse_weibull": "inverse_transform invert_cdf sample_discrete",
    "inverse_waiting_time_bug": "inverse_transform invert_cdf sample_discrete",
    "inverse_level_crossing": "inverse_transform invert_cdf sample_discrete",
    "inverse_poisson": "inverse_transform invert_cdf sample_discrete",
    "normal_lognormal": "box_muller polar_normal multivariate_normal",
    "normal_correlated_bug": "box_muller multivariate_normal",
    "normal_far_out": "box_muller polar_normal multivariate_normal",
    "rejection_semicircle": "rejection_sample empirical_supremum_sample",
    "rejection_half_normal_bug": "rejection_sample empirical_supremum_sample",
    "rejection_best_constant": "rejection_sample envelope_constant",
    "rejection_normalising_constant": "rejection_sample empirical_supremum_sample",
    "adaptive_one_piece": "adaptive_rejection_sample",
    "adaptive_squeeze_bug": "adaptive_rejection_sample",
    "adaptive_chord_hull": "adaptive_rejection_sample",
    "adaptive_starting_points": "adaptive_rejection_sample",
    "importance_pole": "importance_estimate",
    "importance_cut_integral_bug": "importance_estimate",
    "importance_long_wait": "importance_estimate",
    "importance_weighted_quantile": "importance_estimate estimate",
    "stratified_uneven_bug": "stratified_estimate",
    "stratified_square": "stratified_estimate",
    "graphical_weather": "sample estimate",
    "graphical_flu_bug": "sample estimate exact",
    "graphical_diary": "sample estimate exact",
    "race_descent": "gradient_descent",
    "normal_ring": "box_muller polar_normal inverse_transform",
    "descent_momentum": "gradient_descent",
    "logistic_poisson": "gradient_descent fit_logistic",
}


@pytest.mark.parametrize(
    ("name", "function"), [(name, f) for name, fs in REFUSED.items() for f in fs.split()]
)
def test_refused(name, function):
    def answer(*args):
        CALLS[function]()
        return CORRECT[name][0](*args)

    with pytest.raises(AssertionError, match="leaves the work"):
        lk.check(name, answer)
