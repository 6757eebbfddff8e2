import sys

from Cython.Build import cythonize
from setuptools import Extension, setup

# Portable flags that let the loops vectorise.
FLAGS = ["-O3", "-fno-math-errno", "-fno-trapping-math", "-falign-loops=64"]

# include/ holds this package's own copy of the interface, since an isolated build cannot see
# an installed Quincunx.
state = Extension(
    "quincunx_uniform_projection._state",
    ["src/quincunx_uniform_projection/_state.pyx"],
    include_dirs=["include"],
    extra_compile_args=[] if sys.platform == "win32" else FLAGS,
)
setup(ext_modules=cythonize([state], include_path=["include"], build_dir="build"))
