"""What the compiler cannot see, since it reads one unit at a time."""

import re
from collections import defaultdict
from pathlib import Path

CPP = Path(__file__).parents[2] / "cpp"
OPENING = re.compile(r"^(?:namespace ([\w:]+) \{|(?:class|struct) (\w+)(?: final)? [{:])", re.M)


def test_no_two_headers_define_the_same_class():
    """The linker would keep one destructor for both, without a word."""
    headers = defaultdict(set)
    for header in CPP.rglob("*.hpp"):
        scope = ""
        for namespace, name in OPENING.findall(header.read_text(encoding="utf-8")):
            scope = namespace or scope
            if name:
                headers[f"{scope}::{name}"].add(header)
    assert "fastpade::Dense" in headers
    assert {name: found for name, found in headers.items() if len(found) > 1} == {}
