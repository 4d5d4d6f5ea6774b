/* Signs that a file which loads means something else than what is stored. Each kind gets one
 * warning, with its first line, once the whole file has been seen.
 *
 * What `scan` printed is read exactly, so most signs count only in a file that it cannot have
 * printed. The others are too typical of a file from elsewhere to be let pass. */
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
    unsigned dismissed; /* a bit for each doubt that a flag has settled */
    uint64_t lines[DOUBT_COUNT];
    bool strong[DOUBT_COUNT];

    uint64_t rows, first_line, last_line, spaced_rows;
    sks_buffer last_key;
    bool rose, fell;
    bool first_value_is_empty, first_value_is_number;
    uint64_t later_values, later_empty_values, later_numbers;
} doubts;

void doubts_note(doubts *seen, doubt kind, uint64_t line_number, bool strong);

/* A line in the format of `scan`, before it is decoded. */
void doubts_see_line(doubts *seen, const input *from, const input_line *line, size_t key_size);

/* An entry of either format, as it is stored. */
outcome doubts_see_entry(doubts *seen, uint64_t line_number, sks_slice key, sks_slice value);

void doubts_report(doubts *seen, const input *from);
void doubts_free(doubts *seen);

#endif
