"""The suite compiles without optimisation. This runs under the options that users get."""

import json

import pytest

from tests.release.test_release import assert_nearly_released, assert_released
from tests.support import output_of, start_python

# A fit, batches of replicates with their networks, and a sweep over the rows each have their own.
NAMES = ["gof_test, default", "gof_test, default on many rows"]
SCRIPT = """
import json, sys
from jaxcop.resampling.precision import exact_replicates
from tests.release.calls import result_of
usual = list(map(result_of, sys.argv[1:]))
with exact_replicates():
    print(json.dumps([usual, list(map(result_of, sys.argv[1:]))]))
"""


@pytest.mark.slow
def test_optimised_programs_give_the_released_results():
    results = json.loads(output_of(start_python("-c", SCRIPT, *NAMES)))
    for name, usual, exact in zip(NAMES, *results, strict=True):
        assert_nearly_released(name, usual)
        assert_released(name, exact)
