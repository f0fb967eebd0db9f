"""The HTML report on a comparison of families. Its sections depend on the kind of sample."""

import itertools
import warnings
from typing import Any

import numpy as np

from jaxcop.cli.commands import with_flags
from jaxcop.cli.joint import margins_by_column
from jaxcop.cli.page import paragraph, picture, table, whole_page
from jaxcop.core.version import __version__
from jaxcop.core.words import in_words
from jaxcop.covariates.dependence_curve import dependence_curve
from jaxcop.families.independence import Independence
from jaxcop.fitting.fit import fit
from jaxcop.fitting.result import FitResult
from jaxcop.goodness_of_fit.gof_test import gof_test
from jaxcop.intervals.tail_dependence import tail_dependence
from jaxcop.intervals.tail_result import TailResult
from jaxcop.joint.base import Period
from jaxcop.joint.events import DesignEvent
from jaxcop.joint.joint import Joint
from jaxcop.model_choice.compare_result import Comparison
from jaxcop.models.vine import unsupported_by_vines
from jaxcop.samples.sample import Sample

_MOST_SHOWN = 6


def _as_printed(result: FitResult | TailResult | DesignEvent) -> str:
    """A result's table, with the heading, the digits and the notes that it prints."""
    numbers = table(*result._printed_table(), caption=result._caption())
    return numbers + "".join(map(paragraph, result._footnotes()))


def _worst_pair(data: Sample, result: Comparison) -> tuple[Any, ...]:
    """The pair of shown columns on which the model is furthest from the empirical copula."""
    from jaxcop.plot.inputs import read_pair
    from jaxcop.plot.unit_square import misfit_surface

    pairs, model = itertools.combinations(data.columns[:_MOST_SHOWN], 2), result._selected()
    return max(pairs, key=lambda p: np.abs(misfit_surface(*read_pair(data, p, model))).max())


def _vine_section(data: Sample, result: Comparison) -> dict[str, list[str]]:
    import jaxcop.plot as plot

    if len(data.columns) < 3 or unsupported_by_vines(data._data, takes_wide_ties=True):
        return {}
    remarks, is_series = [], result.best.lags is not None
    if unsupported_by_vines(data._data):
        fitted = fit(data, "vine", time_series=is_series)
    else:
        test = gof_test(data, "vine", rng=result.best.seed, time_series=is_series)
        verdict = "is not rejected" if test.pvalue > 0.05 else "is rejected"
        fitted = test.fit
        null = f"The null hypothesis that {test._null_statement}"
        remarks = [f"{null} {verdict} at 5%, with the p-value {test.pvalue:.3f}.", *test._notes]
    return {
        "A vine": [
            paragraph("A vine copula is built from bivariate copulas, each with its own family."),
            *map(paragraph, remarks),
            _as_printed(fitted),
            picture("the first tree", lambda f: plot.vine(fitted, ax=f.gca())),
            picture("the second tree", lambda f: plot.vine(fitted, 2, ax=f.gca())),
        ]
    }


def _curve_section(data: Sample, result: Comparison, pair: Any) -> dict[str, list[str]]:
    import jaxcop.plot as plot

    best = result.best
    if best.lags is None:
        return {}
    try:
        curve = dependence_curve(data._of_columns(pair), rng=best.seed, time_series=True)
    except ValueError as refusal:
        return {
            "Dependence over time": [
                paragraph(f"The dependence curve could not be estimated: {refusal}.")
            ]
        }
    is_constant = curve.low.max() <= curve.high.min()
    verdict = "contains a constant" if is_constant else "contains no constant"
    return {
        "Dependence over time": [
            paragraph(
                f"The simultaneous confidence band for Kendall's tau of {in_words(pair)} "
                f"{verdict}. The fits above assume that the dependence is constant."
            ),
            picture("the curve", lambda f: plot.dependence_curve(curve, ax=f.gca())),
        ]
    }


def check_report_options(
    data: Sample,
    margins: list[str] | None = None,
    periods: list[float] | None = None,
    events_per_year: float | None = None,
) -> None:
    """Refuse margins that cannot be fitted and impossible periods, before the analysis starts."""
    if margins or periods or events_per_year:
        with warnings.catch_warnings(action="ignore"):
            joint = Joint(
                Independence(dim=len(data.columns)), margins_by_column(data, margins), data=data
            )
        for period in periods or ():
            joint._probability_of("and", Period.checked(period, events_per_year, None))


