"""Run the sections of a benchmark, and store their results where the docs read them."""

import json
import platform
import re
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import jax

from gosde_nb._core import threads

RESULTS = Path(__file__).parent.parent / "nbs" / "results"


def cores() -> str:
    count = threads.cores()
    return "1 core" if count == 1 else f"{count} cores"


def hardware() -> str:
    info = Path("/proc/cpuinfo")
    fields = dict(re.findall(r"(.+?)\s*: (.*)", info.read_text())) if info.exists() else {}
    processor = fields.get("model name", platform.machine())
    if "cpu family" in fields:  # a virtual machine may give one name to very different processors
        processor += f" (family {fields['cpu family']})"
    return f"{cores()} of {processor}, Python {platform.python_version()}, JAX {jax.__version__}"


def run(name: str, sections: list[Callable[[], Any]]) -> None:
    """Run the sections named on the command line, or all. Each replaces its own part of the results file.

    Sections that are kept from other hardware are listed, with it, under `elsewhere`."""
    file, by_name = RESULTS / f"{name}.json", {section.__name__: section for section in sections}
    if unknown := set(sys.argv[1:]) - set(by_name):
        sys.exit(f"There is no section {unknown}. Choose from {list(by_name)}.")
    for section in sys.argv[1:] or by_name:
        result = json.loads(
            json.dumps(by_name[section](), default=float), parse_float=lambda x: float(f"{float(x):.5g}")
        )
        print(section, json.dumps(result), flush=True)
        stored = json.loads(file.read_text()) if file.exists() else {}
        kept = {name: stored["hardware"] for name in by_name if name in stored} | stored.get("elsewhere", {})
        elsewhere = {name: machine for name, machine in kept.items() if name != section and machine != hardware()}
        stored |= {"hardware": hardware(), "elsewhere": elsewhere, section: result}
        file.write_text("{\n" + ",\n".join(f" {json.dumps(k)}: {json.dumps(v)}" for k, v in stored.items()) + "\n}\n")
