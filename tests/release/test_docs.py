"""The manual's programs run, and what it points at exists.

scripts/check-packaging runs the shell commands of README.md and docs/install.md,
scripts/check-commands those for testing and measuring, and the command's own tests those of
docs/cli.md.
"""

import os
import re
import shlex
import subprocess
import tempfile
import unittest
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
OTHER_PAGES = [ROOT / "CHANGELOG.md", ROOT / "relay/messages.md"]
FENCE = re.compile(r"^```(\w*)\n(.*?)^```$", re.M | re.S)
DIRECTORIES = r"\.ci|abi|base|bench|bindings|cli|compaction|compat|db|docs|examples|include|iter|memtable|relay|repair|scripts|sstable|tests|version|wal"
SOURCE_PATH = re.compile(rf"(?<![\w./-])(?:{DIRECTORIES})/[\w./*-]*")
HEADERS = ["stdio.h", "stdlib.h", "string.h", "skipstone/feed.h", "skipstone/map.h"]


def as_program(snippet):
    """A snippet with no main() is taken as the body of one."""
    if re.search(r"\bmain\(", snippet):
        return snippet
    return "".join(f"#include <{name}>\n" for name in HEADERS) + f"int main(void)\n{{\n{snippet}}}\n"


def run_program(source):
    build = os.environ["BUILD"]
    with tempfile.TemporaryDirectory() as scratch:
        Path(scratch, "snippet.c").write_text(source)
        flags = ["-std=c11", "-Wall", "-Wextra", "-Werror", "-pthread", f"-I{ROOT}/include"]
        libraries = [f"-L{build}", f"-Wl,-rpath,{build}", "-lskipstone"]
        compiler = shlex.split(os.environ["COMPILER"])
        subprocess.run([*compiler, *flags, "snippet.c", *libraries], cwd=scratch, check=True)
        return subprocess.check_output(["./a.out"], cwd=scratch, text=True)


def programs(page):
    blocks = [code for language, code in FENCE.findall(page.read_text()) if language == "c"]
    if page.name != "guide.md":
        return [as_program(code) for code in blocks]
    # Its blocks build on one another.
    functions = [code for code in blocks if code.startswith(("#", "static"))]
    return ["".join(functions) + as_program("".join(code for code in blocks if code not in functions))]


def shell_blocks(name):
    return [code for language, code in FENCE.findall((ROOT / "docs" / name).read_text()) if language == "sh"]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", FENCE.sub("", page.read_text()), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


class Manual(unittest.TestCase):
    def test_the_first_program_greets(self):
        self.assertEqual(run_program(programs(PAGES[0])[0]), "Hello, world\n")

    def test_the_guide_prints_what_it_says(self):
        printed = run_program(programs(ROOT / "docs/guide.md")[0])
        self.assertEqual(printed, "no pears\n1 apple\n2 apples\n9 apples before\n100 of 20000 bytes\n")

    def test_every_c_block_compiles_and_succeeds(self):
        for page in PAGES:
            for number, source in enumerate(programs(page), 1):
                with self.subTest(page=page.name, block=number):
                    run_program(source)

    def test_the_commands_for_repairing_work(self):
        build = os.environ["BUILD"]
        if not os.path.exists(f"{build}/cli/skipstone"):
            self.skipTest("needs the command")
        env = {**os.environ, "PATH": f"{build}/cli:{os.environ['PATH']}"}
        script = f"skipstone put orders.db key value\n{shell_blocks('durability.md')[0]}skipstone get orders.db key"
        with tempfile.TemporaryDirectory() as scratch:
            printed = subprocess.check_output(["sh", "-ec", script], cwd=scratch, env=env, text=True)
        self.assertTrue(printed.endswith("value\n"))

    def test_relative_links_lead_somewhere(self):
        broken = []
        for page in PAGES + OTHER_PAGES:
            for link in re.findall(r"\]\(([^):]+)\)", FENCE.sub("", page.read_text())):
                path, _, anchor = link.partition("#")
                target = page.parent / path if path else page
                if not target.exists() or (anchor and anchor not in anchors(target)):
                    broken.append(f"{page.name}: {link}")
        self.assertFalse(broken)

    def test_source_paths_exist(self):
        missing = []
        for page in PAGES:
            text = page.read_text()
            code = re.findall(r"`([^`]+)`", FENCE.sub("", text))
            code += [block for language, block in FENCE.findall(text) if language == "sh"]
            for path in SOURCE_PATH.findall("\n".join(code)):
                if not any(ROOT.glob(path.rstrip("/"))):
                    missing.append(f"{page.name}: {path}")
        self.assertFalse(missing)

    def test_functions_and_constants_are_in_the_headers(self):
        name = re.compile(r"\b(?:sks|SKS)_\w+")
        known = {n for header in ROOT.glob("include/*/*.h") for n in name.findall(header.read_text())}
        for page in PAGES:
            # A name before `=` is an environment variable, and one that ends in `_` a prefix.
            used = name.findall(re.sub(r"\w+=|\w+_\b", "", page.read_text()))
            self.assertEqual(set(used) - known, set(), page.name)

    def test_the_table_of_features_names_calls_that_exist(self):
        interfaces = ["include/skipstone/*.h", "bindings/python/skipstone/*.py*", "bindings/node/index.d.ts", "cli/skipstone.1"]
        rows = re.findall(r"^\|.*?\|(.*)\|$", (ROOT / "docs/features.md").read_text(), re.M)[2:]
        self.assertGreater(len(rows), 20)
        for column, pattern in enumerate(interfaces):
            source = "".join(file.read_text() for file in ROOT.glob(pattern)).replace("\\-", "-")
            names = {name for row in rows for name in re.findall(r"`(?:db\[)?([\w-]+)", row.split("|")[column])}
            self.assertEqual({name for name in names - {"skipstone-relay"} if name not in source}, set(), pattern)

    def test_the_readme_lists_every_page(self):
        for page in PAGES[1:]:
            self.assertIn(f"](docs/{page.name})", PAGES[0].read_text())


if __name__ == "__main__":
    unittest.main()
