"""Builds the fused kernel. If that fails the install goes on, and nbtorch works through torch."""

import os
import sysconfig
from pathlib import Path

from setuptools import Extension, find_packages, setup

SOURCES = Path("nbtorch/engine/kernel")
# Nothing here changes a result by more than rounding, unlike -ffast-math.
FLAGS = [
    "-O3",
    "-g0",
    "-std=gnu11",
    "-fopenmp-simd",
    "-fno-math-errno",
    "-fno-trapping-math",
    "-fno-wrapv",
]
# CI sets this: warnings are then errors, and a kernel that does not build fails the install.
STRICT = bool(os.environ.get("NBTORCH_REQUIRE_KERNEL"))
WARNINGS = ["-Wall", "-Wextra", "-Werror"] if STRICT else []
# Free-threaded Python has no stable ABI.
STABLE = not sysconfig.get_config_var("Py_GIL_DISABLED")

setup(
    packages=[*find_packages(include=["nbtorch*"]), "nbtorch.checkpoints", "nbtorch.examples"],
    package_dir={"nbtorch.checkpoints": "checkpoints", "nbtorch.examples": "docs/examples"},
    ext_modules=[
        Extension(
            "nbtorch.engine.kernel._fused",
            [(SOURCES / "module.c").as_posix()],
            depends=[path.as_posix() for path in sorted(SOURCES.glob("*.h"))],
            extra_compile_args=[] if os.name == "nt" else FLAGS + WARNINGS,
            libraries=[] if os.name == "nt" else ["m"],
            define_macros=[("Py_LIMITED_API", "0x030B0000")] if STABLE else [],
            py_limited_api=STABLE,
            optional=not STRICT,
        )
    ],
    options={"bdist_wheel": {"py_limited_api": "cp311"}} if STABLE else {},
)
