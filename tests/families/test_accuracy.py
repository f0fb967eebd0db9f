"""Every family against mpmath: in both precisions, at extreme parameters and in the corners."""

import itertools

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import jaxcop as jc
from jaxcop.families.accurate import quantile_by_search
from tests.families import exact
from tests.families.test_contract import EXTREME, MODERATE
from tests.support import slope

slow = pytest.mark.slow
# On the logarithm of a value, relative to one plus its size
TOLERANCES = {np.float32: 1e-3, np.float64: 1e-8}
AXIS = np.float32([1e-30, 1e-6, 1e-3, 0.3, 0.6, 0.999, 1 - 2.0**-22]).tolist()
POINTS = list(itertools.product(AXIS, repeat=2))


def in_float32(copula):
    return jax.tree.map(lambda leaf: float(np.float32(leaf)), copula)


BUILT = [
    jc.Khoudraji(jc.Gumbel(4.0), (0.5, 0.0)),
    jc.Khoudraji(jc.Gumbel(30.0), (0.0, 0.0)),
    jc.Khoudraji(jc.Clayton(6.0), (0.2, 0.9)),
    jc.Khoudraji(jc.Galambos(2.0), (1.0, 0.3)),
]
ALL = [in_float32(each) for each in [*MODERATE, *EXTREME, *BUILT]]
ELLIPTICAL = [each for each in ALL if isinstance(each, jc.Gaussian | jc.StudentT)]
CLOSED = [each for each in ALL if each not in ELLIPTICAL]
TURNED = [jc.Rotated(each, angle) for each in CLOSED for angle in (90, 180, 270)]


def assert_relatively_close(got, true, name, is_log=False):
    """Values below the type's range only have to be tiny."""
    got, floor = np.asarray(got), np.log(np.finfo(got.dtype).tiny) + 15
    true = np.array([float(exact.mp.log(each)) if each > 0 else -np.inf for each in true])
    floor = -600 if is_log else floor  # the differences resolve no smaller density
    with np.errstate(divide="ignore"):
        log_got, true = np.maximum(got if is_log else np.log(got), floor), np.maximum(true, floor)
    wrong = ~(np.abs(log_got - true) <= TOLERANCES[got.dtype.type] * (1 + np.abs(true)))
    assert not wrong.any(), (name, got.dtype, np.c_[POINTS, log_got, true][wrong][:3])


def assert_inverts(copula, dtype, partial):
    """The true quantile lies within a small relative distance."""
    margin, floor = 30 * TOLERANCES[dtype], 1e6 * float(np.finfo(dtype).tiny)
    found = np.asarray(copula.inverse_rosenblatt(dtype(POINTS)))[:, 1].tolist()
    for (u, w), v in zip(POINTS, found, strict=True):
        below, above = v * (1 - margin), v * (1 + margin)
        assert v < max(floor, 1e-200) or partial(u, below) <= w * (1 + margin), (dtype, u, w, v)
        assert above >= 1 or partial(u, max(above, floor, 1e-200)) >= w * (1 - margin), (
            dtype,
            u,
            w,
            v,
        )


def check_pair(copula, true, partial):
    for dtype in TOLERANCES:
        with jax.enable_x64(dtype is np.float64):
            u = dtype(POINTS)
            assert_relatively_close(copula.cdf(u), true[0], "cdf")
            assert_relatively_close(copula.partial(u, 0), true[1], "partial 0")
            assert_relatively_close(copula.partial(u, 1), true[2], "partial 1")
            assert_relatively_close(copula.logpdf(u), true[3], "logpdf", is_log=True)
            assert_inverts(copula, dtype, partial)


@slow
@pytest.mark.parametrize("copula", [*CLOSED, *TURNED, jc.BB1(1e3, 1e3)], ids=repr)
def test_closed_forms_keep_their_relative_accuracy(copula):
    true = list(zip(*(exact.pair(copula, *point) for point in POINTS), strict=True))
    check_pair(copula, true, lambda u, v: exact.partial(copula, u, v))


