/* A doubt is a sign that `load` may have misread a file that had no errors, for example by storing
 * a header as an entry. After the whole file has been read, each kind of doubt gets one warning,
 * which names the first line affected.
 *
 * The output of `scan` always loads exactly, so most doubts are reported only if `scan` cannot have
 * printed the file. A strong doubt is so typical of other programs' files that it is reported in
 * either case. */
#ifndef CLI_INPUT_DOUBTS_H
#define CLI_INPUT_DOUBTS_H

#include "input/input.h"

typedef enum {
    DOUBT_ESCAPES,
    DOUBT_QUOTES,
    DOUBT_SWALLOWED_ROWS,
    DOUBT_COMMENT,
    DOUBT_TITLE,
    DOUBT_TOTAL,
    DOUBT_SPACES,
    DOUBT_SPACED_QUOTE,
    DOUBT_EMPTY_KEY,
    DOUBT_MARK,
    DOUBT_COUNT
} doubt;

/* Start with zeroes, and end with doubts_free(). */
typedef struct {
    bool unlike_scan;
    unsigned dismissed; /* a bit for each doubt that a command-line flag has ruled out */
    uint64_t lines[DOUBT_COUNT];
    bool strong[DOUBT_COUNT];

    uint64_t rows, first_line, last_line, spaced_rows;
    sks_buffer last_key;
    bool rose, fell;
    bool first_value_is_empty, first_value_is_number;
    uint64_t later_values, later_empty_values, later_numbers;
} doubts;

void doubts_note(doubts *seen, doubt kind, uint64_t line_number, bool strong);

/* Examines a line in the format of `scan`, before the line is decoded. */
void doubts_see_line(doubts *seen, const input *from, const input_line *line, size_t key_size);

/* Examines a decoded entry, from either CSV or the format of `scan`. */
outcome doubts_see_entry(doubts *seen, uint64_t line_number, sks_slice key, sks_slice value);

void doubts_report(doubts *seen, const input *from);
void doubts_free(doubts *seen);

#endif
