"""Builds the Cython kernels: once for any processor and, on x86-64, once for AVX2."""

import os
import sysconfig
from glob import glob

import numpy as np
from Cython.Build import cythonize
from setuptools import Extension, setup

KERNELS = "simulate/_kernels"
CHECKED = os.environ.get("DMTKIT_SANITIZE") == "1"
SANITIZERS = ["-fsanitize=address"] if CHECKED else []

# Without fused multiply-add every build rounds alike, and so gives the same counts.
FLAGS = ["-std=c++17", "-ffp-contract=off", "-fno-math-errno", "-Wno-psabi"]
FLAGS += ["-O1", "-g", *SANITIZERS] if CHECKED else ["-O3", "-g0", "-fno-wrapv"]

MACROS = [("CYTHON_CCOMPLEX", "0"), ("CYTHON_INLINE", "inline __attribute__((always_inline))")]
MACROS += [("NPY_NO_DEPRECATED_API", "NPY_2_0_API_VERSION")]

BUILDS: dict[str, list[str]] = {"portable": []}
if sysconfig.get_platform().endswith("x86_64"):
    BUILDS["avx2"] = ["-mavx2"]

extensions = [
    Extension(
        f"simulate._kernels.{name}",
        [f"{KERNELS}/{name}.pyx"],
        language="c++",
        include_dirs=[KERNELS, np.get_include()],
        depends=glob(f"{KERNELS}/*.h"),
        define_macros=MACROS,
        extra_compile_args=FLAGS + flags,
        extra_link_args=SANITIZERS,
    )
    for name, flags in BUILDS.items()
]

setup(
    ext_modules=cythonize(
        extensions,
        build_dir="build/checked" if CHECKED else "build/cython",
        compiler_directives={
            "language_level": 3,
            "boundscheck": CHECKED,
            "initializedcheck": CHECKED,
            "wraparound": False,
            "cdivision": True,
        },
    ),
    options={"build_ext": {"parallel": len(extensions)}},
)
