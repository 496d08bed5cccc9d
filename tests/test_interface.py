"""The public interface: all of each release still works, and all of it is documented."""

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

# Every name, argument, default and flag of each release.
RELEASES = {
    path.stem: json.loads(path.read_text())
    for path in sorted(Path(__file__).with_name("releases").iterdir())
}
# None shows progress in a notebook, the default panels are given by name, and a link's code is
# the lattice unless an MCS sets it.
NEW_DEFAULTS = {"progress", "panels", "code"}


@pytest.mark.parametrize("release", RELEASES)
def test_released_calls_still_bind(release):
    for name, released in RELEASES[release]["calls"].items():
        module, path = name.split(":")
        found = reduce(getattr, path.split("."), importlib.import_module(module))
        if not released:
            continue
        now = inspect.signature(found).parameters
        for place, (key, kind, default) in enumerate(released):
            assert key in now, name
            if kind != "KEYWORD_ONLY":
                assert (list(now)[place], now[key].kind.name) == (key, kind), name
            if default is not None and key not in NEW_DEFAULTS:
                assert repr(now[key].default)[:40] == default, name
        required = {k for k, p in now.items() if p.default is p.empty and "VAR" not in p.kind.name}
        assert required <= {key for key, _, default in released if default is None}, name


def test_a_link_still_tells_a_users_program_what_it_is():
    paper, qam, large = simulate.Link(), simulate.Link(code="golden"), simulate.Link(T=5)
    assert [link.is_qam for link in (paper, qam)] == [False, True]
    assert [link.is_large for link in (paper, qam, large)] == [False, False, True]
    for name in ("is_incremental", "is_modelled", "has_exponents"):
        assert (getattr(paper, name), getattr(qam, name)) == (True, False)
    assert qam.layout.size == 8
    assert paper.forecast(20, 1).half == 12


def test_nothing_outside_a_familys_folder_asks_which_family_a_link_is():
    asking = re.compile(r"is_qam|\.link_family\b|family\.name")
    found = {
        str(path.relative_to(ROOT / "simulate"))
        for path in (ROOT / "simulate").rglob("*.py")
        if asking.search(path.read_text()) and not {"lattice", "qam"} & set(path.parts[-3:-1])
    }
    # These two look a code's family up by its name.
    assert found == {"link/link.py", "study/vary.py"}


@pytest.mark.parametrize("name", RELEASES["first"]["keywords"])
def test_released_keywords_are_spelled_out_with_types(name):
    parameters = inspect.signature(getattr(simulate, name)).parameters
    assert set(RELEASES["first"]["keywords"][name]) <= set(parameters)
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
    for released in RELEASES.values():
        assert header[: len(released["csv"])] == released["csv"]


@pytest.mark.parametrize("name", COMMANDS)
def test_released_flags_under_both_names(capsys, name):
    module = COMMANDS[name][0]
    assert command(module, "--help") == 0
    flags = set(re.findall(r"--[\w-]+", capsys.readouterr().out))
    assert all(set(released["flags"].get(module, ())) <= flags for released in RELEASES.values())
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
        text += simulate.sweep.__doc__ * (found is simulate.tune_decoder)  # which shares keywords
        for key in inspect.signature(found).parameters:
            assert re.search(rf"\b{key}: |`{key}`", text), key
    module, _, short = name.rpartition(".")
    assert (
        module.endswith("formulas")
        or f" {module}.{short}\n" in (ROOT / "docs/reference/api.rst").read_text()
    )


def test_a_link_stands_for_its_keywords():
    options = {"code": "vblast", "N": 3, "L": 2}
    link, study = simulate.Link(**options), {"snr_db": 5, "decoders": "ml", "max_frames": 100}
    assert simulate.sweep(link, **study).identical(simulate.sweep(**options, **study))
    # The rate followed from the modulation, and follows it again.
    assert simulate.sweep(link=link, modulation="16qam", **study).rate == 8
    tuning = {"snr_db": 8, "b": 0.6, "frames": 100, "max_limit": 30, "family": "timeout"}
    by_link = simulate.tune_decoder(link=simulate.Link(T=1, rate=4), **tuning)
    assert by_link.identical(simulate.tune_decoder(T=1, rate=4, **tuning))


def test_the_number_of_rounds_is_l_or_rounds():
    assert dmtkit.outage_exponent(2, 2, L=2) == dmtkit.outage_exponent(2, 2, rounds=2)
    assert dmtkit.outage_probability(2, 2, 10, 4, L=2) == dmtkit.outage_probability(2, 2, 10, 2)
    with pytest.raises(ValueError, match="give one"):
        dmtkit.singleton_bound(2, 2, 2, 2, rounds=2, L=3)
