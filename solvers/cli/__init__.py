"""The command `mflp`. Commands import their libraries when they run, to keep `--help` quick."""

import atexit
import gc
import warnings
from typing import Any

import click

from mflp_models.errors import BadArgument, InputError, InputWarning

from .console import BAD_INPUT, INTERRUPTED, fit_streams, say, showing_log
from .files import export, instances
from .grading import grade
from .paper import paper
from .scenarios import scenarios
from .solving import compare, solve, sweep
from .study import study
from .verifying import verify
from .warm_up import warm_up

__all__: list[str] = []


class _Commands(click.Group):
    """Gives every command the same log, error messages and exit statuses."""

    def main(self, *args: Any, **kwargs: Any) -> Any:
        fit_streams()
        # Importing and compiling make many objects that live on, which collections would revisit.
        gc.set_threshold(100_000)
        atexit.register(gc.freeze)
        return super().main(*args, **kwargs)

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)

    def invoke(self, ctx: click.Context) -> Any:
        try:
            with showing_log(), warnings.catch_warnings():
                warnings.simplefilter("ignore", InputWarning)  # printed as Warning: lines
                return super().invoke(ctx)
        except InputError as error:
            say(f"Error: {self._in_flags(ctx, error)}")
            ctx.exit(BAD_INPUT)
        except MemoryError:
            say("Error: there is not enough memory; try fewer points or the method dca")
            ctx.exit(BAD_INPUT)
        except KeyboardInterrupt:
            say("Interrupted.")
            ctx.exit(INTERRUPTED)

    def _in_flags(self, ctx: click.Context, error: InputError) -> str:
        """The library names an option by its argument, and the command by its flag."""
        command = self.commands.get(ctx.invoked_subcommand or "")
        if isinstance(error, BadArgument) and command:
            for option in command.params:
                if isinstance(option, click.Option) and option.name == error.argument:
                    return f"{option.opts[0]} {error.complaint}"
        return str(error)


@click.group(
    cls=_Commands,
    name="mflp",
    commands=[
        solve,
        compare,
        sweep,
        scenarios,
        grade,
        verify,
        paper,
        study,
        export,
        instances,
        warm_up,
    ],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(package_name="mflp", message="mflp %(version)s")
def main() -> None:
    """Place k facilities to minimise total weighted distance, and prove how good the answer is.

    \b
    Try:
      mflp compare
      mflp solve us-cities -k 8 --out plan
    """
