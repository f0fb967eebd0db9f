"""The descriptions of the options that mean the same everywhere."""

PARAMETERS = {
    # Data
    "data": "raw observations with one row each: an array of shape (n, d), nested lists, a dict "
    "of columns, a pandas, Polars or Arrow table, or a ``Sample``.",
    "x": "observations of shape (n, d), on any scale.",
    "nan_policy": '``"raise"``; ``"omit"`` to leave out the rows that have a missing value; or '
    '``"keep"`` to use their other values, assuming that values are missing completely at random.',
    "clusters": "a label for each row, or the name of their column. Rows with one label may depend "
    "on each other in any way, and rows with different labels are independent.",
    "censored": "True where a value is known only to be at least what is recorded: booleans "
    "shaped like the data, or a dict by column of them or of the names of their columns. The "
    "margins are then Kaplan-Meier estimates.",
    "weights": "a sampling weight for each row, on any scale, or the name of their column. "
    "They are not frequency weights.",
    "ties": '``"average"`` keeps tied values tied, and ``"random"`` orders them at random.',
    "time_series": "whether the rows are a stationary series in time order, so that nearby rows "
    "may depend on each other.",
    "lags": "the number of lags of serial dependence to allow for; None chooses from the data.",
    # Models
    "family": 'a name such as ``"gumbel"``, ``"t4"`` or ``"clayton+gumbel"``, a class, or a '
    "copula from which the search starts.",
    "fixed": 'parameters to hold fixed, such as ``{"df": 4}``.',
    "fit_method": '``"mpl"`` (the pseudo-likelihood), ``"censored"`` (the same, with each tie as '
    'an interval), ``"itau"`` or ``"irho"`` (inversion of Kendall\'s tau or Spearman\'s rho), or '
    '``"l2"`` or an ``L2`` (minimum distance); or a ``Criterion`` of your own. ``"auto"`` is '
    '``"censored"`` for wide ties, and else ``"mpl"``.',
    "theta": "the strength of the dependence, in the range given above.",
    "dim": "the number of columns.",
    "kernel": '``"epanechnikov"``, ``"biweight"``, ``"triweight"``, ``"uniform"`` or '
    '``"gaussian"``.',
    # Resampling
    "confidence_level": "the probability that the interval covers the true value.",
    "n_resamples": "the number of replicates. More reduce the Monte Carlo error.",
    "rng": "the seed: an int, a JAX key or a NumPy generator. None draws a fresh one.",
    "multipliers": 'the distribution of the random weights of ``method="multiplier"``: '
    '``"normal"`` (the default), ``"rademacher"``, ``"exponential"``, or a JAX function '
    "``draw(key, n)`` that returns n values of mean 0 and variance 1.",
    "batch": "how many replicates are computed at once; None chooses from a memory budget.",
    "devices": "a number of devices or a list of them; None uses all.",
    "progress": "whether to show a bar; None shows it on long runs in a terminal or notebook. "
    "Unless it is False, a job of over half a minute says so on standard error.",
    # Methods of copulas and estimates
    "u": "points of the unit cube, of shape (..., dim).",
    "w": "independent uniforms, of shape (..., dim).",
    "j": "the number of a column, from 0.",
    "key": "a JAX key, such as ``jax.random.key(0)``.",
    "n": "the number of draws.",
    "with_error": "whether to return a pair of the value and its absolute error.",
    "within": "a range ``(low, high)`` in which each of some columns lies, by name or number; None "
    "leaves an end open. The event may be arbitrarily rare.",
    "storm_gap": "for runs declustering of data in time order: the number of consecutive rows "
    "below the threshold that end an event. Events are then counted, and not rows.",
    "events_per_year": "how many rows a year has, for periods in years; None counts in rows.",
    # Pictures
    "ax": "the matplotlib axes to draw on; None makes new ones.",
    "model": "a copula as it is, the result of a fit or of a test, or a family to fit.",
    "pair": "the names or numbers of two columns; None takes the first two.",
    "scale": '``"uniform"`` for ranks, or ``"normal"`` for normal scores, which spread out the '
    "tails.",
}

# A function that has all the parameters of a key gets that entry in its docstring.
RAISES = {
    ("nan_policy",): (
        "ValueError",
        "if a value is missing or infinite, a column is constant, there are fewer than five rows, "
        "or an option is unknown or does not apply.",
    ),
    ("data", "nan_policy"): ("TypeError", "if a column does not hold numbers."),
    ("theta",): ("ValueError", "if a parameter or ``dim`` is outside the family's range."),
    ("data", "pair"): ("ValueError", "if ``pair`` does not name two of the columns."),
    ("result", "ax"): ("TypeError", "if ``result`` is of another kind."),
}
WARNS = {
    ("nan_policy", "time_series"): (
        "JaxcopWarning",
        "if the columns look like prices or dates, if the rows are serially dependent without "
        "``time_series=True`` or ``clusters``, if a series is too short for its autocorrelation, "
        "or if there are too few clusters or the weights leave a small effective sample size.",
    ),
    ("nan_policy", "fixed"): (
        "JaxcopWarning",
        "if the fit does not converge, ends at the boundary of its family, or is biased by ties.",
    ),
}

# These take the options that they do not describe from another export.
BORROWS_FROM = {
    "compare": "gof_test",
    "compare_pairs": "gof_test",
    "gof": "gof_test",
    "symmetry": "symmetry_test",
    "interval": "confidence_interval",
    "copula_interval": "confidence_interval",
    "model_distance": "KernelDensity",
    "L2": "KernelDensity",
    "StudentT": "Gaussian",
    **dict.fromkeys(["spearman_rho", "gini_gamma", "blomqvist_beta"], "kendall_tau"),
}
