"""GNU Radio adapters around the kernels. Nothing else imports GNU Radio."""

import contextlib
import io
import sys

from icpm import environment
from icpm.errors import IcpmError


class GnuRadioMissingError(IcpmError, ImportError):
    """This Python cannot import GNU Radio."""


try:
    # NumPy prints a page of its own when a module was built against another release.
    with contextlib.redirect_stderr(io.StringIO() if environment.replaced_numpy() else sys.stderr):
        from gnuradio import gr as gr
except ImportError as error:
    if environment.replaced_numpy() and error.name != "gnuradio":
        raise GnuRadioMissingError(
            f"{environment.replaced_numpy()}, which breaks GNU Radio; "
            f"run: {environment.restore_numpy_command()}"
        ) from None
    raise GnuRadioMissingError(
        f"this needs GNU Radio 3.10, which {sys.executable} cannot import "
        f"({str(error).splitlines()[0]}); for the fix, run: gr-icpm doctor"
    ) from None
