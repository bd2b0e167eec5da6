"""A page is sent to others, so it names files without the folders that they lay in."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace

from ..experiments.comparison import Comparison
from ..experiments.scenarios import Scenarios

_SUFFIX = r"\.[A-Za-z]\w{0,7}"
# A folder's name may hold spaces. It is told from the prose after a file by that file's suffix.
_FOLDER = rf"(?!\s)(?:(?!{_SUFFIX}(?:[,;:.)'\"]*\s|#))[^/\\\n])+(?<![\s=])[/\\]+"
_FROM_A_ROOT = (
    rf"(?:file:/+|[A-Za-z]:[/\\]+|\\\\|(?:~[\w.-]*|\.\.?)[/\\]|/+)(?:{_FOLDER})*(?=[^\s/])"
)
_RELATIVE = rf"(?:[\w.@+-]+[/\\])+(?=[\w@+-][\w.@+ -]*{_SUFFIX}\b)"
_FOLDERS = re.compile(rf"(?<![^\s='\"(\[‘“,;])(?:{_FROM_A_ROOT}|{_RELATIVE})")
_ONE_WORD = re.compile(rf"[^\s]*{_SUFFIX}")


def without_folders(text: str) -> str:
    """Return `text` with each path cut down to its file's name."""

    def cut(match: re.Match[str]) -> str:
        # "and/or a.csv" is no path. With one slash and no root, the name must follow at once.
        is_prose = re.fullmatch(r"\w+/", match[0]) and not _ONE_WORD.match(text, match.end())
        return match[0] if is_prose else ""

    return _FOLDERS.sub(cut, text)


def with_short_labels(subject: object) -> object:
    """Return the subject without folders in its labels, which figures would show too."""
    if isinstance(subject, Scenarios):
        short = _short_labels(subject.names)
        trials = {(short[a], short[b]): trial for (a, b), trial in subject.trials.items()}
        return replace(subject, names=tuple(short.values()), trials=trials)
    if isinstance(subject, Comparison):
        short = _short_labels(result.method for result in subject)
        if any(label != new for label, new in short.items()):
            results = tuple(
                replace(
                    one, method=short[one.method], bound_method=short.get(one.bound_method or "")
                )
                for one in subject
            )
            bounds = {short.get(label, label): bound for label, bound in subject.bounds.items()}
            return replace(subject, results=results, bounds=bounds)
    return subject


def _short_labels(labels: Iterable[str]) -> dict[str, str]:
    """Files of one name in two folders are told apart by their places in the list."""
    short = {label: without_folders(label) for label in labels}
    uses = Counter(short.values())
    return {
        label: name if uses[name] == 1 else f"{name} ({place})"
        for place, (label, name) in enumerate(short.items(), 1)
    }
