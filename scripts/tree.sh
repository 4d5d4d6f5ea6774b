# shellcheck shell=bash
# Sourced by the scripts that install the project as a user would.

# commit_tree DIRECTORY: makes a repository of this tree, with the changes not yet committed.
commit_tree() {
    mkdir "$1"
    git ls-files -z --cached --others --exclude-standard |
        tar --null --ignore-failed-read -cf - -T - | tar -xf - -C "$1"
    git -C "$1" init -q
    git -C "$1" add -A
    git -C "$1" -c user.name=check -c user.email=check@localhost -c commit.gpgsign=false commit -qm "The tree"
}

# blocks PAGE LANGUAGE [N]: the Nth fenced block in that language, or all of them.
blocks() {
    awk -v fence="\`\`\`$2" -v wanted="${3:-0}" '
        $0 == "```" { inside = 0 }
        inside && (wanted == 0 || wanted == seen) { print; found = 1 }
        $0 == fence { inside = 1; seen++ }
        END { exit !found }' "$1"
}
