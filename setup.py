"""Build the package from the metadata in settings.ini."""

from configparser import ConfigParser
from pathlib import Path

from setuptools import find_packages, setup

parser = ConfigParser()
parser.read("settings.ini", encoding="utf-8")
settings = parser["DEFAULT"]

setup(
    version=settings["version"],
    description=settings["description"],
    long_description=Path("README.md").read_text(encoding="utf-8"),
    long_description_content_type="text/markdown",
    author=settings["author"],
    keywords=settings["keywords"],
    license=settings["license"],
    packages=find_packages(include=["gosde_nb*"]),
    package_data={"gosde_nb": ["py.typed"]},
    install_requires=settings["requirements"].split(),
    extras_require={name: settings[f"{name}_requirements"].split() for name in ("ase", "dev", "bench")},
    entry_points={
        "console_scripts": settings["console_scripts"].split(),
        "nbdev": ["gosde_nb = gosde_nb._modidx:d"],
    },
)
