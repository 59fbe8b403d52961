"""Networks: reading the tables, drawing, enumerating and conditioning."""

import collections
import itertools
import math
import warnings

import numpy as np
import pytest
from scipy import special, stats

import lecturekit as lk
from lecturekit.core.graphical_models import Variable, ancestral_step, weighted_share
from lecturekit.safeguards.evidence import log_weight_bound
from lecturekit.safeguards.tables import read_tables
from tests.truth import assert_covers, assert_share, to_digits

METHODS = pytest.mark.parametrize("method", ["rejection", "weighting"])


def coin(p):
    return {"yes": p, "no": 1 - p}


def given_one(if_yes, if_no):
    return {"yes": coin(if_yes), "no": coin(if_no)}


def given_two(*chances):
    return dict(zip(itertools.product(("yes", "no"), repeat=2), map(coin, chances), strict=True))


LAWN = {
    "cloudy": coin(0.5),
    "sprinkler | cloudy": given_one(0.1, 0.5),
    "rain | cloudy": given_one(0.8, 0.2),
    "wet | sprinkler, rain": given_two(0.99, 0.9, 0.9, 0),
}
lawn = lk.Network(LAWN)


def chain(length, stay):
    links = {f"x{i + 1} | x{i}": given_one(stay, 1 - stay) for i in range(length - 1)}
    return {"x0": coin(0.5)} | links


def random_model(seed):
    """Return five tables with some zeros, all in shuffled order, and their joint by brute force."""
    rng = np.random.default_rng(seed)
    sizes, tables, factors = rng.integers(2, 4, 5), {}, []
    for j, k in enumerate(sizes):
        parents, rows = rng.permutation(j)[: rng.integers(4)].tolist(), {}
        for key in itertools.product(*(range(sizes[p]) for p in parents)):
            p = (0.2 + rng.random(k)) * (np.arange(k) != rng.integers(2 * k))
            rows[key] = {int(s): p[s] / p.sum() for s in rng.permutation(k)}
        heading = f"v{j} | " + ", ".join(f"v{p}" for p in parents) if parents else f"v{j}"
        tables[heading] = rows if parents else rows[()]
        factors.append((parents, rows))
    joint = {
        x: [rows[tuple(x[p] for p in parents)][x[j]] for j, (parents, rows) in enumerate(factors)]
        for x in itertools.product(*map(range, sizes))
    }
    return {str(h): tables[h] for h in rng.permutation(list(tables))}, joint


@pytest.mark.parametrize("seed", range(5))
def test_draws_follow_the_joint_distribution(seed):
    tables, joint = random_model(seed)
    draws = lk.Network(tables).sample(50_000, rng=seed)
    counts = collections.Counter(zip(*(draws[f"v{j}"].tolist() for j in range(5)), strict=True))
    possible = {x: math.prod(factors) for x, factors in joint.items() if min(factors) > 0}
    assert counts.keys() <= possible.keys()
    expected = 50_000 * np.array(list(possible.values()))
    assert stats.chisquare([counts[x] for x in possible], expected).pvalue > 1e-4


@pytest.mark.parametrize("seed", range(20))
def test_enumeration_and_the_heaviest_weight_against_brute_force(seed):
    tables, joint = random_model(seed)
    network = lk.Network(tables)
    for a, b in itertools.product(range(2), repeat=2):
        evidence = {"v4": a, "v2": b}
        fits = {x: f for x, f in joint.items() if (x[4], x[2]) == (a, b) and min(f) > 0}
        if not fits:
            with pytest.raises(ValueError, match="is impossible"):
                network.estimate({"v0": 1}, 100, given=evidence)
            continue
        above = sum(math.prod(f) for x, f in fits.items() if (x[0], x[3]) == (1, 0))
        exact = above / sum(map(math.prod, fits.values()))
        assert network.exact({"v0": 1, "v3": 0}, given=evidence) == pytest.approx(exact)
        variables = read_tables(tables, Variable)
        positions = {name: variables[name].states.index(s) for name, s in evidence.items()}
        heaviest = math.log(max(f[4] * f[2] for f in fits.values()))
        assert log_weight_bound(variables, positions) == (pytest.approx(heaviest), True)


@METHODS
@pytest.mark.parametrize(
    ("name", "evidence", "exact"),
    [("rain", ["wet"], 0.7079277), ("sprinkler", ["wet", "rain"], 0.1944990), ("wet", [], 0.6471)],
)
def test_intervals_cover(method, name, evidence, exact):
    rng, given = np.random.default_rng(0), dict.fromkeys(evidence, "yes")
    runs = [
        lawn.estimate({name: "yes"}, 600, given=given, method=method, rng=rng) for _ in range(500)
    ]
    assert_covers(runs, exact)


