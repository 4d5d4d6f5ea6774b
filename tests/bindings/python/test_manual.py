"""Every Python block in the manual runs."""

import pathlib
import re

from scratch import ScratchTest

ROOT = pathlib.Path(__file__).resolve().parents[3]


class Manual(ScratchTest):
    def test_the_blocks_of_each_page_run_in_a_row(self):
        pages = 0
        for page in ROOT.glob("docs/*.md"):
            if blocks := re.findall(r"```python\n(.*?)```", page.read_text(), re.DOTALL):
                with self.subTest(page=page.name):
                    self.run_program("".join(blocks))
                pages += 1
        self.assertGreaterEqual(pages, 2)
