"""Read STUDY.toml, and name all its mistakes at once."""

import hashlib
import sys
import tomllib
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mflp_instances import INSTANCES
from mflp_models.errors import InputError
from mflp_models.settings import FILE_SETTINGS, SETTINGS

from ..api import check_names, keywords
from ..core.options import RunOptions
from ..importing import imported_function, names_function
from ..methods.table import METHODS, Method, find_method
from ..outside import own_parameters
from ..results.record import NEWEST_FORMAT_VERSION
from . import fields

DEFAULT_TOLERANCE = 0.01

# Each argument of read_instance, and its check.
_READING = {setting.name: fields.check_of(setting) for setting in SETTINGS}
# The keys that name files, and the words that they take instead.
_FILE_KEYS = dict.fromkeys(FILE_SETTINGS, ()) | dict.fromkeys(
    ("sites", "suppliers"), ("points", *INSTANCES)
)
_STUDY_KEYS = ("instances", "k", "methods", "seeds", "options", "tolerance", "format_version")
_INSTANCE_KEYS = ("source", "label", "k", *_READING)
_OPTION_KEYS = ("time_limit", "gap", "iterations", "threads")
_METHOD_KEYS = ("method", "label", "parameters", "options")


@dataclass(frozen=True)
class InstanceSpec:
    """Where an instance comes from, and the values of k to solve it for."""

    label: str
    source: Path | str  # a str is a bundled name
    ks: Sequence[int | None]  # None is the file's own k, or a free one
    reading: dict[str, Any]  # the other arguments of read_instance


@dataclass(frozen=True)
class MethodSpec:
    """A method with its own parameters, and the options that it runs under."""

    label: str
    method: str
    parameters: dict[str, Any]
    options: dict[str, Any]
    # For module:function, where the module may lie, and a digest of its file.
    folder: str = ""
    code_digest: str = ""


@dataclass(frozen=True)
class Spec:
    """A checked STUDY.toml."""

    path: Path
    instances: list[InstanceSpec]
    methods: list[MethodSpec]
    seeds: Sequence[int]
    tolerance: float

    def inputs(self) -> list[Path]:
        """Return every file that the study reads."""
        named = [
            file for entry in self.instances for file in (entry.source, *entry.reading.values())
        ]
        return [self.path, *(file for file in named if isinstance(file, Path))]


def read_spec(path: Path) -> Spec:
    """Return the study that `path` describes, or refuse it with a list of its mistakes."""
    try:
        document = tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except (UnicodeDecodeError, tomllib.TOMLDecodeError) as error:
        raise InputError(f"{path} is not valid TOML: {error}") from None
    version = document.get("format_version", 1)
    if type(version) is not int or not 1 <= version <= NEWEST_FORMAT_VERSION:
        raise InputError(
            f"{path} has format_version {version!r}, "
            f"but this release reads up to {NEWEST_FORMAT_VERSION}"
        )
    parser = _Parser(path)
    spec = parser.study(document)
    refuse_mistakes(path, parser.mistakes)
    return spec


def refuse_mistakes(path: Path, mistakes: Sequence[str]) -> None:
    """Raise one error that lists the mistakes, if there are any."""
    if len(mistakes) == 1:
        raise InputError(f"{path}: {mistakes[0]}")
    if mistakes:
        raise InputError("\n  ".join([f"{path} has {len(mistakes)} mistakes:", *mistakes]))


def _check_parameter(method: Method, name: str) -> None:
    """Refuse a parameter that the method takes for no family of instances."""
    if not any(name in keywords(method.load(form)) for form in method.functions):
        check_names(method.name, keywords(method.load()), [name])


def _code_digest(name: str) -> str:
    """Return a digest of the file of module:function, so that an edit repeats its runs."""
    file = getattr(sys.modules[name.partition(":")[0].removesuffix(".py")], "__file__", None)
    return hashlib.sha256(Path(file).read_bytes()).hexdigest() if file else ""


