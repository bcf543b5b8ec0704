import io
from contextlib import redirect_stdout

import fuzzyopt as fo


def test_a_result_prints_where_stdout_lacks_its_characters():
    suppliers = [{"name": "Łódź", "rate": [12, 15, 19]}, {"name": "Köln", "rate": 14}]
    model = fo.load("sapco", suppliers=suppliers)
    with redirect_stdout(io.TextIOWrapper(io.BytesIO(), "cp1252", write_through=True)) as stdout:
        print(fo.sweep(model, 2), fo.decide(model))
    text = stdout.buffer.getvalue().decode("cp1252")
    assert "alpha = 0" in text and "Köln" in text and text.count("\\u0141ód") == 2
