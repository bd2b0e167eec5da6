"""Every setting of a problem or of its reading, declared once.

The command's flags and their help, the keys of a study, the checks of `Instance`, its features and
fingerprint, and the line that states a problem are all made from `SETTINGS`. This module imports
no NumPy, so that `mflp --help` stays quick.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, Literal

from . import clauses
from .errors import BadArgument
from .numbers import checked_number
from .objectives import MINIMISED

if TYPE_CHECKING:
    from .instance import Instance

# "places" is a file or a list of places, and "amounts" is numbers or the name of a column.
Form = Literal["file", "places", "text", "choice", "switch", "number", "amounts"]

CENTERS = "Centres"
OBJECTIVE = "What to minimise"
SITES = "Candidate sites, tables and roads"
CONSTRAINTS = "Capacities and reach"
SUPPLY = "Supplying the centres"
READING = "Reading the input"


@dataclass(frozen=True)
class Setting:
    """An argument of `read_instance`. It is also a study's key and, with dashes, a flag."""

    name: str
    group: str  # its heading in the command's help
    form: Form
    help: str
    metavar: str | None = None
    choices: tuple[str, ...] = ()
    # How the line that states a problem names it, where it decides what the numbers mean.
    label: str | None = None

    @property
    def flag(self) -> str:
        """Its name on the command line."""
        return "--" + self.name.replace("_", "-")


@dataclass(frozen=True, kw_only=True)
class ProblemSetting(Setting):
    """A setting that changes the problem itself. An instance that uses it has it as a feature."""

    noun: str  # for a refusal: "kmeans knows no ..."
    argument: str = ""  # of `Instance`, where that differs from the name
    check: Callable[[str, Any], Any] | None = None  # returns the checked form of what is not None
    # What identifies the setting's value; None where it is not in use. By default, the attribute.
    identity: Callable[["Instance"], Any] | None = None
    # Its part of the line that states a problem. In it, {} stands for the value.
    clause: str | Callable[["Instance"], str] = ""
    default: Any = None  # the value at which it is not in use
    # The feature that a value in use gives an instance, if any. By default, its own name.
    feature_of: Callable[[Any], str | None] | None = None
    format_version: int = 2  # the first of stored records that can state it

    @property
    def feature(self) -> str:
        """Its name as a feature, as an argument of `Instance`, and in stored records."""
        return self.argument or self.name

    def value_in(self, instance: "Instance") -> Any:
        """Return what identifies its value in an instance, or None if it is not in use."""
        value = self.identity(instance) if self.identity else getattr(instance, self.feature)
        is_default = isinstance(value, str | int | float) and value == self.default
        return None if is_default else value


def _amounts(name: str, value: Any) -> Any:
    from .arrays import as_amounts

    return as_amounts(value, name, infinite=name in ("capacity", "unserved_cost"))


def _distance_limit(name: str, value: Any) -> float | None:
    limit = checked_number(name, value, finite=False)
    return None if math.isinf(limit) else limit


def _norm(name: str, value: Any) -> float:
    return checked_number(name, value, least=1, finite=False)


def _power(name: str, value: Any) -> float:
    if (power := checked_number(name, value)) == 0:
        raise BadArgument(name, "must be above 0, or distance would not count")
    return power


def _switch(name: str, value: Any) -> bool:
    if type(value).__name__ != "bool":  # NumPy's has the same name
        raise BadArgument(name, f"must be True or False, not {value!r:.40}")
    return bool(value)


def _one_of(*choices: str) -> Callable[[str, Any], str]:
    def check(name: str, value: Any) -> str:
        if not (isinstance(value, str) and value in choices):
            listed = f"{', '.join(choices[:-1])} or {choices[-1]}"
            raise BadArgument(name, f"must be {listed}, not {value!r:.40}")
        return value

    return check


def _for_any_k(name: str, instance: "Instance") -> Any:
    from .capacities import amounts_for_any_k

    return amounts_for_any_k(instance, name)


