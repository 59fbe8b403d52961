"""The names that `lecturekit.explore` offers."""

from . import style
from .adaptive_rejection import adaptive_hull, adaptive_tangents
from .box_muller import normal_cloud, normal_patch, normal_polar
from .central_limit import clt_error, clt_intervals, clt_means
from .gradient_descent import (
    descent_bowl,
    descent_degree,
    descent_momentum,
    descent_parabola,
    descent_regression,
)
from .graphical_models import graphical_ising, graphical_network
from .hamiltonian import hamiltonian_race, hamiltonian_sgld, hamiltonian_trajectory
from .importance import importance_collapse, importance_proposal, importance_rare_event
from .inverse_transform import (
    generator_lattice,
    inverse_flats_and_jumps,
    inverse_histogram,
    inverse_randu,
)
from .logistic_regression import logistic_boundary, logistic_separation, logistic_sgd
from .metropolis import metropolis_chain, metropolis_efficiency, metropolis_trouble
from .monte_carlo import monte_carlo_darts, monte_carlo_grid, monte_carlo_running_mean
from .parts import Explorer, Readout, choice, log_slider, picture, show_warnings, slider
from .rejection import rejection_box, rejection_dimension, rejection_envelope, rejection_learning
from .stratified import stratified_comparison, stratified_draws, stratified_variance
from .variance_reduction import reduction_control, reduction_pairs, reduction_points
