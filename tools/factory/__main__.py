"""Rebuild the factory instruments and the note detector: python -m tools.factory

Needs the test extra, and the Debian packages that docs/separation.md lists. Takes about ten minutes.
"""

import argparse

import numpy as np

from rtsep.notes.detector import WEIGHTS as DETECTOR
from rtsep.sources.factory import INSTRUMENTS
from rtsep.sources.model_file import write_model
from tools.factory.bank import Bank, render_bank
from tools.factory.instruments import build_instruments
from tools.factory.training import train_salience


def instruments(bank: Bank) -> None:
    INSTRUMENTS.mkdir(parents=True, exist_ok=True)
    for source in build_instruments(bank):
        write_model([source], INSTRUMENTS / f"{source.name}.npz", np.float16)
        print(f"{source.name}: {len(source.templates)} templates")


def detector(bank: Bank) -> None:
    np.savez_compressed(DETECTOR, *(layer.astype(np.float16) for layer in train_salience(bank)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=("instruments", "detector"))
    only = parser.parse_args().only
    bank = render_bank()
    for build in (instruments, detector):
        if only in (None, build.__name__):
            build(bank)


if __name__ == "__main__":
    main()
