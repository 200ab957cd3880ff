"""Variables of patients and nights: built in, typed and imported."""

import pytest
from sqlalchemy import update

from ptt_review.store.tables.accounts import UserRow
from ptt_review.store.tables.recordings import RecordingRow
from tests.support.calls import download_table, failure, recording_of, succeed
from tests.support.nights import store_night, with_header, write_night
from tests.support.reports import sign

on_sqlite = pytest.mark.parametrize("database_url", [None], ids=["sqlite"])


@pytest.fixture
def add_night(lab, tmp_path):
    """Stores a short night without analysing it."""

    def add_night(code):
        seed = len(list(tmp_path.glob("*.edf")))
        path = write_night(tmp_path / f"{seed}.edf", seed=seed, duration_s=30, events=())
        return store_night(lab, path, patient_code=code, analyse=False)

    return add_night


def set_value(client, variable, owner, value, **more):
    key = "recording_id" if isinstance(owner, int) else "patient_code"
    change = {"variable": variable, key: owner, "value": value, **more}
    return client.patch("/variable-values", json={"changes": [change]})


def values_of(client, name, level="patient"):
    rows = succeed(client.get("/variable-values", params={"level": level}))["items"]
    return {row["recording_id"] or row["patient_code"]: row["values"][name] for row in rows}


def send(client, text, path="/variable-imports", **choices):
    return client.post(path, files={"file": ("table.csv", text.encode())}, data=choices)


def nights_with(client, *filters):
    return [
        int(row["recording_id"]) for row in download_table(client, "/nights.csv", variable=filters)
    ]


def test_built_in_variables_follow_the_record_the_header_and_pap(
    lab, client, recording_id, tmp_path
):
    path = with_header(write_night(tmp_path / "c.edf", seed=1), "X X 13-MAR-2006 X", "12-MAR-2024")
    child = store_night(lab, path, patient_code="C")
    succeed(client.patch(f"/recordings/{child}", json={"height_cm": 150, "weight_kg": 50}))
    client.put(f"/recordings/{child}/pap", json={"start_s": 400}).raise_for_status()

    def built_in():
        rows = download_table(client, "/nights.csv")
        return [[value for name, value in row.items() if name[:4] == "var_"] for row in rows]

    assert built_in() == [
        ["", "", "adult", "without_pap", "", "", ""],
        ["child", "17.0", "paediatric", "split_night", "", "", "22.2"],
    ]
    assert nights_with(client, "age_group=child", "bmi<25") == [child]
    for version, (born, group, years) in enumerate(
        [
            ("2006-03-12", "adult", "18.0"),
            ("2006-03-13", "child", "17.0"),
            ("1920-01-01", "adult", "90.0"),
        ]
    ):
        succeed(client.patch("/patients/1", json={"version": version, "birth_date": born}))
        assert built_in()[1][:2] == [group, years]
    for wrong in ("age_group=kid", "age_group>adult", "bmi=many", "bmi<nan", "bmi"):
        assert failure(client.get("/nights.csv", params={"variable": wrong})) == (422, "bad_input")
    assert failure(set_value(client, "sex", "C", "male")) == (422, "bad_input")


