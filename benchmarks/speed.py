"""Measures speed and memory, each beside its baseline, and exits 1 if a target is missed.

usage: python -m benchmarks.speed [NAME ...]
"""

from __future__ import annotations

import sys

from . import fusion, live, offline, update

BENCHMARKS = {
    "update": update.measure,
    "delay": live.delay,
    "load": live.load,
    "soak": live.soak,
    "long_log": offline.long_log,
    "images": offline.images,
    "fusion_cost": fusion.cost,
    "fusion_waiting": fusion.waiting,
    "fusion_processor": fusion.processor,
    "fusion_transforms": fusion.transforms,
    "fusion_sensors": fusion.all_sensors,
    "fusion_delay": fusion.delay,
    "fusion_load": fusion.load,
    "fusion_bag": fusion.bag,
    "fusion_table": offline.short_table,
    "fusion_smoother": offline.smoother,
    "fusion_soak": fusion.soak,
}


def main() -> int:
    """Print the table, as Markdown."""
    names = sys.argv[1:] or list(BENCHMARKS)
    if not set(names) <= BENCHMARKS.keys():
        sys.exit(f"the benchmarks are {', '.join(BENCHMARKS)}")
    print("| figure | measured | baseline | ratio | at most |\n|" + " --- |" * 5)
    missed = False
    for name in names:
        for figure in BENCHMARKS[name]():
            compared = (
                f"{figure.baseline:.3g} {figure.unit} | {figure.value / figure.baseline:.2f}"
                if figure.baseline
                else "|"
            )
            value = f"{figure.value:.3g} {figure.unit}".strip()
            limit = "" if figure.limit is None else f"{figure.limit:g}{'' if figure.holds else ', MISSED'}"
            print(f"| {figure.name} | {value} | {compared} | {limit} |", flush=True)
            missed |= not figure.holds
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
