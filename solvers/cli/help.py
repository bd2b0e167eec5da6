"""How a command takes its options, and lists them by purpose."""

from collections import Counter

import click

from mflp_models.settings import CENTERS, SETTINGS

from .console import say

_USAGE_WIDTH = 22


def _purposes() -> dict[str, list[str]]:
    """Return the flags under each heading of the help. The first few must fit on one screen."""
    purposes = {"To begin with": ["--vary", "-k", "--out", "--time-limit"], CENTERS: []}
    for setting in SETTINGS:
        purposes.setdefault(setting.group, []).append(setting.flag)
    purposes[CENTERS].append("--start")
    others = {
        "Solving": "--method --methods --gap --seed --threads --iterations --set --resume",
        "Checking": "--proof --require-proof",
        "Output": "--json --help",
    }
    return purposes | {purpose: flags.split() for purpose, flags in others.items()}


class Command(click.Command):
    """A command that says so when a repeated option drops a value."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        # Scripts override an option by repeating it, so this is no error.
        values, _, given = self.make_parser(ctx).parse_args(list(args))
        for option, count in Counter(given).items():
            if count > 1 and isinstance(option, click.Option) and not option.multiple:
                last = "" if option.is_flag else f", {values[option.name or '']},"
                flag = "/".join([option.opts[-1], *option.secondary_opts])
                if last or option.secondary_opts:
                    say(f"Warning: {flag} is given {count} times; only the last{last} counts.")
        return super().parse_args(ctx, args)


class GroupedCommand(Command):
    """A command with too many options for one list."""

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        left = {
            max(option.opts, key=len): record
            for option in self.get_params(ctx)
            if isinstance(option, click.Option) and (record := option.get_help_record(ctx))
        }
        sections = {
            purpose: [left.pop(flag) for flag in flags if flag in left]
            for purpose, flags in _purposes().items()
        }
        for purpose, records in (sections | {"Other options": list(left.values())}).items():
            if records:
                with formatter.section(purpose):
                    aligned = [(usage.ljust(_USAGE_WIDTH), text) for usage, text in records]
                    formatter.write_dl(aligned, _USAGE_WIDTH)
