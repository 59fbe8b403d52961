import itertools

import numpy as np
from scipy import special, stats

import lecturekit as lk


def weather(first, table, days, n, rng, parent=-1):
    columns = [rng.choice(len(first), n, p=first)]
    for _ in range(days - 1):
        options = np.array([rng.choice(len(first), n, p=row) for row in table])
        columns.append(options[columns[parent], np.arange(n)])
    return np.column_stack(columns)


def weather_by_whole_paths(first, table, days, n, rng):
    paths = np.array(list(itertools.product(range(len(first)), repeat=days)))
    p = first[paths[:, 0]] * table[paths[:, :-1], paths[:, 1:]].prod(axis=1)
    return paths[rng.choice(len(paths), n, p=p)]


def weather_from_marginals(first, table, days, n, rng):
    marginals = [first @ np.linalg.matrix_power(table, day) for day in range(days)]
    return np.column_stack([rng.choice(len(first), n, p=p) for p in marginals])


def weather_with_one_uniform(first, table, days, n, rng):
    u, rows, columns = rng.random((n, 1)), np.tile(first, (n, 1)), []
    for _ in range(days):
        columns.append((u < rows.cumsum(axis=1)).argmax(axis=1))
        rows = table[columns[-1]]
    return np.column_stack(columns)


def weather_with_shared_uniforms(first, table, days, n, rng):
    rows, columns = np.tile(first, (n, 1)), []
    for _ in range(days):
        columns.append((rng.random() < rows.cumsum(axis=1)).argmax(axis=1))
        rows = table[columns[-1]]
    return np.column_stack(columns)


def weather_by_loop(first, table, days, n, rng):
    x = np.zeros((n, days), dtype=int)
    for i, day in np.ndindex(n, days):
        x[i, day] = rng.choice(len(first), p=table[x[i, day - 1]] if day else first)
    return x


def weather_sorted(*args):
    x = weather(*args)
    return x[np.argsort(x[:, 0], kind="stable")]


def flu(with_flu, without, total=np.sum):
    def answer(prior, n, rng):
        ill = rng.random(n) < prior
        w = np.where(ill, with_flu, without)
        return w[ill].sum() / total(w)

    return answer


def flu_by_counts(prior, n, rng):
    ill = rng.binomial(n, prior)
    return 0.72 * ill / (0.72 * ill + 0.05 * (n - ill))


def flu_by_the_library(prior, n, rng):
    signs = {True: {True: 0.72, False: 0.28}, False: {True: 0.05, False: 0.95}}
    network = lk.Network({"flu": {True: prior, False: 1 - prior}, "signs | flu": signs})
    return network.estimate({"flu": True}, n, given={"signs": True}, rng=rng).value


def umbrella_chances(days, stay, n, rng):
    changes = rng.random((n, days)) > [0.5, *[stay] * (days - 1)]
    return np.where(changes.cumsum(axis=1) % 2, 0.6, 0.2)


def diary(seen, stay, n, rng, otherwise=lambda chance: 1 - chance):
    chance = umbrella_chances(len(seen), stay, n, rng)
    return np.where(seen, chance, otherwise(chance)).prod(axis=1).mean()


def diary_by_daily_means(seen, stay, n, rng):
    chance = umbrella_chances(len(seen), stay, n, rng)
    return np.where(seen, chance, 1 - chance).mean(axis=0).prod()


def diary_in_logs(seen, stay, n, rng):
    rain, log_w = rng.integers(2, size=n), 0
    for umbrella in seen:
        log_w += np.log([0.2, 0.6] if umbrella else [0.8, 0.4])[rain]
        rain ^= rng.random(n) > stay
    return np.exp(special.logsumexp(log_w)) / n


def diary_with_spare_uniforms(seen, stay, n, rng):
    rain, w = rng.random(n) < 0.5, 1
    for umbrella in seen:
        w = w * (np.where(rain, 0.6, 0.2) if umbrella else np.where(rain, 0.4, 0.8))
        rain = np.where(rain, rng.random(n) < stay, rng.random(n) > stay)
    return w.mean()


def diary_with_an_eye_on_the_umbrella(seen, stay, n, rng):
    prior, w = np.full(n, 0.5), 1
    for umbrella in seen:
        wet, dry = (0.6, 0.2) if umbrella else (0.4, 0.8)
        total = prior * wet + (1 - prior) * dry
        prior, w = np.where(rng.random(n) < prior * wet / total, stay, 1 - stay), w * total
    return w.mean()


def diary_by_scipy(seen, stay, n, rng):
    w = np.ones(n)
    for i in range(n):
        p = 0.5
        for umbrella in seen:
            rain = stats.bernoulli(p).rvs(random_state=rng)
            chance, p = (0.6, stay) if rain else (0.2, 1 - stay)
            w[i] *= chance if umbrella else 1 - chance
    return w.mean()