def test_a_researcher_types_values_on_a_signed_night_and_exports_follow(
    client, connect, recording_id, add_night
):
    succeed(client.patch(f"/recordings/{recording_id}", json={"patient_code": "A"}))
    second, third = add_night("A"), add_night("B")
    sign(client, recording_id)
    revision, researcher = recording_of(client, recording_id)["revision"], connect("researcher")
    assert succeed(researcher.post("/variables", json={"name": "Trial Arm"}))["name"] == "trial_arm"
    dose = {"name": "dose", "level": "night", "kind": "number"}
    dose_id = succeed(researcher.post("/variables", json=dose))["id"]

    succeed(set_value(researcher, "trial_arm", "A", "=Control", was=None))
    assert succeed(set_value(researcher, "trial_arm", "B", "=control "))["values"] == ["=Control"]
    assert failure(set_value(client, "trial_arm", "B", "x", was=None)) == (409, "edit_conflict")
    succeed(set_value(client, "trial_arm", "B", "drug", was="=Control"))
    for night, typed in ((recording_id, "2,5"), (second, 10), (third, "0")):
        succeed(set_value(researcher, "dose", night, typed))
    for wrong in ("1,250", "5 mg", "20s"):
        assert failure(set_value(researcher, "dose", third, wrong)) == (422, "bad_input")
    assert failure(set_value(connect("viewer"), "dose", third, 1)) == (403, "forbidden")
    assert recording_of(client, recording_id)["revision"] == revision

    assert nights_with(client, "dose>0", "dose<=2.5") == [recording_id]
    assert nights_with(client, "trial_arm=drug", "trial_arm==Control", "dose<10") == [1, third]
    for table in ("/nights.csv", "/events.csv"):
        row = download_table(researcher, table)[0]
        assert list(row.items())[-2:] == [("var_trial_arm", "'=Control"), ("var_dose", "2.5")]

    succeed(set_value(researcher, "dose", second, ""))
    succeed(researcher.patch(f"/variables/{dose_id}", json={"name": "dose mg"}))
    assert values_of(client, "dose_mg", "night") == {recording_id: 2.5, second: None, third: 0}
    assert failure(researcher.post("/variables", json={"name": "BMI"})) == (409, "conflict")
    researcher.delete(f"/variables/{dose_id}").raise_for_status()
    assert list(download_table(client, "/nights.csv")[0])[-1] == "var_trial_arm"


def test_a_preview_names_what_does_not_fit_and_the_import_does_as_it_said(client, add_night):
    for code in ("007", "P-2", "P-3", "P-4", "P-\u00e9"):
        add_night(code)
    table = (
        "Trial of 2024;;\n\nSubject;Arm;Neck (cm);Site;Sex\n7;Drug;41,5;1;F\np-2;drug;NA;2;M\n"
        "P-9;none;40;1;F\nP-3;None;large;2;\nP-4;Drug;38;1;M\nP-4;None;38;1;M\n;Drug;39;1;F\n"
    )
    choices = {"as_groups": "Site", "skip": "Sex"}
    preview = succeed(send(client, table, "/variable-imports/preview", **choices))
    assert succeed(client.get("/variables"))["items"][-1]["built_in"]
    assert [(each["row"], each["key"]) for each in preview["unmatched"]] == [(6, "P-9"), (10, "")]
    assert [(each["row"], each["key"]) for each in preview["problems"]] == [(7, "P-3"), (9, "P-4")]
    assert (preview["matched_rows"], preview["absent"]) == (5, 1)
    assert "7 as 007" in preview["warnings"][0]["message"]

    assert succeed(send(client, table, **choices)) == preview | {"saved": True}
    assert list(values_of(client, "arm").values()) == ["Drug", "Drug", "None", None, None]
    assert list(values_of(client, "neck_cm").values()) == [41.5, None, None, 38, None]
    assert list(values_of(client, "site").values()) == ["1", "2", "2", "1", None]

    again = succeed(send(client, "code,neck_cm,sex\n007,,F\nP-2,30,M\nP-4,39,M\n"))
    assert [(c["variable"], c["added"], c["replaced"]) for c in again["columns"]] == [
        *(("neck_cm", 1, 1), ("imported_sex", 3, 0))
    ]
    assert list(values_of(client, "neck_cm").values()) == [41.5, 30, None, 39, None]
    round_trip = succeed(send(client, client.get("/variable-values.csv?excel=true").text))
    assert [(c["added"], c["replaced"], c["unchanged"]) for c in round_trip["columns"]] == [
        (0, 0, count) for count in (3, 3, 4, 3)
    ]
    succeed(send(client, "code,weight\nP-2,71.5 kg\nP-3,64kg\n"))
    assert list(values_of(client, "weight_kg").values()) == [None, 71.5, 64, None, None]
    assert failure(send(client, "code,arm\nX,drug\n")) == (422, "nothing_to_use")

    by_night = (
        "recording_id,patient_code,visit,arm\n1,007,1,\n2,P-3,1,\n99,,1,\n5,P-e\u0301,2,Drug\n"
    )
    assert [each["row"] for each in succeed(send(client, by_night))["unmatched"]] == [3, 4]
    assert values_of(client, "visit", "night") == {1: 1, 2: None, 3: None, 4: None, 5: 2}
    assert values_of(client, "arm")["P-\u00e9"] == "Drug"


