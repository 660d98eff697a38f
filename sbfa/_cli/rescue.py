"""Save a fit somewhere else, when it could not be saved where the user asked."""

import os
import tempfile
from contextlib import suppress
from pathlib import Path

from sbfa._api.posterior import Posterior
from sbfa._cli.messages import say


def rescue(fit: Posterior, wanted: Path) -> None:
    """Try the working folder, the home folder and the temporary one, and say what came of it."""
    for find in (Path.cwd, Path.home, tempfile.gettempdir):
        with suppress(OSError, RuntimeError, MemoryError):
            # It holds the data, and the user did not choose its place: so only they may read it.
            descriptor, path = tempfile.mkstemp(".sbfa", f"{wanted.stem[:40]}-rescued-", find())
            os.close(descriptor)
            try:
                fit.save(path)
            except BaseException:
                os.unlink(path)
                raise
            say(f"the fit is saved in {path} instead.")
            return
    say("error: the working, home and temporary folders cannot take the fit either. It is unsaved.")
