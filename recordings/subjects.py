"""Whose a recording is. Where that is in doubt, files are taken for different subjects rather than for one."""

import hashlib
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Literal, NamedTuple

from ..errors import IctalwatchError

Clue = Literal["user", "data set", "header", "folder", "name", "channels", "nothing"]

DATABASE_CODE = re.compile(
    r"^sub-([^_.]+)|^(chb\d\d)(?!\d)|^(PN\d\d)(?!\d)|^([a-z]{8}|\d{8})(?=_s\d{3}_t\d{3})", re.IGNORECASE
)
"""BIDS, CHB-MIT, Siena and TUH."""
_NAMED = re.compile(
    r"(?:(?<![A-Za-z])|(?<=[a-z])(?=[A-Z]))(?i:mouse|maus|rat|animal|subject|subj|patient|pat|pt|participant"
    r"|cage|dog|pig|fish|id)"
    r"(?:[-_ #]?[A-Za-z]{0,3}\d+(?:[-.]\d+)*[A-Za-z]?|[-_ ]?[A-Z]|[-_ ][a-z])(?![A-Za-z\d])"
)
_STAMP = re.compile(
    r"(?<!\d)((19|20)\d\d[-_. ]?(0\d|1[0-2])[-_. ]?[0-3]\d|[0-3]\d[-_.][0-3]\d[-_.](19|20)\d\d|\d{6}(?=[-_T]\d{6}))"
    r"([-_T ]{0,2}[0-2]\d[-_.:h]?[0-5]\d([-_.:m]?[0-5]\d)?)?Z?(?!\d)"
)
_OF_NOBODY = re.compile(
    r"(day|night|week|wk|hour|hr|min|part|pt|file|rec|record|recording|run|ses|session|seg|segment|block|chunk|trial"
    r"|experiment|export|data|raw|edf|eeg|ieeg|ecog|lfp|am|pm|morning|afternoon|evening|baseline|pre|post|ts"
    r"|(mon|tues|wednes|thurs|fri|satur|sun)day)s?\d*|[dh]\d{1,3}",
    re.IGNORECASE,
)
_COUNTED = re.compile(
    r"(?<![a-z])(day|night|week|hour|part|file|rec|recording|run|ses|session|seg|segment|block)[-_ ](?=\d)", re.I
)
_PLACEHOLDER = re.compile(
    r"([x0?_ .-]|no[ _]?name|n/?a|none|null|unknown|anon[a-z]*|patient|subject|default|test|name|id|dummy)*", re.I
)


class Subject(NamedTuple):
    name: str
    clue: Clue
    folder: str = ""
    """The one within which that name means this subject. Two groups may each have a `mouse1`."""

    @property
    def identity(self) -> tuple[str, str]:
        return self.name.casefold(), self.folder


def check_rule(rule: str | None) -> str | None:
    """A rule is `folder`, `file`, `header`, a pattern with a group for the path, or one name for every file."""
    try:
        if rule is not None and (not rule.strip() or ("(" in rule and not re.compile(rule).groups)):
            raise re.error("it names nobody")
    except re.error as error:
        raise IctalwatchError(
            f'The subject "{rule}" will not do: {error}. '
            'Give folder, file, header, a name, or a pattern like "(KO_\\d+)".'
        ) from None
    return rule


def subject_of(path: Path, header: str = "", labels: Iterable[str] = (), rule: str | None = None) -> Subject:
    """`header` is what the file says of its subject, and `labels` are its EEG channels'."""
    path = _telling_path(path)
    code = _code_in(header)
    if rule is not None:
        return _by_rule(path, code, rule)
    if coded := next(
        filter(None, map(DATABASE_CODE.match, (path.name, *(each.name for each in path.parents[:3])))), None
    ):
        owner = next((folder for folder in path.parents[:3] if folder.name.startswith(coded[0])), path)
        return Subject(coded[0], "data set", str(owner.parent))
    if any(map(_NAMED.search, labels)):
        return Subject("", "channels")
    subject = subject_by_place(path)
    if not code or code.casefold() in subject.name.casefold():
        return subject
    if named_in(subject.name):
        return subject._replace(name=f"{subject.name} ({code})")
    return Subject(code, "header", str(_telling_folder(path)))


