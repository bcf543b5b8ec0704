import json


def loads(text):
    """JSON with no NaN or Infinity, which Python's own reader would let through."""

    def refuse(word):
        raise AssertionError(f"{word} is not JSON")

    return json.loads(text, parse_constant=refuse)
