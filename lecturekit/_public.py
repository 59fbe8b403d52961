"""All that `lecturekit` exports."""

from .classroom import marking_panel
from .core.adaptive_rejection import adaptive_rejection_sample
from .core.box_muller import box_muller, multivariate_normal, polar_normal
from .core.central_limit import sample_means
from .core.gradient_descent import gradient_descent, newton
from .core.graphical_models import Network, gibbs_ising
from .core.hamiltonian import hamiltonian, langevin
from .core.importance import importance_estimate
from .core.inverse_transform import (
    inverse_transform,
    invert_cdf,
    linear_congruential,
    sample_discrete,
)
from .core.logistic_regression import fit_logistic
from .core.metropolis import metropolis
from .core.monte_carlo import Estimate, estimate_mean, expectation, integrate
from .core.rejection import empirical_supremum_sample, envelope_constant, rejection_sample
from .core.stratified import stratified_estimate
from .core.variance_reduction import antithetic_estimate, control_variate_estimate, quasi_integrate
from .data import load_data, load_penguins
from .exercises import Judge, check, failed_arguments, summary
