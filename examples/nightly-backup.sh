#!/bin/sh
# A nightly backup for cron. Usage: nightly-backup.sh DATABASE BACKUPS KEEP
#
# Backs DATABASE up, also while a program writes to it, and keeps the newest KEEP backups. BACKUPS is
# a directory for this database alone. It must exist, so that a disk that is not mounted is an error.
#
#   BACKUPS/TIME           a whole, verified database; TIME is in UTC, as 2026-12-24T030000Z
#   BACKUPS/TIME.partial   a backup that is under way, or has failed
#   BACKUPS/TIME.removed   a backup that is being removed
#
# The script takes no lock that a crash could leave behind. If an earlier run is still at work, that
# run loses its partial backup, and reports an error.

# shellcheck disable=SC2086 # time_pattern is a pattern of file names
set -eu

fail() {
    echo "nightly-backup.sh: $1" >&2
    exit 1
}

# Renames first, so that a half-removed directory never has the name of a backup.
remove() {
    mv "$1" "${1%.partial}.removed"
    rm -rf "${1%.partial}.removed"
}

# Shows a command's output only if the command fails, since cron mails all output.
quietly() {
    output=$("$@" 2>&1) || {
        printf '%s\n' "$output" >&2
        return 1
    }
}

# Prints the number of a database's latest write.
sequence_of() {
    stats=$(skipstone stats "$1" --json) || return
    printf '%s\n' "$stats" | sed -n 's/.*"sequence": *\([0-9]*\).*/\1/p'
}

[ $# -eq 3 ] || fail "usage: nightly-backup.sh DATABASE BACKUPS KEEP"
database=$1 backups=$2 keep=$3
[ "$keep" -ge 1 ] 2>/dev/null || fail "KEEP must be a number from 1 up, not '$keep'"
[ -d "$backups" ] || fail "$backups: no such directory; create it, or mount its disk"
time_pattern='[0-9][0-9][0-9][0-9]-[0-9][0-9]-[0-9][0-9]T[0-9][0-9][0-9][0-9][0-9][0-9]Z'
tonight=$backups/$(date -u +%Y-%m-%dT%H%M%SZ)
[ ! -e "$tonight" ] || fail "$tonight: exists already"

rm -rf "$backups"/$time_pattern.removed
for partial in "$backups"/$time_pattern.partial; do
    [ ! -e "$partial" ] || remove "$partial"
done

# The arguments become the earlier backups, oldest first.
set -- "$backups"/$time_pattern
[ -e "$1" ] || set --
newest=
for backup; do
    newest=$backup
done

if [ -z "$newest" ]; then
    quietly skipstone backup "$database" "$tonight.partial"
elif ! quietly skipstone backup "$database" "$tonight.partial" --since "$newest"; then
    # If the newest backup is the cause, it must not fail every night from now on.
    echo "nightly-backup.sh: trying a full backup instead" >&2
    [ ! -e "$tonight.partial" ] || remove "$tonight.partial"
    quietly skipstone backup "$database" "$tonight.partial"
fi
quietly skipstone verify "$tonight.partial"
mv "$tonight.partial" "$tonight"
sync "$backups" # The new name must be on the disk before an old backup leaves it.

# A database that was lost and made anew must not push the good backups out.
reached=$(sequence_of "$tonight")
while [ $# -ge "$keep" ]; do
    # A backup that no longer opens is not worth keeping.
    earlier=$(sequence_of "$1" 2>/dev/null) || earlier=0
    [ "$earlier" -le "$reached" ] || fail "$1 has more writes than $database, so no backup is removed"
    remove "$1"
    shift
done
