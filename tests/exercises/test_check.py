"""`check` and the Judge, on small exercises made for the purpose."""

import bdb
import contextlib
import cProfile
import sys
import time
import warnings
from types import SimpleNamespace

import numpy as np
import pytest
from nbformat.v4 import new_code_cell, new_notebook
from scipy import stats

import lecturekit as lk
from lecturekit.classroom.refresh import execute
from lecturekit.exercises.judging import clock, statistics
from lecturekit.exercises.judging.verdict import reach_verdict
from lecturekit.safeguards.distributions import as_distribution
from lecturekit.server import drop_passing_details
from tests.answers import CORRECT


def normal(judge):
    judge.sampler(stats.norm())


def stub(n, rng):
    raise NotImplementedError


def mirrored(n, rng):
    x = rng.normal(size=n)
    x[n - n // 2 :] = -x[: n // 2]
    return x


def chained(n, rng):
    z = rng.normal(size=n + 1)
    return (z[1:] + 0.1 * z[:-1]) / np.sqrt(1.01)


@pytest.mark.parametrize(
    "answer",
    [
        lambda n, rng: rng.normal(size=n).astype(np.float32),
        lambda n, rng: [rng.normal() for _ in range(n)],
        lambda n, rng: stats.norm.rvs(size=n, random_state=rng),
        lambda n, rng: np.random.default_rng(rng).normal(size=n),
    ],
)
def test_any_correct_method_passes(answer):
    assert reach_verdict(normal, answer).status == "passed"


@pytest.mark.parametrize(
    ("answer", "words"),
    [
        (lambda n, rng: rng.normal(0, 1.05, n), "should"),
        (lambda n, rng: rng.normal(0.05, 1, n), "should"),
        (lambda n, rng: rng.normal(size=n).clip(-3, 3), "lowest 0.1%"),
        (lambda n, rng: np.sort(rng.normal(size=n)), "sorted"),
        (mirrored, "half an array apart"),
        (chained, "Neighbouring"),
        (lambda n, rng: rng.choice(rng.normal(size=5 * n), n), "repeat"),
        (lambda n, rng: stats.norm.ppf((rng.permutation(n) + rng.random(n)) / n), "more evenly"),
        (lambda n, rng: np.random.default_rng().normal(size=n), "two different results"),
        (lambda n, rng: np.random.default_rng(1).normal(size=n), "same result"),
        (lambda n, rng: rng.normal(size=(n, 1)), "shape (7, 1)"),
        (lambda n, rng: np.log(rng.normal(size=n)), "NaN"),
        (lambda n, rng: None, "`return` missing"),
        (lambda n, rng: "draws", "not real"),
        (lambda n, rng: sys.exit(), "SystemExit"),
        (lambda n: n, "positional argument"),
        (np.zeros(3), "the function itself"),
    ],
)
def test_faults_are_named(answer, words):
    verdict = reach_verdict(normal, answer)
    assert verdict.status == "wrong"
    assert words in verdict.message
    assert reach_verdict(normal, answer).message == verdict.message


def test_an_exception_shows_the_student_s_line():
    def answer(n, rng):
        return rng.normal(size=n)[n]

    assert "IndexError" in (message := reach_verdict(normal, answer).message)
    assert message.endswith("return rng.normal(size=n)[n]")


def test_open_exercises(monkeypatch, capsys):
    with pytest.raises(AssertionError, match="still open"):
        lk.check("z", stub, normal)
    monkeypatch.delenv("LECTUREKIT_STRICT")
    lk.check("z", stub, normal)
    assert "z: still open" in capsys.readouterr().out
    monkeypatch.setenv("NBGRADER_EXECUTION", "autograde")
    with pytest.raises(AssertionError, match="still open"):
        lk.check("z", stub, normal)


def test_an_answer_s_prints_and_warnings_are_dropped(capsys):
    def answer(n, rng):
        print("here", file=sys.stderr)
        warnings.warn("careful", stacklevel=1)
        return rng.normal(size=n)

    lk.check("z", answer, normal)
    assert capsys.readouterr() == ("z: passed.\n", "")


def test_an_endless_answer_is_slow_and_not_wrong():
    def answer(n, rng):
        while True:
            rng.random()

    assert reach_verdict(normal, answer, seconds=0.2).status == "slow"


def test_the_library_s_version_is_no_answer_even_when_hidden():
    def answer(r, n, rng, helper=lk.rejection_sample):
        return helper(stats.semicircular(0, r), stats.uniform(-r, 2 * r), n, rng=rng).samples

    with pytest.raises(AssertionError, match="leaves the work"):
        lk.check("rejection_semicircle", answer)


def test_a_misspelt_name():
    with pytest.raises(ValueError, match="Did you mean 'rejection_semicircle'"):
        lk.check("rejection_semicirle", stub)


def test_the_error_budget_is_enforced():
    with pytest.raises(RuntimeError, match="error budget"):
        reach_verdict(lambda judge: [judge.test(0.5, "") for _ in range(101)], stub)


def test_a_noisy_answer_is_not_blamed_for_a_bias_that_its_noise_could_hide():
    def specification(judge):
        judge.estimator(0, n=100, sd=0.1, mistakes={"Shifted.": 0.01}, too_noisy="Noisy.")

    verdict = reach_verdict(specification, lambda n, rng: 9 * rng.normal(size=n).mean())
    assert verdict.message.endswith("Noisy.")


def test_gradients():
    def specification(judge):
        judge.gradient(lambda x, a: a * np.sum(x**3), [1.0, -2.0], 2, mistakes={"No a.": [3, 12]})

    assert reach_verdict(specification, lambda x, a: 3 * a * x**2).status == "passed"
    assert "No a." in reach_verdict(specification, lambda x, a: 3 * x**2).message


def test_ranks_are_uniform_for_a_discrete_distribution():
    rng, dist = np.random.default_rng(0), stats.poisson(1.5)
    u = statistics.to_uniform(dist.rvs(20_000, random_state=rng), as_distribution(dist), rng)
    assert stats.kstest(u, "uniform").pvalue > 1e-4


def test_p_values_agree_with_scipy():
    x = np.random.default_rng(0).random(2000) ** 1.1
    exact = stats.kstest(x, "uniform").pvalue
    assert exact <= next(statistics.fit(x, x)).p < 1.2 * exact
    assert statistics.bias(x, 0.5).p == pytest.approx(stats.ttest_1samp(x, 0.5).pvalue)
    assert statistics.count_test(3, 40, 0.5) == pytest.approx(stats.binomtest(3, 40).pvalue)


def test_a_proportion_is_tested_exactly_and_its_mistake_is_named():
    def specification(judge):
        x = judge.numbers(judge.call(1000), (1000,))
        judge.proportion(x < 1, 0.1, "values are 0", "Count again.", {"That is half.": 0.5})

    def verdict(zeros):
        return reach_verdict(specification, lambda n: np.arange(n) >= zeros)

    [finding] = verdict(120).findings
    assert finding.p == pytest.approx(2 * stats.binom.sf(119, 1000, 0.1))
    assert verdict(120).status == "passed"
    assert verdict(490).message.endswith(
        "490 of 1,000 values are 0, but about 100 were expected.\nThat is half."
    )
    assert verdict(300).message.endswith("Count again.")


@pytest.mark.parametrize(
    ("points", "exactly", "status"),
    [(4, False, "passed"), (6, False, "wrong"), (5, True, "passed"), (4, True, "wrong")],
)
def test_a_limit_on_evaluations(points, exactly, status):
    def specification(judge):
        judge.call(h := judge.black_box(np.sin))
        judge.limit(h, 5, exactly=exactly)

    assert reach_verdict(specification, lambda h: h(np.ones(points))).status == status


def test_a_slow_answer_shows_progress_and_passes(tmp_path, monkeypatch):
    monkeypatch.delenv("LECTUREKIT_STRICT")
    cell = new_code_cell("""
import time, lecturekit as lk
lk.check("nap", lambda: time.sleep(1.1) or 1, lambda judge: [judge.value(1) for _ in range(3)])""")
    execute(notebook := new_notebook(cells=[cell]), tmp_path)
    assert cell.outputs[-1].text.endswith("[progress] Checking: call 3\nnap: passed.\n")
    drop_passing_details(notebook)
    assert [output.text for output in cell.outputs] == ["nap: passed.\n"]


def test_in_a_notebook_a_failure_is_drawn_and_brief(tmp_path):
    setup = "import lecturekit as lk\nfrom scipy import stats"
    checks = [
        "lk.check('uniform_between', lambda a, b, n, rng: a + b * rng.random(n))",
        "lk.check('k', lambda n, r: r.poisson(2, n), lambda j: j.sampler(stats.poisson(3)))",
        "lk.check('m', lambda n, r: r.random(n).mean(), lambda j: j.estimator(0.6, n=99, sd=1))",
    ]
    cells = [new_code_cell(source, metadata={"tags": ["raises-exception"]}) for source in checks]
    execute(new_notebook(cells=[new_code_cell(setup), *cells]), tmp_path)
    for cell in cells:
        picture, error = cell.outputs[-2:]
        assert "image/png" in picture.data
        assert (error.ename, len(error.traceback)) == ("AssertionError", 1)


def burn(seconds):
    end = time.process_time() + seconds
    while time.process_time() < end:
        pass


def test_a_slow_answer_is_judged_on_fewer_draws_and_told_so():
    def slow(sd):
        return lambda n, rng: burn(n * 2e-4) or rng.normal(0, sd, n)

    verdict = reach_verdict(normal, slow(1), seconds=3)
    assert (verdict.status, "1/25 of the usual draws" in verdict.message) == ("passed", True)
    assert reach_verdict(normal, slow(1.3), seconds=3).status == "wrong"


def test_an_answer_that_swallows_the_interrupt_is_stopped_by_the_next():
    def answer():
        with contextlib.suppress(BaseException):  # as a bare `except:` does, or a finaliser
            burn(9)
        burn(3)
        return 1

    assert reach_verdict(lambda j: j.value(1), answer, seconds=0.3).status == "slow"
    burn(0.6)  # no interrupt comes after the verdict


def test_an_interrupt_that_lands_in_a_finaliser_is_not_reported(monkeypatch):
    reported = []
    monkeypatch.setattr(sys, "unraisablehook", lambda event: reported.append(event.exc_type))
    hook = sys.unraisablehook

    class Slow:
        def __del__(self):
            burn(9)

    class Faulty:
        def __del__(self):
            raise KeyError

    def answer():
        Faulty()
        Slow()
        burn(3)

    assert reach_verdict(lambda j: j.value(1), answer, seconds=0.3).status == "slow"
    assert (reported, sys.unraisablehook) == ([KeyError], hook)


def test_waiting_for_the_processor_costs_nothing():
    verdict = reach_verdict(lambda j: j.value(1), lambda: time.sleep(1) or 1, seconds=0.3)
    assert (verdict.status, verdict.message) == ("passed", "")


@pytest.mark.parametrize(
    ("work", "advice"),
    [
        (lambda n: [stats.norm(0, 1) for _ in range(n**2)], "went to SciPy"),
        (lambda n: burn(n * 1e-3), "repeated at every draw"),
        (lambda n: burn(9), "never returned"),
    ],
)
def test_the_advice_fits_the_slow_answer(work, advice):
    verdict = reach_verdict(normal, lambda n, rng: (work(n), rng.normal(size=n))[1], seconds=1)
    assert verdict.status == "slow"
    assert advice in verdict.message


@pytest.mark.parametrize(
    ("answer", "status"),
    [
        (lambda n, rng: rng.exponential(size=n).mean(), "passed"),
        (lambda n, rng: sum(stats.expon.rvs(random_state=rng) for _ in range(n)) / n, "passed"),
        (lambda n, rng: rng.exponential(size=n).sum() / (n - 1), "wrong"),
        (lambda n, rng: rng.exponential(size=n)[1:].mean(), "wrong"),
        (lambda n, rng: rng.exponential(size=n)[1:].sum() / n, "wrong"),
        (lambda n, rng: rng.exponential(size=n + 1).mean(), "wrong"),
    ],
)
def test_one_draw_too_few_or_too_many(answer, status):
    def specification(judge):
        judge.budget(9, 9)
        judge.small_sample(1, n=2, sd=0.5**0.5)

    assert reach_verdict(specification, answer).status == status


def test_the_small_sample_tests_are_conservative_at_the_skewness_allowed():
    shape, runs, z = 4 / 9, 500, stats.norm.isf(0.5e-9) * 1.3  # a gamma of skewness 3
    assert stats.gamma(shape * runs).sf(shape * runs + z * (shape * runs) ** 0.5) < 1e-9


def test_a_sampler_that_sometimes_comes_up_short():
    def answer(n, rng):
        x = rng.normal(size=2 * n)
        return x[rng.random(2 * n) < 0.8][:n]

    assert "shape (1,) was expected" in reach_verdict(normal, answer).message


def test_only_a_specification_that_says_so_guards_the_caller_s_array():
    def double(x):
        x *= 2
        return x

    def specification(judge):
        judge.value([2, 4], np.array([1, 2]))

    assert reach_verdict(specification, double).status == "passed"
    verdict = reach_verdict(lambda judge: judge.keep_arguments() or specification(judge), double)
    assert "changed argument 1" in verdict.message


def test_the_summary_knows_a_changed_answer(capsys):
    names = {"lk": lk}
    exec("def f(): return 1\nlk.check('f', f, lambda j: j.value(1))\ndef f(): return 2", names)
    exec("lk.summary({'f': 'Part 1'})", names)
    assert "Part 1  changed since its check" in capsys.readouterr().out


def test_a_later_part_may_reuse_the_name_of_an_answer(capsys):
    names = {"lk": lk}
    exec("def f(): return 1\nlk.check('f', f, lambda j: j.value(1))\nf = f()", names)
    exec("lk.summary({'f': 'Part 1'})", names)
    assert "1 of 1 checked parts passed" in capsys.readouterr().out


def test_the_recommended_line_still_runs_once_the_answer_is_right(capsys):
    right = CORRECT["uniform_between"][0]
    lk.check("uniform_between", right)
    assert len(right(*lk.failed_arguments("uniform_between"))) > 0
    assert "no failed call now" in capsys.readouterr().out


def test_numbers_get_enough_digits_to_differ():
    verdict = reach_verdict(lambda j: j.value(114.406, rtol=1e-12), lambda: 114.406000001)
    assert "114.406000001, where 114.406 was" in verdict.message
    verdict = reach_verdict(
        lambda j: j.sampler(stats.bernoulli(0.5)),
        lambda n, r: np.ones(n) * (n < 99 or r.random(n) < 0.9999),
    )
    assert "0.0% of the draws are below 1; about 50.0% should be" in verdict.message


def test_a_hint_must_fit_the_earlier_results_too():
    def specification(judge):
        for x in (3, 5):
            judge.value(2 * x, x, mistakes={"That is the square.": x**2})

    assert reach_verdict(specification, lambda x: x**2).mistake == "That is the square."
    assert reach_verdict(specification, lambda x: 6 if x == 3 else 25).mistake == ""


def independence_with_one_uniform(log_f, g, start, n, rng):
    points, log_u = np.append(start, g.rvs(n, random_state=rng)), np.log(rng.random())
    log_w, places = log_f(points) - g.logpdf(points), [0]
    for t in range(1, n + 1):
        places.append(t if log_u < log_w[t] - log_w[places[-1]] else places[-1])
    return points[places[1:]]


def pixel_without_row_0(x, y, i, j, beta, q):
    near = [(i - 1, j), (i + 1, j), (i, j - 1), (i, j + 1)]
    m = sum(x[a, b] for a, b in near if 0 < a < x.shape[0] and 0 < b < x.shape[1])
    return 1 / (1 + np.exp(-2 * beta * m) * (q / (1 - q)) ** y[i, j])


@pytest.mark.parametrize(
    ("name", "answer", "said", "unsaid"),
    [
        ("metropolis_independence", independence_with_one_uniform, "uniform of its", "Hastings"),
        ("graphical_noisy_pixel", pixel_without_row_0, "Row 0", "wrap"),
        (
            "coal_summary",
            lambda v, w: (v[:, w:].mean(), stats.sem(v.mean(1))),
            "warm-up",
            "divides",
        ),
    ],
)
def test_a_hint_is_for_the_mistake_that_was_made(name, answer, said, unsaid):
    with pytest.raises(AssertionError, match=said) as failure:
        lk.check(name, answer)
    assert unsaid not in str(failure.value)


def test_an_exception_has_the_statement_s_names_and_each_of_the_student_s_lines():
    def step(log_f):
        return log_f(0, 0, 5)

    def run_chain(log_f, start, s, w, n, rng):
        return step(log_f)

    with pytest.raises(AssertionError) as failure:
        lk.check("coal_chain", run_chain)
    line = step.__code__.co_firstlineno + 1
    assert "TypeError: log_f() takes 1 positional argument" in str(failure.value)
    assert f"In step, at line {line} of its cell: return log_f(0, 0, 5)" in str(failure.value)
    assert "In run_chain" in str(failure.value)


def test_a_check_can_be_profiled():
    with cProfile.Profile() as profiler:
        verdict = reach_verdict(normal, lambda n, rng: rng.normal(size=n))
    assert verdict.status == "passed"
    assert "whole_cdf" in str(profiler.getstats())


def test_time_at_a_breakpoint_does_not_count():
    class Waiting(bdb.Bdb):
        def user_line(self, frame):
            time.sleep(1.5)
            self.set_continue()

    def answer():
        Waiting().set_trace()
        return 1

    assert reach_verdict(lambda j: j.value(1), answer, seconds=0.1).status == "passed"


def test_time_while_the_machine_sleeps_does_not_count(monkeypatch):
    times = iter([0, 0.5, 3600, 3600.5])
    monkeypatch.setattr(clock, "time", SimpleNamespace(monotonic=lambda: next(times)))
    wall = clock.WallClock()
    assert [wall.read() for _ in range(3)] == [0.5, 1.5, 2]


def test_an_answer_may_spawn_from_its_generator():
    def answer(n, rng):
        return rng.spawn(1)[0].normal(size=n)

    assert reach_verdict(normal, answer).status == "passed"
