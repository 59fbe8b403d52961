"""The numbers that lecture 12 states, by quadrature and from its own code, and its explorers."""

import math

import numpy as np
import pytest
from scipy import integrate, optimize, special, stats

import lecturekit as lk
from lecturekit import explore
from lecturekit.classroom.course import lectures
from lecturekit.classroom.notebooks import read_notebook
from tests.cells import functions_of, task_results
from tests.truth import printed, stated

MU, VARIANCE = math.e - 1, (math.e**2 - 1) / 2 - (math.e - 1) ** 2
U = (np.arange(102_400) + 0.5) / 102_400


@pytest.fixture(scope="module")
def own():
    return functions_of("12_variance_reduction")


def pair_gain(y):
    return 1 / (1 + np.corrcoef(y, y[::-1])[0, 1])


def scrambled_variance(y, D=1, n=1024):
    """Return the variance of the mean of y(u₁) ⋯ y(u_D) over n scrambled Sobol points.

    The scramble sends two coordinates that share just k digits to independent uniform places in
    the two halves of a random interval of length 2⁻ᵏ.
    """
    halves = (y.reshape(2**k, 2, -1).mean(axis=2) for k in range(9, -1, -1))
    moments = np.array([np.mean(y * y), *(half.prod(axis=1).mean() for half in halves)])
    cells = (1024 * stats.qmc.Sobol(D, scramble=False).random(1024)[:n]).astype(int)
    others = cells[:1] if n == 1024 else cells  # in a whole net, all points see the rest alike
    differing = np.frexp(cells[:, None] ^ others)[1]
    return moments[differing].prod(axis=2).mean() - y.mean() ** (2 * D)


def test_the_integral_and_its_pairs(own):
    y = np.exp(U)
    pair = (y + y[::-1]) / 2
    assert y.mean() == printed("e - 1 = «1.71828»")
    assert y.var() == printed("(e - 1)^2 = «0.242036»")
    assert (pair.var(), y.var()) == printed(
        "variance «0.0039125», while one plain draw has variance «0.242036»"
    )
    assert np.cov(y, y[::-1], ddof=0)[0, 1] == printed("(e - 1)^2 = «-0.234211»")
    assert np.corrcoef(y, y[::-1])[0, 1] == printed(r"\rho = «-0.96767»")
    assert y.var() / pair.var() == printed("claim a gain of «61.9»")
    assert pair_gain(y) == printed(r"true gain is 1/(1 + \rho) = «30.93»")
    assert 30 * pair_gain(y) == pytest.approx(stated("needs about «900» draws"), rel=0.05)
    assert 1 - pair.var() / y.var() == printed("For e^u it has «98.4%»")
    first = np.exp([0.9, 0.1])
    assert [*first, first.mean()] == [
        printed("e^U = «2.460», which is far above"),
        printed("gives «1.105», which is far below"),
        printed("two values is «1.782»"),
    ]
    means = own["antithetic"](np.exp, 400_000, np.random.default_rng(0))
    assert VARIANCE / 400_000 / (means.var() / len(means)) == pytest.approx(
        stated(r"true gain is 1/(1 + \rho) = «30.93»"), rel=0.01
    )


@pytest.mark.parametrize(
    ("name", "y", "sentence"),
    [
        ("u⁸", U**8, "The gain is only «1.36», and"),
        ("jump at 0.8", U > 0.8, "explorer's jump at 0.8 it is «1.33»"),
        ("sin(πu)", np.sin(np.pi * U), None),
    ],
)
def test_pairs_for_other_integrands(name, y, sentence):
    explorer = explore.reduction_pairs(name, n=1000)
    gain = stated(sentence) if sentence else 1 / stated("it is 1/«2» for a symmetric integrand")
    assert pair_gain(y) == pytest.approx(gain, abs=0.005)
    assert explorer.numbers["gain"] == pytest.approx(gain, abs=0.005)
    assert ("pairs increase the variance" in explorer.lesson) == (gain < 1)
    measured = explorer.numbers["plain_sd"] / explorer.numbers["sd"]
    assert measured == pytest.approx(math.sqrt(gain), rel=0.4)


def test_common_random_numbers():
    new, old = np.exp(1.1 * U), np.exp(U)
    assert np.mean(new - old) == printed("exact difference is «0.1037»")
    assert (new.var() + old.var()) / np.var(new - old) == printed("exact gain is «87»")


