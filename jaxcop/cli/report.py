"""One self-contained page on a comparison. Every text that a user wrote is escaped."""

import base64
import html
import io
import itertools
from collections.abc import Callable
from typing import Any

import numpy as np

from jaxcop.cli.messages import in_own_terms
from jaxcop.cli.pictures import blank_figure
from jaxcop.core.version import __version__
from jaxcop.inference.fit import fit
from jaxcop.inference.gof_test import gof_test
from jaxcop.inference.inputs.sample import Sample
from jaxcop.inference.results.comparison import Comparison
from jaxcop.inference.runs.vine import refusal_of
from jaxcop.inference.tail_dependence import tail_dependence

_MOST_SHOWN = 6
_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; max-width: 62rem; margin: 2rem auto; padding: 0 1rem }
h2 { margin-top: 2.2rem; border-bottom: 1px solid #ccc }
table { border-collapse: collapse; font-size: 14px; display: block; overflow-x: auto }
caption { text-align: left; color: #555; white-space: nowrap }
th, td { padding: .25rem .7rem; text-align: right; border-bottom: 1px solid #e4e4e4 }
th:first-child, td:first-child { text-align: left }
img { width: 30rem; max-width: 100%; vertical-align: top }
img.large { width: 42rem }
.warning { border-left: 4px solid #D55E00; padding-left: .8rem }
"""


def _paragraph(text: str, style: str = "") -> str:
    return f'<p class="{style}">{html.escape(text)}</p>'


def _picture(meaning: str, draw: Callable[[Any], object], is_large: bool = False) -> str:
    figure, file = blank_figure(8.5, 8.5) if is_large else blank_figure(), io.BytesIO()
    draw(figure)
    figure.savefig(file, format="png", metadata={"Software": None})
    content = base64.b64encode(file.getvalue()).decode()
    size = "large" if is_large else "small"
    return f'<img class="{size}" alt="{meaning}" src="data:image/png;base64,{content}">'


def _worst_pair(data: Sample, result: Comparison) -> tuple[Any, ...]:
    """Of the columns that are shown, the two that the best fit misses by most."""
    from jaxcop.plot.pairs import read_pair
    from jaxcop.plot.square import misfit_surface

    pairs = itertools.combinations(data.columns[:_MOST_SHOWN], 2)
    return max(pairs, key=lambda p: np.abs(misfit_surface(*read_pair(data, p, result.best))).max())


def _vine_section(data: Sample, result: Comparison) -> dict[str, list[str]]:
    import jaxcop.plot as plot

    if len(data.columns) < 3 or refusal_of(data._data, takes_wide_ties=True):
        return {}
    parts, in_time = [], result.best.lags is not None
    if refusal_of(data._data):
        fitted = fit(data, "vine", time_series=in_time)
    else:
        test = gof_test(data, "vine", rng=result.best.seed, time_series=in_time)
        verdict = "is not rejected" if test.pvalue > 0.05 else "is rejected"
        fitted, parts = (
            test.fit,
            [f"It {verdict} at 5%, with the p-value {test.pvalue:.3f}.", *test._notes],
        )
    return {
        "A vine": [
            _paragraph("A vine gives each of its pairs of columns a family of its own."),
            *map(_paragraph, parts),
            fitted._repr_html_(),
            _picture("the first tree", lambda f: plot.vine(fitted, ax=f.gca())),
            _picture("the second tree", lambda f: plot.vine(fitted, 2, ax=f.gca())),
        ]
    }


def _sections(data: Sample, result: Comparison) -> dict[str, list[str]]:
    import jaxcop.plot as plot

    best, pair = result.best, _worst_pair(data, result)
    shown, in_time = data._of_columns(_MOST_SHOWN), best.lags is not None
    if best.fit.n_censored:  # they hide the data's own tails
        family, threshold = best.family, data.n**-0.5
        tails = tail_dependence(shown, threshold, family=family, rng=best.seed, time_series=in_time)
    else:
        tails = tail_dependence(shown, rng=best.seed, time_series=in_time)
    ranks = [
        _picture("the ranks", lambda f: plot.scatter_matrix(shown, figure=f), is_large=True)
        if len(data.columns) > 2
        else _picture("the ranks", lambda f: plot.pseudo_obs(data, ax=f.gca()))
    ]
    verdict = "is not rejected" if best.pvalue > 0.05 else "is the best, but is rejected too"
    return {
        "The data": [_paragraph("A copula sees only each column's ranks."), *ranks],
        "Which family fits": [
            _paragraph("A small p-value speaks against a family."),
            in_own_terms(result._repr_html_().replace("&#x27;", "'"), None),
            _picture("the p-values", lambda f: plot.comparison(result, ax=f.gca())),
        ],
        "The best fit": [
            _paragraph(f"The {best.family} copula {verdict} at 5%."),
            best.fit._repr_html_(),
            _picture("the fit", lambda f: plot.fit(data, best, pair=pair, ax=f.gca())),
            _picture(
                "the fit, on normal scores",
                lambda f: plot.fit(data, best, pair=pair, scale="normal", ax=f.gca()),
            ),
        ],
        "Where it fails": [
            _paragraph("Red has more rows below and to the left than the fit expects, blue fewer."),
            _picture("the misfit", lambda f: plot.misfit(data, best, pair=pair, ax=f.gca())),
        ],
        "The tails": [
            tails._repr_html_(),
            _picture(
                "tail dependence",
                lambda f: plot.tail_dependence(
                    data, best, pair=pair, time_series=in_time, rng=best.seed, ax=f.gca()
                ),
            ),
        ],
        **_vine_section(data, result),
    }


def report_page(description: str, data: Sample, result: Comparison, warned: list[str]) -> str:
    """``warned`` gains the warnings that making the sections raises."""
    sections, (source, *about) = _sections(data, result), description.splitlines()
    warnings = [_paragraph(text, "warning") for text in dict.fromkeys(warned)]
    sections = {"Warnings": warnings or [_paragraph("There were none.")]} | sections
    body = [f"<h2>{title}</h2>\n" + "\n".join(parts) for title, parts in sections.items()]
    return "\n".join(
        [
            '<!DOCTYPE html><html lang="en"><head><meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width">',
            f"<title>{html.escape(source)}</title><style>{_STYLE}</style></head><body>",
            "<h1>Which copula fits?</h1>",
            *map(_paragraph, [source, *about]),
            *body,
            _paragraph(f"Made by jaxcop {__version__}, with the seed {result.best.seed}."),
            "</body></html>\n",
        ]
    )