def _supply(instance: "Instance") -> Any:
    """On a network, the paths from the suppliers say all that their places do."""
    paths = instance.supplier_distances
    return instance.suppliers if paths is None else paths


def _own_loads(instance: "Instance") -> Any:
    return None if (instance.loads == instance.weights).all() else instance.loads


# Fingerprints take the problem's settings in this order, so a new one goes after the older ones.
SETTINGS: tuple[Setting, ...] = (
    Setting("existing", CENTERS, "places", "Centres that stay where they are.", "FILE"),
    ProblemSetting(
        "sites", SITES, "places", "The only places where centres may stand.", "FILE|points",
        noun="candidate sites", clause=clauses.sites,
    ),
    ProblemSetting(
        "opening_cost", SITES, "amounts",
        "What a site costs to open. Without -k, the number of centres is then free.", "C|COL",
        noun="opening costs", check=_amounts, clause=clauses.opening_cost,
    ),
    ProblemSetting(
        "rounding", SITES, "choice", "Round each distance to a site.",
        choices=("down", "nearest", "none"),
        noun="rounded distances", check=_one_of("down", "nearest"), clause=clauses.rounding,
    ),
    Setting("distances", SITES, "file", "A table of distances from sites to points.", "FILE"),
    Setting(
        "pairs", SITES, "text", "The two columns that name a long table's pairs.", "POINT,SITE",
        label="pairs",
    ),
    Setting(
        "rows", SITES, "choice", "What the rows of a wide table are.",
        choices=("points", "sites"), label="rows are",
    ),
    Setting(
        "no_route", SITES, "number", "The distance that stands for no route.", "VALUE",
        label="no route at",
    ),
    Setting(
        "network", SITES, "file", "Measure along roads: lines, an edge list or GraphML.", "FILE"
    ),
    Setting(
        "ends", SITES, "text", "The two columns that name an edge's ends.", "FROM,TO", label="ends"
    ),
    Setting(
        "directed", SITES, "switch", "Whether an edge runs only from its first end.",
        choices=("directed", "undirected"), label="edges are",
    ),
    Setting(
        "length", SITES, "text", "What holds the length of an edge or of a table's pair.", "NAME",
        label="lengths from",
    ),
    Setting(
        "direction", SITES, "choice", "Which way trips run on a network. [default: from-site]",
        choices=("from-site", "to-site", "round-trip"), label="trips run",
    ),
    ProblemSetting(
        "capacity", CONSTRAINTS, "amounts",
        "What a centre can hold: a number, a list, a column, a share such as 30%, or none.",
        "Q|Q1,Q2|COL", noun="capacities", check=_amounts,
        identity=partial(_for_any_k, "capacity"), clause=clauses.capacity,
    ),
    ProblemSetting(
        "load", CONSTRAINTS, "amounts",
        "What a point takes of a capacity. [default: its weight]", "COL", label="loads from",
        noun="loads", argument="loads", check=_amounts, identity=_own_loads,
    ),
    ProblemSetting(
        "split", CONSTRAINTS, "switch", "Let several centres share a point.",
        noun="shared points", default=False, check=_switch, clause=clauses.split,
    ),
    ProblemSetting(
        "max_distance", CONSTRAINTS, "number", "Serve no point from further away.", "D",
        noun="distance limits", check=_distance_limit, clause=clauses.max_distance,
    ),
    ProblemSetting(
        "objective", OBJECTIVE, "choice",
        "The total cost, the weight not covered, the longest trip, or the number of centres. "
        "[default: total]",
        choices=tuple(MINIMISED), default="total", noun="other objectives",
        check=_one_of(*MINIMISED), feature_of=str, clause=clauses.objective, format_version=3,
    ),
    ProblemSetting(
        "radius", OBJECTIVE, "number", "A point is covered within this distance of its centre.",
        "R", noun="radii", check=checked_number, clause=clauses.radius, format_version=3,
        feature_of=lambda _: None,  # By itself it only says what to report.
    ),
    ProblemSetting(
        "min_covered", OBJECTIVE, "number",
        "The share of the weight that must be covered, from 0 to 1.", "SHARE",
        noun="least share covered", check=partial(checked_number, most=1), format_version=3,
    ),
    ProblemSetting(
        "unserved_cost", OBJECTIVE, "amounts",
        "Let points be left out, at this cost for each unit of weight.", "C|COL",
        noun="unserved points", check=_amounts, format_version=3,
        clause="unserved cost {} for each unit of weight",
    ),
    ProblemSetting(
        "norm", OBJECTIVE, "number", "1 is rectilinear; any number from 1 up, or inf. [default: 2]",
        "P", default=2.0, noun="other norms", check=_norm, format_version=3,
        identity=lambda instance: "inf" if math.isinf(instance.norm) else instance.norm,
        clause="distances in the norm {}",
    ),
    ProblemSetting(
        "power", OBJECTIVE, "number",
        "A trip costs weight × distance to this power; 2 is k-means. [default: 1]", "Q",
        default=1.0, noun="powers of distance", check=_power, format_version=3,
        clause="a trip costs its distance to the power {}",
    ),
    ProblemSetting(
        "min_load", CONSTRAINTS, "amounts",
        "What each open centre must carry at least, given as a capacity is.", "Q|Q1,Q2|COL",
        noun="least loads", check=_amounts, identity=partial(_for_any_k, "min_load"),
        clause=clauses.min_load, format_version=3,
    ),
    ProblemSetting(
        "suppliers", SUPPLY, "places", "Places that feed the centres: a file, or names of points.",
        "FILE", noun="suppliers", clause=clauses.suppliers, format_version=3,
        identity=_supply,
    ),
    ProblemSetting(
        "inbound_rate", SUPPLY, "number",
        "A unit of weight also pays this × the distance from supplier to centre. [default: 1]",
        "R", default=1.0, noun="inbound rates", check=checked_number, format_version=3,
        feature_of=lambda _: None,  # It is a part of the feature "suppliers".
    ),
    ProblemSetting(
        "handling_cost", SUPPLY, "amounts", "What a site charges for each unit of weight.", "C|COL",
        noun="handling costs", check=_amounts, format_version=3,
        clause="handling cost {} for each unit of weight",
    ),
    Setting(
        "columns", READING, "text", "The columns that hold coordinates.", "A,B", label="columns"
    ),
    Setting(
        "weight", READING, "text", "The column that holds demand, or none.", "COL",
        label="weights from",
    ),
    Setting(
        "metric", READING, "choice",
        "How to measure. [default: great-circle for latitude and longitude]",
        choices=("euclidean", "great-circle"),
    ),
    Setting(
        "unit", READING, "choice", "Of great-circle distances. [default: km]",
        choices=("km", "miles"),
    ),
    Setting("decimal", READING, "text", "The decimal mark, where it is ambiguous.", "MARK"),
    Setting("encoding", READING, "text", "The text encoding, as in cp1250.", "NAME"),
    Setting(
        "sheet", READING, "text", "INPUT's sheet or layer. Any file also takes FILE#NAME.", "NAME",
        label="sheet",
    ),
    Setting(
        "layout", READING, "text", "A benchmark file's layout, such as orlib or holmberg.", "NAME",
        label="layout",
    ),
    Setting("skip_incomplete", READING, "switch", "Leave out rows that have no position."),
)  # fmt: skip

# The settings that may name a file.
FILE_SETTINGS = tuple(setting.name for setting in SETTINGS if setting.form in ("file", "places"))


def problem_settings() -> list[ProblemSetting]:
    """Return the settings that change the problem itself."""
    return [setting for setting in SETTINGS if isinstance(setting, ProblemSetting)]
