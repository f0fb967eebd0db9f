"""From a user's argument to a dependence model."""

from jaxcop.families.base import Copula
from jaxcop.families.model import Family, Fixed, Model, as_model
from jaxcop.families.pair_copulas.vine import Vine
from jaxcop.models.base import DependenceModel, FitOptions
from jaxcop.models.family import FamilyModel
from jaxcop.models.vine import VineModel
from jaxcop.samples.data import Data
from jaxcop.samples.design import INDEPENDENCE
from jaxcop.vines.search import VineSearch


def as_dependence_model(family: Family | VineSearch, fixed: Fixed = None) -> DependenceModel:
    if family is Vine or (isinstance(family, str) and family.strip().lower() == "vine"):
        family = VineSearch()
    if not isinstance(family, VineSearch):
        return for_parameters(as_model(family, fixed))
    if fixed:
        raise ValueError(
            "fixed needs a given vine; to hold a df in a search, list a family like 't4'"
        )
    return VineModel(family)


def for_parameters(model: Model) -> DependenceModel:
    """The dependence model that estimates these free parameters."""
    return VineModel(model) if isinstance(model.start, Vine) else FamilyModel(model)


def fitted_copula(data: Data, family: Family) -> Copula:
    """The default fit, where only its copula is wanted, so that the rows' order does not matter."""
    return as_dependence_model(family).fit(data.with_design(**INDEPENDENCE), FitOptions()).copula