def subject_by_place(path: Path) -> Subject:
    """By the file's name and its folders, without the dates and counters in them."""
    folder = _telling_folder(path)
    of_folder = named_in(folder.name)
    if named := named_in(path.stem):
        return Subject(
            named, "name", str(_telling_folder(folder) if named.casefold() in folder.name.casefold() else folder)
        )
    rest = _without_counters(path.stem)
    if rest and not of_folder and rest.casefold() != folder.name.casefold():
        return Subject(rest, "name", str(folder))
    return Subject(of_folder or folder.name, "folder" if folder.name else "nothing", str(_telling_folder(folder)))


def finer_subjects(path: Path) -> list[Subject]:
    """Ever more of the path, for files that were recorded at the same time, and so cannot be of one subject."""
    path = _telling_path(path)
    stem = re.sub(r"[-_ .]*\d+$", "", _STAMP.sub("", path.stem)).strip("-_ .")
    own = [Subject(name, "name", str(path.parent)) for name in (stem or path.stem, path.stem, path.name)]
    return [subject_by_place(path), *own]


def _telling_path(path: Path) -> Path:
    """The files and the nodes of Open Ephys and Intan have the same names for everybody."""
    path = path.absolute()
    if path.suffix not in (".oebin", ".continuous") and path.stem != "info":
        return path
    return Path(*(part for part in path.parent.parts if not part.startswith("Record Node")), "data")


def _by_rule(path: Path, code: str, rule: str) -> Subject:
    if rule == "folder":
        return Subject(path.parent.name, "user", str(path.parent.parent))
    if rule == "header" and code:
        return Subject(code, "user")
    if rule not in ("file", "header") and "(" not in rule:
        return Subject(rule, "user")
    if "(" in rule and (found := list(re.finditer(rule, path.as_posix()))):
        return Subject(" ".join(filter(None, found[-1].groups())), "user")
    return Subject(path.stem, "user" if rule == "file" else "name", str(path.parent))


def _code_in(header: str) -> str:
    """A code as it is. What may be a person's name becomes a digest, which still tells people apart."""
    fields = header.split()
    # EDF+ has the code, the sex, the birthday and the name.
    is_edf_plus = len(fields) >= 4 and fields[1] in ("M", "F", "X")
    known = [text for text in (fields[0:4:3] if is_edf_plus else [header.strip()]) if not _PLACEHOLDER.fullmatch(text)]
    if not known:
        return ""
    if re.fullmatch(r"[\w#.-]{1,24}", known[0]) and re.search(r"\d", known[0]):
        return known[0]
    return "id-" + hashlib.sha256(known[0].encode(errors="replace")).hexdigest()[:6]


def named_in(name: str) -> str:
    """`KO_mouse17` of `KO_mouse17_day1`."""
    name = _STAMP.sub("", name)
    found = list(_NAMED.finditer(name))
    return (
        " ".join(filter(None, (_without_counters(name[: found[-1].start()], keeps_last=True), found[-1][0])))
        if found
        else ""
    )


def _without_counters(name: str, *, keeps_last: bool = False) -> str:
    undated, dates = _STAMP.subn("", name)
    words = [word for word in re.split(r"[-_ .()]+", _COUNTED.sub(r"\1", undated)) if word]
    # Beside a date or a word such as `day1`, a number is the subject's own.
    has_counter = dates or keeps_last or any(_OF_NOBODY.fullmatch(word) and word[-1].isdigit() for word in words)
    if words and words[-1].isdigit() and not has_counter:
        words.pop()
    return "_".join(word for word in words if not _OF_NOBODY.fullmatch(word))


def _telling_folder(path: Path) -> Path:
    """The nearest above whose name is more than a date or a word such as `data`."""
    return next(
        (folder for folder in path.parents if _without_counters(folder.name, keeps_last=True)),
        path.parents[-1] if path.parents else path,
    )
