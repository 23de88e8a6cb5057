"""The people who may sign in, their links and sessions, and what each looked at. Secrets are stored only as hashes."""

import hashlib
import logging
import os
import secrets
import sqlite3
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Literal, NamedTuple

from ...errors import IctalwatchError
from ...errors.wording import listing, printable
from ...streamer.protocol.messages import LONGEST_NAME
from ...streamer.storage.folders import make_private_folder, open_private

_log = logging.getLogger(__name__)

Right = Literal["view", "act"]
FILE_NAME = "people.sqlite"
FORMAT_VERSION = 1
SESSION_S = 30 * 86_400
_SAME_VISIT_S = 600.0
_SCHEMA = f"""
BEGIN IMMEDIATE;
CREATE TABLE IF NOT EXISTS people (name TEXT PRIMARY KEY COLLATE NOCASE, may TEXT NOT NULL);
CREATE TABLE IF NOT EXISTS secrets (
    hash TEXT PRIMARY KEY,
    kind TEXT NOT NULL,
    name TEXT NOT NULL COLLATE NOCASE REFERENCES people ON DELETE CASCADE,
    expires_unix_s REAL NOT NULL
);
CREATE TABLE IF NOT EXISTS visits (
    unix_s REAL NOT NULL, name TEXT NOT NULL, what TEXT NOT NULL, bed TEXT NOT NULL, stay TEXT NOT NULL
);
CREATE INDEX IF NOT EXISTS visits_by_time ON visits (unix_s);
CREATE TABLE IF NOT EXISTS facts (name TEXT PRIMARY KEY, value TEXT NOT NULL);
PRAGMA user_version = {FORMAT_VERSION};
COMMIT;
"""


class Person(NamedTuple):
    name: str
    may: Right


class Enrolment(NamedTuple):
    person: Person
    browsers: int
    """In which the person is signed in."""
    unused_links: int


class Visit(NamedTuple):
    unix_s: float
    name: str
    what: str
    bed: str
    stay: str


