"""`accpm study`, under its older name: python scripts/study.py scripts/studies/gap_size.toml --preset quick"""

import sys

from accpm_sparse.cli.main import main

if __name__ == "__main__":
    sys.exit(main(["study", *sys.argv[1:]]))
