"""Where the tests find the source tree and their own data files."""
import pathlib

REPO = pathlib.Path(__file__).resolve().parents[2]
TEST_DATA = REPO / "tests" / "helpers" / "data"
