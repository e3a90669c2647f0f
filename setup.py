"""Installs the top-level resources/ and docs/ folders inside the package.

Everything else is in pyproject.toml, which cannot combine package discovery with moved folders.
"""

from setuptools import find_packages, setup

MOVED = {"uspt_gui.resources": "resources", "uspt_gui.docs": "docs"}

setup(
    packages=[*find_packages(include=["uspt_gui", "uspt_gui.*"]), *MOVED],
    package_dir=MOVED,
    package_data={**{package: ["**/*"] for package in MOVED}, "uspt_gui.core.localization.blur": ["*.npz"]},
)
