"""`mflp warm-up`."""

import os

import click

from mflp_models.errors import InputError

from .console import say, showing_progress


@click.command("warm-up")
@click.option("--threads", type=click.IntRange(1), metavar="N", help="1 keeps to one core.")
def warm_up(threads: int | None) -> None:
    """Compile every kernel now, so that no later run waits.

    Run it once after installing: before a class, or when building a container image.
    """
    from .first_run.every_kind import compile_for, instances
    from .first_run.second_process import kernels_folder, second_compiler

    folder = kernels_folder()
    if not os.access(folder, os.W_OK):
        raise InputError(f"cannot write in {folder}; set NUMBA_CACHE_DIR to a folder that you can")
    with second_compiler("every_kind", threads=threads), showing_progress("compiling"):
        compile_for(instances())
    say(f"The kernels are ready, in {folder}.")
