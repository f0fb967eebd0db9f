"""A vine, against the Gaussian copula that it can be, against draws, and against vinecopulib."""

import itertools
import json

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import jaxcop as jc
from jaxcop.families.conditional import conditional_quantiles
from jaxcop.families.records import from_record, to_record
from tests.families import exact
from tests.support import slope

CORR = np.array([[1, 0.6, 0.3, -0.2], [0.6, 1, 0.5, 0.1], [0.3, 0.5, 1, 0.4], [-0.2, 0.1, 0.4, 1]])
D_VINE = [(0, 1, ()), (1, 2, ()), (2, 3, ()), (0, 2, (1,)), (1, 3, (2,)), (0, 3, (1, 2))]
U, KEY = np.random.default_rng(0).uniform(0.02, 0.98, (5, 4)), jax.random.key(0)
ONE = jc.Independence()


def partial_correlation(first, second, given):
    inverse = np.linalg.inv(CORR[np.ix_(*[[first, second, *given]] * 2)])
    return -inverse[0, 1] / np.sqrt(inverse[0, 0] * inverse[1, 1])


VINE = jc.Vine([(*edge, jc.Gaussian(partial_correlation(*edge))) for edge in D_VINE])
NORMAL = jc.Gaussian(CORR)


@pytest.mark.slow
def test_partial_correlations_make_the_gaussian_copula():
    for method in ("logpdf", "rosenblatt", "inverse_rosenblatt"):
        assert_allclose(getattr(VINE, method)(U), getattr(NORMAL, method)(U), rtol=1e-9)
    normal = stats.multivariate_normal(cov=CORR, seed=0)
    joint = jc.Joint(VINE, [stats.uniform()] * 4)
    for found, scores in ((joint.cdf, U), (joint.survival, 1 - U)):
        value, error = found(U, with_error=True)
        assert_allclose(value, normal.cdf(stats.norm.ppf(scores)), atol=3e-5)
        assert np.all((error > 0) & (error < 1e-4))
    assert_allclose(np.corrcoef(stats.norm.ppf(VINE.sample(KEY, 16_000)).T), CORR, atol=0.025)


@pytest.mark.parametrize(("is_double", "high", "rtol"), [(True, 0.99, 1e-11), (False, 0.95, 1e-5)])
def test_a_conditional_cdf_near_one_keeps_its_digits(is_double, high, rtol):
    first_tree = [(0, 1, (), jc.Gaussian(0.9)), (1, 2, (), jc.Gaussian(0.9))]
    vine = jc.Vine([*first_tree, (0, 2, (1,), jc.Gaussian(0.5))])
    u, across = np.array([[high, 1 - high, high], [1 - high, high, 1 - high]]), 0.81 + 0.5 * 0.19
    normal = stats.multivariate_normal(cov=[[1, 0.9, across], [0.9, 1, 0.9], [across, 0.9, 1]])
    z = stats.norm.ppf(u)
    with jax.enable_x64(is_double):
        assert_allclose(vine.logpdf(u), normal.logpdf(z) - stats.norm.logpdf(z).sum(1), rtol=rtol)


def exact_edge(copula, u, v):
    """The log density, and the normal score of the second coordinate's cdf given the first."""
    if isinstance(copula, jc.StudentT):
        log_density = exact.elliptical_logpdf(copula, (u, v))
        below, above = (exact.elliptical_partial(copula, *x) for x in ((u, v), (1 - u, 1 - v)))
    else:
        is_mixed = isinstance(copula, jc.Mixture)  # of equal parts
        parts = [exact.pair(part, u, v) for part in (copula.components if is_mixed else [copula])]
        _, below, _, density = np.mean(parts, axis=0)
        log_density, above = exact.mp.log(density), 1 - below
    score = stats.norm.ppf(float(below)) if below < above else stats.norm.isf(float(above))
    return float(log_density), score


