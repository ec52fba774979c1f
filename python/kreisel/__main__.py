"""The command `kreisel`."""

import signal
import sys

from . import Error, _native


def main() -> int:
    """Runs the command line, and returns its exit status."""
    # Python would hold Ctrl-C back until the command has ended. The command sets its own handler where it needs one.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    try:
        return _native.command_line(["kreisel", *sys.argv[1:]])
    except Error as error:
        print(f"error: {error}", file=sys.stderr)
        return 1


if __name__ == "__main__":
    sys.exit(main())
