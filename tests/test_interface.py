"""The public interface: all of the first release still works, and all of it is documented."""

import importlib
import inspect
import json
import re
import subprocess
import sys
from functools import reduce
from pathlib import Path

import pytest
from helpers import ROOT, SMALL, SMALL_FLAGS, command

import dmtkit
import simulate
from simulate.commands import COMMANDS

# Every name, argument, default and flag of the first release.
RELEASED = json.loads(Path(__file__).with_name("first_release.json").read_text())
# None now shows progress in a notebook, and the default panels are given by name.
NEW_DEFAULTS = {"progress", "panels"}


@pytest.mark.parametrize("name", RELEASED["calls"])
def test_released_calls_still_bind(name):
    module, path = name.split(":")
    found = reduce(getattr, path.split("."), importlib.import_module(module))
    if RELEASED["calls"][name]:
        now = inspect.signature(found).parameters
        for place, (key, kind, default) in enumerate(RELEASED["calls"][name]):
            if kind != "KEYWORD_ONLY":
                assert (list(now)[place], now[key].kind.name) == (key, kind)
            if default is not None and key not in NEW_DEFAULTS:
                assert repr(now[key].default)[:40] == default
        required = {k for k, p in now.items() if p.default is p.empty and "VAR" not in p.kind.name}
        assert required <= {key for key, _, default in RELEASED["calls"][name] if default is None}


@pytest.mark.parametrize("name", RELEASED["keywords"])
def test_released_keywords_are_spelled_out_with_types(name):
    parameters = inspect.signature(getattr(simulate, name)).parameters
    assert set(RELEASED["keywords"][name]) <= set(parameters)
    assert all(
        p.annotation is not p.empty and "VAR" not in p.kind.name for p in parameters.values()
    )


def test_the_flags_spellings_still_work_as_keywords():
    results = simulate.sweep(snr=10, decoder="dfe", client=None, **{"max-frames": 70}, **SMALL)
    assert results.frames.item() == 70
    assert (results.M, results.channel) == (1, "long-term")
    with pytest.raises(simulate.InputError, match="did you mean 'precision'"):
        simulate.sweep(precison=0.1)
    header = simulate.export_csv(results).split("\n")[0].split(",")
    assert header[: len(RELEASED["csv"])] == RELEASED["csv"]


@pytest.mark.parametrize("name", COMMANDS)
def test_released_flags_under_both_names(capsys, name):
    module = COMMANDS[name][0]
    assert command(module, "--help") == 0
    assert set(RELEASED["flags"][module]) <= set(re.findall(r"--[\w-]+", capsys.readouterr().out))
    assert command("simulate.commands", name, "--help") == 0
    assert capsys.readouterr().out.startswith(f"usage: dmtkit {name} ")


def test_the_installed_command():
    script = Path(sys.executable).with_name("dmtkit")
    listing = subprocess.check_output([sys.executable, "-m", "simulate"], text=True)
    assert all(f"\n  {name} " in listing for name in COMMANDS)
    assert subprocess.check_output([script], text=True) == listing
    assert "DMT" in subprocess.check_output([sys.executable, "-m", "dmtkit.curves"], text=True)
    refused = subprocess.run([script, "compar"], capture_output=True, text=True)
    assert (refused.returncode, "did you mean 'compare'" in refused.stderr) == (2, True)


def test_compare_and_export_default_to_the_runs_file(capsys):
    assert command("simulate.commands", "run", *SMALL_FLAGS, "--snr", 5, "--max-frames", 100) == 0
    for name, expected in (("compare", "verdict"), ("export", "decoder_index")):
        capsys.readouterr()
        assert command("simulate.commands", name) == 0
        assert expected in capsys.readouterr().out


PUBLIC = {f"{p.__name__}.{n}": getattr(p, n) for p in (dmtkit, simulate) for n in p.__all__}
del PUBLIC["simulate.InputError"]
PUBLIC |= {
    f"dmtkit.formulas.{name}": function
    for name, function in inspect.getmembers(dmtkit.formulas, inspect.isfunction)
    if function.__module__ == "dmtkit.formulas" and name[0] != "_"
}


@pytest.mark.parametrize("name", [name for name in PUBLIC if callable(PUBLIC[name])])
def test_public_names_are_documented(name):
    found, text = PUBLIC[name], PUBLIC[name].__doc__
    assert ">>> " in text
    if inspect.isfunction(found):
        assert "Returns:" in text
        for key in inspect.signature(found).parameters:
            assert re.search(rf"\b{key}: |`{key}`", text), key
    module, _, short = name.rpartition(".")
    assert (
        module.endswith("formulas") or f" {module}.{short}\n" in (ROOT / "docs/api.rst").read_text()
    )