class People:
    """Any thread or process may use it, and each sees a change at once."""

    def __init__(self, state_dir: Path, clock: Callable[[], float] = time.time) -> None:
        self._path = state_dir / FILE_NAME
        self._clock = clock
        make_private_folder(state_dir)
        if not self._path.exists():
            os.close(open_private(self._path, os.O_RDWR))
        with self._transaction() as store:
            (version,) = store.execute("PRAGMA user_version").fetchone()
            if version > FORMAT_VERSION:
                raise IctalwatchError(f"{self._path} is from a newer ictalwatch. Upgrade this one.")
            if version < FORMAT_VERSION:
                store.executescript(_SCHEMA)

    def invite(self, name: str, may: Right, valid_s: float) -> str:
        """Adds the person, or changes what they may do, and gives the secret of a link that works once."""
        name = _plain_name(name)
        if not 0 < len(name) <= LONGEST_NAME:
            raise IctalwatchError(f"A name has 1 to {LONGEST_NAME} characters. It is what the journal will show.")
        with self._transaction() as store:
            store.execute("INSERT INTO people VALUES (?, ?) ON CONFLICT DO UPDATE SET may = excluded.may", (name, may))
            self._note(store, name, f"was invited to {may}")
            return self._new_secret(store, "link", name, valid_s)

    def revoke(self, name: str) -> None:
        """Ends the person's links and sessions."""
        with self._transaction() as store:
            if not store.execute("DELETE FROM people WHERE name = ?", (_plain_name(name),)).rowcount:
                known = listing((each for (each,) in store.execute("SELECT name FROM people")), 32) or "nobody"
                raise IctalwatchError(f'Nobody is called "{name}" (known: {known}).')
            self._note(store, _plain_name(name), "was revoked")

    def sign_in(self, link_secret: str) -> str | None:
        """Uses up a link, and gives the secret of a new session. None if the link is unknown, used or expired."""
        with self._transaction() as store:
            person = self._holder(store, "link", link_secret)
            # Of two browsers that come at once, only one deletes the row.
            if not person or not store.execute("DELETE FROM secrets WHERE hash = ?", (_hash(link_secret),)).rowcount:
                return None
            self._note(store, person.name, "signed in")
            return self._new_secret(store, "session", person.name, SESSION_S)

    def sign_out(self, session_secret: str) -> None:
        """Ends one browser's session."""
        with self._transaction() as store:
            store.execute("DELETE FROM secrets WHERE hash = ?", (_hash(session_secret),))

    def signed_in(self, session_secret: str) -> Person | None:
        """Whose session this is, while it lasts."""
        with self._transaction() as store:
            return self._holder(store, "session", session_secret)

    def everybody(self) -> list[Enrolment]:
        """By name."""
        count = "(SELECT count(*) FROM secrets WHERE secrets.name = people.name AND kind = ? AND expires_unix_s > ?)"
        now_s = self._clock()
        with self._transaction() as store:
            rows = store.execute(
                f"SELECT name, may, {count}, {count} FROM people ORDER BY name", ("session", now_s, "link", now_s)
            )
            return [
                Enrolment(person=Person(name, may), browsers=browsers, unused_links=links)
                for name, may, browsers, links in rows
            ]

    def record_visit(self, name: str, what: str, bed: str = "", stay: str = "") -> None:
        """Paging on is the same visit. A full disk must not hide an alarm, so the entry then goes to the log."""
        try:
            with self._transaction() as store:
                same = "SELECT 1 FROM visits WHERE unix_s BETWEEN ? AND ? AND (name, what, bed, stay) = (?, ?, ?, ?)"
                now_s = self._clock()
                if not store.execute(same, (now_s - _SAME_VISIT_S, now_s, name, what, bed, stay)).fetchone():
                    self._note(store, name, what, bed, stay)
        except IctalwatchError as error:
            _log.warning("%s", printable(f"Not recorded: {name} {what} (bed {bed}, stay {stay}). {error}"))

    def visits(self, stay: str = "") -> list[Visit]:
        """Oldest first. A stay's id may be cut short."""
        with self._transaction() as store:
            rows = store.execute("SELECT * FROM visits WHERE substr(stay, 1, ?) = ? ORDER BY rowid", (len(stay), stay))
            return [Visit(*row) for row in rows]

    @property
    def address(self) -> str | None:
        """That of the server which last ran on this folder."""
        with self._transaction() as store:
            row = store.execute("SELECT value FROM facts WHERE name = 'address'").fetchone()
        return str(row[0]) if row else None

    @address.setter
    def address(self, origin: str) -> None:
        with self._transaction() as store:
            store.execute("INSERT OR REPLACE INTO facts VALUES ('address', ?)", (origin,))

    def _holder(self, store: sqlite3.Connection, kind: str, secret: str) -> Person | None:
        row = store.execute(
            "SELECT name, may FROM people JOIN secrets USING (name) WHERE hash = ? AND kind = ? AND expires_unix_s > ?",
            (_hash(secret), kind, self._clock()),
        ).fetchone()
        return Person(*row) if row else None

    def _new_secret(self, store: sqlite3.Connection, kind: str, name: str, valid_s: float) -> str:
        secret = secrets.token_urlsafe(32)
        store.execute("DELETE FROM secrets WHERE expires_unix_s < ?", (self._clock(),))
        store.execute("INSERT INTO secrets VALUES (?, ?, ?, ?)", (_hash(secret), kind, name, self._clock() + valid_s))
        return secret

    def _note(self, store: sqlite3.Connection, name: str, what: str, bed: str = "", stay: str = "") -> None:
        store.execute("INSERT INTO visits VALUES (?, ?, ?, ?, ?)", (self._clock(), name, what, bed, stay))

    @contextmanager
    def _transaction(self) -> Iterator[sqlite3.Connection]:
        try:
            with closing(sqlite3.connect(self._path, timeout=5)) as store, store:
                store.execute("PRAGMA foreign_keys = ON")
                yield store
        except sqlite3.Error as error:
            raise IctalwatchError(
                f"{self._path} cannot be used: {error}. If it is damaged, move it aside and invite everybody again."
            ) from None


def sign_in_link(origin: str, secret: str, *, at_once: bool = False) -> str:
    """The secret follows the `#`, which no server's or proxy's log holds.

    Unless it signs in `at_once`, it asks for a tap, so that a messenger's preview does not use it up.
    """
    return f"{origin}/sign-in{'?now' * at_once}#{secret}"


def _plain_name(name: str) -> str:
    return " ".join(printable(name).split())


def _hash(secret: str) -> str:
    # The secrets are 256 random bits, so a slow hash would add nothing.
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()