def _joint_sections(
    data: Sample,
    result: Comparison,
    margins: list[str] | None = None,
    periods: list[float] | None = None,
    events_per_year: float | None = None,
) -> dict[str, list[str]]:
    import jaxcop.plot as plot

    if not (margins or periods):
        return {}
    model = result._selected()
    joint = Joint(model, margins_by_column(data, margins), data=data)
    rate: dict[str, Any] = {"events_per_year": events_per_year}

    def of_margin(name: str | int) -> str:
        return picture("a margin", lambda f: plot.margin(joint, name, ax=f.gca(), **rate))

    checks = [paragraph(repr(margin).replace("\n", "; ")) for margin in joint.margins.values()]
    sections = {"The margins": [*checks, *map(of_margin, data.columns[:_MOST_SHOWN])]}
    if periods:
        elements = sections["Return periods"] = [
            paragraph(
                f"Under the {model.family} copula, for events in which every column exceeds its "
                "value."
            ),
            paragraph(f"It has {result._reason_for_selection}."),
        ]
        try:
            elements += [_as_printed(joint.design_event(period, **rate)) for period in periods]
            if len(data.columns) == 2:
                elements.append(
                    picture(
                        "the curves",
                        lambda f: plot.return_periods(joint, periods, ax=f.gca(), **rate),
                    )
                )
        except ValueError as refusal:
            elements.append(paragraph(f"{refusal}.", "warning"))
    return sections


def _paragraphs_with_flags(data: Sample, texts: list[str]) -> list[str]:
    return [paragraph(with_flags(text, None, list(map(str, data.columns)))) for text in texts]


def _conclusion(data: Sample, result: Comparison) -> list[str]:
    kept = [row.family for row in result if row.pvalue > 0.05]
    verdict = [f"Not rejected at 5%: {in_words(kept)}."] if kept else result._what_next()
    choice = f"The {result._selected().family} copula has {result._reason_for_selection}."
    return _paragraphs_with_flags(data, [choice, *verdict])


def _comparison(data: Sample, result: Comparison) -> list[str]:
    import jaxcop.plot as plot

    notes = [f"Note: {remark}" for remark in result.best._remarks] + result._notes_by_family()
    return [
        paragraph(
            "Each row tests the null hypothesis that the copula belongs to that family. A small "
            "p-value is evidence against the family."
        ),
        table(*result._printed_table()),
        *_paragraphs_with_flags(data, [f"{result._settings()}.", *notes]),
        picture("the p-values", lambda f: plot.comparison(result, ax=f.gca())),
    ]


def _sections(data: Sample, result: Comparison) -> dict[str, list[str]]:
    import jaxcop.plot as plot

    best, pair = result._selected(), _worst_pair(data, result)
    shown, is_series = data._of_columns(data.columns[:_MOST_SHOWN]), best.lags is not None
    if best.fit.n_censored:  # censoring hides the empirical tails
        family, threshold = best.family, data.n**-0.5
        tails = tail_dependence(
            shown, threshold, family=family, rng=best.seed, time_series=is_series
        )
    else:
        tails = tail_dependence(shown, rng=best.seed, time_series=is_series)
    ranks = [
        picture("the ranks", lambda f: plot.scatter_matrix(shown, figure=f), is_large=True)
        if len(data.columns) > 2
        else picture("the ranks", lambda f: plot.pseudo_obs(data, ax=f.gca()))
    ]
    return {
        "The data": [
            paragraph(
                "A copula is fitted to the pseudo-observations: each column's ranks over n + 1."
            ),
            *ranks,
        ],
        "The selected model": [
            _as_printed(best.fit),
            picture("the fit", lambda f: plot.fit(data, best, pair=pair, ax=f.gca())),
            picture(
                "the fit, on normal scores",
                lambda f: plot.fit(data, best, pair=pair, scale="normal", ax=f.gca()),
            ),
        ],
        "Lack of fit": [
            paragraph(
                "The plot shows the empirical copula minus the fitted one, C_n - C_theta. Red is "
                "positive: more rows lie below and to the left than the model expects. Blue is "
                "negative."
            ),
            picture("the misfit", lambda f: plot.misfit(data, best, pair=pair, ax=f.gca())),
        ],
        "Tail dependence": [
            _as_printed(tails),
            picture(
                "tail dependence",
                lambda f: plot.tail_dependence(
                    data, best, pair=pair, time_series=is_series, rng=best.seed, ax=f.gca()
                ),
            ),
        ],
        **_vine_section(data, result),
        **_curve_section(data, result, pair),
    }


def report_page(
    description: str, data: Sample, result: Comparison, warned: list[str], **options: Any
) -> str:
    """The page. The list ``warned`` is read last, since making the sections may add to it."""
    sections = {
        "Goodness of fit": _comparison(data, result),
        **_sections(data, result),
        **_joint_sections(data, result, **options),
    }
    source, *about = description.splitlines()
    notices = [paragraph(text, "warning") for text in dict.fromkeys(warned)]
    sections = {
        "Conclusion": _conclusion(data, result),
        "Warnings": notices or [paragraph("There were none.")],
        **sections,
    }
    body = [f"<h2>{title}</h2>\n" + "\n".join(elements) for title, elements in sections.items()]
    made = f"Made by jaxcop {__version__}, with the seed {result.best.seed}."
    heading = ["<h1>Which copula fits?</h1>", *map(paragraph, [source, *about])]
    return whole_page(source, [*heading, *body, paragraph(made)])
