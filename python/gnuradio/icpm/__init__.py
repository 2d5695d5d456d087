"""Makes `from gnuradio import icpm` give the public API of the `icpm` package."""

from icpm import __all__ as __all__
from icpm import __dir__ as __dir__
from icpm import __getattr__ as __getattr__
from icpm import __version__ as __version__
