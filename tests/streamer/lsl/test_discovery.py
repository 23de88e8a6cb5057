import json
from dataclasses import replace

import pylsl
import pytest

from ictalwatch.errors import IctalwatchError
from ictalwatch.streamer.beds.identity import Claims, Identity
from ictalwatch.streamer.lsl.discovery import Finder, Stream, StreamQuery, find_stream
from ictalwatch.streamer.lsl.inlet import Inlet, SourceGoneError
from tests.streamer.rig import unique, wait_for

MUSE = Stream("Muse", "EEG", "muse-1", "pc-1", "uid-1", 5, 256.0, numeric=True)
PULSE = replace(MUSE, type="PPG", rate_hz=64.0, uid="uid-ppg")
UNICORN = Stream("UN-2019", "Data", "unicorn", "pc-2", "uid-u", 17, 250.0, numeric=True)
MARKERS = replace(UNICORN, type="Markers", uid="uid-m", numeric=False)


@pytest.mark.parametrize(
    ("query", "meant"),
    [
        (StreamQuery("Muse"), MUSE),
        (StreamQuery("UN-2019"), UNICORN),
        (StreamQuery("unicorn"), UNICORN),
        (StreamQuery("PC-2"), UNICORN),
        (StreamQuery("uid-ppg"), PULSE),
        (StreamQuery(source_id="muse-1"), MUSE),
        (StreamQuery(host="pc-2"), UNICORN),
    ],
)
def test_a_stream_is_chosen_by_name_source_id_host_or_uid_whatever_its_type(query, meant):
    assert query.matches([PULSE, MARKERS, MUSE, UNICORN]) == [meant]


def test_an_apostrophe_in_a_name_is_no_obstacle_and_twins_are_both_listed(plug_in):
    name = unique("O'Brien\" or '1'='1")
    first, second = plug_in(name), plug_in(name)
    assert find_stream(StreamQuery(name, first.source_id), 20).uid == first.uid
    with pytest.raises(IctalwatchError, match="2 streams fit") as raised:
        find_stream(StreamQuery(name))
    assert first.uid in str(raised.value)
    assert second.uid in str(raised.value)
    with pytest.raises(IctalwatchError, match=r'No stream named "nobody" on this computer \(found: .*--network lan'):
        find_stream(StreamQuery("nobody"), 0)


def test_all_of_seventy_streams_are_found_and_one_that_has_gone_does_not_hang():
    prefix = unique()
    outlets = [
        pylsl.StreamOutlet(pylsl.StreamInfo(f"{prefix}-{n}", "EEG", 1, 100, "float32", ""), 0, 1) for n in range(70)
    ]
    finder = Finder()
    wait_for(lambda: sum(stream.name.startswith(prefix) for stream in finder.streams()) == 70)
    stream = next(stream for stream in finder.streams() if stream.name.startswith(prefix))
    finder.close()
    outlets.clear()
    with pytest.raises(SourceGoneError):
        Inlet(stream, timeout_s=0.2)


def connected(stream=MUSE, beside=(), claims=None, bed="bed-1", query=None):
    identity = Identity(bed, query or StreamQuery(stream.name), claims or Claims())
    assert identity.take(stream)
    identity.observe([stream, *beside])
    return identity


@pytest.mark.parametrize("source_id", ["muse-1", "another", ""])
def test_the_only_stream_of_that_name_and_host_is_picked_up_again(source_id):
    back = replace(MUSE, uid="uid-2", source_id=source_id, rate_hz=500.0)
    assert connected(beside=[PULSE]).pick([PULSE, back]).stream == back


def test_a_unique_source_id_tells_the_beds_own_stream_from_its_neighbours():
    neighbour, back = replace(MUSE, uid="uid-n", source_id="muse-2"), replace(MUSE, uid="uid-2")
    identity = connected(beside=[neighbour])
    assert identity.pick([neighbour]).stream is None
    assert identity.pick([replace(neighbour, uid="uid-n2")]).stream is None
    assert identity.pick([neighbour, back]).stream == back


