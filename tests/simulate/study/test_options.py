import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from helpers import SMALL_FLAGS, assert_refused, command

import simulate
from simulate.link import Link
from simulate.study.decoders import parse_decoder
from simulate.study.job import make_job


@pytest.mark.parametrize(
    ("spec", "link", "canonical"),
    [
        ("timeout", Link(), "timeout:b=0.6,limit=100"),
        ("Timeout: limit = 4e4 , b=.10, margin=0", Link(), "timeout:b=0.1,limit=40000"),
        ("list:exhaustive=false", Link(), "list:gamma=0.1"),
        ("list:margin=2,exhaustive=TRUE", Link(), "list:gamma=0.1,exhaustive=true,margin=2"),
        ("guarded", Link(), "guarded:b=0.6,guard=7,limit=5000"),
        ("guarded", Link(r=1), "guarded:b=0.6,growth=1.4,limit=5000"),
        ("guarded", Link(channel="short-term"), "guarded:b=0.6,growth=3.7,limit=5000"),
        ("guarded:guard=0,growth=0.9", Link(r=1), "guarded:b=0.6,growth=0.9,limit=5000"),
        ("guarded:guard=AUTO", Link(r=1), "guarded:b=0.6,guard=auto,limit=5000"),
        ("guarded:growth=0", Link(r=1), "guarded:b=0.6,guard=0,limit=5000"),
    ],
)
def test_one_canonical_spelling(spec, link, canonical):
    assert parse_decoder(spec).resolved(link).spec == canonical
    assert parse_decoder(canonical).resolved(link).spec == canonical


def test_the_number_of_messages_is_the_nearest_integer():
    assert Link().messages(20) == 2**24
    assert Link(r=1).messages(70.0) == 10**21
    assert Link(rate=0.5).messages(20) == 3


@pytest.mark.parametrize(
    ("encoding", "newline"), [("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("cp1252", "\n")]
)
def test_study_files(encoding, newline):
    Path("studies").mkdir()
    np.savetxt("studies/basis.txt", np.eye(24))
    text = '# \xe9tude\nr = 1\nsnr = "5:5:15"\ndecoder = ["dfe"]\n'
    text += 'max-frames = 1e6\nlattice = "basis.txt"\n'
    Path("studies/s.toml").write_bytes(text.replace("\n", newline).encode(encoding))
    study = make_job("studies/s.toml", {}).study
    assert (study.link.r, study.snr_db, study.targets.max_frames) == (1, (5, 10, 15), 10**6)
    assert Path(study.lattice).exists()
    assert make_job("studies/s.toml", {"rate": 4}).study.link == Link(rate=4)


def test_a_study_file_from_a_word_processor_or_a_web_page():
    Path("s.toml").write_text("```toml\nsnr = \u201c\u22125:5:5\u201d\n```\n")
    assert make_job("s.toml", {}).study.snr_db == (-5, 0, 5)


def test_an_empty_study_file_is_not_the_default_study(capsys):
    Path("s.toml").touch()
    assert_refused(capsys, "simulate.run", ["s.toml"], "is empty")


def test_flags_as_typed(capsys):
    flags = ["--snr", "-5:5:5", "--decoder", "dfe", "--decoder", "sphere", "--max-frames", "1e3"]
    assert command("simulate.run", *SMALL_FLAGS, *flags, "--plot", "r.png") == 0
    out, err = capsys.readouterr()
    results = simulate.load("results.nc")
    assert list(results.snr_db) == [-5, 0, 5]
    assert f"{results.fer.values[1, 2]:.2e}" in out
    assert "1,000 frames" in err
    assert "verdict" in out
    assert Path("r.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--M 0", "M must be a whole number"),
        ("--T 100", "limit is 128"),
        ("--rate -1", "rate must be above 0"),
        ("--rate 0.01", "two messages"),
        ("--rate 8 --r 1", "keep one"),
        ("--r 1 --snr 0,10", "the rate at 0 dB"),
        ("--snr nan", "finite number"),
        ("--snr 10:30:2", "start:step:stop"),
        ("--snr 0:1e-9:30", "over 500 points"),
        ("--snr 500", "from -50 to 120"),
        ("--decoder timeot", "did you mean 'timeout'"),
        ("--decoder timeout:b=-1", "bias b must be from 0"),
        ("--decoder timeout:limt=5", "did you mean 'limit'"),
        ("--decoder timeout:limit=2e6", "raise max_nodes"),
        ("--decoder guarded:guard=auto,growth=1", "leave growth out"),
        ("--stop-below 2", "stop_below must be"),
        ("--decoder dfe:margin=bias", "no finite bias"),
        ("--decoder timeout:limit=mean --snr -5,5", "above 0 dB"),
        ("--lattice e8", "8 dimensions, but the link has 2MTL = 24"),
        ("--lattice golden --M 1 --T 2", "needs M = 2"),
        ("--lattice leach", "did you mean 'leech'"),
        ("--lattice loeliger:p=10", "prime"),
        ("--lattice singular.txt", "singular"),
        ("--lattice small.txt", "is 2 x 2, but the link needs 24 x 24"),
        ("--min-frames 10 --max-frames 5", "above max_frames"),
        ("--seed -1", "seed must be"),
        ("--out nowhere/r.nc", "cannot write"),
        ("--out .", "not a regular file"),
        ("--erors 5", "did you mean '--errors'"),
        ("misspelt.toml", "did you mean 'precision'"),
        ("broken.toml", "not valid TOML"),
        ("absent.toml", "cannot read"),
    ],
)
def test_bad_input_gets_one_line_and_writes_nothing(capsys, words, cause):
    files = {
        "singular.txt": "1 2\n2 4",
        "small.txt": "1 0\n0 1",
        "misspelt.toml": "precison = 1",
        "broken.toml": "M =",
    }
    for name, text in files.items():
        Path(name).write_text(text)
    assert_refused(capsys, "simulate.run", words.split(), cause)
    assert not Path("results.nc").exists()


def test_refusals_import_nothing_heavy():
    script = (
        "import sys, simulate.run\n"
        "try: simulate.run.main(['--decoder', 'guarded', '--out', 'nowhere/r.nc'])\n"
        "except ValueError: print({'numpy', 'sympy', 'xarray', 'rich'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "set()\n"


@pytest.mark.parametrize("name", ["run", "compare", "merge", "export", "tune", "paper"])
def test_help(capsys, name):
    assert command(f"simulate.{name}", "--help") == 0
    assert capsys.readouterr().out.startswith(f"usage: python -m simulate.{name}")
