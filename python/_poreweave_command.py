"""The command `poreweave` of a wheel. It is outside the package, so that it loads no NumPy."""

import os
import signal
import sys
from pathlib import Path


def main() -> None:
    """Becomes the program, which lies beside its library in the package's folder."""
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)  # Python ignores it, and that would be inherited
    os.execv(Path(__file__).parent / "poreweave/bin/poreweave", sys.argv)
