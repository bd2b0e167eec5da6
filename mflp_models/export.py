"""The linearised MIP as a file that any solver reads."""

import tempfile
from os import PathLike
from pathlib import Path

from .errors import InputError
from .files import refusing_failure, write_atomically
from .formulations.mip import mip_model
from .formulations.mip_size import nonlinear_part
from .instance import Instance

__all__ = ["write_model"]


def write_model(instance: Instance, path: str | PathLike[str]) -> None:
    """Write `mip_model(instance)` as LP or MPS, by the ending of `path`."""
    path = Path(path)
    kind = path.suffix.lower().removeprefix(".")
    if kind not in ("lp", "mps"):
        raise InputError(f"a model file's name must end in .lp or .mps, but it is {path.name!r}")
    if part := nonlinear_part(instance):
        raise InputError(
            f"the model is not linear, because of {part}, so it cannot be written as LP or MPS; "
            "with --sites points it is linear"
        )
    model = mip_model(instance)
    # The name goes into the file as it is, where a space or a line break would be misread.
    model.name = "mflp"
    options = {"symbolic_solver_labels": True}
    if kind == "mps":
        options["skip_objective_sense"] = True  # an extension to MPS; minimising is the default
    # Beside the file, so that "no space left" is about the disk that the user chose.
    with refusing_failure(path), tempfile.TemporaryDirectory("", ".mflp-", path.parent) as folder:
        draft = Path(folder, f"model.{kind}")
        model.write(str(draft), io_options=options)
        write_atomically(path, draft.read_bytes())
