from dataclasses import replace

from ictalwatch import Event, scan, synthetic_patient
from ictalwatch.review.findings import events_table, findings_of
from ictalwatch.review.report.page import render_report


def test_a_seizures_side_and_region_reach_the_json_the_table_and_the_report():
    start = Event("seizure", "start", 5.0, 8.0, channels=("F8-T8",))
    (finding,) = findings_of([start, replace(start, phase="end", at_s=14.0, side="right", region="temporal")])
    assert (finding.to_json()["side"], finding.to_json()["region"]) == ("right", "temporal")
    assert [row[-1] for row in events_table([finding, replace(finding, side=None, region=None)]).rows] == [
        "Right temporal: F8-T8",
        "F8-T8",
    ]
    result = scan(synthetic_patient(15))
    assert b", right temporal" in render_report(replace(result, outcome=replace(result.outcome, events=[finding])))
