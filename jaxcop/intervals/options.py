"""From the options of ``confidence_interval`` and its relatives to a checked interval."""

from jaxcop.core.checks import check_choice, check_flag, check_share, refuse_unused
from jaxcop.core.options import Draw, IntervalKind, IntervalMethod, MultiplierDistribution
from jaxcop.fitting.auto import Facts, choose
from jaxcop.intervals.copula_target import CopulaTarget
from jaxcop.intervals.interval import Interval
from jaxcop.intervals.targets import LINEAR, Target
from jaxcop.ranks.ranking import Ranks
from jaxcop.resampling.lags import LagRule
from jaxcop.resampling.plan import Plan
from jaxcop.resampling.schedule import Schedule


def checked_interval(
    target: Target,
    level: float,
    lag_rule: LagRule,
    schedule: Schedule,
    method: IntervalMethod | Draw = "auto",
    kind: IntervalKind = "percentile",
    multipliers: MultiplierDistribution | None = None,
    *,
    simultaneous: bool = False,
    ranks: Ranks | None = None,
) -> Interval:
    """The default is the percentile bootstrap, of rows or of blocks, less any bias that matters."""
    corrects_bias = method == "auto" and kind == "percentile"
    check_choice("interval", kind, IntervalKind)
    if callable(method):
        refuse_unused("a custom resampling function", time_series=lag_rule.time_series)
        plan = Plan.checked("own", schedule, lag_rule, multipliers)._replace(draw=method)
        method = "bootstrap"  # the checks below treat a user's draws as a bootstrap
    else:
        check_choice("method", method, IntervalMethod)
        plan = Plan.checked(method, schedule, lag_rule, multipliers)
    if check_flag("simultaneous", simultaneous):
        refuse_unused("a simultaneous band", interval=kind != "percentile")
    if method == "asymptotic":
        schedule.refuse(
            'method="asymptotic"', interval=kind != "percentile", simultaneous=simultaneous
        )
    if method == "auto":
        needs_draws = simultaneous or kind != "percentile" or schedule.is_asked_for
        facts = Facts(ranks, lag_rule.time_series, needs_draws=needs_draws)
        method = _automatic(target, kind, facts)
    _check_method_suits(method, target, kind, lag_rule.time_series)
    return Interval(
        target=target,
        plan=plan._replace(method=method) if plan.draw is None else plan,
        kind=kind,
        level=check_share("confidence_level", level, 0.95),
        simultaneous=bool(simultaneous),
        corrects_bias=corrects_bias,
    )


def _automatic(target: Target, kind: IntervalKind, facts: Facts) -> IntervalMethod:
    if not isinstance(target, CopulaTarget):
        return choose("interval", [facts])
    if facts.time_series or target.methods == LINEAR:
        return choose("copula by influence", [facts])
    has_multipliers = kind != "bca" and target.has_influence(facts.ranks)
    return choose("copula", [facts], [] if has_multipliers else ["multiplier"])


def _check_method_suits(
    method: IntervalMethod, target: Target, kind: IntervalKind, time_series: bool
) -> None:
    usable, subject = list(target.methods), target.name
    if time_series:
        usable = [name for name in usable if name in ("block", *LINEAR)]
        subject += " in a time series"
    if method not in usable:
        raise ValueError(
            f"method={method!r} does not apply to {subject}; choose from "
            f"{', '.join(map(repr, usable))}"
        )
    if kind == "bca" and (time_series or method == "multiplier"):
        raise ValueError(
            'interval="bca" needs independent rows and a bootstrap method; use "percentile" or '
            '"basic"'
        )
