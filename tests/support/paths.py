"""Places in the checkout, and the command line that runs it."""

import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
DATA = ROOT / "tests" / "data"
GR_ICPM = [sys.executable, str(ROOT / "apps" / "gr-icpm")]