STRONG = [
    jc.Gumbel(8.0),
    jc.Rotated(jc.Clayton(12.0), 180),
    jc.Frank(45.0),
    jc.Clayton(12.0),
    jc.Rotated(jc.Joe(12.0), 90),
    jc.BB1(3.0, 3.0),
    jc.Galambos(8.0),
    jc.StudentT(0.95, 40.0),
    jc.Mixture([jc.Gumbel(8.0), jc.Rotated(jc.Gumbel(9.0), 180)], [0.5, 0.5]),
]


@pytest.mark.parametrize(
    "pair",
    [pytest.param(x, marks=pytest.mark.slow if k else ()) for k, x in enumerate(STRONG)],
    ids=str,
)
def test_any_edge_hands_on_both_tails(pair):
    vine = jc.Vine([(1, 0, (), pair), (1, 2, (), pair), (0, 2, (1,), jc.Gaussian(0.5))])
    for first, middle in itertools.product([1 / 128, 127 / 128], repeat=2):
        log_density, score = exact_edge(pair, middle, first)
        expected = 2 * log_density + score**2 / 3 - np.log(0.75) / 2
        assert vine.logpdf([first, middle, first]) == pytest.approx(expected, rel=1e-8)
        last = conditional_quantiles(
            vine, (0, 1), (2,), np.array([[first], [middle]]), np.array([[0.5]])
        )
        assert exact_edge(pair, middle, last.item())[1] == pytest.approx(score / 2, abs=1e-6)


@pytest.mark.parametrize("given", [{1: 0.9}, {2: 0.2, 1: 0.7}, {0: 0.9, 3: 0.3}], ids=str)
def test_draws_given_any_columns_have_their_law(given):
    known, free = list(given), [j for j in range(4) if j not in given]
    weights = CORR[np.ix_(free, known)] @ np.linalg.inv(CORR[np.ix_(known, known)])
    mean = weights @ stats.norm.ppf(list(given.values()))
    covariance = CORR[np.ix_(free, free)] - weights @ CORR[np.ix_(known, free)]
    scores = stats.norm.ppf(VINE.sample(KEY, 4000, given))[:, free]
    assert_allclose(scores.mean(axis=0), mean, atol=0.05)
    assert_allclose(np.cov(scores.T), covariance, atol=0.07)
    quantile = jc.Joint(VINE, [stats.uniform()] * 4).conditional_quantile(0.9, free[0], given)
    assert quantile == pytest.approx(
        stats.norm.cdf(mean[0] + 1.2816 * covariance[0, 0] ** 0.5), abs=0.01
    )


def assert_gaussian_given(draws, given):
    """Whitened by the closed form, the scores are independent standard normals, with no ties."""
    known, free = list(given), [j for j in range(4) if j not in given]
    scores = stats.norm.ppf(np.asarray(draws, float)).T
    weights = CORR[np.ix_(free, known)] @ np.linalg.inv(CORR[np.ix_(known, known)])
    factor = np.linalg.cholesky(CORR[np.ix_(free, free)] - weights @ CORR[np.ix_(known, free)])
    white = np.linalg.solve(factor, scores[free] - weights @ scores[known])
    for j in known:
        assert_allclose(draws[:, j], given[j], rtol=1e-6)
    assert min(stats.kstest(each, "norm").pvalue for each in white) > 1e-3
    with_next = np.concatenate([white[:, :-1], white[:, 1:]])
    assert_allclose(np.cov(with_next), np.eye(2 * len(free)), atol=5 / len(draws) ** 0.5)
    assert len(np.unique(white[0])) > 0.99 * len(draws)


@pytest.mark.parametrize(
    "given",
    [
        {0: 0.9, 3: 0.3},
        {0: 0.9999, 2: 0.0001},  # far from the first proposals, and column 3 has no weight
        {0: 0.9, 1: 0.6, 3: 0.3},
        {0: np.linspace(0.05, 0.95, 4000), 2: 0.7},
    ],
    ids=["ends", "conflicting", "all but one", "one for each draw"],
)
def test_draws_from_proposals_have_the_closed_form(given):
    n = 4000 if np.ndim(given[0]) else 16_000
    assert_gaussian_given(VINE.sample(KEY, n, given), given)


