import subprocess
import sys
from pathlib import Path

PROGRAM = """
import sys, cubenb.charts, jsonschema
print("lark" in sys.modules)
print(*(jsonschema.FormatChecker().conforms(text, "iri") for text in ("urn:é", "not an address")))
print("lark" in sys.modules)
"""


def test_the_address_checker_is_imported_only_when_it_is_used_and_then_works():
    done = subprocess.run([sys.executable, "-c", PROGRAM], cwd=Path(__file__).parents[1], capture_output=True)
    assert done.stdout.split() == [b"False", b"True", b"False", b"True"], done.stderr
