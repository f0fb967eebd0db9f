from typing import get_args

import pytest

from jaxcop.core import options
from jaxcop.estimators.kernels import KERNELS
from jaxcop.estimators.smoothers import SMOOTHERS
from jaxcop.fitting.choice import FIT_METHODS
from jaxcop.statistics.gof.statistics.registry import STATISTICS, StatisticName
from jaxcop.statistics.intervals.targets import MEASURES
from jaxcop.statistics.norms import NORMS


@pytest.mark.parametrize(
    ("alias", "registry"),
    [
        (options.KernelName, KERNELS),
        (options.SmootherName, SMOOTHERS),
        (options.FitMethodName, FIT_METHODS),
        (options.MeasureName, MEASURES),
        (options.NormName, NORMS),
        (StatisticName, STATISTICS),
    ],
)
def test_an_alias_lists_what_is_registered(alias, registry):
    assert set(get_args(alias)) == set(registry)
