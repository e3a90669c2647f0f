"""Simulates random experiments, localizes them as the product does, and learns what the fit misses."""

import argparse
from importlib import resources
from pathlib import Path

import numpy as np

from training.examples import examples_of
from training.learning import Example, learn, mean_loss
from training.series import SERIES
from uspt_gui.core.localization.blur import network as shipped
from uspt_gui.core.threads import map_chunks

_HELD_OUT_ONE_IN = 20


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m training", description=__doc__)
    parser.add_argument("--share", type=float, default=1.0, help="of the microscopes")
    parser.add_argument("--passes", type=int, default=24)
    parser.add_argument(
        "--cache", type=Path, help="a folder that keeps the movies (about 7 GB) for the next run"
    )
    parser.add_argument(
        "-o", "--output", type=Path, default=resources.files(shipped.__package__) / shipped.FILE_NAME
    )
    options = parser.parse_args()
    if options.cache:
        options.cache.mkdir(parents=True, exist_ok=True)
    taught: list[Example] = []
    held_out: list[Example] = []
    jobs = [(number, each) for each in SERIES for number in range(round(options.share * each.microscopes))]
    made = map_chunks(lambda job: examples_of(*job, options.cache), jobs)
    for number, examples in enumerate(made):
        (taught if number % _HELD_OUT_ONE_IN else held_out).extend(examples)
        if number % 100 == 99:
            print(f"Localized the movies of {number + 1} microscopes", flush=True)
    print(f"Learning from {sum(len(example.miss) for example in taught):,} spots in {len(taught):,} movies")
    network = learn(taught, options.passes, np.random.default_rng(0))
    print(f"Loss {mean_loss(network, taught):.4f}, and {mean_loss(network, held_out):.4f} held out")
    with options.output.open("wb") as file:
        np.savez_compressed(file, format_version=shipped.FORMAT_VERSION, **network._asdict())


if __name__ == "__main__":
    main()
