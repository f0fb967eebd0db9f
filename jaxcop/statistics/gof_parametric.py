"""The goodness-of-fit test by parametric bootstrap."""

import jax
import jax.numpy as jnp
from jax import Array

from jaxcop.fitting.estimate import fit_sample
from jaxcop.fitting.model import Points, Sample
from jaxcop.ranks.ranking import Ranks
from jaxcop.resampling.driver import Advance, Job, Schedule, run
from jaxcop.resampling.parametric import parametric_ranks
from jaxcop.statistics.hypothesis import Hypothesis, Outcome


class Refit(Job):
    """Draw from the fitted copula, fit again, and measure the misfit."""

    fitted: Hypothesis
    ranks: Ranks
    average_lattice: Points
    maximal_lattice: Points

    def replicate(self, key: Array) -> tuple[Array, Array, Array]:
        model = self.fitted.model
        ranks = parametric_ranks(key, model.start, self.ranks)
        fit = fit_sample(
            model, self.fitted.fit_method, Sample(ranks, self.average_lattice.by_row(ranks))
        )
        misfit = self.fitted.misfit(fit.copula, ranks, self.maximal_lattice.by_row(ranks))
        return misfit, fit.at_boundary, ~fit.converged

    @property
    def bytes_each(self) -> int:
        return self.fitted.bytes_each(self.ranks.n, self.ranks.dim)


@jax.jit
def prepare(fitted: Hypothesis, ranks: Ranks) -> tuple[Array, Refit]:
    """The observed statistic, and the job that makes its replicates."""
    copula = fitted.model.start
    lattices = jnp.stack(
        [ranks.lattice(ties, copula._dtype) for ties in ("average", "max")], axis=1
    )
    both = Points.of(lattices, fitted.model)
    average, maximal = (jax.tree.map(lambda leaf, k=k: leaf[:, k], both) for k in range(2))
    return fitted.misfit(copula, ranks, maximal.by_row(ranks)), Refit(
        fitted, ranks, average, maximal
    )


def by_parametric_bootstrap(
    key: Array, ranks: Ranks, fitted: list[Hypothesis], schedule: Schedule, advance: Advance = None
) -> list[Outcome]:
    """Test hypotheses whose models start at their fits."""
    outcomes = []
    for hypothesis in fitted:
        statistic, job = prepare(hypothesis, ranks)
        replicates, at_boundary, failed = run(job, key, schedule, advance)
        outcomes.append(Outcome(statistic, replicates, at_boundary.sum(), failed.sum()))
    return outcomes
