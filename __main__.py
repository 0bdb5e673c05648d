import sys

from cutlens.api.cli import main

if __name__ == "__main__":
    sys.exit(main())