@pytest.mark.slow
@pytest.mark.parametrize("others", [{2: 0.2}, {1: 0.6, 3: 0.3}, {2: np.full(2000, 0.2)}])
def test_draws_from_proposals_work_under_jit_in_float32(others):
    with jax.enable_x64(False):
        draws = jax.jit(lambda vine, first: vine.sample(KEY, 2000, {0: first, **others}))(VINE, 0.9)
    assert_gaussian_given(draws, {0: 0.9, **others})


@pytest.mark.slow
def test_draws_by_rejection_are_the_same_under_jit_and_grad():
    def total(first):
        return VINE.sample(KEY, 100, {0: first, 2: 0.2}).sum()

    value, gradient = jax.jit(jax.value_and_grad(total))(0.9)
    assert_allclose(value, total(0.9), rtol=1e-9)
    assert np.isfinite(gradient)


@pytest.mark.parametrize("given", [{0: 0.01, 2: 0.99}, {0: 0.99, 2: 0.01}], ids=str)
def test_draws_given_values_that_no_proposal_suits_get_a_warning(given):
    chain = jc.Vine([(j, j + 1, (), jc.Gaussian(0.9999)) for j in range(3)])
    with pytest.warns(jc.JaxcopWarning, match="accepts few proposals"):
        chain.sample(KEY, 4000, given)


def test_conditions_that_few_proposals_meet_get_a_warning():
    chain = jc.Vine([(0, 1, (), jc.Gaussian(0.9999)), (1, 2, (), jc.Gaussian(0.9999))])
    with pytest.warns(jc.JaxcopWarning, match="proposals have an effective sample size of about"):
        jc.Joint(chain, [stats.uniform()] * 3).conditional_quantile(0.5, 1, {0: 0.4, 2: 0.6})


@pytest.mark.slow
def test_it_works_under_jit_vmap_and_grad():
    def totals(theta):
        edges = [(0, 1, (), jc.Rotated(jc.Clayton(theta), 90)), (2, 1, (), jc.Frank(3.0))]
        vine = jc.Vine([*edges, (0, 2, (1,), jc.Gumbel(1.5))])
        values = vine.logpdf(U[:, :3]), vine.cdf(U[:, :3]), vine.sample(KEY, 5)
        return jnp.stack([each.sum() for each in values])

    assert_allclose(jax.jit(jax.vmap(totals))(jnp.array([1.0, 2.0]))[1], totals(2.0), rtol=1e-9)
    assert_allclose(jax.jit(jax.jacrev(totals))(2.0), slope(totals, 2.0), rtol=1e-5)
    assert_allclose(VINE.kendall_tau(), NORMAL.kendall_tau(), atol=0.01)


@pytest.mark.parametrize(
    ("edges", "message"),
    [
        ([(0, 1, ()), (1, 2, ()), (0, 2, ())], "edge 0, 2 .* cycle"),
        ([*D_VINE[:3], (0, 3, (1,))], r"edge 0, 3 \| 1 .* column 3 given \[1\]"),
        ([*D_VINE[:3], (0, 2, (1,))], "tree 2 .* needs 2 edges"),
        ([(0, 1, ()), (2, 2, ())], "edge 2, 2 .* twice"),
        ([(0, 1, ())], "three columns"),
    ],
)
def test_what_is_no_regular_vine_is_named(edges, message):
    with pytest.raises(ValueError, match=message):
        jc.Vine([(*edge, ONE) for edge in edges])


def test_it_is_stored_with_its_order():
    vine = jc.Vine(VINE.edges, order=[2, 1, 3, 0])
    again = from_record(json.loads(json.dumps(to_record(vine))), ())
    assert_allclose(again.rosenblatt(U), vine.rosenblatt(U))
    assert_allclose(again.rosenblatt(U)[:, 2], U[:, 2])
    with pytest.raises(ValueError, match="cannot draw the columns in the order"):
        jc.Vine(VINE.edges, order=[0, 3, 1, 2])


