"""The kinds of sample that not every method allows for, and the words for them."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from jaxcop.core.words import in_words


class Feature(NamedTuple):
    """A kind of sample that a procedure refuses unless it declares that it allows for it."""

    # Its field in a ``SamplingDesign``, and its keyword in a ``Support``
    name: str
    # What a refusal calls it
    words: str
    # Whether it makes rows count unequally. Otherwise it makes them dependent.
    reweights_rows: bool


FEATURES = (
    Feature("weights", "weights", reweights_rows=True),
    Feature("censored", "censored values", reweights_rows=True),
    Feature("missing", 'missing values (nan_policy="keep")', reweights_rows=True),
    Feature("clusters", "clusters", reweights_rows=False),
)
# Groups with margins of their own. A procedure that cannot take them has them pooled.
STRATA = Feature("strata", "wide ties within groups", reweights_rows=True)

# The line that a printed sample or result has for each field that is set
_NOTES = {
    "n_censored": "{} censored values, on Kaplan-Meier margins",
    "effective_n": "sampling weights, effective sample size {:.0f}",
    "n_missing": "{} missing values, in rows whose observed values are used",
    "covariates": "each column is adjusted for {}",
    "n_clusters": "the rows come in {} clusters",
    "n_omitted": "rows left out, as incomplete or of zero weight: {}",
}


def describe_design(fields: Mapping[str, Any]) -> list[str]:
    """The lines that describe a sampling design, from the fields of a result."""
    return [
        note.format(in_words(value) if isinstance(value, tuple | list) else value)
        for field, note in _NOTES.items()
        if (value := fields[field])
    ]


def refusal(subject: str, words: str, remedy: str) -> ValueError:
    """The error by which a procedure, a method or a model refuses a kind of sample."""
    return ValueError(f"{subject} cannot allow for {words}; {remedy}")
