import pyomo.environ as pyo
import pytest

import fuzzyopt as fo
from fuzzyopt.inputs.instances import plans


@pytest.fixture
def read(tmp_path):
    model = pyo.ConcreteModel()
    model.share = pyo.Var(["North", "007", "West"])
    model.ship = pyo.Var(["Mill", "Yard"], [1, 2])

    def read(text):
        (path := tmp_path / "plan.csv").write_text(text, encoding="utf-8")
        plan = plans.for_model(plans.read_plan(path), model)
        return {model.find_component(name).index(): value for name, value in plan.items()}

    return read


@pytest.mark.filterwarnings("ignore::fuzzyopt.FuzzyOptWarning")
@pytest.mark.parametrize(
    "text",
    [
        "supplier,share\nNorth,60%\n007,40%",
        "Name;Share\nnorth;0,6\n007;0,4\nWest;",
        "Split of 2025\nRegion,Vendor,Current share (%),Spend\nEU,North,60,9\nEU,007,40,6\n,Total,100,15",
        ",share\nNorth,0.6\n007,0.4",
    ],
)
def test_a_table_of_shares_gives_0_to_those_it_does_not_name(read, text):
    assert read(text) == {"North": 0.6, "007": 0.4, "West": 0}


def test_a_variable_with_two_indices_has_a_column_for_each(read):
    expected = {("Mill", 1): 0, ("Mill", 2): 5, ("Yard", 1): 7, ("Yard", 2): 0}
    assert read("week,plant,ship\n2,Mill,5\n1,Yard,7") == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("supplier,share\nNorht,1", "row 2: there is no 'share' for 'Norht'. Did you mean 'North'"),
        ("supplier,share\nNorth,0.5\nNorth,0.5", r"gives 'share\[North\]' twice"),
        ("supplier,part\nNorth,1", "holds no plan.*'variable' and 'value'.*'share', 'ship'"),
        ("share\n1", "which 'share' each row is for"),
    ],
)
def test_a_bad_plan_is_refused(read, text, message):
    with pytest.raises(fo.InputError, match=message):
        read(text)


def test_a_list_of_variables_is_matched_in_any_case(read):
    assert read("variable,value\nshare[NORTH],0.25\nshare[west],0.75") == {"North": 0.25, "West": 0.75}


@pytest.mark.filterwarnings("error")
def test_a_share_that_equals_the_others_together_is_no_total(read):
    assert read("supplier,share\nNorth,0.23\n007,0.27\nWest,0.5")["West"] == 0.5
