"""Remove the kernels that version 0.1.0 cached inside its installed package.

pip does not know those files, so it leaves `site-packages/mflp_solvers/` behind when it uninstalls.
Python takes that folder for an empty package, which hides an editable install.
"""

import importlib
import sys
from contextlib import suppress
from pathlib import Path


def remove_leftover_caches() -> None:
    """Delete Numba's files from each `mflp_solvers` on the path, and folders that this empties."""
    for entry in sys.path:
        with suppress(OSError):
            for file in list(Path(entry, "mflp_solvers").glob("*/__pycache__/*.nb[ic]")):
                file.unlink(missing_ok=True)
                with suppress(OSError):  # only an empty folder can be removed
                    for folder in file.parents[:3]:
                        folder.rmdir()
                    importlib.invalidate_caches()
