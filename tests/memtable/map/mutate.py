#!/usr/bin/env python3
"""Shows that the scheduler notices when a safeguard is taken out of the skip list.

  mutate.py write NAME SOURCE OUTPUT   copies SOURCE without the safeguard
  mutate.py check NAME PROGRAM         succeeds only if PROGRAM finds the fault that this lets in
"""

import re
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple


class Mutant(NamedTuple):
    edits: dict[str, str]  # each anchor, and what takes its place
    fault: str  # a pattern for what the scheduler must report


MUTANTS: dict[str, Mutant] = {
    # A removed node is never marked.
    "marking": Mutant(
        {"atomic_fetch_or(node_link(node, level), 1);": "(void)node;"},
        "no progress|use after free|still linked",
    ),
    # It is marked, but that no longer stops an insert behind it.
    "sealing": Mutant(
        {
            "expected = (uintptr_t)from;": """expected = (uintptr_t)from;
                if (level == 0 && atomic_load(node_link(node, 0)) == (expected | 1)) {
                    expected |= 1;
                    to = (struct node *)((uintptr_t)to | 1);
                }"""
        },
        "not linearizable|lost insert",
    ),
    # Whoever meets a half-removed node just tries again.
    "helping": Mutant({"skiplist_mark(node);": ""}, "no progress"),
    # The remover retires the node without regard to its inserter.
    "settling": Mutant(
        {
            "atomic_init(&node->value, entry.value);": """node->value = entry.value;
                node->half_settled = true;""",
            "settle(list, thread, node, NULL);": "(void)thread;",
        },
        "use after free",
    ),
    # A write to a node that another writer has not queued yet leaves the node to that writer.
    "adopting": Mutant({"link_alone(&points->list, node);": "(void)node;"}, "a scan missed"),
    # A reader leaves the nodes that another thread has claimed to that thread.
    "draining": Mutant(
        {"link_stretch(queue, atomic_load(&queue->linked), MIN(claimed, end), true);": ""},
        "a scan missed",
    ),
    # A thread that has fallen behind may overwrite the link of a node that is in the list.
    "guarding": Mutant(
        {"if (level > 0)\n            atomic_store": "if (true)\n            atomic_store"},
        "a scan missed",
    ),
    # A new node may link in front of a removed one with the same key.
    "successor": Mutant(
        {"link_is_marked(atomic_load(node_link(after, level)))": "false"}, "use after free"
    ),
}


def write(name: str, source: Path, output: Path) -> int:
    text = source.read_text(encoding="utf-8")
    for anchor, replacement in MUTANTS[name].edits.items():
        if text.count(anchor) != 1:
            print(
                f"{source}: `{anchor}` occurs {text.count(anchor)} times, not once; "
                f"update the mutant '{name}' in {__file__}",
                file=sys.stderr,
            )
            return 1
        text = text.replace(anchor, replacement)
    output.write_text(f'#include "tests/memtable/map/scheduled.h"\n{text}', encoding="utf-8")
    return 0


def check(name: str, program: Path) -> int:
    result = subprocess.run([program.resolve()], capture_output=True, text=True, check=False)
    report = re.search(rf"^seed \d+: .*({MUTANTS[name].fault}).*", result.stderr, re.MULTILINE)
    if result.returncode == 0 or report is None:
        print(f"without {name}, expected: {MUTANTS[name].fault}\n{result.stdout}{result.stderr}")
        return 1
    print(f"without {name}: {report.group()}")
    return 0


def main(arguments: list[str]) -> int:
    if len(arguments) == 4 and arguments[0] == "write":
        return write(arguments[1], Path(arguments[2]), Path(arguments[3]))
    if len(arguments) == 3 and arguments[0] == "check":
        return check(arguments[1], Path(arguments[2]))
    print(__doc__, file=sys.stderr)
    return 2


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
