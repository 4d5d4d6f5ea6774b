"""The commands and the program in docs/leveldb.md, on the libraries of the build directory."""

import re
from pathlib import Path

from harness import BUILD, DROP_IN, ON_LEVELDB, SKIPSTONE, ProgramTest

ROOT = Path(__file__).resolve().parents[3]
PAGE = (ROOT / "docs/leveldb.md").read_text(encoding="utf-8")
SWITCH, WAY_BACK, RELINK, COPY = re.findall(r"```sh\n(.*?)```", PAGE, re.DOTALL)
COUNTER = """#include <leveldb/c.h>
#include <stdio.h>
int main(void)
{
    char *error = NULL;
    size_t size = 0;
    leveldb_options_t *options = leveldb_options_create();
    leveldb_options_set_create_if_missing(options, 1);
    leveldb_t *db = leveldb_open(options, "data", &error);
    leveldb_get(db, leveldb_readoptions_create(), "runs", 4, &size, &error);
    leveldb_put(db, leveldb_writeoptions_create(), "runs", 4, "|||||", size + 1, &error);
    leveldb_close(db);
    printf("run %zu\\n", size + 1);
    return error != NULL;
}
"""


class Manual(ProgramTest):
    def setUp(self) -> None:
        super().setUp()
        (self.scratch / "skipstone").symlink_to(DROP_IN.parent)
        (self.scratch / "skipstone.pc").write_text(
            f"libdir={self.scratch}\nName: skipstone\nDescription: as built\nVersion: 1\n"
        )
        (self.scratch / "app.c").write_text(COUNTER)
        (self.scratch / "leveldb_copy.cc").symlink_to(ROOT / "examples/leveldb_copy.cc")

    def shell(self, script: str, status: int = 0) -> str:
        env = {
            **ON_LEVELDB,
            "PATH": f"{SKIPSTONE.parent}:{ON_LEVELDB['PATH']}",
            "PKG_CONFIG_PATH": str(self.scratch),
            "LIBRARY_PATH": str(BUILD / "compat"),
        }
        return self.run_program("sh", "-ec", script, env=env, status=status)

    def test_a_switch_and_the_way_back_keep_the_data(self) -> None:
        self.assertEqual(self.shell("cc app.c -o app -lleveldb; ./app"), "run 1\n")
        self.assertIn("run 2", self.shell(SWITCH))
        self.assert_is_skipstone(self.scratch / "data")
        self.assertIn("run 3", self.shell(WAY_BACK))
        self.assertTrue((self.scratch / "data/CURRENT").exists())

    def test_a_relink(self) -> None:
        self.shell(RELINK + "LD_LIBRARY_PATH=$LIBRARY_PATH ./app")
        self.assert_is_skipstone(self.scratch / "data")

    def test_data_in_an_order_of_its_own_is_copied(self) -> None:
        entries = "1 2 b. 1 0 a0 3 \n9."
        self.shell(f"{COPY.splitlines()[0]}; printf '{entries}.' | ./copy receive data")
        self.shell(COPY)
        self.assert_is_skipstone(self.scratch / "data")
        self.assertTrue((self.scratch / "data.new/CURRENT").exists())
        self.assertEqual(self.shell("./copy send data.new"), entries + ".")
        self.shell("printf '1 1 a' | ./copy receive cut", status=1)