class _Parser:
    """Goes on past a mistake, with a stand-in for the value, so as to find the rest."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.mistakes: list[str] = []
        self.place = ""

    def study(self, document: dict[str, Any]) -> Spec:
        self.keys(document, _STUDY_KEYS)
        ks = self.field(document, "k", fields.ks, ()) if "k" in document else fields.OWN_K
        seeds = self.field(document, "seeds", fields.seeds, (0,))
        tolerance = self.field(document, "tolerance", fields.tolerance, DEFAULT_TOLERANCE)
        options = {"threads": 1} | self.options(document)
        instances = self.entries(document, "instances", "source", lambda e: self.instance(e, ks))
        methods = self.entries(document, "methods", "method", lambda e: self.method(e, options))
        with self.checking():
            fields.check_run_count(sum(len(e.ks) for e in instances) * len(methods) * len(seeds))
        return Spec(self.path, instances, methods, seeds, tolerance)

    def entries(
        self, document: dict[str, Any], key: str, main: str, parse: Callable[[dict[str, Any]], Any]
    ) -> list[Any]:
        """Parse a list whose entries are tables, or texts that stand for `{main = text}`."""
        listed = document.get(key)
        if not isinstance(listed, list) or not listed:
            self.mistake(f"{key} must be a list of at least one entry")
            return []
        parsed = []
        for number, entry in enumerate(listed, 1):
            with self.within(f"entry {number} of {key}"):
                table = {main: entry} if isinstance(entry, str) else entry
                if not isinstance(table, dict):
                    self.mistake(f"it must be a name or a table, not {entry!r}")
                    continue
                if main not in table:
                    self.mistake(f"the key {main!r} is missing")
                parsed.append(parse(table))
        for label, count in Counter(entry.label for entry in parsed).items():
            if label and count > 1:
                self.mistake(f"{count} {key} are called {label!r}; give each its own label")
        return parsed

    def instance(self, table: dict[str, Any], shared_ks: Sequence[int | None]) -> InstanceSpec:
        self.keys(table, _INSTANCE_KEYS)
        name = self.field(table, "source", fields.text, "")
        finds_k = table.get("objective") == "count"
        shared_ks = fields.OWN_K if finds_k else shared_ks
        ks = self.field(table, "k", fields.ks, ()) if "k" in table else shared_ks
        may_have_k = name in INSTANCES or name.lower().endswith(".txt")
        may_have_k |= finds_k or "opening_cost" in table
        if ks == fields.OWN_K and name and not may_have_k:
            self.mistake(
                f"{name!r} needs a k, here or at the top of the file, or an opening_cost; only "
                f"OR-Library's .txt files and the bundled instances have their own: "
                f"{', '.join(INSTANCES)}"
            )
        reading = {
            key: self.field(table, key, check) for key, check in _READING.items() if key in table
        }
        for key, words in _FILE_KEYS.items():
            if isinstance(file := reading.get(key), str) and file not in words:
                reading[key] = self.file(file)
        label = self.field(table, "label", fields.text, name)
        return InstanceSpec(label, name if name in INSTANCES else self.file(name), ks, reading)

    def method(self, table: dict[str, Any], shared_options: dict[str, Any]) -> MethodSpec:
        self.keys(table, _METHOD_KEYS)
        folder, function, name = self.path.absolute().parent, None, ""
        if names_function(table.get("method")):
            function = self.field(table, "method", lambda _, name: imported_function(name, folder))
            name = table["method"]
        else:
            name = self.field(table, "method", lambda _, name: find_method(name).name, "")
        parameters = self.field(table, "parameters", fields.table, {})
        for key, value in parameters.items():
            with self.checking():
                fields.check_parameter(key, value)
                if function:
                    check_names(name, own_parameters(function), [key])
                elif name in METHODS:
                    _check_parameter(find_method(name), key)
        label = self.field(table, "label", fields.text, name)
        code = (str(folder), _code_digest(name)) if function else ()
        return MethodSpec(label, name, parameters, shared_options | self.options(table), *code)

    def options(self, owner: dict[str, Any]) -> dict[str, Any]:
        options = self.field(owner, "options", fields.table, {})
        with self.within("options"):
            self.keys(options, _OPTION_KEYS)
            for key in _OPTION_KEYS:
                self.field(options, key, lambda key, value: RunOptions.checked(**{key: value}))
        return options

    def file(self, name: str) -> Path:
        return self.path.absolute().parent / name

    def field(
        self, table: dict[str, Any], key: str, check: Callable[[str, Any], Any], default: Any = None
    ) -> Any:
        if key in table:
            with self.checking():
                return check(key, table[key])
        return default

    def keys(self, table: dict[str, Any], known: Sequence[str]) -> None:
        for key in table:
            if key in known:
                continue
            if key in _STUDY_KEYS:
                self.mistake(f"unknown key {key!r}; it belongs above the first [table]")
            elif key in _OPTION_KEYS:
                self.mistake(f"unknown key {key!r}; it belongs in an options table")
            else:
                self.mistake(f"unknown key {key!r}; the keys here are {', '.join(known)}")

    def mistake(self, message: str) -> None:
        self.mistakes.append(self.place + message)

    @contextmanager
    def checking(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self.mistake(str(error))

    @contextmanager
    def within(self, place: str) -> Iterator[None]:
        outer, self.place = self.place, f"{self.place}{place}: "
        yield
        self.place = outer
