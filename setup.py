"""All else is in pyproject.toml, which cannot both find packages and name one that lies outside `pmfit/`."""

from setuptools import find_packages, setup

setup(packages=[*find_packages(include=["pmfit", "pmfit.*"]), "pmfit.flows"])