@slow
@pytest.mark.parametrize("copula", ELLIPTICAL, ids=repr)
def test_elliptical_pairs_keep_their_relative_accuracy(copula):
    cdfs = {point: exact.elliptical_cdf(copula, *point) for point in POINTS if point[0] <= point[1]}
    true = [
        [cdfs[min(point), max(point)] for point in POINTS],
        [exact.elliptical_partial(copula, u, v) for u, v in POINTS],
        [exact.elliptical_partial(copula, v, u) for u, v in POINTS],
        [exact.few.exp(exact.elliptical_logpdf(copula, point)) for point in POINTS],
    ]
    check_pair(copula, true, lambda u, v: exact.elliptical_partial(copula, u, v))
    for angle, corr in ((90, -copula.corr), (180, copula.corr), (270, -copula.corr)):
        same = copula._replace(corr=corr)
        assert_allclose(jc.Rotated(copula, angle).cdf(POINTS), same.cdf(POINTS), rtol=1e-12)


WIDE = [
    *(family(theta) for family in (jc.Clayton, jc.Frank) for theta in (0.125, 2.0, 30.0)),
    *(family(theta) for family in (jc.Gumbel, jc.Joe) for theta in (1.125, 2.0, 15.0)),
    jc.BB1(0.75, 1.75),
    jc.Gaussian(0.5),
    jc.StudentT(0.25, 3.5),
]


@slow
@pytest.mark.parametrize("dim", [3, 36, 200])
@pytest.mark.parametrize("pair", WIDE, ids=repr)
def test_many_dimensions(pair, dim):
    copula = type(pair)(*jax.tree.leaves(pair), dim=dim)
    is_elliptical = isinstance(pair, jc.Gaussian | jc.StudentT)
    points = np.float32([np.resize(each, dim) for each in ([0.1], [0.9, 0.99], [1e-4, 0.5, 0.7])])
    logpdf = exact.elliptical_logpdf if is_elliptical else exact.wide_logpdf
    true = [float(logpdf(copula, point)) for point in points.tolist()]
    for dtype, tolerance in TOLERANCES.items():
        with jax.enable_x64(dtype is np.float64):
            assert_allclose(copula.logpdf(dtype(points)), true, rtol=tolerance, atol=tolerance)
            if not is_elliptical:
                cdfs = [float(exact.cdf(copula, *map(exact.mp.mpf, u))) for u in points.tolist()]
                assert_allclose(copula.cdf(dtype(points)), cdfs, rtol=tolerance, atol=1e-35)


@pytest.mark.parametrize(
    ("call", "right"),
    [
        *(
            (lambda d=d: jc.Frank(2.0, dim=d).logpdf(np.full(d, 0.1)), right)
            for d, right in ((17, 10.017), (20, 11.933), (36, 22.150), (100, 63.02))
        ),
        (lambda: jc.Joe(2.0, dim=30).logpdf(np.full(30, 0.1)), 16.94),
        (lambda: jc.Rotated(jc.Clayton(2.0), 180).cdf([1e-4, 1e-4]), 3.0e-8),
        (lambda: jc.Plackett(0.1).cdf([0.5, 1e-6]), 9.09e-8),
        (lambda: jc.Frank(-5.0).cdf([0.5, 1e-6]), 7.59e-8),
        (lambda: jc.Galambos(1.0).inverse_rosenblatt([1e-3, 1e-6])[1], 1.42e-8),
        (lambda: jc.Khoudraji(jc.Gumbel(30.0), (0.0, 0.0)).logpdf([0.001, 0.9]), -119.55),
        (lambda: jc.FarlieGumbelMorgenstern(-1.0).logpdf([1e-9, 1e-9]), -19.34),
        (lambda: jc.BB1(1e3, 1e3).partial([1e-6, 1e-3], 0), 1.0),
        (lambda: jax.grad(lambda t: jc.Frank(t, dim=3).cdf([0.5] * 3))(0.0), 0.0391),
    ],
)
def test_hard_values_in_float32(call, right):
    with jax.enable_x64(False):
        assert_allclose(call(), right, rtol=3e-3)


@pytest.mark.parametrize(
    "copula",
    [
        *(jc.Joe(theta) for theta in (1.0, 1 + 2.0**-20, 1 + 2.0**-5, 150.0)),
        *(jc.BB1(*each) for each in ((0.0, 1.0), (0.0, 15.0), (2.0**-4, 1.25), (20.0, 1.0))),
    ],
    ids=repr,
)
def test_a_fixed_number_of_steps_finds_the_quantile_that_a_search_finds(copula):
    searched = jax.jit(lambda copula, w: quantile_by_search(copula._log_partial, w, 0))
    true = searched(copula, np.transpose(POINTS))
    assert_allclose(copula.inverse_rosenblatt(POINTS)[:, 1], true, rtol=1e-11)
    with jax.enable_x64(False):
        found = copula.inverse_rosenblatt(np.float32(POINTS))[:, 1]
    assert_allclose(found, true, rtol=1e-4, atol=1e-35)


