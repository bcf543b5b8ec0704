import re
from html.parser import HTMLParser

import openpyxl
import pandas as pd
import pytest

import fuzzyopt as fo
from fuzzyopt.report import sheets
from fuzzyopt.report.findings import Findings
from fuzzyopt.report.folder import write_findings
from fuzzyopt.report.page import page
from tests.report import samples

INSTANCE = 'model = "order_splitting"\nsuppliers = "{}"\n[parameters]\ndemand = 10\n'
SUPPLIERS = 'name,rate\nNorth,"12, 15, 18, 19"\n=1+1,"11, 12, 14, 16"\n'


class Parsed(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.ids, self.pieces = [], [], []
        self.feed(html)
        self.text = " ".join(" ".join(self.pieces).split())

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.ids += [value for name, value in attributes if name == "id"]

    def handle_data(self, data):
        self.pieces.append(data)


def loaded(folder, table):
    (folder / table).write_text(SUPPLIERS)
    (folder / "mine.toml").write_text(INSTANCE.format(table))
    return fo.load(folder / "mine.toml")


def test_every_file_holds_the_same_results(tmp_path):
    sweep, decision = samples.troubled(), samples.decision()
    assert fo.write_report(tmp_path, sweep, decision) == tmp_path / "report.html"
    names = {"report.html", "results.xlsx", "results.json", "cuts.csv", "decision.csv"}
    assert {path.name for path in tmp_path.iterdir()} == names
    book = pd.read_excel(tmp_path / "results.xlsx", sheet_name=None)
    for cuts in (pd.read_csv(tmp_path / "cuts.csv"), book["Cuts"], fo.load_result(tmp_path / "results.json").cuts):
        pd.testing.assert_frame_equal(cuts, sweep.cuts, check_dtype=False)
    assert dict(book["Decision"].to_numpy()) == fo.load_result(tmp_path / "results.json", "decision").values
    witness = book["Witnesses"].query("output == 'slack' and alpha == 0").set_index("parameter")["at_upper_end"]
    assert dict(witness) == sweep.witness("slack", 0, "upper")


def test_the_page_leads_with_the_decision_and_only_its_own_warnings():
    agreeing, decision = samples.comparison(("cost", 1.0, 1.0, "")), samples.decision(warnings=("A price is 0.",))
    text = Parsed(page(Findings(sweep=samples.troubled(), decision=decision, comparison=agreeing))).text
    order = ["A price is 0.", "0.600000", "Demand can exceed", "ends proved", "membership α", "Each parameter's"]
    order += ["agree to 1e-6", "This run", f"fuzzyopt {fo.__version__}"]
    assert [text.index(words) for words in order] == sorted(text.index(words) for words in order)


def test_the_argument_for_an_end_and_any_doubt_of_it_are_shown(tmp_path):
    sweep = samples.sweep_of({"cost": fo.Triangular(1, 2, 4)})
    sweep._ends.doubt[0, 0, 1], sweep._ends.bound[0, :, 1] = True, float("nan")
    text = Parsed(fo.write_report(tmp_path, sweep).read_text(encoding="utf-8")).text
    assert (
        "1 end in doubt" in text
        and "cost 0 proved: the output moves one way with each parameter attained, in doubt" in text
    )
    assert "cost 0.5 to 1 proved: the output moves one way with each parameter attained What" in text
    header, row = openpyxl.load_workbook(tmp_path / "results.xlsx")["Outer bounds"].values
    assert dict(zip(header, row, strict=True)).items() >= {"lower_argument": "monotone", "upper_doubt": True}.items()


def test_the_page_is_truthful_about_each_status():
    text = Parsed(page(Findings(sweep=samples.troubled()))).text
    assert "0 ! [ 1, ∞]" in text and "each parameter unbounded" in text and "attained, true end ≤ 9.25" in text
    assert "failed]" in text and "1 ! [empty, empty]" in text and "No plot for 'q'" in text
    assert "most possible (α = 0.5)" in text and "! marks a cut that holds a scenario with no solution" in text
    assert "demand 50% 1 (lowest) 3 (inside)" in text and "no witness" in text


@pytest.mark.parametrize("name", samples.unusual())
@pytest.mark.filterwarnings("error")
def test_every_shape_of_findings_is_written(tmp_path, name):
    html = write_findings(samples.unusual()[name], tmp_path)[0].read_text(encoding="utf-8")
    parsed = Parsed(html)
    assert not re.search(r"\b(nan|inf|None)\b", parsed.text)
    assert set(re.findall(r'href="#([^"]*)"', html)) <= set(parsed.ids)
    assert len(parsed.ids) == len(set(parsed.ids))


@pytest.mark.filterwarnings("error")
def test_names_stay_text_in_every_file(tmp_path):
    findings = samples.awkward()
    html = write_findings(findings, tmp_path)[0].read_text(encoding="utf-8")
    drawn = Parsed("".join(re.findall("<svg.*?</svg>", html))).text
    assert "<b>bold" not in html and "\x07" not in html
    assert all(f"y[{name}]" in drawn for name in samples.AWKWARD if name.isprintable())
    cells = [cell for sheet in openpyxl.load_workbook(tmp_path / "results.xlsx") for row in sheet for cell in row]
    assert {cell.data_type for cell in cells} == {"s", "n", "b"} and "=1+1" in {cell.value for cell in cells}
    assert pd.read_csv(tmp_path / "decision.csv")["variable"][0] == "'=1+1"
    assert fo.load_result(tmp_path / "results.json").outputs == findings.sweep.outputs


def test_a_thousand_suppliers_make_a_small_page_with_one_range_chart():
    findings = samples.split([f"S{i}" for i in range(1000)], [i / 10 for i in range(11)])
    html = page(findings)
    assert len(html.encode()) < 1_000_000 and html.count("<svg") == 4
    assert "share: 1,000 outputs, sorted" in html and "share[S999], the largest" in html
    witnesses = sheets.workbook_tables(findings)["Witnesses"].frame
    assert set(witnesses["output"]) == {"cost"} and len(witnesses) == 11 * 1000


def test_a_loaded_model_adds_its_inputs(tmp_path):
    path = fo.write_report(tmp_path, samples.troubled(), model=loaded(tmp_path, "suppliers.csv"))
    text = Parsed(path.read_text(encoding="utf-8")).text
    assert "North (12, 15, 18, 19)" in text and "demand 10" in text and "suppliers.csv" in text
    assert list(pd.read_excel(tmp_path / "results.xlsx", "Input suppliers")["name"]) == ["North", "=1+1"]


def test_nothing_is_written_if_a_file_would_replace_an_input(tmp_path):
    with pytest.raises(fo.InputError, match=r"cuts\.csv' is an input"):
        fo.write_report(tmp_path, samples.troubled(), model=loaded(tmp_path, "cuts.csv"))
    assert {path.name for path in tmp_path.iterdir()} == {"cuts.csv", "mine.toml"}
    assert (tmp_path / "cuts.csv").read_text() == SUPPLIERS


def test_wrong_arguments_are_explained(tmp_path):
    sweep = samples.troubled()
    for arguments, options, message in [
        ((sweep, tmp_path), {}, "Expected a result"),
        ((tmp_path, sweep, sweep), {}, "takes one sweep"),
        ((tmp_path, sweep), {"comparison": True}, "fo.compare"),
        ((tmp_path, sweep), {"comparison": sweep.cuts}, "fo.compare"),
    ]:
        with pytest.raises(fo.InputError, match=message):
            fo.write_report(*arguments, **options)
    assert not list(tmp_path.iterdir())
