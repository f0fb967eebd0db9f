"""Every command gives what its function gives on the same kind of sample, or refuses a flag."""

import io
import json

import numpy as np
import pandas as pd
import pytest

import jaxcop as jc
from jaxcop.cli.commands import ANALYSES
from jaxcop.cli.main import main
from tests.crossing.procedures import FAMILY, leaves, numbers, run
from tests.crossing.test_procedures import biased_draw, censored_draw, series, table

FEW = "--n-resamples 99 --seed 0"
# The options of the calls in PROCEDURES
OPTIONS = {
    "compare": f"--families {FAMILY} {FEW}",
    "pairs": f"--families {FAMILY} {FEW}",
    "cross-validate": f"--families {FAMILY},gaussian",
    "fit": f"--family {FAMILY}",
    "distance": f"--family {FAMILY}",
    "gof": f"--family {FAMILY} {FEW}",
    "tails": f"--family {FAMILY} {FEW}",
    "interval": f"--target {FAMILY} {FEW}",
    "serial": f"--lags 2 {FEW}",
    "simulate": f"--family {FAMILY} --seed 0",
    "period": f"--family {FAMILY} --period 5",
    "varying": f"--family {FAMILY} --along t",
    "curve": f"--along t --target {FAMILY} {FEW}",
    "risk": f"--family {FAMILY} --level 0.6",
}


def weighted():
    rows, said = biased_draw()
    return rows.assign(share=said["weights"]), "--weights share", {"weights": "share"}


def censored():
    rows, said = censored_draw()
    flagged = rows.assign(cut=said["censored"]["x"].astype(int))
    return flagged, "--censored x=cut", {"censored": {"x": "cut"}}


def clustered():
    return (
        series().assign(site=[f"site {k // 4}" for k in range(240)]),
        "--clusters site",
        {"clusters": "site"},
    )


KINDS = {
    "ties": lambda: ((2 * table()).round() / 2, "", {}),
    "weights": weighted,
    "censoring": censored,
    "series": lambda: (series(), "--time-series --lags 10", {"time_series": True, "lags": 10}),
    "missing": lambda: (table().mask(table() > 2), "--nan-policy omit", {"nan_policy": "omit"}),
    "clusters": clustered,
    "kept": lambda: (table().mask(table() > 2), "--nan-policy keep", {"nan_policy": "keep"}),
    "covariates": lambda: (
        table().assign(age=np.cos(np.arange(120))),
        "--covariates age",
        {"covariates": "age"},
    ),
    "four columns": lambda: (table(dim=4), "", {}),
}


ANSWERS = {"period": lambda joint: joint.design_event(5), "risk": lambda joint: joint.risk(0.6)}


ALONG = {
    "varying": lambda sample: jc.fit_varying(sample, FAMILY, "t"),
    "curve": lambda sample: jc.dependence_curve(sample, "t", FAMILY, n_resamples=99, rng=0),
}


def with_covariate(command, rows):
    """Categories, along which every kind of sample is allowed for."""
    return (
        rows.assign(t=np.where(np.sin(np.arange(len(rows))) > 0, 1, 0))
        if command in ALONG
        else rows
    )


def result_of(command, sample):
    if command in ALONG:
        return ALONG[command](sample)
    if command in ANSWERS:
        return ANSWERS[command](jc.Joint(jc.fit(sample, FAMILY), sample))
    return run(ANALYSES[command].function.__name__, sample)


def status_of(command, rows, flags, folder):
    with_covariate(command, rows).to_csv(folder / "data.csv", index=False)
    words = [command, str(folder / "data.csv"), *OPTIONS.get(command, FEW).split(), *flags.split()]
    try:
        return main(words + ["--json"] * (command != "simulate"))
    except SystemExit as refusal:
        return refusal.code


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::jaxcop.JaxcopWarning")
@pytest.mark.parametrize("command", ANALYSES)
@pytest.mark.parametrize("kind", KINDS)
def test_a_command_honours_a_kind_of_sample_or_names_the_flag(command, kind, tmp_path, capsys):
    rows, flags, said = KINDS[kind]()
    status, (output, errors) = status_of(command, rows, flags, tmp_path), capsys.readouterr()
    is_refused = {
        "weights": not ANALYSES[command].takes("weights"),
        "censoring": not ANALYSES[command].takes("censored"),
        "clusters": not ANALYSES[command].takes("clusters"),
        "covariates": not ANALYSES[command].takes("covariates"),
        "four columns": command in ALONG,
        "kept": not ANALYSES[command].takes("missing"),
        "series": "--time-series" not in ANALYSES[command].flags,
    }
    assert status == 2 * is_refused.get(kind, False), errors
    if status:
        assert (flags or kind).split()[0 if flags else -1] in errors
    elif command == "simulate":
        sample = jc.Sample(rows, **said)
        expected = jc.Joint(jc.fit(sample, FAMILY), sample).sample(1000, rng=0)
        np.testing.assert_allclose(pd.read_csv(io.StringIO(output)), expected)
    else:
        expected = result_of(command, jc.Sample(with_covariate(command, rows), **said))
        np.testing.assert_allclose(leaves(json.loads(output)), numbers(expected), rtol=1e-6)


@pytest.mark.parametrize("command", ANALYSES)
def test_a_file_has_no_ordered_categories(command, tmp_path, capsys):
    graded = table().assign(x=np.where(table().x > 0, "high", "low"))
    assert status_of(command, graded, "--columns x,y", tmp_path) == 2
    assert "'x'" in capsys.readouterr().err
