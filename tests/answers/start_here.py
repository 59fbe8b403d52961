import numpy as np
from scipy import stats

CORRECT = {
    "uniform_between": [
        lambda a, b, n, rng: rng.uniform(a, b, n),
        lambda a, b, n, rng: [b - (b - a) * rng.random() for _ in range(n)],
        lambda a, b, n, rng: a + (b - a) * rng.beta(1, 1, n),
        lambda a, b, n, rng: stats.uniform(a, b - a).rvs(n, random_state=rng),
    ]
}
WRONG = {
    "uniform_between": [
        (lambda a, b, n, rng: a + b * rng.random(n), "How long is the interval"),
        (lambda a, b, n, rng: (b - a) * rng.random(n), "Where should they start"),
        (lambda a, b, n, rng: a + 0.95 * (b - a) * rng.random(n), "of the draws are at most"),
        (lambda a, b, n, rng: rng.uniform(a, b), "a single number"),
        (lambda a, b, n, rng: np.random.default_rng().uniform(a, b, n), "from `rng`"),
    ]
}
