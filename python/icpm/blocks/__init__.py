"""GNU Radio adapters around the kernels. Nothing else imports GNU Radio."""

import sys

from icpm.errors import IcpmError


class GnuRadioMissingError(IcpmError, ImportError):
    """This Python cannot import GNU Radio."""


try:
    from gnuradio import gr as gr
except ImportError as error:
    raise GnuRadioMissingError(
        f"this needs GNU Radio 3.10, which {sys.executable} cannot import "
        f"({str(error).splitlines()[0]}); for the fix, run: gr-icpm doctor"
    ) from None
