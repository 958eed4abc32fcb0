import sys

from survboot.report.command import main

if __name__ == "__main__":
    sys.exit(main())
