"""A study's folder: one file for each finished run, and the results made from them."""

import json
import logging
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import astuple, fields
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from mflp_models.errors import InputError
from mflp_models.files import write_atomically

from ..output.sheets import as_csv, inert
from ..output.targets import check_targets
from ..results.record import NEWEST_FORMAT_VERSION, to_json
from .profiles import performance_profiles
from .rows import Row, result_fields
from .study import PROFILE_FIELDS, Study

logger = logging.getLogger("mflp")

_RESULTS = ("runs.csv", "summary.txt", "study.json", "profiles.csv", "profiles.png")
_LOCK = ".mflp-study.lock"


class Folder:
    """A folder that this study alone is writing to."""

    def __init__(self, path: Path) -> None:
        self._path = path

    @classmethod
    @contextmanager
    def claimed(cls, path: Path, inputs: Sequence[Path]) -> Iterator["Folder"]:
        """Create and lock the folder. The system drops the lock however the process ends."""
        check_targets(path, [*_RESULTS, _LOCK], inputs)
        check_targets(path / "runs", [], inputs)
        try:
            (path / "runs").mkdir(parents=True, exist_ok=True)
            lock = FileLock(path / _LOCK, timeout=0)
            lock.acquire()
        except Timeout:
            raise InputError(
                f"another study is writing to {path}; wait for it, or choose another folder"
            ) from None
        except OSError as error:
            raise InputError(f"cannot write in {path}: {error.strerror}") from None
        try:
            yield cls(path)
        finally:
            lock.release()

    def load(self, key: str) -> dict[str, Any] | None:
        """Return a finished run's fields, or None if it has to be done."""
        file = self._run_file(key)
        try:
            record = json.loads(file.read_bytes())
            is_newer = record["format_version"] > NEWEST_FORMAT_VERSION
            if not is_newer and record["run_key"] == key:
                return result_fields(record)
        except FileNotFoundError:
            return None
        except OSError as error:
            raise InputError(f"cannot read {file}: {error.strerror}") from None
        except (ValueError, KeyError, TypeError):
            is_newer = False
        if is_newer:
            raise InputError(
                f"{file} has format_version {record['format_version']}, from a later release of "
                "mflp; upgrade, or choose another folder"
            )
        logger.warning(f"{file} is damaged, so that run is done again.")
        return None

    def save(self, key: str, record: Mapping[str, Any]) -> None:
        """Store a finished run."""
        write_atomically(self._run_file(key), to_json({"run_key": key, **record}))

    def write_results(self, study: Study) -> None:
        """Write the table, the summary and the profiles."""
        from .plot import profiles_png

        profiles = performance_profiles(study.rows, study.tolerance)
        contents: tuple[str | bytes, ...] = (
            _csv([field.name for field in fields(Row)], map(astuple, study.rows)),
            f"{study}\n",
            to_json(study.to_dict()),
            _csv(PROFILE_FIELDS, profiles.points()),
            profiles_png(profiles),
        )
        for name, content in zip(_RESULTS, contents, strict=True):
            write_atomically(self._path / name, content)

    def _run_file(self, key: str) -> Path:
        return self._path / "runs" / f"{key}.json"


def _csv(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> bytes:
    return as_csv(header, ([inert(c) if isinstance(c, str) else c for c in row] for row in rows))
