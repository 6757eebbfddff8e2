"""Build the Cython extensions. Everything else is declared in pyproject.toml."""

import os
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

ROOTS = ["framework", "plugins"]
INCLUDE = "framework/quincunx/include"
CHECKED = os.environ.get("QUINCUNX_CHECKED") == "1"  # for `make test-sanitized`

# Portable flags only. The two about math change no result: they let sqrt and comparisons
# vectorise, by giving up errno and floating-point traps.
GCC_FLAGS = ["-O3", "-g0", "-fno-math-errno", "-fno-trapping-math", "-falign-loops=64"]


class BuildExtensions(build_ext):
    def finalize_options(self) -> None:
        super().finalize_options()
        self.parallel = self.parallel or os.cpu_count()

    def build_extensions(self) -> None:
        if self.compiler.compiler_type != "msvc":
            for extension in self.extensions:
                extension.extra_compile_args = [*GCC_FLAGS, "-O1"] if CHECKED else GCC_FLAGS
        super().build_extensions()


def extension(root: str, source: Path) -> Extension:
    headers = [*Path(INCLUDE).glob("*.h"), *source.parent.glob("*.h")]
    return Extension(
        ".".join(source.relative_to(root).with_suffix("").parts),
        [source.as_posix()],
        include_dirs=[INCLUDE, source.parent.as_posix()],
        depends=[header.as_posix() for header in headers],
    )


setup(
    cmdclass={"build_ext": BuildExtensions},
    ext_modules=cythonize(
        [extension(root, source) for root in ROOTS for source in sorted(Path(root).rglob("*.pyx"))],
        build_dir="build/cython",
        include_path=[*ROOTS, INCLUDE],
        compiler_directives={
            "language_level": 3,
            "auto_pickle": False,
            "boundscheck": CHECKED,
            "cdivision": True,
            "initializedcheck": CHECKED,
            "wraparound": False,
        },
    ),
)
