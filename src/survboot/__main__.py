import sys

from survboot.cli.command import main

if __name__ == "__main__":
    sys.exit(main())
