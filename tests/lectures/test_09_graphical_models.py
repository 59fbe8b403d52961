"""The numbers that lecture 9 states, and what its explorers say."""

import itertools

import numpy as np
import pytest
from scipy import stats

import lecturekit as lk
from lecturekit import explore
from tests.cells import results_of, task_results
from tests.core.test_gibbs import enumerated
from tests.core.test_network import chain, coin, given_one, lawn
from tests.truth import assert_share, printed, stated, to_digits

ODD_DAY = {"sprinkler": "yes", "rain": "yes", "wet": "no"}


@pytest.fixture(scope="module")
def lecture():
    return results_of("09_graphical_models")


def yes(names):
    return dict.fromkeys(names.split(), "yes")


@pytest.mark.parametrize(
    ("query", "given", "value"),
    [
        ("wet", "", "0.6471000"),
        ("rain", "wet", "0.7079277"),
        ("sprinkler", "wet", "0.4297636"),
        ("sprinkler", "wet rain", "0.1944990"),
        ("sprinkler", "", "0.3000"),
        ("rain", "", "0.5000"),
        ("sprinkler rain", "", "0.0900"),
        ("wet rain", "", "0.46"),
        ("rain", "sprinkler", "0.3000"),
        ("rain", "sprinkler wet", "0.3204"),
    ],
)
def test_the_lawn(query, given, value):
    assert lawn.exact(yes(query), given=yes(given)) == to_digits(value)


def test_the_lawn_in_the_prose():
    sprinkler = [lawn.exact(yes("sprinkler"), given=yes(seen)) for seen in ("", "wet", "wet rain")]
    assert tuple(sprinkler[:2]) == printed("on for «30%» of all days, and for «43%» of the days")
    assert sprinkler[2] == printed("It falls to «19%»")
    assert (lawn.exact(yes("wet")), lawn.exact(yes("wet rain"))) == printed(
        "«65%» for a wet lawn, and «46%» for a wet lawn with rain"
    )


def test_the_task():
    given, solved = task_results("09_graphical_models")
    exact = lawn.exact(yes("cloudy"), given=ODD_DAY)
    assert exact == printed("the exact answer, 4/9 = «0.444»")
    assert given["my_estimate"] == pytest.approx(stated("estimate is near «0.5»"), abs=0.005)
    assert solved["my_estimate"] == pytest.approx(exact, abs=0.005)
    assert solved["my_w"].mean() == pytest.approx(lawn.exact(ODD_DAY), rel=0.005)


def test_the_lecture_s_own_sampler_and_sum(lecture):
    assert lecture["f"][lecture["L"]].sum() == pytest.approx(0.6471)
    days = np.column_stack(lecture["sample_lawn"](50_000, np.random.default_rng(0)))
    for count, share in zip(np.bincount(days @ [8, 4, 2, 1]), lecture["f"], strict=True):
        assert_share(count, 50_000, share)


def test_explaining_away_alone_stops_short_of_the_prior():
    # Independent causes, with the same chances: only the ratio of the lawn's two rows is left.
    alone = 0.3 * 0.99 / (0.3 * 0.99 + 0.7 * 0.9)
    assert alone == printed(r"0.7 \times 0.9) = «0.32»")
    assert lawn.exact(yes("sprinkler"), given=yes("rain wet")) < 0.3 < alone


def test_one_whole_day():
    assert lawn.exact(yes("cloudy rain wet") | {"sprinkler": "no"}) == pytest.approx(
        stated(r"0.8 \times 0.9 = «0.324»")
    )


def test_the_odd_day():
    chance, p = lawn.exact(ODD_DAY), lawn.exact(yes("cloudy"), given=ODD_DAY)
    assert (chance, p) == pytest.approx((stated(r"0.09 \times 0.01 = «0.0009»"), 4 / 9))
    assert stats.binom.cdf(1, 1000, chance) > 0.75
    assert p * (1 - p) / 0.01**2 == pytest.approx(stated(r"\approx «2,500» accepted draws"), abs=50)
    assert 100_000 * chance == pytest.approx(stated("C gives about «100» accepted"), rel=0.11)
    assert 2.7e6 < p * (1 - p) / chance / 0.01**2 < 3e6
    estimate = lawn.estimate(yes("cloudy"), 1000, given=ODD_DAY, rng=0)
    assert estimate.stderr == printed("has a standard error of «0.016»")
    assert p * (1 - p) / chance / estimate.stderr**2 > 1e6


def test_the_network_explorer():
    explorer = explore.graphical_network(n=50_000)
    assert explorer.numbers["exact"] == pytest.approx(0.6471)
    assert_share(explorer.numbers["kept"], 50_000, 0.6471)
    explorer.set(method="weighting")
    assert explorer.numbers["ess"] / 50_000 == pytest.approx(
        stated("have an ESS of about «700»") / 1000, abs=0.02
    )
    explorer.set(evidence="cloudy = yes", n=1000)
    assert explorer.numbers["ess"] == pytest.approx(1000)
    explorer.set(evidence="sprinkler = on, rain = yes, wet = no")
    assert explorer.numbers["ess"] == pytest.approx(stated("It is about «990»"), abs=5)
    assert not explorer.lesson
    explorer.set(method="rejection", n=10)
    assert "is possible, but too few" in explorer.lesson
    empty = bytes(explorer.image.value)
    explorer.set(n=20)
    assert "too few" in explorer.lesson
    assert bytes(explorer.image.value) != empty
    explorer.set(n=10_000)
    assert "trust the intervals for: cloudy" in explorer.lesson
    explorer.set(evidence="sprinkler = off, rain = no, wet = yes")
    assert "impossible" in explorer.lesson


