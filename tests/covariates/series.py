"""Stationary series whose slow movement looks like a trend."""

import numpy as np
from scipy.signal import lfilter

from tests.support import normal_data

_BURN_IN = 500


def autoregression(n, coefficient, corr, seed):
    """Two columns of unit variance, whose innovations have the correlation ``corr``."""
    innovations = normal_data(n + _BURN_IN, corr, seed) * np.sqrt(1 - coefficient**2)
    return lfilter([1], [1, -coefficient], innovations, axis=0)[_BURN_IN:]


def slow_and_quick(seed):
    """Its correlation is 0.3: none in the slow half, and 0.6 in the quick one."""
    return autoregression(2000, 0.98, 0.0, 2 * seed) + autoregression(2000, 0.3, 0.6, 2 * seed + 1)
