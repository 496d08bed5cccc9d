"""Builds the Cython kernels: in parallel, and only those whose sources have changed."""

import gc
import os
import shlex
import subprocess
import sysconfig
from pathlib import Path

import numpy as np
from Cython.Build import cythonize
from setuptools import Extension, find_packages, setup
from setuptools.command.build_ext import build_ext

CHECKED = os.environ.get("DMTKIT_SANITIZE") == "1"
BUILD = Path("build/checked" if CHECKED else "build/kernels")
HEADERS = Path("simulate/_kernels")
# Cython's code for memoryviews, which every module would otherwise compile for itself.
SHARED = "simulate._kernels.memoryviews"
NUMPY_RANDOM = Path(np.random.__file__).parent / "lib/libnpyrandom.a"
IS_X86 = sysconfig.get_platform().endswith("x86_64")
JOBS = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()

# The builds for x86-64 beside the portable one: the folder of each, and the instructions it takes.
INSTRUCTIONS = {"_avx512": ("avx512f", "avx512bw", "avx512dq", "avx512vl"), "_avx2": ("avx2",)}
# These gain from AVX-512, and the next ones from AVX2 alone.
WIDEST = (
    "simulate._kernels.gaussians",
    "simulate.fading._beams",
    "simulate.lattice.searches._reduction",
    "simulate.qam.detectors._soft",
    "simulate.qam.sampler._scores",
    "simulate.coded.codes._ldpc",
    "simulate.coded._frames",
)
WIDE = (
    *WIDEST,
    "simulate.fading._fades",
    "simulate.lattice.searches._quantiser",
    "simulate.lattice.searches._sphere",
    "simulate.lattice.searches._small",
    "simulate.lattice.receiver._receiver",
    "simulate.lattice.sampler._tilt",
    "simulate.lattice.sampler._probes",
    "simulate.lattice.sampler._rival_sum",
    "simulate.qam.detectors._detectors",
)
# These only pass arrays on, and are compiled for a quick build.
GLUE = (
    "simulate._kernels.runtime",
    "simulate.engine._rounds",
    "simulate.lattice.decoders._tree_rounds",
    "simulate.lattice.receiver._frames",
)

SANITIZERS = ["-fsanitize=address"] if CHECKED else []
# Without fused multiply-add every build rounds alike, and so gives the same counts.
FLAGS = ["-std=c++17", "-ffp-contract=off", "-fno-math-errno", *SANITIZERS]
FLAGS += ["-pipe", "-fno-exceptions"]  # no kernel throws, and they compile sooner so
FLAGS += ["-Wno-psabi", "-Wno-uninitialized", "-Wno-unused-function"]
MACROS = [("CYTHON_CCOMPLEX", "0"), ("NPY_NO_DEPRECATED_API", "NPY_2_0_API_VERSION")]
FORCED_INLINE = ("CYTHON_INLINE", "inline __attribute__((always_inline))")


def extension(name: str, sources: list[str]) -> Extension:
    level = ["-O1", "-g"] if CHECKED else ["-O1" if name in GLUE else "-O3", "-g0", "-fno-wrapv"]
    return Extension(
        name,
        sources,
        language="c++",
        include_dirs=[str(HEADERS), np.get_include()],
        depends=["setup.py", *map(str, HEADERS.glob("*.h"))],
        define_macros=[*MACROS, FORCED_INLINE] if name in WIDE else MACROS,
        extra_compile_args=FLAGS + level,
        extra_link_args=SANITIZERS,
        extra_objects=[str(NUMPY_RANDOM)] if name.endswith(".gaussians") else [],
    )


def wider(portable: Extension, folder: str) -> Extension:
    """The same C++ again, through a file of its own so that the objects stay apart."""
    source = Path(portable.sources[0])
    wrapper = source.with_stem(source.stem + folder)
    if not wrapper.exists():
        wrapper.write_text(f'#include "{source.name}"\n')
    wide = extension(portable.name, [str(wrapper)])
    wide.name = f".{folder}.".join(portable.name.rsplit(".", 1))
    wide.depends.append(str(source))
    wide.extra_compile_args += [f"-m{name}" for name in INSTRUCTIONS[folder]]
    return wide


