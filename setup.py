"""Builds the Cython kernels: in parallel, and only those whose sources have changed."""

import gc
import os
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
IS_X86 = sysconfig.get_platform().endswith("x86_64")
JOBS = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()

# These gain from wider vectors, so x86-64 gets a second build of each in a folder `_avx2`.
WIDE = (
    "simulate.fading._fades",
    "simulate.lattice.searches._reduction",
    "simulate.lattice.searches._quantiser",
    "simulate.lattice.searches._sphere",
    "simulate.lattice.searches._small",
    "simulate.lattice.receiver._receiver",
    "simulate.lattice.sampler._tilt",
    "simulate.lattice.sampler._probes",
    "simulate.lattice.sampler._rival_sum",
    "simulate.qam.detectors._detectors",
    "simulate.qam.detectors._soft",
    "simulate.coded.codes._ldpc",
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
    )


def for_avx2(portable: Extension) -> Extension:
    """The same C++ again, through a file of its own so that the two objects stay apart."""
    source = Path(portable.sources[0])
    wrapper = source.with_stem(f"{source.stem}_avx2")
    if not wrapper.exists():
        wrapper.write_text(f'#include "{source.name}"\n')
    wide = extension(portable.name, [str(wrapper)])
    wide.name = "._avx2.".join(portable.name.rsplit(".", 1))
    wide.depends.append(str(source))
    wide.extra_compile_args.append("-mavx2")
    return wide


def build_quickly(fallback: Extension) -> None:
    """In a checkout, the build for processors without AVX2 gives up speed for a shorter wait."""
    fallback.define_macros = MACROS
    fallback.extra_compile_args.append("-O1")


class BuildKernels(build_ext):
    def run(self) -> None:
        # An editable install would build in a temporary folder, and so everything each time.
        if self.inplace or self.editable_mode:
            self.build_lib = str(BUILD / "in-place")
            for kernel in self.extensions:
                Path(*kernel.name.split(".")).parent.mkdir(exist_ok=True)
                if kernel.name in WIDE and IS_X86:
                    build_quickly(kernel)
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
    if IS_X86:
        modules += [for_avx2(module) for module in modules if module.name in WIDE]
    # The slowest start first, so that no core waits at the end.
    return sorted(modules, key=lambda x: ("._avx2." not in x.name, x.name not in WIDE))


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
