"""A program that was written against a release keeps working, with the same results."""

import json

import pytest

import jaxcop as jc
from tests.release.calls import CALLS, result_of
from tests.release.record import read
from tests.release.surface import command_surface, python_surface
from tests.support import ROOT

NAMES, FLAGS, RESULTS, CORRECTED = map(read, ("names", "flags", "results", "corrected"))
# The README's test command runs these, and .ci/run all.
QUICK = {"fit, default", "gof_test, default", "gof_test, ties", "confidence_interval"}
# This component has a weight of zero, so the likelihood is flat in it and rounding picks its value.
UNDETERMINED = {
    f"fit, mixture.{field}"
    for field in ("params.theta_1", "standard_error.theta_1", "copula.components[0].params.theta")
}


def breaks(released, current):
    """What a call that suits the ``released`` parameters could trip over in the ``current``."""
    required = {name for name, _, default in released if default is None}
    # A parameter that had to be given may gain a default.
    current = [[name, kind, None if name in required else value] for name, kind, value in current]
    by_name = {each[0]: each for each in current}
    faults = [f"{each[0]} has changed" for each in released if by_name.get(each[0]) != each]
    positional = [each for each in released if "POSITIONAL" in each[1]]
    if current[: len(positional)] != positional:
        faults.append("the order has changed")
    return faults + [
        f"{each[0]} is required" for each in current if each not in released and not each[2]
    ]


def test_a_break_is_noticed():
    x, y = ["x", "POSITIONAL_OR_KEYWORD", None], ["y", "POSITIONAL_OR_KEYWORD", "1"]
    assert not breaks([x], [x, y])
    assert not breaks([x], [[*x[:2], "1"]])
    assert breaks([y], [[*y[:2], None]])
    assert all([breaks([x, y], [x]), breaks([x, y], [y, x]), breaks([y], [y, x])])


def test_every_name_member_and_parameter_remains():
    current = python_surface()
    assert not NAMES.keys() - current.keys()
    faults = {name: breaks(each, current[name]) for name, each in NAMES.items() if each}
    assert not {name: found for name, found in faults.items() if found}


def test_every_flag_remains_with_its_choices():
    current = command_surface()
    for flag, released in FLAGS.items():
        assert set(released["choices"] or []) <= set(current[flag]["choices"] or []), flag
        assert current[flag] | {"choices": None} == released | {"choices": None}, flag
    commands = {flag.split()[0] for flag in FLAGS}
    added = [flag for flag in current.keys() - FLAGS.keys() if flag.split()[0] in commands]
    assert not [flag for flag in added if current[flag]["required"]]


def assert_holds(current, released, where, tolerance):
    if where in UNDETERMINED:
        return
    if isinstance(released, dict):
        # A call without a seed draws one, which it may not use.
        unused = {"seed"} if released.get("method") == "asymptotic" else set()
        for key in released.keys() - unused - {"format_version"}:
            assert_holds(current[key], released[key], f"{where}.{key}", tolerance)
    elif isinstance(released, list):
        assert len(current) == len(released), where
        for k, pair in enumerate(zip(current, released, strict=True)):
            assert_holds(*pair, f"{where}[{k}]", tolerance)
    elif isinstance(released, float):
        assert current == pytest.approx(released, rel=tolerance, abs=tolerance / 100), where
    else:
        assert current == released, where


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=() if name in QUICK else pytest.mark.slow) for name in CALLS]
)
def test_a_seeded_call_gives_the_released_result(name, exact_replicates):
    assert_released(name, result_of(name))


def assert_nearly_released(name, result):
    """With replicates in float32, the data's own statistic and the p-value stay."""
    for field, tolerance in {"statistic": 1e-8, "pvalue": 1e-8, "null_distribution": 5e-3}.items():
        assert_holds(result[field], RESULTS[name][field], f"{name}.{field}", tolerance)


@pytest.mark.parametrize("name", ["gof_test, default", "gof_test, ties"])
def test_so_nearly_does_the_default_precision(name):
    assert_nearly_released(name, result_of(name))


def assert_released(name, result):
    expected = CORRECTED.get(name, RESULTS[name])
    # Multipliers and beta draws are made in float32, whose last bit depends on the compiler.
    in_float32 = name.split(",")[0] in ("dependence_curve", "pure_test")
    in_float32 |= name in ("gof", "interval") or any(
        f'"method": "{method}"' in json.dumps(expected) for method in ("multiplier", "beta")
    )
    assert_holds(result, expected, name, 1e-5 if in_float32 else 1e-8)


@pytest.mark.parametrize("name", CORRECTED)
def test_a_correction_differs_from_the_release_and_is_in_the_changelog(name):
    """A search that stops elsewhere moves a result by less than 1e-5, which is listed apart."""
    with pytest.raises(AssertionError):
        assert_holds(CORRECTED[name], RESULTS[name], name, 1e-8)
    latest = (ROOT / "CHANGELOG.md").read_text().split("\n## ")[1]
    corrected, _, moved = latest.partition("Corrected results")[2].partition("Results that move")
    try:
        assert_holds(CORRECTED[name], RESULTS[name], name, 1e-5)
        section = moved
    except AssertionError:
        section = corrected
    assert f"`{name.partition(',')[0]}`" in section


def test_every_export_has_a_pinned_result():
    source = (ROOT / "tests" / "release" / "calls.py").read_text()
    functions = [name for name in NAMES if name in jc.__all__ and name.islower()]
    assert [name for name in functions if f"jc.{name}" not in source] == ["from_dict"]
    assert CALLS.keys() == RESULTS.keys()