def test_the_number_kept_and_the_effective_sample_size():
    ask = {"query": {"rain": "yes"}, "n": 20_000, "given": {"wet": "yes"}, "rng": 0}
    rejected, weighted = lawn.estimate(**ask, method="rejection"), lawn.estimate(**ask)
    assert isinstance(rejected, lk.Estimate)
    assert_share(rejected.kept, rejected.n, 0.6471)
    assert rejected.ess == rejected.kept
    assert repr(rejected).endswith(f"(N = 20,000, kept {rejected.kept:,})")
    mean_square = 0.09 * 0.99**2 + 0.62 * 0.9**2
    assert weighted.ess / 20_000 == pytest.approx(0.6471**2 / mean_square, rel=0.02)
    assert repr(weighted).endswith(f"ESS = {weighted.ess:,.0f})")
    assert weighted == lawn.estimate(**ask)


def test_tiny_weights():
    estimate = weighted_share(np.array([True, False]), np.array([-1000.0, -1001.0]), "weighting")
    assert (estimate.value, estimate.ess) == (to_digits("0.731059"), to_digits("1.648054"))


def test_evidence_whose_probability_underflows():
    signs = {f"s{i} | cause": given_one(0.010005, 0.01) for i in range(400)}
    network = lk.Network({"cause": coin(0.5)} | signs)
    given = {f"s{i}": "yes" for i in range(400)}
    exact = special.expit(400 * math.log(1.0005))
    assert network.exact({"cause": "yes"}, given=given) == pytest.approx(exact)
    estimate = network.estimate({"cause": "yes"}, 2000, given=given, rng=0)
    assert abs(estimate.value - exact) < 4 * estimate.stderr < 0.05


@pytest.mark.parametrize("u", [0, 1 - 2.0**-53])
def test_extreme_uniforms_never_give_a_state_of_probability_zero(u):
    variables = read_tables({"x": dict(enumerate([0, *[0.1] * 10, 0]))}, Variable)
    assert ancestral_step(variables, np.full((1, 1), u), {})[0]["x"] == (10 if u else 1)


def test_kinds_of_state_and_of_probability():
    die = dict(enumerate(np.float32([0.1, 0, 0, 0.2, 0, 0.7]), 1))
    high = {face: {True: float(face > 3), False: float(face <= 3)} for face in die}
    draws = lk.Network({"is high|die": high, " die ": die}).sample(1e3, rng=0)
    assert set(draws["die"]) == {1, 4, 6}
    assert draws["is high"].dtype == bool
    assert np.array_equal(draws["is high"], draws["die"] > 3)


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"a | b": {}, "b | c": {}, "c | a": {}}, "cycle, a → c → b → a"),
        ({"a | a": given_one(0.5, 0.5)}, "cycle, a → a"),
        ({"a | b": given_one(0.5, 0.5)}, "'a' has an unknown parent, 'b'"),
        (LAWN | {"rain": coin(0.5)}, "'rain' has two tables"),
        (LAWN | {"cloudy": {"yes": 0.5, "no": 0.4}}, r"P\(cloudy\) sums to 0.9\b"),
        (
            LAWN | {"a | rain": {"yes": coin(1), "no": {"yes": 1, "no": 1}}},
            r"rain = no\) sums to 2",
        ),
        (LAWN | {"a | rain": {"yes": coin(0.5)}}, "'a' is missing the row for rain = no"),
        (LAWN | {"a | rain": {"Yes": coin(0.5)}}, "'rain' an unknown state, 'Yes'"),
        (LAWN | {"a | rain": {"yes": coin(1), "no": {"yes": 1, "n": 0}}}, "same states"),
        (LAWN | {"a | rain": {"yes": coin(1), ("yes",): coin(1)}}, "given twice"),
        (LAWN | {"a | rain, wet": given_one(0.5, 0.5)}, "one state for each parent"),
        (LAWN | {"a | rain, rain": {}}, "repeats a parent"),
        ({"a": coin(1.5)}, "negative entry, -0.5"),
        ({"a": coin(math.nan)}, r"'yes' in P\(a\) must be a finite"),
        ({"a": {"yes": 1}}, "two or more states"),
        ({"a |": coin(0.5)}, "cannot be read"),
    ],
)
def test_faulty_tables_are_refused_by_name(tables, message):
    with pytest.raises(ValueError, match=message):
        lk.Network(tables)


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({}, "one or more tables"),
        ({("a", "b"): coin(0.5)}, "not a string"),
        ({"a": [0.5, 0.5]}, "dict of probabilities"),
        ({"a": given_one(0.5, 0.5)}, "Name every parent"),
        ({"a": {"one": 0.5, 2: 0.5}}, "all strings"),
        ({"a": {"yes": "0.5", "no": 0.5}}, "must be a number"),
        (LAWN | {"a | rain": [[0.5, 0.5]]}, "dict of rows"),
        (LAWN | {"a | rain": coin(0.5)}, r"P\(a \| rain = yes\) must be a dict"),
    ],
)
def test_tables_of_the_wrong_type(tables, message):
    with pytest.raises(TypeError, match=message):
        lk.Network(tables)


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        ({"query": {"snow": "yes"}}, ValueError, "query names an unknown variable, 'snow'"),
        ({"given": {"wet": True}}, ValueError, "evidence gives 'wet' an unknown state, True"),
        ({"given": {"wet": ["yes"]}}, ValueError, "unknown state"),
        ({"query": "rain"}, TypeError, "must be a dict"),
        ({"query": {}}, ValueError, "query is empty"),
        ({"method": "gibbs"}, ValueError, "'rejection' or 'weighting'"),
        ({"n": 1}, ValueError, "at least 2"),
        ({"n": 5e7}, ValueError, "in memory"),
    ],
)
def test_faulty_questions(change, error, message):
    with pytest.raises(error, match=message):
        lawn.estimate(**{"query": {"rain": "yes"}, "n": 100} | change)


