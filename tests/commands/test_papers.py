import pandas as pd

from tests.commands import strict


def test_a_paper_is_recomputed_and_a_wrong_figure_fails_the_command(cli, monkeypatch, tmp_path):
    text = cli("papers teimoury --out table").stdout
    frame = pd.read_csv(tmp_path / "table" / "papers.csv")
    assert text.startswith("Teimoury") and f"reproduces: {(frame['verdict'] == 'reproduces').sum()}" in text

    frame.loc[0, "verdict"] = "fails"
    monkeypatch.setattr("fuzzyopt.studies.reproduction.papers", lambda name: frame)
    result = cli("papers teimoury --json", code=4)
    assert len(strict.loads(result.stdout)["rows"]) == len(frame) and frame["figure"][0] in result.stderr