def folders_of(name: str) -> list[str]:
    """Of a module's builds beside the portable one, the widest first."""
    return ["_avx512"] * (name in WIDEST) + ["_avx2"] * (name in WIDE) if IS_X86 else []


def folders_run_here() -> list[str]:
    compiler = shlex.split(os.environ.get("CC") or sysconfig.get_config_var("CC"))
    asked = [*compiler, "-march=native", "-dM", "-E", "-x", "c", os.devnull]
    macros = subprocess.run(asked, capture_output=True, text=True).stdout
    return [
        folder
        for folder, names in INSTRUCTIONS.items()
        if all(f"__{name.upper()}__" in macros for name in names)
    ]


def for_a_checkout(every: list[Extension]) -> list[Extension]:
    """Of each module, the widest build that this processor runs.

    The tests compare it with the narrower ones, and ask for those with DMTKIT_NARROWER=1.
    """
    here, kept = folders_run_here(), []
    for kernel in every:
        folder = next((x for x in INSTRUCTIONS if f".{x}." in kernel.name), "")
        name = kernel.name.replace(f".{folder}.", ".")
        usable = [x for x in folders_of(name) if x in here] + [""]
        if folder == usable[0] or (folder in usable and os.environ.get("DMTKIT_NARROWER") == "1"):
            kept.append(kernel)
        if not folder and usable[0]:  # it gives up speed for a shorter wait
            kernel.define_macros = MACROS
            kernel.extra_compile_args.append("-O1")
    return kept


class BuildKernels(build_ext):
    def run(self) -> None:
        # An editable install would build in a temporary folder, and so everything each time.
        if self.inplace or self.editable_mode:
            self.build_lib = str(BUILD / "in-place")
            self.extensions = for_a_checkout(self.extensions)
            for kernel in self.extensions:
                Path(*kernel.name.split(".")).parent.mkdir(exist_ok=True)
        super().run()

    def build_extension(self, kernel: Extension) -> None:
        built = Path(self.get_ext_fullpath(kernel.name))
        changed = max(Path(name).stat().st_mtime for name in (*kernel.sources, *kernel.depends))
        if self.force or not built.exists() or built.stat().st_mtime < changed:
            print(f"  compiling {kernel.name}\n", end="", flush=True)
            super().build_extension(kernel)


def kernels() -> list[Extension]:
    modules = [
        extension(".".join(path.with_suffix("").parts), [str(path)])
        for path in sorted(Path("simulate").rglob("*.pyx"))
    ]
    BUILD.mkdir(parents=True, exist_ok=True)
    shared = Extension(SHARED, [str(BUILD / "memoryviews.c")], extra_compile_args=["-O1", "-g0"])
    modules = cythonize(
        [shared, *modules],
        build_dir=str(BUILD),
        nthreads=JOBS,
        quiet=True,
        shared_utility_qualified_name=SHARED,
        compiler_directives={
            "language_level": 3,
            "boundscheck": CHECKED,
            "initializedcheck": CHECKED,
            "wraparound": False,
            "cdivision": True,
            "binding": False,
            "auto_pickle": False,
        },
    )
    modules += [wider(module, folder) for module in modules for folder in folders_of(module.name)]
    # The slowest start first, so that no core waits at the end.
    return sorted(modules, key=lambda x: ("._avx" not in x.name, x.name not in WIDE))


if __name__ == "__main__":
    gc.disable()  # Cython's trees all stay, and collecting would double its time
    objects = BUILD / Path(os.environ.get("CC", "cc")).name  # each compiler keeps its own
    setup(
        packages=[*find_packages(include=["dmtkit*", "simulate*"]), "simulate.data"],
        # The Makefile installs the rest while it builds these.
        ext_modules=[] if os.environ.get("DMTKIT_NO_KERNELS") == "1" else kernels(),
        cmdclass={"build_ext": BuildKernels},
        options={"build": {"build_base": str(objects)}, "build_ext": {"parallel": JOBS}},
    )
