"""Turns a unit commitment instance of the Power Grid Library (pglib-uc) into a model, with a block for each unit.

python scripts/pglib_uc.py INSTANCE.json OUT.mps [--force]
"""

import argparse
import sys
from pathlib import Path

from accpm_generators.commitment import commitment_model

from accpm_sparse import InputError, Model, write
from accpm_sparse.files.text import parse_json, read_text


def load(path: Path) -> Model:
    data = parse_json(read_text(path), path)
    try:
        model = commitment_model(data)
    except KeyError as error:
        raise InputError(f"{path}: the key {error} is missing") from None
    except (AttributeError, IndexError, TypeError, ValueError) as error:
        raise InputError(f"{path}: this is not a pglib-uc instance: {error}") from None
    model.name = f"uc-{path.stem}"
    return model


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("instance", type=Path)
    parser.add_argument("output", type=Path, help=".mps or .lp (each with a .dec), .h5 or .json")
    parser.add_argument("--force", action="store_true", help="overwrite files that exist")
    given = parser.parse_args()
    try:
        write(model := load(given.instance), given.output, overwrite=given.force)
    except InputError as error:
        print(f"pglib_uc: {error}", file=sys.stderr)
        return 2
    print(f"{given.output}: {model}")
    return 0


if __name__ == "__main__":
    sys.exit(main())