@on_sqlite
def test_names_and_dates_stay_out_of_variables(client, connect, add_night):
    for code in "ABC":
        add_night(code)
    succeed(client.patch("/patients/1", json={"version": 0, "name": "Anna Müller"}))
    unsafe = {
        "Surname": ("Lee", "Lee", "Kim"),
        "Date of birth": (22000, 22000, 23000),
        "Who": ("Boris Novak", "Eva K. Lind", "Omar Haddad"),
        "Known": ("x", "x", "MULLER Anna"),
        "Seen": ("", "12.03.2024", ""),
        "Operated": ("3 March 2021", "no", "no"),
        "Since": (20240312, 20240312, 20240101),
        "Case": (81234567, 81234568, 81234569),
        "Story": ("ok", "ok", "word " * 9),
    }
    safe = {"Birth weight": (3250, 2900, 3100), "Drug name": ("None", "Drug A", "None")}
    safe |= {"Band": ("10-19", "20-29", "20s"), "Score": (1.25, 12.03, 2024)}
    columns = {"code": "ABC"} | unsafe | safe
    rows = [columns, *zip(*columns.values(), strict=True)]
    report = succeed(send(client, "\n".join(",".join(map(str, row)) for row in rows)))
    assert [each["heading"] for each in report["columns"] if each["left_out"]] == list(unsafe)

    for typed in ("2024-03-12", "anna muller", "a@example.org"):
        assert failure(set_value(client, "band", "B", typed)) == (422, "identifying")
    assert failure(client.post("/variables", json={"name": "First name"})) == (422, "identifying")
    # A refusal would tell a researcher that the guess is right.
    succeed(set_value(connect("researcher"), "band", "B", "anna muller"))


def test_values_follow_a_corrected_code_but_never_replace_another_patients(client, add_night):
    first, second, other = add_night("A"), add_night("A"), add_night("B")
    succeed(send(client, "code,arm\nA,drug\nB,placebo\n"))

    def refile(night, code):
        succeed(client.patch(f"/recordings/{night}", json={"patient_code": code}))
        marked = succeed(client.get("/variable-values?carried_over=true"))["items"]
        return values_of(client, "arm"), [row["patient_code"] for row in marked]

    assert refile(first, "A2") == ({"A": "drug", "A2": None, "B": "placebo"}, [])
    assert refile(second, "A2") == ({"A2": "drug", "B": "placebo"}, ["A2"])
    succeed(set_value(client, "arm", "A2", "drug"))
    assert refile(other, "B2") == ({"A2": "drug", "B2": "placebo"}, ["B2"])
    assert refile(other, "A2") == ({"A2": "drug"}, [])


@on_sqlite
def test_a_team_neither_sees_nor_changes_the_values_of_another(lab, client, connect, add_night):
    own, _ = add_night("N"), add_night("S")
    succeed(send(client, "code,arm\nN,northern\nS,southern\n"))
    member = connect("researcher")
    with lab.database.writing() as session:
        session.execute(update(RecordingRow).filter_by(id=own).values(team="north"))
        session.execute(update(UserRow).filter_by(name="researcher").values(teams=["north"]))

    for path in ("/variables", "/variable-values", "/variable-values.csv", "/nights.csv"):
        assert ("northern" in member.get(path).text, "southern" in member.get(path).text) == (1, 0)
    assert failure(set_value(member, "arm", "S", "x")) == (404, "not_found")
    report = succeed(send(member, "code,arm\nN,x\nS,x\nZ,x\n"))
    assert len({each["message"] for each in report["unmatched"]}) == 1
    assert failure(member.delete("/variables/1")) == (409, "conflict")
    assert values_of(client, "arm") == {"N": "x", "S": "southern"}
