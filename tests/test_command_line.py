"""The command line, as someone meets it who has not read the paper."""

import importlib
import re
import shlex
from pathlib import Path

import pytest
from helpers import command

import simulate
from simulate.analysis.closing import print_closing
from simulate.commands import COMMANDS
from simulate.link.part import BUILT_IN


def dmtkit(line):
    return command("simulate.commands", *shlex.split(line))


@pytest.mark.parametrize(
    ("flags", "advice"),
    [
        ("--nt 4", "did you mean '--M'"),
        ("--nr 4", "did you mean '--N'"),
        ("--mod qpsk", "did you mean '--modulation'"),
        ("--code vblast --decoder MMSE-SIC", "did you mean 'sic'"),
        ("--code vblast --decoder lr-zf", "did you mean 'zf:reduction=lll'"),
        ("--channel rayleigh", "use --fading rayleigh"),
        ("--fading quasi-static", "use --channel long-term"),
        ("--code ldpc", "use --fec nr"),
        ("--decoder zf mmse", "--decoder zf --decoder mmse"),
        ("--decoder zf,mmse", "give each by itself"),
        ("--snr 10 20 30", "as in 10,20,30"),
    ],
)
def test_suggestions_know_the_words_of_the_field(capsys, flags, advice):
    assert dmtkit(f"run {flags}") == 2
    assert advice in capsys.readouterr().err


def test_a_study_file_may_still_follow_a_flag():
    Path("study").write_text("T = 1\nsnr = 10\nmax_frames = 100\n")
    assert dmtkit("run --decoder dfe study") == 0
    assert simulate.load("results.nc").attrs["T"] == 1


def test_the_list_explains_every_built_in_part_and_each_of_its_options(capsys):
    assert dmtkit("list") == 0
    sections = dict(re.findall(r"^--(\w+): (.*?)\n\n", capsys.readouterr().out, re.M | re.S))
    for (what, name), kind in BUILT_IN.items():
        assert re.search(rf"^  {name.partition(':')[0]} +[A-Z]", sections[what], re.M), name
        for option in getattr(kind, "__dataclass_fields__", {}):
            if option in kind.readers:
                listed = re.search(rf"options: .*\b{option}\b", sections[what])
                assert not listed or re.search(rf"^    {option}= +\w", sections[what], re.M)
    assert "options: margin, ack, k=16" in sections["decoder"]
    assert "16qam" in sections["modulation"]


def test_one_topic_of_the_list(capsys):
    assert dmtkit("list decoders") == 0
    assert re.findall(r"^--\w+", capsys.readouterr().out, re.M) == ["--decoder"]
    assert dmtkit("list fadin") == 2


def test_help_leads_with_examples_and_the_common_flags(capsys):
    assert dmtkit("run --help") == 0
    lines = capsys.readouterr().out.splitlines()
    assert sum(line.startswith("  dmtkit run --") for line in lines[:10]) == 4
    assert any(line.startswith("  --decoder") for line in lines[:30])


@pytest.mark.long
def test_the_examples_in_the_help_run():
    assert dmtkit("run --T 1 --snr 10,20 --decoder dfe") == 0
    for name, (module, _) in COMMANDS.items():
        for example in importlib.import_module(module).parser().examples:
            assert dmtkit(f"{name} {example}") == 0, example


def test_a_run_ends_with_what_it_found(capsys):
    line = "run --code vblast --decoder ml --decoder zf --snr 0,10 --out a.nc --plot a.png"
    assert dmtkit(line) == 0
    found, standing, files, step = capsys.readouterr().out.split("\n\n")[-1].splitlines()
    ml, zf = simulate.load("a.nc").ber.sel(snr_db=10).values
    assert found == f"At 10 dB the bit error rate runs from {ml:.1e} (ml) to {zf:.1e} (zf)."
    assert standing.startswith("No point is flagged.")
    assert files == "The results are in a.nc, and the figure in a.png."
    assert "dmtkit plot a.nc" in step


def test_a_run_with_nothing_to_trust_says_so(capsys):
    assert dmtkit("run --M 1 --T 1 --rate 2 --snr 60 --decoder coherent --max-frames 20") == 0
    found, standing, _, step = capsys.readouterr().out.split("\n\n")[-1].splitlines()
    assert found.startswith("No frame error rate above 0 can be trusted")
    assert standing == "Flagged points (?): 1."
    assert "--max-frames" in step


def test_a_flagged_bit_error_rate_is_not_quoted(capsys):
    results = simulate.sweep(code="vblast", snr_db=[0, 10], decoders="zf", max_frames=2000)
    results.ber_trusted[0, 1] = 0
    print_closing(results, [], None, None)
    assert "At 0 dB the bit error rate" in capsys.readouterr().out


def test_plot_draws_a_stored_result():
    simulate.sweep(code="vblast", snr_db=[0, 10], decoders=["ml", "zf"], out="two.nc")
    assert dmtkit("plot two.nc") == 0
    assert Path("two.png").read_bytes().startswith(b"\x89PNG")
    assert dmtkit("plot two.nc --journal --label zf 'Zero forcing'") == 0
    assert b"/Type3" not in Path("two.pdf").read_bytes()
    assert b"/CIDFontType2" in Path("two.pdf").read_bytes()
    assert dmtkit("plot two.nc --panels bler") == 2