def test_where_headsets_share_a_source_id_a_person_has_to_choose():
    neighbour = replace(MUSE, uid="uid-n")
    identity = connected(beside=[neighbour])
    verdict = identity.pick([neighbour])
    assert (verdict.stream, verdict.cause, verdict.candidates) == (None, "ambiguous", (neighbour,))
    identity.chosen_uid = "uid-n"
    assert identity.pick([neighbour]).stream == neighbour


@pytest.mark.parametrize(
    ("query", "newcomer", "doubted"),
    [
        (StreamQuery("Muse"), replace(MUSE, uid="uid-n", source_id="muse-2"), True),
        (StreamQuery("Muse"), replace(MUSE, uid="uid-n", host="pc-9"), True),
        (StreamQuery("Muse"), PULSE, False),
        (StreamQuery("Muse"), UNICORN, False),
        (StreamQuery("Muse", "muse-1"), replace(MUSE, uid="uid-n", source_id="muse-2"), False),
    ],
)
def test_a_newcomer_casts_doubt_if_the_bed_would_have_asked_about_it(query, newcomer, doubted):
    identity = connected(beside=[newcomer], query=query)
    assert bool(identity.doubt) == doubted
    identity.forget()
    assert not identity.doubt


def test_neither_a_restart_nor_a_stream_that_a_person_chose_is_doubted():
    identity, back, neighbour = connected(), replace(MUSE, uid="uid-2"), replace(MUSE, uid="uid-n")
    assert identity.take(back)
    identity.observe([MUSE, back])
    assert not identity.doubt
    identity.observe([back, neighbour])
    identity.chosen_uid = neighbour.uid
    assert identity.doubt
    assert identity.take(neighbour)
    identity.observe([neighbour, replace(MUSE, uid="uid-3")])
    assert not identity.doubt


def test_a_bed_remembers_its_twin_across_a_crash():
    neighbour, after = replace(MUSE, uid="uid-n"), Identity("bed-1", StreamQuery("Muse"), Claims())
    after.recall(json.loads(json.dumps(connected(beside=[neighbour]).memory())))
    assert after.pick([neighbour]).cause == "ambiguous"
    assert after.pick([neighbour, replace(MUSE, info="fresh")]).stream.info == "fresh"


def test_the_same_name_from_another_computer_is_a_question():
    assert connected().pick([replace(MUSE, uid="uid-2", host="pc-9")]).cause == "ambiguous"


def test_a_stream_that_could_be_another_beds_is_never_taken():
    claims, theirs = Claims(), replace(MUSE, uid="uid-n", source_id="muse-2")
    identity = connected(claims=claims)
    connected(theirs, claims=claims, bed="bed-2")
    assert identity.pick([theirs]).cause == "closed"
    assert identity.pick([replace(theirs, uid="uid-n2")]).cause == "ambiguous"
    assert Identity("bed-3", StreamQuery("muse-2"), claims).pick([theirs]).cause == "taken"


@pytest.mark.parametrize(
    "query", [StreamQuery(source_id="muse-1"), StreamQuery("muse-1"), StreamQuery("Muse", "muse-1")]
)
def test_a_look_alike_that_the_query_does_not_match_is_neither_taken_nor_offered(query):
    identity, other = connected(query=query), replace(MUSE, uid="uid-2", source_id="muse-2")
    assert (identity.pick([other])[::3], identity.choices([other])) == ((None, ()), [])


def test_a_bed_that_was_given_a_uid_asks_when_its_source_restarts():
    back = replace(MUSE, uid="uid-2")
    assert connected(query=StreamQuery("uid-1")).pick([back])[::3] == (None, (back,))


def test_a_bed_never_goes_back_unasked_to_a_stream_that_a_person_took_it_from():
    identity, right = connected(), replace(MUSE, uid="uid-2")
    assert identity.pick([MUSE, right], is_silent=True).candidates == (right,)
    assert identity.take(right)
    assert identity.pick([MUSE]).stream is None