def test_controls(own):
    y = np.exp(U)
    corrected, beta = own["control"](y, U, 0.5)
    assert np.cov(y, U, ddof=0)[0, 1] == printed("{2} = «0.140859»")
    assert [beta, 2 * beta] == [
        printed(r"\times 0.140859 = «1.69031»"),
        printed(r"above 2\beta^* = «3.38»"),
    ]
    assert np.corrcoef(y, U)[0, 1] == printed(r"Then \rho = «0.99183»")
    assert y.var() / corrected.var() == printed("the gain is «61.43»")
    assert y.var() / np.var(y - U) == printed("The gain is only «5.5»")
    assert y.var() / np.var(y - np.polyval(np.polyfit(U, y, 2), U)) == pytest.approx(
        stated("the gain is «8,700»"), abs=50
    )
    assert tuple(1 / (1 - rho**2) for rho in (0.5, 0.9, 0.99)) == printed(
        r"only «1.33» at \rho = 0.5. It is «5.3» at \rho = 0.9, and «50» at \rho = 0.99"
    )
    assert math.sqrt(1 / 2) == printed(r"\lvert \rho \rvert > «0.71»")
    cosine = np.cos(2 * np.pi * U)
    assert np.corrcoef(y, cosine)[0, 1] == printed("cosine with e^U is «0.12»")
    assert y.var() / own["control"](y, cosine, 0)[0].var() == printed("gain is at most «1.02»")


def test_the_task():
    given, solved = task_results("12_variance_reduction")
    y = np.exp(U**2)
    exact = tuple(y.std() * math.sqrt((1 - np.corrcoef(y, c)[0, 1] ** 2) / 1000) for c in (U, U**2))
    measured = tuple(stats.sem(run["my_values"]) for run in (given, solved))
    for errors in (exact, measured):
        assert errors == printed("falls from about «0.005» to about «0.002»")
    assert solved["my_values"].mean() == pytest.approx(y.mean(), abs=3 * exact[1])
    wrong, _ = solved["control"](np.exp(solved["my_c"]), solved["my_c"], 1 / 2)
    assert stats.sem(wrong) == pytest.approx(measured[1])
    assert wrong.mean() - y.mean() > 100 * exact[1]