def test_the_clinic_as_a_network_of_the_class_s_own():
    fever = {"none": coin(0.01), "cold": coin(0.3), "measles": coin(0.95)}
    illness = {"none": 0.9, "cold": 0.099, "measles": 0.001}
    clinic = lk.Network({"fever | illness": fever, "illness": illness})
    assert clinic.exact({"illness": "measles"}, given=yes("fever")) == printed(
        "with a fever, «2.4%» have measles"
    )
    explorer = explore.graphical_network(clinic, given=[yes("fever"), {}], n=50_000)
    assert_share(explorer.numbers["kept"], 50_000, 0.009 + 0.0297 + 0.00095)
    for option in explorer.controls["evidence"].options:
        explorer.set(evidence=option, method="weighting", n=1000)
        assert explorer.numbers["ess"] > 0
    assert len(explorer.controls["evidence"].options) == 6


@pytest.mark.parametrize(
    "tables",
    [
        {"cost in $ or $": {1: 0.5, 2: 0.5}},
        chain(10, stay=0.9),
        {"a": coin(0.5)} | {f"b{i} | a": given_one(0.9, 0.2) for i in range(9)},
    ],
)
def test_networks_of_other_shapes_are_drawn(tables):
    assert explore.graphical_network(lk.Network(tables)).numbers["kept"] == 1000


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: explore.graphical_network(lk.Network(chain(11, 0.5))), "too big to draw"),
        (lambda: explore.graphical_network(chain(2, 0.5)), "lk.Network first"),
        (lambda: explore.graphical_network(given={"snow": "yes"}), "unknown variable"),
        (lambda: explore.graphical_network(method="gibbs"), "must be one of"),
        (lambda: explore.graphical_ising(size=1000), "at most 128"),
        (lambda: explore.graphical_ising(sweeps=1e6), "at most 10,000"),
    ],
)
def test_bad_arguments(make, message):
    with pytest.raises((TypeError, ValueError), match=message):
        make()


def test_the_umbrellas(lecture):
    stay, chance = np.array([[0.7, 0.3], [0.3, 0.7]]), np.array([0.6, 0.2])

    def moment(power, days):
        return np.linalg.matrix_power(chance[:, None] ** power * stay, days).sum() / 2

    def ess(days):
        return 1e5 * moment(1, days) ** 2 / moment(2, days)

    assert 1e5 * moment(1, 14) < 2
    assert moment(1, 30) / moment(1, 29) == printed("accepted draws by about «0.45»")
    assert ess(30) / ess(29) == printed("the ESS by about «0.80»")
    assert 100 < ess(30) < 200

    kept, found = lecture["accepted"], lecture["ess"]
    assert (kept[7] / kept[0]) ** (1 / 7) == pytest.approx(
        stated("accepted draws by about «0.45»"), abs=0.02
    )
    assert (found[19] / found[0]) ** (1 / 19) == pytest.approx(
        stated("the ESS by about «0.80»"), abs=0.02
    )
    assert kept[13] < 10
    assert found[29] < 500

    day = chance[:, None] * stay
    before, after = (np.linalg.matrix_power(day, days) for days in (14, 16))
    mass = before.sum(axis=0) * after.sum(axis=1)
    assert mass[0] / mass.sum() == printed("The exact answer is «0.901»")
    assert_share(np.sum(lecture["weather"][:, 15] == 1), 2000, mass[0] / mass.sum())


def test_the_lecture_s_own_gibbs(lecture):
    grids = lecture["gibbs"](3, 0.4, 20_000, 20, np.random.default_rng(0))
    every = np.reshape(list(itertools.product((-1, 1), repeat=9)), (-1, 3, 3))
    exact = np.bincount((every > 0).sum(axis=(1, 2)), enumerated(3, 0.4))
    assert stats.chisquare(np.bincount((grids > 0).sum(axis=(1, 2))), 20_000 * exact).pvalue > 1e-4


def test_opposite_starts_meet_only_at_the_weak_coupling(lecture):
    for start in (1, -1):
        assert abs(np.mean(lecture["traces"][0.3, start][20:])) < 0.15
        assert min(start * np.array(lecture["traces"][0.6, start])) > 0.8


def test_the_share_of_pairs_that_agree():
    grids = np.reshape(list(itertools.product((-1, 1), repeat=9)), (-1, 3, 3))
    agree = (np.diff(grids, axis=1) == 0).mean(axis=(1, 2))  # the other six pairs are alike
    assert enumerated(3, 0.4) @ agree == to_digits("0.7267")
    assert explore.graphical_ising(0.4).numbers["exact"] == to_digits("0.7267")


