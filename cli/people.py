"""`ictalwatch people`"""

from datetime import datetime
from typing import Annotated

import typer

from ..errors.arguments import check_number
from ..review.tables import Table
from ..streamer.protocol.links import origin_of
from ..web.access.people import People, sign_in_link
from ..web.access.site import DEFAULT_PORT
from . import journal_options as journal
from . import options
from .help import PlainCommand, PlainGroup
from .remarks import tell

app = typer.Typer(cls=PlainGroup, no_args_is_help=True, help="Say who may sign in to `ictalwatch serve`.")

_Name = Annotated[str, typer.Argument(metavar="NAME", help="The person, as the journal will name them.")]
_LONGEST_LINK_H = 24 * 30


@app.command(cls=PlainCommand)
def invite(
    name: _Name,
    act: Annotated[bool, typer.Option("--act", help="Let them acknowledge, give verdicts and add notes.")] = False,
    hours: Annotated[float, typer.Option("--hours", metavar="H", help="How long the link stays good.")] = 24.0,
    url: Annotated[
        str | None, typer.Option("--url", metavar="URL", help="The server's address. Default: where it last ran.")
    ] = None,
    state_dir: options.StateDir = None,
    config: journal.Config = None,
) -> None:
    """Print a link that signs one browser in. Without --act, the person can only view from now on."""
    from ..streamer.config_file import load_config

    valid_s = 3600 * check_number("number of hours", hours, 0, _LONGEST_LINK_H, above=True)
    people = People(journal.folder_of(state_dir, config))
    address = url or (load_config(config).web_url if config else None) or people.address
    origin = origin_of(address or f"http://127.0.0.1:{DEFAULT_PORT}")
    print(sign_in_link(origin, people.invite(name, "act" if act else "view", valid_s)))
    tell("Invited", f"{name}, to {'act' if act else 'view'}. The link works once, within {hours:g} h.")


@app.command(cls=PlainCommand)
def revoke(name: _Name, state_dir: options.StateDir = None, config: journal.Config = None) -> None:
    """Sign a person out of every browser at once, and end their links."""
    People(journal.folder_of(state_dir, config)).revoke(name)
    tell("Revoked", name)


@app.command("list", cls=PlainCommand)
def list_people(state_dir: options.StateDir = None, config: journal.Config = None) -> None:
    """Show who may sign in."""
    everybody = People(journal.folder_of(state_dir, config)).everybody()
    rows = [(*each.person, each.browsers, each.unused_links) for each in everybody]
    print(Table(("name", "may", "browsers", "unused links"), rows).to_text() if rows else "Nobody is invited.")


@app.command(cls=PlainCommand)
def log(stay: journal.StayId = None, state_dir: options.StateDir = None, config: journal.Config = None) -> None:
    """Show who signed in, and who looked at which stay."""
    visits = People(journal.folder_of(state_dir, config)).visits(stay or "")
    rows = [
        (f"{datetime.fromtimestamp(visit.unix_s):%Y-%m-%d %H:%M:%S}", visit.name, visit.what, visit.bed, visit.stay[:8])
        for visit in visits
    ]
    print(Table(("time", "name", "what", "bed", "stay"), rows).to_text() if rows else "Nothing is recorded.")
