"""The served case follows its files, and uploads stay in their browser's menu."""

import tomli_w
from workbench_cases import fishery

from fleetwake.app.workbench.case_menu import ServedCase, UploadedCases
from fleetwake.app.workbench.cases import OpenCase
from fleetwake.app.workbench.limits import Limits

RULE = """
from fleetwake.abm import ChoiceRule
class Own(ChoiceRule):
    def choose_ground(self, trip):
        return trip.cells[{}]
"""


def test_an_edit_to_any_file_of_the_served_case_is_read_and_a_faulty_one_is_told(tmp_path):
    raw = fishery({"vessel_table": "tables/boats.csv", "choice": "own:Own"})
    del raw["fleets"]["boats"]["vessels"]
    (tmp_path / "tables").mkdir()
    (table := tmp_path / "tables" / "boats.csv").write_text("port,skill\nport,1\n")
    (rule := tmp_path / "own.py").write_text(RULE.format(0))
    (file := tmp_path / "scenario.toml").write_text(tomli_w.dumps(raw))
    served = ServedCase(tmp_path, Limits())
    first = served.latest()
    (tmp_path / "notes.txt").write_text("not part of it")
    assert served.latest() is first
    table.write_text("port,skill\nport,1\nport,2\n")
    assert len(served.latest().case.world.register.names) == 2
    rule.write_text(RULE.format(-1))
    good = served.latest().case
    assert good.world.user_code.sources == {"own": RULE.format(-1)}
    for text in ("years = ", tomli_w.dumps(raw | {"yeers": 1, "seed": -1})):
        file.write_text(text)
        case, fault = served.latest()
        assert case is good and fault.startswith("scenario.toml: ") and tmp_path.name not in fault
    file.write_text(tomli_w.dumps(raw | {"years": 9}))
    assert served.latest().case.base.years == 9 and not served.latest().fault
    for missing in (rule, table):
        missing.unlink()
        assert missing.name in (fault := served.latest().fault) and tmp_path.name not in fault


def test_a_browser_keeps_its_own_last_five_uploads():
    uploads = UploadedCases()
    for name in "abcdefb":
        case = OpenCase.read(fishery(name=name), Limits())
        uploads.add("one", case)
    assert list(uploads.of("one")) == [f"{name} (uploaded)" for name in "cdefb"]
    assert uploads.of("one")["b (uploaded)"] is case and not uploads.of("two")