def test_a_small_grid_changes_mode_often():
    rng, grids, signs = np.random.default_rng(0), 1, []
    for _ in range(200):
        grids = lk.gibbs_ising(3, 0.6, 50, sweeps=1, start=grids, rng=rng)
        signs.append(np.sign(grids.sum(axis=(1, 2))))
    assert np.median(np.count_nonzero(np.diff(signs, axis=0), axis=0)) > 5


def test_a_weak_coupling_forgets_its_start_in_twenty_sweeps():
    sweeps = int(stated("near 0 after about «20» sweeps"))
    means = lk.gibbs_ising(32, 0.3, 200, sweeps=sweeps, start=1, rng=0).mean(axis=(1, 2))
    assert abs(means.mean()) < means.std() / 2


@pytest.mark.parametrize("seed", range(3))
def test_a_strong_coupling_does_not_in_two_hundred(seed):
    explorer = explore.graphical_ising(0.6, 200, start="all +1", seed=seed)
    assert explorer.numbers["large"] == pytest.approx(stated("A. Near «0.95», because"), abs=0.07)
    assert "check passes, but the large grid" in explorer.lesson
    explorer.set(sweeps=50)
    assert "check passes, but the large grid" in explorer.lesson
    explorer.set(coupling=1.0, sweeps=200)
    assert "even the 3 × 3" in explorer.lesson
    explorer.set(coupling=0.3, sweeps=20)
    assert not explorer.lesson


def test_the_value_that_exposes_the_bug():
    assert printed("should give about «0.615»") == 0.1 * 0.8 * 0.9 / (
        0.1 * 0.8 * 0.9 + 0.9 * 0.1 * 0.5
    )


def test_a_longer_ising_run_goes_on_from_a_shorter_one(monkeypatch):
    explorer = explore.graphical_ising(0.4, 200)
    direct = explore.graphical_ising(0.4, 50).numbers
    monkeypatch.delattr(lk.core.graphical_models, "gibbs_sweep")  # every stop is known by now
    explorer.set(sweeps=50)
    assert explorer.numbers == direct


# The joint distribution of problems A to C. Its axes are the fault, the heat and the alarm.
RINGS = np.array([[0.05, 0.5], [0.9, 0.9]])
ALARM = np.outer([0.9, 0.1], [0.8, 0.2])[..., None] * np.dstack([1 - RINGS, RINGS])


def test_problem_a():
    rang = ALARM[..., 1]
    assert (rang.sum(), rang[1].sum() / rang.sum()) == (
        printed(r"0.8 \times 0.05) = «0.216»"),
        printed("0.09/0.216 = «0.417»"),
    )
    assert rang[1, 1] / rang[:, 1].sum() == printed(r"0.9 \times 0.5) = «0.167»")


def test_problem_b():
    fault, hot = np.transpose([(0, 0), (0, 1), (1, 0), (0, 0), (0, 0)])
    w = RINGS[fault, hot]
    assert (w.sum(), w @ w) == (printed("their sum is «1.55»"), printed("add up to «1.0675»"))
    assert (np.average(fault, weights=w), w.sum() ** 2 / (w @ w)) == (
        printed("0.9/1.55 = «0.581»"),
        printed("1.55^2/1.0675 = «2.25»"),
    )
    w = np.repeat(RINGS.ravel(), [72, 18, 8, 2])  # 100 draws in exactly the prior's proportions
    assert (np.mean(w**2), w.sum() ** 2 / (w @ w) / 100) == (
        printed("0.05^2 = «0.1278»"),
        printed("0.216^2/0.1278 = «0.365»"),
    )


def test_problem_c():
    posterior = ALARM[..., 1] / ALARM[..., 1].sum()
    assert list(posterior[1] / posterior.sum(axis=0)) == [
        printed(r"0.9 \times 0.05) = «0.667»"),
        printed("a fault is «0.167», as in"),
    ]
    fault, hot = posterior[1].sum(), posterior[:, 1].sum()
    assert (fault, hot, fault * hot) == (
        printed(r"it gives «0.4167» \times"),
        printed("0.5)/0.216 = «0.5»"),
        printed(r"0.4167 \times 0.5 = «0.208»"),
    )
    assert posterior[1, 1] == printed("0.9/0.216 = «0.083»")


def test_problem_d():
    def bias(beta, sweeps):
        joint = np.exp(beta * np.outer([1, -1], [1, -1]))
        redraw = joint / joint.sum(axis=1, keepdims=True)
        return np.linalg.matrix_power(redraw, 2 * sweeps)[0] @ [1, -1]

    assert bias(0.7, 4) == pytest.approx(np.tanh(0.7) ** 8)
    assert np.log(0.01) / np.log(bias(0.5, 1)) == printed("this bound is «2.98»")
    for beta, sweeps in ((0.5, 3), (3, int(stated("we need «465» sweeps")))):
        assert bias(beta, sweeps) < 0.01 < bias(beta, sweeps - 1)
