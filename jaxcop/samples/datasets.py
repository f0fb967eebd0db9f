"""The built-in data sets."""

import importlib.resources

import numpy as np

CREDIT = "Engel's 235 Belgian households (1857), from Koenker and Bassett (1982); public domain"


def load_engel() -> dict[str, np.ndarray]:
    """Yearly ``income`` and food expenditure ``foodexp`` of 235 Belgian households, in francs.

    The data are Engel's (1857) and in the public domain.

    Returns:
        A dict of the two columns.

    References:
        Koenker and Bassett (1982), Econometrica 50, 43-61, by way of R's quantreg and statsmodels.

    Examples:
        >>> import jaxcop as jc
        >>> {name: len(column) for name, column in jc.load_engel().items()}
        {'income': 235, 'foodexp': 235}
    """
    return _read("engel.csv", "income", "foodexp")


def load_seattle() -> dict[str, np.ndarray]:
    """Daily ``rain``, in mm, and mean ``wind``, in metres a second, in Seattle from 2012 to 2015.

    The data are NOAA's, and in the public domain.

    Returns:
        A dict of the two columns, oldest day first.

    References:
        NOAA's Global Historical Climatology Network, by way of the package vega_datasets.

    Examples:
        >>> import jaxcop as jc
        >>> len(jc.load_seattle()["rain"])
        1461
    """
    return _read("seattle.csv", "rain", "wind")


def _read(name: str, *columns: str) -> dict[str, np.ndarray]:
    with (importlib.resources.files(__package__) / name).open(encoding="ascii") as file:
        return dict(zip(columns, np.loadtxt(file, delimiter=",", skiprows=1).T, strict=True))