def diary_by_rejection(seen, stay, n, rng):
    chance = umbrella_chances(len(seen), stay, n, rng)
    return ((rng.random(chance.shape) < chance) == seen).all(axis=1).mean()


def pixel_by_the_joint(x, y, i, j, beta, q, own=np.copy):
    x = own(x)

    def joint(spin):
        x[i, j] = spin
        pairs = np.sum(x[1:] * x[:-1]) + np.sum(x[:, 1:] * x[:, :-1])
        return np.exp(beta * pairs) * np.where(x == y, 1 - q, q).prod()

    return joint(1) / (joint(1) + joint(-1))


def pixel(x, y, i, j, beta, q, wrap=False):
    rows, columns = x.shape
    around = [(i - 1, j), (i + 1, j), (i, j - 1), (i, j + 1)]
    inside = [(a, b) for a, b in around if wrap or (0 <= a < rows and 0 <= b < columns)]
    m = sum(x[a % rows, b % columns] for a, b in inside)
    return special.expit(2 * beta * m - y[i, j] * special.logit(q))


CORRECT = {
    "graphical_weather": [weather, weather_by_whole_paths],
    "graphical_flu_bug": [flu(0.72, 0.05), flu_by_counts],
    "graphical_diary": [
        diary,
        diary_in_logs,
        diary_with_spare_uniforms,
        diary_with_an_eye_on_the_umbrella,
    ],
    "graphical_noisy_pixel": [pixel, pixel_by_the_joint],
}
SLOW = {"graphical_weather": [weather_by_loop], "graphical_diary": [diary_by_scipy]}
WRONG = {
    "graphical_weather": [
        (weather_from_marginals, "state of the day before"),
        (weather_with_one_uniform, "new random number"),
        (weather_with_shared_uniforms, "a random number of its own"),
        (weather_sorted, "sorted"),
        (lambda *args: weather(*args, parent=0), "have state 0 in column 2"),
        (lambda p, t, *rest: weather(p * 0 + 1 / len(p), t, *rest), "should follow `first`"),
        (
            lambda p, t, *rest: weather(p, 0.95 * t + 0.05 * np.eye(len(p)), *rest),
            "in column 1, but about",
        ),
        (lambda *args: weather(*args).T, r"shape \(100, 3\) was expected"),
        (lambda *args: weather(*args) + 1, "one of 0 to 2"),
    ],
    "graphical_flu_bug": [
        (flu(0.9, 0.5), "how many factors"),
        (flu(0.8, 0.1), "factor is missing from the weight"),
        (flu(1, 1), "This is the prior"),
        (flu(0.72, 0.05, total=len), "divided by"),
        (lambda *args: 1.05 * flu_by_counts(*args), "too large to be random error"),
        (lambda prior, n, rng: flu_by_counts(0.1, n, rng), r"\(0\.3, "),
        (lambda prior, n, rng: flu_by_counts(prior, n - 1, rng), "exactly n pupils"),
        (lambda prior, n, rng: flu_by_counts(prior, 2 * n, rng), "exactly n pupils"),
        (flu_by_the_library, "leaves the work"),
    ],
    "graphical_diary": [
        (diary_by_rejection, "Set the umbrellas"),
        (lambda *args: diary(*args, otherwise=lambda chance: 1), "evidence too"),
        (lambda *args: diary(*args, otherwise=lambda chance: chance), "as if it had"),
        (lambda seen, stay, n, rng: diary(seen, 0.5, n, rng), "does not depend on the day"),
        (diary_by_daily_means, "averaging each day's weights separately"),
        (lambda seen, stay, n, rng: diary(seen, 1 - stay, n, rng), "changes with probability"),
        (lambda *args: 1.05 * diary(*args), "too large to be random error"),
        (lambda seen, stay, n, rng: diary(seen, stay, n, rng) * n / (n - 1), "divided by n"),
        (lambda seen, stay, n, rng: diary(seen, stay, n - 1, rng), "all n draws"),
        (lambda seen, stay, n, rng: diary(seen, stay, 2 * n, rng), "more than n runs"),
    ],
    "graphical_noisy_pixel": [
        (lambda *args: pixel(*args, wrap=True), "edges are not neighbours"),
        (lambda *args: 1 - pixel(*args), "probability of −1"),
        (lambda x, y, i, j, beta, q: pixel(x, y, i, j, beta, 0.5), "y is ignored"),
        (lambda x, y, i, j, beta, q: pixel(x, y, i, j, beta, 1 - q), "probability 1 − q"),
        (lambda x, y, i, j, beta, q: pixel(x, y, i, j, beta / 2, q), "factor 2"),
    ],
}
IN_PLACE = {
    "graphical_noisy_pixel": [
        lambda x, *rest: (pixel(x, *rest), x.fill(1))[0],
        lambda *args: pixel_by_the_joint(*args, own=np.asarray),
    ]
}
