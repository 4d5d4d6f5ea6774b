"""Each program in examples/ prints what it should."""

import os
import subprocess
import tempfile
import unittest
from pathlib import Path

OUTPUT = {
    "tour": [
        "in the snapshot: fruit/apple=red fruit/pear=green",
        "after reopening: fruit/apple=red fruit/plum=blue",
    ],
    "index": ["Lima: cy", "Oslo: ada", "Oslo: bo"],
    "queue": [
        "slow takes: resize the photos",
        "quick takes: send the invoices",
        "quick takes: rotate the keys",
    ],
    "saved_map": ["pear: green"],
    "leaderboard": ["1. 1200 cy", "2. 0640 di", "3. 0310 ada", "0150 ed is number 4, behind 0310 ada"],
    "paging": ["page: apple fig", "page: kiwi pear", "page: plum"],
    "list": ["chat[1:3]: two three", "chat[0:5]: three four five"],
    "migration": [
        "schema: 1",
        "schema: 1 price/fig",
        "schema: 2",
        "cents/apple=50",
        "cents/fig=29 (expires)",
        "cents/melon=210",
        "schema=2",
    ],
    "files": ["digits.txt: 1000000 bytes", "note.txt: 7 bytes", "23456", "end"],
}


class Examples(unittest.TestCase):
    def test_every_example_prints_what_it_should(self):
        sources = (Path(__file__).resolve().parents[2] / "examples").glob("*.c")
        self.assertEqual({source.stem for source in sources}, set(OUTPUT))
        for name, lines in OUTPUT.items():
            with self.subTest(name), tempfile.TemporaryDirectory() as scratch:
                program = Path(os.environ["BUILD"], "examples", name)
                emulator = os.environ.get("EMULATOR", "").split()
                output = subprocess.check_output([*emulator, program, Path(scratch, "db")], text=True)
                self.assertEqual(output.splitlines(), lines)


if __name__ == "__main__":
    unittest.main()
