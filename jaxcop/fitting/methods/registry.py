"""From the option that names a fit method to the method that suits the data."""

import dataclasses
from collections.abc import Sequence

from jaxcop.core.checks import check_choice, refuse_unused
from jaxcop.core.notices import warn
from jaxcop.core.options import FitMethodName
from jaxcop.core.tracing import is_traced
from jaxcop.core.types import Optimizer
from jaxcop.families.model import Model
from jaxcop.fitting.auto import Facts, choose
from jaxcop.fitting.methods.base import FitMethod, Solution
from jaxcop.fitting.methods.censored import CensoredLikelihood
from jaxcop.fitting.methods.criterion import Criterion, CriterionFit
from jaxcop.fitting.methods.l2 import L2, MinimumDistance
from jaxcop.fitting.methods.likelihood import PseudoLikelihood
from jaxcop.fitting.methods.moments import RhoInversion, TauInversion
from jaxcop.fitting.observations import Observations
from jaxcop.ranks.ranking import Ranks
from jaxcop.ranks.summaries import Ties

# What a user may pass as a fit method
FitChoice = FitMethodName | L2 | Criterion


class Automatic(FitMethod):
    """A placeholder, until the data are seen and a method is chosen."""

    name = "auto"

    def solve(self, model: Model, sample: Observations) -> Solution:
        raise ValueError(
            'the fit method "auto" looks at the ties, which it cannot do under jit or vmap, or in '
            'a study; pass "mpl", or "censored" if the data have wide ties'
        )


class _WithoutIntervals(PseudoLikelihood):
    """Without ties the censored likelihood is the ordinary one, and needs no sum over pairs."""

    name = CensoredLikelihood.name


FIT_METHODS: dict[str, FitMethod] = {
    method.name: method
    for method in (
        Automatic(),
        PseudoLikelihood(),
        CensoredLikelihood(),
        TauInversion(),
        RhoInversion(),
        MinimumDistance(),
    )
}


def as_fit_method(
    name: str, method: FitChoice, model: Model, optimizer: Optimizer | None = None
) -> FitMethod:
    """The method that the user means, if it can fit the model; ``name`` is the argument."""
    if isinstance(method, Criterion):
        is_twice = optimizer is not None and method.optimizer is not None
        refuse_unused("a Criterion that has its own", optimizer=is_twice)
        return CriterionFit.of(Criterion(method.loss, optimizer or method.optimizer))
    if callable(method):
        raise TypeError(f"{name} is a function; to minimise it, pass Criterion(loss)")
    if not isinstance(method, L2) and check_choice(name, method, FIT_METHODS) != "l2":
        refuse_unused(f"{name}={method!r}", optimizer=optimizer is not None)
        FIT_METHODS[method].check(model)
        return FIT_METHODS[method]
    options = method.as_of_now() if isinstance(method, L2) else L2()
    refuse_unused("a fit", studentise=options.studentise is not None)
    if optimizer is None:
        return MinimumDistance(options)
    refuse_unused("an L2 that has its own", optimizer=options.optimizer is not None)
    return MinimumDistance(dataclasses.replace(options, optimizer=optimizer))


def settled_fit(
    method: FitMethod,
    samples: Sequence[Ranks],
    *,
    option: str = "fit_method",
    breaks_ties: bool = False,
) -> FitMethod:
    """One method for all the samples, if they are concrete. ``option`` is the argument's name."""
    is_censored = any(ranks.censored is not None for ranks in samples)
    is_automatic = isinstance(method, Automatic)
    if is_censored and not (is_automatic or method.reads_intervals):
        raise ValueError(f"{option}={method.name!r} cannot allow for censored values; leave it out")
    if breaks_ties and (is_censored or method.reads_intervals):
        raise ValueError(
            'a censored fit keeps the ties, and ties="random" breaks them; leave that out'
        )
    if is_traced(samples):
        return method
    if method.reads_intervals:
        has_intervals = is_censored or any(Ties(ranks).are_possible for ranks in samples)
        return method if has_intervals else _WithoutIntervals()
    best = FIT_METHODS[choose("fit", map(Facts, samples))]
    if is_automatic:
        method = PseudoLikelihood() if breaks_ties else best
    if best.reads_intervals and not method.reads_intervals:
        on = "ties broken at random" if breaks_ties else "average ranks"
        also = ' and leave ties="random" out' if breaks_ties else ""
        warn(
            f"the data have wide ties, which bias a fit by {method.name!r} on {on}, and with it "
            f'standard errors, intervals, AIC and tests; pass {option}="censored"{also}'
        )
    return method