@METHODS
def test_impossible_evidence(method):
    given = {"sprinkler": "no", "rain": "no", "wet": "yes"}
    with pytest.raises(ValueError, match="sprinkler = no, rain = no, wet = yes is impossible"):
        lawn.estimate({"cloudy": "yes"}, 100, given=given, method=method)
    with pytest.raises(ValueError, match="is impossible"):
        lawn.exact({"cloudy": "yes"}, given=given)


@METHODS
def test_rare_is_told_from_impossible_even_beyond_enumeration(method):
    copies, ask = chain(200, stay=1), {"query": {"x5": "yes"}, "n": 100, "method": method, "rng": 0}
    with pytest.raises(ValueError, match="is impossible"):
        lk.Network(copies).estimate(**ask, given={"x0": "no", "x199": "yes"})
    with pytest.raises(ValueError, match="possible, but too rare: 0 of 100"):
        lk.Network(copies | {"x0": coin(1e-12)}).estimate(**ask, given={"x199": "yes"})


def test_a_network_too_tangled_to_tell_says_so():
    pairs = list(itertools.combinations(range(20), 2))
    tables = {f"x{i}": coin(0.5) for i in range(20)}
    tables |= {f"agree {i} {j} | x{i}, x{j}": given_two(1, 0, 0, 1) for i, j in pairs}
    network, given = lk.Network(tables), {f"agree {i} {j}": "yes" for i, j in pairs}
    with pytest.raises(ValueError, match="rare or impossible"):
        network.estimate({"x0": "yes"}, 100, given=given, rng=0)


def test_too_big_to_enumerate_but_not_to_sample():
    network = lk.Network(chain(1200, stay=0.9))
    with pytest.raises(ValueError, match=r"too big to enumerate: the 1,199 .* 8\.6e\+360"):
        network.exact({"x1199": "yes"})
    assert network.exact({"x20": "yes"}, given={"x0": "yes"}) == pytest.approx((1 + 0.8**20) / 2)
    estimate = network.estimate({"x1197": "yes"}, 1000, given={"x1199": "yes"}, rng=0)
    assert abs(estimate.value - (1 + 0.8**2) / 2) < 4 * estimate.stderr < 0.1


@METHODS
@pytest.mark.parametrize(
    ("query", "value"),
    [({"rain": "yes"}, 1), ({"rain": "no"}, 0), ({"wet": "yes"}, 1), ({"wet": "no"}, 0)],
)
def test_a_settled_query_has_no_error_and_no_warning(method, query, value):
    given = {"wet": "yes", "sprinkler": "no"}
    estimate = lawn.estimate(query, 100, given=given, method=method, rng=0)
    assert (estimate.value, estimate.stderr) == (value, 0)
    assert lawn.exact(query, given=given) == pytest.approx(value)


def rare_cause(prior):
    signs = {"test | ill": given_one(0.99, 0.001), "pale | ill": given_one(0.9, 0.3)}
    return lk.Network({"ill": coin(prior)} | signs)


def test_a_cause_that_was_never_drawn():
    network, given = rare_cause(1e-5), {"test": "yes"}
    with pytest.warns(RuntimeWarning, match="false in all 100 draws"):
        estimate = network.estimate({"ill": "yes"}, 100, given=given, rng=0)
    assert (estimate.value, estimate.stderr) == (0, pytest.approx(0.99 / 1.09))
    with pytest.warns(RuntimeWarning, match="One more draw could carry up to 91%"):
        assert network.estimate({"pale": "yes"}, 100, given=given, rng=0).ess == pytest.approx(100)


def test_a_query_that_few_draws_hit():
    with pytest.warns(RuntimeWarning, match="true in effectively only"):
        rare_cause(0.004).estimate({"ill": "yes"}, 1000, method="rejection", rng=0)


@pytest.mark.parametrize("n", [300, 3000, 30_000])
def test_at_most_one_interval_in_twenty_misses_without_a_warning(n):
    network, rng, silent_misses = rare_cause(0.001), np.random.default_rng(0), 0
    exact = (0.00099 * 0.9 + 0.000999 * 0.3) / (0.00099 + 0.000999)
    for _ in range(200):
        with warnings.catch_warnings(record=True) as warned:
            warnings.simplefilter("always")
            low, high = network.estimate(
                {"pale": "yes"}, n, given={"test": "yes"}, rng=rng
            ).interval()
        silent_misses += not warned and not low <= exact <= high
    assert stats.binomtest(silent_misses, 200, 0.05, alternative="greater").pvalue > 1e-4
