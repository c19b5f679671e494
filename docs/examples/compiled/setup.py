"""Builds refuted.py against the installed xsolve: python setup.py build_ext --inplace"""

from pathlib import Path

from Cython.Build import cythonize
from setuptools import setup

import xsolve

# The inline functions of xsolve's .pxd files are compiled here too, and need these directives.
DIRECTIVES = {"language_level": 3, "cdivision": True, "infer_types": True, "auto_pickle": False}
HEADERS = str(Path(xsolve.__file__).parents[1])

setup(ext_modules=cythonize("refuted.py", include_path=[HEADERS], compiler_directives=DIRECTIVES))
