/* The prices of the cost model (picker.h). A price says how many bytes of compaction one unit of
 * gain is worth. A database is always in one mode, and a mode is nothing but a row of prices. */
#ifndef COMPACTION_PRICES_H
#define COMPACTION_PRICES_H

#include <stdbool.h>

struct prices {
    /* For each byte of newer tables that a merge takes in, which reads then need not probe. The
     * full price is paid only if those bytes lie in this many runs. */
    double overlap, runs;
    /* For each dead byte that is freed. The first price is for a table's own expired entries, old
     * revisions and tombstones. The other two are for what newer writes hide: first as far as those
     * writes have taken its place, and then beyond. */
    double own, overwritten, deleted;
    double garbage; /* For each dead byte in the value tables. */
    double skipped; /* For each dead entry that an iterator has stepped over. */
    double fixed;   /* What a merge costs besides its bytes, where somebody waits for its syncs. */
    /* A hasty choice looks at only one window of a large database, and takes a table's entries to
     * be alike in size. What it overlooks is found by a later choice, or in another mode. */
    bool is_hasty;
};

enum mode {
    MODE_BUSY, /* Memtables are being flushed one after another. */
    MODE_CALM,
    MODE_CLOSING,
    /* Closing with nothing owed, so that only free steps are taken. Either the program has added no
     * table, or it has written so much that it has been paced by its debt. */
    MODE_PAID_UP,
    MODE_TIGHT, /* Writes are waiting for space on the disk. */
    MODES,
};

/* A step costs the bytes that it reads. So with an overlap price of 5, a table is merged once the
 * newer data over it has a quarter of its size. With 1.22 that takes four and a half times its
 * size, which is about five runs of one tier. With a price of 5 for dead bytes, a table is
 * rewritten once a fifth of it is dead. */
// clang-format off
static const struct prices mode_prices[MODES] = {
    /*                 overlap runs own overwritten deleted garbage skipped fixed      is_hasty */
    [MODE_BUSY] =    { 1.22,   3,   5,  0,          3,      3,      32,     0,         true  },
    [MODE_CALM] =    { 5,      1,   5,  0,          5,      8,      32,     0,         false },
    [MODE_CLOSING] = { 1.22,   3,   5,  2,          5,      8,      0,      256 << 10, false },
    [MODE_PAID_UP] = { 0,      1,   0,  0,          0,      0,      0,      0,         false },
    [MODE_TIGHT] =   { 5,      1,   32, 128,        128,    4096,   0,      0,         false },
};
// clang-format on

#endif