@pytest.mark.parametrize(
    ("n", "row", "rounding"),
    [(10, "| 10 | «−0.007» | «0.024» |", 5e-4), (100, "| 100 | «−0.0006» | «0.0064» |", 5e-5)],
)
def test_the_bias_of_a_fitted_coefficient(own, n, row, rounding):
    bias, sd = stated(row)
    u = np.random.default_rng(1).random((8_000_000 // n, n))
    y, gaps = np.exp(u), u - u.mean(axis=1, keepdims=True)
    errors = y.mean(axis=1) - (gaps * y).sum(1) / (gaps**2).sum(1) * (u.mean(axis=1) - 0.5) - MU
    assert own["control"](y[0], u[0], 0.5)[0].mean() - MU == pytest.approx(errors[0])
    assert errors.mean() == pytest.approx(bias, abs=rounding + 3 * stats.sem(errors))
    assert errors.std() == pytest.approx(sd, rel=0.02)


def test_the_control_explorer():
    explorer = explore.reduction_control()
    assert [explorer.numbers["gain"], explorer.numbers["best_beta"]] == pytest.approx(
        [5.54, 1.69], abs=0.005
    )
    for beta, harm in ((-0.05, True), (0, False), (3.35, False), (3.4, True)):
        explorer.set(beta=beta)
        assert ("adds more variance" in explorer.lesson) == harm
    explorer.set(beta=0)
    assert explorer.numbers["estimate"] == explorer.numbers["plain"]


def test_van_der_corput_and_sobol(own):
    assert (8 * own["van_der_corput"](8)).tolist() == [0, 4, 2, 6, 1, 5, 3, 7]
    errors = [np.exp(own["van_der_corput"](n)).mean() - MU for n in (64, 1024)]
    assert errors[0] / errors[1] == printed("the error is divided by «16», and not")
    for scramble in (False, True):
        x = stats.qmc.Sobol(2, scramble=scramble, rng=0).random(64)
        for boxes in ((8, 8), (4, 16), (2, 32)):
            assert len(np.unique((x * boxes).astype(int), axis=0)) == 64


def test_each_new_point_halves_a_largest_gap(own):
    x = own["van_der_corput"](32)
    for i in range(1, 32):
        edges = np.sort([*x[:i], 1])
        gaps = np.diff(edges)
        assert x[i] in (edges[:-1] + gaps / 2)[gaps == gaps.max()]


def test_one_scramble_has_the_variance_of_one_draw_in_each_stratum():
    y = np.exp(U)
    errors = [math.sqrt(y.reshape(n, -1).var(axis=1).mean() / n) for n in (256, 1024)]
    assert errors[1] == pytest.approx(math.sqrt(scrambled_variance(y)), rel=0.001)
    assert errors[0] / errors[1] == pytest.approx(4**1.5, rel=0.001)


def test_scrambled_errors(own):
    whole, short = (math.sqrt(scrambled_variance(np.exp(U), n=n)) for n in (1024, 1000))
    assert whole == printed("error for our integral is «0.000016»")
    assert (short / whole, short) == printed("by a factor of «12», to «0.00019»")
    assert short / math.sqrt(VARIANCE) == printed(r"(«0.0004»\sigma in the explorer)")
    assert math.sqrt(VARIANCE / 1024) == printed("For plain Monte Carlo it is «0.0154»")
    assert VARIANCE / np.exp(U).reshape(64, -1).var(axis=1).mean() == pytest.approx(
        stated("falls from 950,000 to «3,700»"), abs=50
    )

    errors = own["quasi"](np.exp, 1, 1024, 3200, np.random.default_rng(2)) - MU
    assert 0.3 < errors.std() / whole < 3
    assert np.sort(errors**2)[-32:].sum() > 0.9 * np.sum(errors**2)
    groups = errors.reshape(-1, 16)
    assert np.median(groups.std(axis=1, ddof=1)) < whole / 10
    assert np.mean(stats.ttest_1samp(groups, 0, axis=1).pvalue > 0.05) >= 0.95


def test_gains_fade(own):
    explorer, y = explore.reduction_points(n=1024), np.exp(U)
    one = pytest.approx(stated("the gain for e^u is «950,000»"), abs=5000)
    ten, twenty = printed("the gain is «89» at D = 10, and «5.7» at D = 20")
    for D, gain in ((1, one), (10, ten), (20, twenty)):
        variance = np.mean(y * y) ** D - MU ** (2 * D)
        assert variance / 1024 / scrambled_variance(y, D) == gain
        explorer.set(dimension=D)
        assert explorer.numbers["exact_gain"] == gain
    explorer.set(integrand="sum")
    assert explorer.numbers["exact_gain"] == pytest.approx(
        stated("«950,000» in every dimension"), abs=5000
    )

    rng = np.random.default_rng(3)
    products = own["quasi"](lambda u: np.exp(u.sum(axis=1)), 10, 1024, 600, rng)
    assert products.var() == pytest.approx(scrambled_variance(y, 10), rel=0.25)
    jumps, p = own["quasi"](lambda u: u.mean(axis=1) > 0.55, 2, 1024, 1500, rng), 0.9**2 / 2
    assert p * (1 - p) / 1024 / jumps.var() == pytest.approx(
        stated("the gain is only about «36»"), rel=0.2
    )


def test_the_points_explorer_measures_what_theory_says():
    explorer = explore.reduction_points("independent", n=1024, dimension=3)
    for name in ("product", "sum", "jump"):
        explorer.set(integrand=name)
        assert 0.4 < explorer.numbers["gain"] < 2.5
    explorer.set(points="Sobol, not scrambled", integrand="product", dimension=1)
    assert explorer.numbers["error"] == pytest.approx(MU / 2048 / math.sqrt(VARIANCE), rel=0.03)
    explorer.set(points="Sobol", n=1000)
    assert explorer.numbers["error"] == pytest.approx(
        stated(r"(«0.0004»\sigma in the explorer)"), rel=0.4
    )
    assert "power of 2" in explorer.lesson


def best_beta(h, D, start, normalised):
    """Return the least variance of an importance estimate, over beta proposals."""

    def log_variance(logs):
        a, b = np.exp(logs)

        def mean(power):
            def term(u):
                log_g = (a - 1) * math.log(u) + (b - 1) * math.log1p(-u) - special.betaln(a, b)
                return (y := h(u) ** power) and y * math.exp(-log_g)

            pieces = (integrate.quad(term, *ends, full_output=1) for ends in ((0, 0.99), (0.99, 1)))
            return sum(piece[0] for piece in pieces) ** D

        # A proposal that vanishes so fast at an end has infinite variance, unless h vanishes too.
        if any(p >= 2 and (normalised or h(end) > 1e-9) for p, end in ((a, 0), (b, 1))):
            return np.inf
        if normalised:
            return math.log(mean(2) - 2 * mu * mean(1) + mu**2 * mean(0))
        return math.log(mean(2) - mu**2)

    mu = np.mean(h(U)) ** D
    simplex = np.log(start) - [[0, 0], [0.1, 0], [0, 0.1]]
    options = {"initial_simplex": simplex, "xatol": 1e-3}
    fit = optimize.minimize(log_variance, simplex[0], method="Nelder-Mead", options=options)
    return math.exp(fit.fun)


@pytest.mark.parametrize(
    ("column", "h", "D", "start"),
    [
        (0, np.exp, 1, (1, 1)),
        (1, lambda u: u * np.sin(np.pi * u), 1, (3, 2)),
        (2, lambda u: 1.0 * (u > 0.99), 1, (200, 1.2)),
        (3, np.exp, 10, (1, 1)),
    ],
)
def test_the_closing_table(column, h, D, start):
    y = h(U)
    mu, square = y.mean(), np.mean(y * y)
    plain = square**D - mu ** (2 * D)

    def strata(k):
        """Return the variance within each of 2**k strata."""
        if D == 1:
            return y.reshape(2**k, -1).var(axis=1)
        sides = np.indices([2] * k).reshape(k, -1)
        first, second = ((y**p).reshape(2, -1).mean(axis=1)[sides].prod(axis=0) for p in (1, 2))
        return second * square ** (D - k) - (first * mu ** (D - k)) ** 2

    variances = [
        best_beta(h, D, start, normalised=False),
        best_beta(h, D, (1, 1), normalised=True),
        strata(4).mean(),
        np.sqrt(strata(4)).mean() ** 2,
        strata(9).mean(),
        plain + np.mean(y * y[::-1]) ** D - mu ** (2 * D),
        plain - D * 12 * (np.mean(y * (U - 0.5)) * mu ** (D - 1)) ** 2,
        1024 * scrambled_variance(y, D),
    ]
    text = next(
        c.source for c in read_notebook(lectures()[12]).cells if "side by side\n" in c.source
    )
    rows = [line.split("|")[2 + column] for line in text.splitlines() if line.startswith("|")][2:]
    assert [float(f"{plain / v:.2g}") for v in variances] == [
        float(r.replace(",", "")) for r in rows
    ]


def test_the_exercises_numbers(own):
    assert stats.beta(2, 4).expect(np.exp) == printed("E[e^X] = «1.4185»")
    assert [math.sqrt(2 / 1000), math.sqrt(2 / 500)] == [
        printed("he reports about «0.045»"),
        printed("{2/500} = «0.063»"),
    ]
    means = own["quasi"](lambda u: special.ndtri(u) ** 2, 1, 1024, 1500, np.random.default_rng(4))
    assert means.std() == printed("true standard error is about «0.003»")


def test_explorers_take_a_function_for_one_point():
    assert explore.reduction_pairs(math.exp).numbers["gain"] == pytest.approx(30.9, abs=0.05)
    assert "over 100,000,000" in explore.reduction_pairs(lambda u: 2 * u).readout
    assert "pole" in explore.reduction_pairs(lambda u: u**-0.5).lesson
    explorer = explore.reduction_control(h=lambda u: -300 * math.exp(u))
    assert explorer.numbers["best_beta"] == pytest.approx(-507, abs=0.5)
    assert explorer.controls["beta"].min < -1014
    ours, theirs = (
        explore.reduction_points(n=100, integrand=h).numbers["error"]
        for h in ("product", lambda v: math.exp(sum(v)))
    )
    assert ours == pytest.approx(theirs, rel=0.03)


def test_explorers_refuse_a_constant():
    for make in (explore.reduction_pairs, lambda h: explore.reduction_control(h=h)):
        with pytest.raises(ValueError, match="constant"):
            make(lambda u: 1)
    with pytest.raises(ValueError, match="must be one of"):
        explore.reduction_points("Halton")


def test_the_library_agrees_with_the_lecture(own):
    means = own["antithetic"](np.exp, 200, np.random.default_rng(5))
    result = lk.antithetic_estimate(np.exp, stats.uniform(), 200, rng=5)
    assert (result.value, result.stderr) == pytest.approx((means.mean(), stats.sem(means)))


def test_a_pole_spoils_the_interval(own):
    rng = np.random.default_rng(6)
    groups = rng.choice(own["quasi"](lambda u: u**-0.25, 1, 64, 4000, rng), (10_000, 16))
    covered = stats.ttest_1samp(groups, 4 / 3, axis=1).pvalue > 0.05
    assert covered.mean() == pytest.approx(stated("is only about «88%»"), abs=0.03)


def test_scrambled_points_have_53_binary_digits(own):
    def has_30_digits(u):
        return u * 2**30 % 1 == 0

    assert has_30_digits(stats.qmc.Sobol(2, rng=0).random(64)).all()
    assert not own["quasi"](has_30_digits, 2, 64, 4, np.random.default_rng(0)).any()
    assert pytest.approx(stated("is then about «10^{-16}»"), rel=0.15, abs=0) == 2.0**-53


def test_the_koksma_hlawka_bound(own):
    x = own["van_der_corput"](64)
    discrepancy = stats.kstest(x, "uniform").statistic
    bound = discrepancy * integrate.quad(np.exp, 0, 1)[0]
    assert [discrepancy, bound] == [1 / 64, printed("error is at most «0.0268»")]
    assert MU - np.exp(x).mean() == pytest.approx(bound / 2, rel=0.01)


def test_problem_a():
    u = np.array([0.1, 0.3, 0.6])
    means = (u**2 + (1 - u) ** 2) / 2
    assert tuple(means) == printed("= «0.41», and the other two are «0.29» and «0.26»")
    assert (means.mean(), means.var(ddof=1)) == printed(
        "their mean, «0.32». Their sample variance is «0.0063»"
    )
    assert stats.sem(means) == printed("{0.0063/3} = «0.046»")
    y = U**2
    assert [np.corrcoef(y, y[::-1])[0, 1], pair_gain(y)] == [
        printed("-7/8 = «-0.875»"),
        pytest.approx(stated(r"The gain is 1/(1 + \rho) = «8»"), abs=0.05),
    ]
    assert round(2 * np.var((y + y[::-1]) / 2) / 0.001**2, -2) == stated("at about N = «11,100»")


def test_problem_b(own):
    z = np.random.default_rng(0).standard_normal((400, 2))
    z = np.linalg.qr(z - z.mean(axis=0))[0] * math.sqrt(399)  # sample covariance exactly I
    y, c = (z @ np.linalg.cholesky([[9, 2.7], [2.7, 1]]).T + [5.2, 2.06]).T
    corrected, beta = own["control"](y, c, 2)
    assert [beta, corrected.mean()] == [
        printed(r"coefficient is \beta = «2.7»/1"),
        printed("(2.06 - 2) = «5.038»"),
    ]
    assert corrected.var(ddof=1) == printed("(1 - 0.81) = «1.71»")
    assert [stats.sem(corrected), stats.sem(y)] == [
        printed("{1.71/400} = «0.065»"),
        printed("{9/400} = «0.15»"),
    ]
    gain = y.var() / corrected.var()
    assert [gain, gain / 3] == [printed("9/1.71 = «5.26»"), printed("5.26/3 = «1.75»")]
    assert corrected.mean() - own["control"](y, c, 2.05)[0].mean() == printed(
        r"-0.05 \beta = «-0.135»"
    )


def test_problem_c(own):
    points = own["van_der_corput"](2**15).reshape(-1, 2)
    assert (8 * points[:4]).tolist() == [[0, 4], [2, 6], [1, 5], [3, 7]]
    assert (points[:, 1] - points[:, 0] == 0.5).all()
    assert points.prod(axis=1).mean() == printed("{24} = «0.208»")


def test_problem_d():
    given_u, given_x = stats.expon.sf(U), stats.uniform.cdf(stats.expon.ppf(U))
    p = given_u.mean()
    assert [p, given_x.mean()] == [printed("1 - e^{-1} = «0.6321»")] * 2
    variances = [p * (1 - p), given_u.var(), given_x.var()]
    assert variances == [
        printed("p(1 - p) = «0.2325»"),
        printed("/2 - p^2 = «0.03276»"),
        printed("4/e - p^2 = «0.1289»"),
    ]
    assert variances[0] / variances[1] == printed("has a gain of «7.10»")
    assert variances[0] / variances[2] == printed("and the gain is «1.80»")
    assert variances[0] / (2 * np.var((given_u + given_u[::-1]) / 2)) == printed(
        "which is about «220»"
    )


def test_the_task_states_its_exact_value():
    exact = integrate.quad(lambda u: np.exp(u**2), 0, 1)[0]
    assert exact == printed("The cell estimates E[e^{U^2}] = «1.463»")
