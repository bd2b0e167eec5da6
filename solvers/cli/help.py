"""Help that lists a command's options by purpose."""

import click

_USAGE_WIDTH = 22
PURPOSES = {
    "Centres": "-k --existing --start",
    "Candidate sites and roads": (
        "--sites --opening-cost --rounding --distances --network --length --direction"
    ),
    "Capacities and reach": "--capacity --load --split --max-distance",
    "Reading the input": (
        "--columns --weight --metric --unit --decimal --encoding --sheet --skip-incomplete"
    ),
    "Solving": "--method --methods --time-limit --gap --seed --threads --iterations --set",
    "Checking": "--require-proof",
    "Output": "--json --out --help",
}


class GroupedCommand(click.Command):
    """A command with too many options for one list."""

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        left = {
            max(option.opts, key=len): record
            for option in self.get_params(ctx)
            if isinstance(option, click.Option) and (record := option.get_help_record(ctx))
        }
        sections = {
            purpose: [left.pop(flag) for flag in flags.split() if flag in left]
            for purpose, flags in PURPOSES.items()
        }
        for purpose, records in (sections | {"Other options": list(left.values())}).items():
            if records:
                with formatter.section(purpose):
                    aligned = [(usage.ljust(_USAGE_WIDTH), text) for usage, text in records]
                    formatter.write_dl(aligned, _USAGE_WIDTH)