def test_the_density_on_a_face_is_that_just_inside():
    copula = jc.Khoudraji(jc.Gumbel(4.0), (0.5, 0.0))
    inside = exact.pair(copula, 0.5, np.finfo(float).tiny)[3]
    assert_allclose(copula.logpdf([0.5, 0.0]), float(exact.mp.log(inside)), rtol=1e-9)


@pytest.mark.parametrize(
    "copula",
    [
        jc.Frank(2.0, dim=30),
        *(
            pytest.param(type(each)(*jax.tree.leaves(each), dim=50), marks=slow)
            for each in WIDE[:-2]
        ),
    ],
    ids=repr,
)
def test_draws_in_many_dimensions_have_uniform_margins_and_the_right_tau(copula):
    with jax.enable_x64(False):
        u = np.asarray(copula.sample(jax.random.key(0), 4000))
        assert min(stats.kstest(column, "uniform").pvalue for column in u.T) > 1e-3 / copula.dim
        assert_allclose(stats.kendalltau(u[:, 0], u[:, -1])[0], copula.kendall_tau(), atol=0.04)


@slow
def test_a_fit_in_85_dimensions():
    with jax.enable_x64(False):
        draws = jc.Frank(2.0, dim=85).sample(jax.random.key(0), 100)
        found = jc.estimate(jc.pseudo_obs(draws), "frank")
    assert found.converged
    assert 1.5 < found.copula.theta < 2.5


def every_method(copula):
    u = np.random.default_rng(0).uniform(0.1, 0.9, (4, copula.dim))
    methods = (copula.cdf, copula.logpdf, copula.rosenblatt, copula.inverse_rosenblatt)
    values = [method(u) for method in methods]
    values += [copula.partial(u, 1), copula.kendall_tau(), copula.spearman_rho()]
    if not isinstance(copula, jc.Khoudraji):  # its draws are maxima, which have kinks
        values.append(copula.sample(jax.random.key(0), 5))
    return jax.numpy.stack([each.sum() for each in values])


@slow
@pytest.mark.parametrize(
    "copula",
    [
        *(family(0.0, dim=d) for family in (jc.Clayton, jc.Frank, jc.Gaussian) for d in (2, 3)),
        *(family(1.0, dim=d) for family in (jc.Gumbel, jc.Joe) for d in (2, 3)),
        *(jc.BB1(0.0, 1.0, dim=d) for d in (2, 3)),
        *(jc.StudentT(0.3, 4.5, dim=d) for d in (2, 3)),
        jc.Plackett(1.0),
        jc.AliMikhailHaq(0.0),
        jc.FarlieGumbelMorgenstern(0.0),
        jc.Galambos(1.3),
        jc.HueslerReiss(1.6),
        jc.Rotated(jc.Clayton(0.0), 90),
        jc.Rotated(jc.Joe(1.0), 180),
        jc.Rotated(jc.BB1(0.8, 1.7), 180),
        jc.Khoudraji(jc.Gumbel(2.0), (0.5, 0.0)),
    ],
    ids=repr,
)
def test_gradients_of_every_method_in_every_parameter(copula):
    # Differences on one side, since independence is often the end of the range
    values, gradients = jax.jit(every_method), jax.jit(jax.jacrev(every_method))(copula)
    for name in copula._transforms:
        at = [values(copula._replace(**{name: getattr(copula, name) + k * 1e-4})) for k in range(3)]
        numeric = (4 * at[1] - 3 * at[0] - at[2]) / 2e-4
        assert_allclose(getattr(gradients, name), numeric, rtol=1e-4, atol=1e-4, err_msg=name)


@slow
def test_the_gradient_of_draws_from_a_frailty_is_unbiased():
    def moment(theta):  # 12 E UV - 3
        u = jc.Frank(theta, dim=6).sample(jax.random.key(0), 20_000)
        return 12 * ((u[:, 0] - 0.5) * (u[:, 5] - 0.5)).mean()

    true = slope(lambda theta: jc.Frank(theta).spearman_rho(), 3.0)
    assert_allclose(jax.grad(moment)(3.0), true, rtol=0.05)
