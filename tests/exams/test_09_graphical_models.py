"""The exam problems on lecture 9, against enumeration and the project's code."""

import itertools

import numpy as np
import pytest

import lecturekit as lk
from tests.cells import functions_of
from tests.exams.bank import versions


def row(p):
    return {"0": 1 - p, "1": p}


def table(ps):
    return {"0": row(ps[0]), "1": row(ps[1])}


def test_five_mornings():
    for v in versions("Five mornings"):
        draws = []
        for us in v.us.T:
            states = [0]
            for u, chances in zip(us, ([v.snow], v.jam, v.late), strict=True):
                assert abs(u - chances[states[-1]]) > 0.04
                states.append(int(u < chances[states[-1]]))
            draws.append(states[1:])
        assert draws == np.column_stack([v.S, v.J, v.L]).tolist()
        kept = [snow for snow, _, late in draws if late == v.seen]
        assert (len(kept), set(kept)) == (3, {0, 1})
        assert float(v.estimate) == pytest.approx(np.mean(kept))
        network = lk.Network({"S": row(v.snow), "J | S": table(v.jam), "L | J": table(v.late)})
        assert v.p_jam == pytest.approx(network.exact({"J": "1"}))
        assert v.rate == pytest.approx(network.exact({"L": str(v.seen)}))
        assert v.needed * v.rate == pytest.approx(v.wanted, abs=0.5)
        assert abs(v.rate - 0.5) > 0.02  # so the other evidence has another rate


def test_a_gibbs_sampler_for_a_row_of_trees():
    x = np.indices((2, 2, 2))
    states = list(itertools.product([0, 1], repeat=3))
    for v in versions("A Gibbs sampler for a row of trees"):
        f = float(v.a) ** x.sum(axis=0) * v.b ** (x[0] * x[1] + x[1] * x[2])
        conditionals = [f / f.sum(axis=j, keepdims=True) for j in range(3)]
        middle = [conditionals[1][state] for state in ((0, 1, 0), (1, 1, 0), (1, 1, 1))]
        assert middle == pytest.approx([float(chance) for chance in v.chance])
        assert abs(np.array(middle) - 0.5).min() > 0.05
        sweep = np.eye(8)
        for j, conditional in enumerate(conditionals):
            others = np.delete(states, j, axis=1)
            sweep = sweep @ ((others[:, None] == others).all(axis=2) * conditional.ravel())
        start, end = states.index(tuple(v.start)), states.index(tuple(v.end))
        assert v.move == pytest.approx(sweep[start, end])
        stale = [conditionals[j][(*v.start[:j], v.end[j], *v.start[j + 1 :])] for j in range(3)]
        assert v.stale == pytest.approx(np.prod(stale))
        assert not 0.85 < v.stale / v.move < 1.15
        assert v.limit == pytest.approx(np.linalg.matrix_power(sweep, 256)[start] @ x[1].ravel())


def test_the_joint_probability_as_a_weight():
    evidence = {"A": "1", "B": "0"}

    def answers(v, prior):
        network = lk.Network({"C": row(prior), "A | C": table(v.first), "B | C": table(v.second)})
        joint = np.array([network.exact(evidence | {"C": c}) for c in "01"])
        draws = (np.arange(100) + 0.5 < 100 * prior).astype(int)
        his = np.average(draws, weights=joint[draws])
        return joint, draws, his, network.exact({"C": "1"}, given=evidence)

    for v in versions("The joint probability as a weight"):
        joint, draws, his, truth = answers(v, v.prior)
        assert v.his_weights == pytest.approx(joint)
        assert (v.his, v.truth) == pytest.approx((his, truth))
        assert np.average(draws, weights=v.weights[draws]) == pytest.approx(truth)
        assert truth - his > 0.1
        *_, his, truth = answers(v, float(v.fair_prior))
        assert his == pytest.approx(truth)


def test_your_restoration_by_hand():
    project = functions_of("p09")
    for v in versions("Your restoration by hand"):
        scores = []
        for state in (-1, 1):
            x = v.x.copy()
            x[v.i, v.j] = state
            score = project["log_posterior"](x, v.y, v.beta, v.q)
            scores.append([score, score + v.beta * (x[0] @ x[-1] + x[:, 0] @ x[:, -1])])
        down, up = np.exp(scores)
        assert [v.chance, v.joined] == pytest.approx(up / (down + up))
        assert abs(v.chance - v.joined) > 0.05

        def shares(burn_in, v=v):
            pictures = iter(v.chain[1:])
            return project["shares"](lambda x, rng: next(pictures), v.chain[0], burn_in, 5, None)

        assert v.p == pytest.approx(shares(2))
        assert min(abs(v.p - shares(1)).max(), abs(v.p - shares(3)).max()) > 0.1
        picture, forecast = project["restore"](shares(2))
        assert (list(v.picture), v.forecast) == (list(picture), pytest.approx(forecast))
        assert set(picture) == {-1, 1}
