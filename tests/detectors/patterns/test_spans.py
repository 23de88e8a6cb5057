from ictalwatch.detectors.patterns.spans import PatternSpans
from ictalwatch.detectors.terms import Pattern


def looks(term, side, onset_s, first_s, last_s):
    return [
        (Pattern(term, side, None, ("T7-P7",), 1.5, 80.0, "steady", True, onset_s, at_s),)
        for at_s in range(first_s, last_s + 1, 2)
    ]


def spans_of(*runs):
    spans = PatternSpans()
    for run in runs:
        spans.add(run)
    return [(span.term, span.onset_s, span.end_s) for span in spans.spans()]


def test_a_short_pause_leaves_one_span_and_a_long_one_two():
    first = looks("LPD", "left", 0, 10, 60)
    assert spans_of(first, [()], looks("LPD", "left", 75, 86, 120)) == [("LPD", 0, 120)]
    assert spans_of(first, [()], looks("LPD", "left", 90, 100, 120)) == [("LPD", 0, 60), ("LPD", 90, 120)]


def test_a_wrong_name_at_first_gives_way_and_a_lasting_change_does_not():
    assert spans_of(looks("GPD", "both", 0, 10, 14), looks("LPD", "left", 0, 16, 80)) == [("LPD", 0, 80)]
    assert spans_of(looks("LPD", "left", 0, 10, 60), looks("GPD", "both", 0, 62, 120)) == [
        ("LPD", 0, 60),
        ("GPD", 60, 120),
    ]