@pytest.mark.slow
@pytest.mark.parametrize("shape", ["C", "D", "random", "cut"])
def test_vinecopulib_has_the_same_density_and_transform(shape):
    peer = pytest.importorskip("pyvinecopulib")
    values = {"gaussian": [0.5], "student": [-0.4, 4.5], "frank": [-3.0], "indep": []}
    rotated = {"clayton": [1.2], "gumbel": [1.6], "joe": [1.5], "bb1": [0.6, 1.3]}
    kinds = [(*each, 0) for each in values.items()]
    kinds += [(*each, angle) for each in rotated.items() for angle in (0, 90, 180, 270)]
    order = [3, 1, 8, 5, 2, 7, 4, 6]
    structure = {"C": peer.CVineStructure(order), "D": peer.DVineStructure(order)}.get(shape)
    pairs = iter(
        peer.Bicop(getattr(peer.BicopFamily, name), angle, np.reshape(x, (len(x), min(len(x), 1))))
        for name, x, angle in kinds * 2
    )
    theirs = peer.Vinecop.from_structure(
        structure=structure or peer.RVineStructure.sample(8, seeds=[1]),
        pair_copulas=[
            [next(pairs) for _ in range(7 - t)] for t in range(3 if shape == "cut" else 7)
        ],
    )
    u = theirs.sample(50, seeds=[1])
    ours = jc.Vine.from_json(theirs.to_json())
    assert_allclose(ours.pdf(u), theirs.pdf(u), rtol=1e-6)
    assert_allclose(ours.rosenblatt(u), theirs.rosenblatt(u), atol=1e-6)
    reordered = jc.Vine(ours.edges)
    back = peer.Vinecop.from_json(reordered.to_json())
    assert_allclose(back.pdf(u), theirs.pdf(u), rtol=1e-6)
    assert_allclose(back.rosenblatt(u), reordered.rosenblatt(u), atol=1e-6)


def test_what_one_side_lacks_is_refused_by_name():
    for copula, message in (jc.Plackett(2.0), "Plackett"), (jc.StudentT(0.5, 80.0), "df = 80"):
        with pytest.raises(ValueError, match=f"edge 1, 2 .*{message}"):
            jc.Vine([(0, 1, (), ONE), (1, 2, (), copula)]).to_json()
    with pytest.raises(ValueError, match="family BB7"):
        jc.Vine.from_json(VINE.to_json().replace("Gaussian", "BB7"))
    with pytest.raises(ValueError, match="not a vine in vinecopulib's JSON"):
        jc.Vine.from_json("[]")


@pytest.mark.parametrize("rows", [[], [[2, 3], [3]]], ids=["no trees", "no copulas"])
def test_a_bare_structure_of_vinecopulib_is_independence(rows):
    structure = {"order": [1, 3, 2], "array": {"d": 3, "t": len(rows), "data": rows}}
    vine = jc.Vine.from_json(json.dumps({"structure": structure, "pair copulas": None}))
    assert vine.order == (1, 2, 0)
    assert_allclose(vine.pdf(U[:, :3]), 1)


def first_pair(stored):
    return stored["pair copulas"]["tree0"]["pc0"]


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda x: x["pair copulas"]["tree1"].pop("pc1"), r"lacks pc1 of tree1, for the edge 2, 0"),
        (lambda x: x["pair copulas"].pop("tree2"), "lacks pc0 of tree2"),
        (lambda x: first_pair(x).update(fam="Student"), r'"par" of the edge 3, 2 .*df'),
        (lambda x: first_pair(x)["par"].update(data=[0.5, 4]), '"par" of the edge 3, 2'),
        (lambda x: first_pair(x)["par"].update(data=[1.5]), "on the edge 3, 2, .*corr"),
        (lambda x: first_pair(x).update(rot=None), "on the edge 3, 2, angle"),
        (lambda x: x["structure"]["array"]["data"].pop(), '"array" must have 3 trees'),
        (lambda x: x["structure"]["array"]["data"].clear(), '"array" must have 3 trees'),
        (lambda x: x["structure"]["order"].pop(), '"order" must have each number from 1 to 4'),
    ],
)
def test_damaged_json_is_no_other_vine(damage, message):
    stored = json.loads(VINE.to_json())
    damage(stored)
    with pytest.raises(ValueError, match=message):
        jc.Vine.from_json(json.dumps(stored))
