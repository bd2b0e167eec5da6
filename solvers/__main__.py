"""`python -m mflp_solvers` is the command `mflp`."""

from .cli import main

if __name__ == "__main__":
    main(prog_name="mflp")
