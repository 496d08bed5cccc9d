"""Every example in the README and the docs runs, a page at a time and in order."""

import doctest
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import QUICK_REPRODUCTION, ROOT, command

import simulate

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("docs/*/*.md"))]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```", re.M | re.S)
# There is no queue here, so threads on loopback stand in for SLURM's jobs.
JOBQUEUE = """
from dask.distributed import LocalCluster

class SLURMCluster(LocalCluster):
    def __init__(self, *, cores, processes, memory, walltime):
        super().__init__(processes=False, protocol="tcp", host="127.0.0.1", dashboard_address=None)

    def scale(self, n=0, *, jobs=None):
        if jobs is None:
            super().scale(n)
"""


# For examples in other languages: the file to write, and the command that runs it.
OTHER_PROGRAMS = {
    "matlab": ("snippet.m", ["octave-cli", "--norc"]),
    "latex": ("example.tex", ["pdflatex", "-halt-on-error"]),
}


def run_other(language, text):
    name, program = OTHER_PROGRAMS[language]
    if not shutil.which(program[0]):
        pytest.skip(f"the examples before this one ran, and it needs {program[0]}")
    Path(name).write_text(text)
    subprocess.run([*program, name], check=True, timeout=120, stdin=subprocess.DEVNULL)


def run_line(line):
    program, *words = shlex.split(line, comments=True)
    if program == "pip":
        assert words == ["install", "."]
        return
    if program == "dmtkit" and words[:-1] == QUICK_REPRODUCTION:  # test_paper.py runs this one
        return
    if program == "dmtkit":
        program, words = "python", ["-m", "simulate.commands", *words]
    if program == "make":
        recipe = subprocess.check_output(["make", "-sn", *words], cwd=ROOT, text=True)
        if words in (["test"], ["test-all"]):  # which is running now
            assert "-m pytest" in recipe
            return
        program, *words = shlex.split(recipe.splitlines()[-1])
    assert (Path(program).name, words[0]) == ("python", "-m")
    assert command(*words[1:]) == 0, line
    for flag in {"--out", "--plot"} & set(words):
        assert Path(words[words.index(flag) + 1]).exists()


def skeleton(text):
    return [" ".join(re.sub(r"\d+|--+", "0", line).split()) for line in text.splitlines()]


def run_script(text):
    Path("dask_jobqueue.py").write_text(JOBQUEUE)
    Path("example.py").write_text(text)
    environment = os.environ | {"DASK_TEMPORARY_DIRECTORY": str(Path.cwd())}
    subprocess.run([sys.executable, "example.py"], check=True, timeout=300, env=environment)


@pytest.mark.long
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples(capsys, page):
    session = {}
    for language, text in BLOCK.findall(page.read_text()):
        if language == "sh":
            for line in text.splitlines():
                run_line(line)
        elif language == "python":
            run_script(text)
        elif language == "pycon":
            test = doctest.DocTestParser().get_doctest(text, session, page.name, str(page), 0)
            assert not doctest.DocTestRunner().run(test, clear_globs=False).failed
            session = test.globs
        elif language in OTHER_PROGRAMS:
            run_other(language, text)
        elif language == "text":  # what the command before it printed, with other digits
            printed = skeleton(capsys.readouterr().out)
            assert all(line in printed for line in skeleton(text) if "..." not in line)
        else:
            assert language in ("toml", "csv")
            Path(text.splitlines()[0].removeprefix("# ")).write_text(text)
    if page.name == "README.md":
        results = simulate.load("results.nc")
        assert dict(results.fer.sizes) == {"decoder": 6, "snr_db": 11}
        assert (results.trusted == 1).all()
        assert (results.fer_standard_error < 0.2 * results.fer).all()
        weighted = results.where(results.sampler == "importance")
        precision = 0.1 * (1 + (results.family == "paper"))  # its probes are dear
        assert not (weighted.undetected_standard_error > precision * weighted.undetected).any()
        comparison = simulate.compare_results(results)
        verdicts = [comparison[name].values.flat for name in comparison if "verdict" in name]
        assert "agrees" in comparison.verdict
        assert not any("disagrees" in list(words) for words in verdicts)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / name if name else page
        assert target.exists(), name
        if anchor:
            titles = re.findall(r"^#+ (.*)", target.read_text().lower(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", title).replace(" ", "-") for title in titles]


def test_the_readme_lists_every_guide():
    guides = [f"docs/guides/{page.name}" for page in PAGES if page.parent.name == "guides"]
    assert guides
    assert [guide for guide in guides if f"({guide})" not in PAGES[0].read_text()] == []


def test_the_citation_is_of_this_version():
    assert f"\nversion: {simulate.__version__}\n" in (ROOT / "CITATION.cff").read_text()
    assert f'\nversion = "{simulate.__version__}"\n' in (ROOT / "pyproject.toml").read_text()
