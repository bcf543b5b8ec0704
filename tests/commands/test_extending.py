import re
from pathlib import Path

PAGE = (Path(__file__).parents[2] / "docs" / "extending.md").read_text(encoding="utf-8")


def test_the_manuals_rule_in_python_binds_and_keeps_the_award(cli):
    Path("calm.py").write_text(re.search(r'write_text\("""(.*?)"""', PAGE, re.S)[1], encoding="utf-8")
    cli(re.search(r"fuzzyopt (new calm.*)", PAGE)[1])
    shown = cli("decide calm.toml").stdout
    assert re.search(r"North +54% ", shown)  # 0.45 of the lowest rate of 12, in a demand of 10
    assert "Cap on the load (North)" in shown
