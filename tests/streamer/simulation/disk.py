"""What befalls a state folder."""

import os
import sqlite3
from contextlib import closing, suppress

from ictalwatch.streamer.storage.connections import FILE_NAME

_PAGE_BYTES = 4096
_BAD_BYTE = "CAST(substr(CAST({0} AS BLOB), 1, {1}) || x'{2}' || substr(CAST({0} AS BLOB), {1} + 2) AS TEXT)"
_PLACES = {
    "bad memory": ("stays", "memory", "1"),
    "bad last run": ("facts", "value", "name = 'last_run'"),
    "bad alarm": ("standing", "started", "1"),
    "bad entry": ("entries", "message", "kind IN ('seizure', 'note', 'source') AND entry % 2"),
}


def journal_files(folder):
    return {path: path.read_bytes() for path in folder.glob(f"{FILE_NAME}*") if not path.name.endswith("-shm")}


def put_back(folder, files):
    for path in folder.glob(f"{FILE_NAME}*"):
        path.unlink()
    for path, content in files.items():
        path.write_bytes(content)


def execute(folder, script):
    """An earlier fault may have left nothing to run it on."""
    address = f"{(folder / FILE_NAME).as_uri()}?mode=rw"
    with suppress(sqlite3.Error), closing(sqlite3.connect(address, uri=True, timeout=0)) as connection:
        connection.executescript(script)


def harm(folder, fault):
    path = folder / FILE_NAME
    if not path.exists():
        return
    if fault.kind in ("no journal", "journal deleted"):
        put_back(folder, {})
    elif fault.kind == "half a journal":
        for each in journal_files(folder):
            os.truncate(each, each.stat().st_size // 2)
    elif fault.kind in ("bad page", "page overwritten"):
        execute(folder, "PRAGMA wal_checkpoint(TRUNCATE)")
        with path.open("r+b") as file:
            file.seek(int(fault.size * (path.stat().st_size // _PAGE_BYTES)) * _PAGE_BYTES)
            file.write(b"\xa5" * _PAGE_BYTES)
    elif fault.kind == "failing statement":
        table = ("trends", "watched", "standing", "entries")[int(4 * fault.size)]
        when = "WHEN new.kind = 'seizure'" * (table == "entries")
        how = "ROLLBACK" if fault.to_s % 2 else "ABORT"
        execute(folder, f"CREATE TRIGGER fails BEFORE INSERT ON {table} {when} BEGIN SELECT RAISE({how}, 'no'); END")
    else:
        table, column, condition = _PLACES[fault.kind]
        place = f"CAST({fault.size} * length(CAST({column} AS BLOB)) AS INTEGER)"
        spoilt = _BAD_BYTE.format(column, place, ("ff", "22", "00")[fault.to_s % 3])
        execute(folder, f"UPDATE {table} SET {column} = {spoilt} WHERE {condition}")
