"""`ictalwatch adapt`"""

import os
import shlex
import sys
from typing import Annotated

import typer

from ..errors import require_extra
from ..training.recipe import ADAPTING_STEPS
from . import journal_options as journal
from . import options
from .remarks import own_output, progress_bar


def command(
    bed: journal.OneBed = None,
    stay: journal.StayId = None,
    steps: Annotated[int, typer.Option(metavar="N", min=1, help="Batches to learn from.")] = ADAPTING_STEPS,
    state_dir: options.StateDir = None,
    config: journal.Config = None,
    as_json: options.Json = False,
) -> None:
    """Adapt the model to a patient, from the verdicts on their alarms. The bed switches only when you tell it to."""
    require_extra("train", "Learning from verdicts", "tensorflow")
    from ..streamer.storage.stays import find_stay
    from ..training.adapting import adapt_to_stay

    folder = journal.folder_of(state_dir, config)
    stored = find_stay(folder, bed, stay)
    if sys.platform != "win32":
        os.nice(10)  # The beds on this computer come first.
    with own_output(alone=as_json) as say:
        with progress_bar("Learning") as progress:
            adaptation = adapt_to_stay(folder, stored, steps, progress)
        say(adaptation.model_dump_json() if as_json else adaptation.describe())
    if adaptation.offered and not as_json:
        print(f"To switch to it: ictalwatch bed model adapted --bed {shlex.quote(stored.bed)}")
