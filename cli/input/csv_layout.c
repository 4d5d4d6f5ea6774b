/* The first rows are parsed once with each possible separator, and the separator that scores best
 * is chosen. */
#include "input/csv_layout.h"

#include <string.h>
#include <sys/param.h>

enum { SAMPLE_ROWS = 100, SAMPLE_BYTES = 1 << 20, LONGEST_SAMPLED_ROW = 16 << 20 };

typedef struct {
    uint64_t first_line, last_line;
    size_t width, filled_width;
    bool follows_empty_row;
    size_t fits[2], indexes[2]; /* from column_find(), as if this row were the header */
} sampled_row;

/* The first rows as one separator divides them. */
typedef struct {
    char separator;
    sampled_row rows[SAMPLE_ROWS];
    size_t row_count;
    size_t usual_width;
    size_t header;       /* an index into `rows`, or `row_count` if none was found */
    size_t regular_rows; /* those of the usual width */
    size_t faults;
    const char *first_fault;
    uint64_t first_fault_line;
} reading;

static outcome parse_separator(const char *text, char *separator)
{
    bool is_tab = strcasecmp(text, "tab") == 0 || strcmp(text, "\\t") == 0;
    *separator = (char)(is_tab ? '\t' : text[0]);
    if (is_tab || (strlen(text) == 1 && (uint8_t)text[0] < 0x80 && !strchr("\"\r\n", text[0])))
        return DONE;
    return report_bad_input("--separator takes 'tab' or one ASCII character other than a quote, "
                            "not '%s'",
                            text);
}

static bool names_a_column(const csv_request *request)
{
    return request->columns[FIELD_KEY].number == 0 || request->columns[FIELD_VALUE].number == 0;
}

outcome csv_request_parse(const arguments *given, csv_request *request)
{
    *request = (csv_request){
        .dialect = {.comment = given->comment, .no_quoting = given->flag[FLAG_NO_QUOTING] != NULL}};
    if (!given->flag[FLAG_KEY] || !given->flag[FLAG_VALUE])
        return arguments_refuse(given, "reading CSV or TSV takes both --key and --value");
    outcome result = column_parse("--key", given->flag[FLAG_KEY], &request->columns[FIELD_KEY]);
    if (result == DONE)
        result = column_parse("--value", given->flag[FLAG_VALUE], &request->columns[FIELD_VALUE]);
    if (result == DONE && given->flag[FLAG_SEPARATOR])
        result = parse_separator(given->flag[FLAG_SEPARATOR], &request->dialect.separator);
    request->has_header = given->flag[FLAG_HEADER] || names_a_column(request);
    return result;
}

static outcome rewind_and_skip(input *from, uint64_t lines)
{
    input_rewind(from);
    outcome result = DONE;
    input_line line;
    for (uint64_t i = 0; i < lines && result == DONE; i++)
        result = input_next(from, &line);
    return result;
}

/* Handles a first line such as `sep=;`, which programs write to tell Excel the separator. */
static outcome read_separator_line(input *from, const csv_request *request, csv_layout *layout)
{
    static const char start[] = "sep=";
    from->shape = (line_shape){LINE_ANY, ",;\t"};
    if (request->has_header)
        from->shape.kind = LINE_HEADER;
    else if (request->columns[FIELD_KEY].number == 1)
        from->shape.kind = LINE_KEY;
    if (layout->dialect.separator)
        memcpy(from->shape.separators, (char[]){layout->dialect.separator, '\0'}, 2);
    input_line line;
    outcome result = input_next(from, &line);
    from->shape = (line_shape){0}; /* any later line may be within quotes */
    if (result == DONE && line.size == sizeof start &&
        strncasecmp(line.text, start, sizeof start - 1) == 0) {
        if (!layout->dialect.separator)
            layout->dialect.separator = line.text[sizeof start - 1];
        layout->skipped_lines = 1;
    }
    return result;
}

static void note_row(reading *sample, const csv_reader *rows, const csv_request *request)
{
    sampled_row *row = &sample->rows[sample->row_count++];
    *row = (sampled_row){.first_line = rows->line_number,
                         .last_line = rows->from->line_number,
                         .width = rows->width,
                         .filled_width = rows->filled_width,
                         .follows_empty_row = rows->follows_empty_row};
    for (size_t role = 0; role < 2 && request->has_header; role++)
        row->fits[role] = column_find(&request->columns[role], rows, &row->indexes[role]);
}

static outcome read_sample(input *from, const csv_request *request, reading *sample)
{
    csv_reader rows;
    csv_dialect dialect = request->dialect;
    dialect.separator = sample->separator;
    csv_reader_init(&rows, from, dialect);
    outcome result = DONE;
    while (sample->row_count + sample->faults < SAMPLE_ROWS && from->next < SAMPLE_BYTES) {
        result = csv_reader_next(&rows);
        if (result != DONE || (rows.width == 0 && !rows.fault))
            break;
        if (!rows.fault) {
            note_row(sample, &rows, request);
            rows.read_limit = LONGEST_SAMPLED_ROW; /* limits the cost of an unclosed quote */
        } else if (sample->faults++ == 0) {
            sample->first_fault = rows.fault;
            sample->first_fault_line = rows.line_number;
        }
    }
    csv_reader_free(&rows);
    return result;
}

/* Finds the most common width above one field. A tie goes to the width that appears first. */
static void find_usual_width(reading *sample)
{
    sample->usual_width = 1;
    for (size_t i = 0; i < sample->row_count; i++) {
        size_t width = sample->rows[i].width;
        size_t count = 0;
        for (size_t j = i; j < sample->row_count; j++)
            count += sample->rows[j].width == width;
        if (width > 1 && count > sample->regular_rows) {
            sample->usual_width = width;
            sample->regular_rows = count;
        }
    }
}

/* Recognizes a title above the header when there are no column names to look for. A title is a row
 * that fills only its first field, or a short row with an empty row below it. */
static bool is_title(const reading *sample, size_t index)
{
    const sampled_row *row = &sample->rows[index];
    if (row->filled_width == 1)
        return sample->usual_width > 1;
    return row->width < sample->usual_width && index + 1 < sample->row_count &&
           sample->rows[index + 1].follows_empty_row;
}

static bool is_header(const reading *sample, size_t index, const csv_request *request)
{
    const sampled_row *row = &sample->rows[index];
    if (names_a_column(request))
        return row->fits[FIELD_KEY] > 0 && row->fits[FIELD_VALUE] > 0;
    return !is_title(sample, index);
}

static void find_header(reading *sample, const csv_request *request)
{
    sample->header = request->has_header ? 0 : sample->row_count;
    while (sample->header < sample->row_count && !is_header(sample, sample->header, request))
        sample->header++;
}

static bool found_header(const reading *sample)
{
    return sample->header < sample->row_count;
}

/* Scores a separator; higher is better. Finding the named columns outweighs everything else. Then
 * each row of the usual width adds a point, and each row with broken quoting subtracts one. */
static int merit(const reading *sample, const csv_request *request)
{
    int named = names_a_column(request) && found_header(sample) ? 4 * SAMPLE_ROWS : 0;
    if (sample->regular_rows == 0)
        return named - SAMPLE_ROWS - (int)MIN(sample->faults, 1);
    return named + (int)sample->regular_rows - (int)sample->faults;
}

static outcome read_with(input *from, const csv_request *request, uint64_t skipped_lines,
                         char separator, reading *sample)
{
    *sample = (reading){.separator = separator};
    outcome result = rewind_and_skip(from, skipped_lines);
    if (result == DONE)
        result = read_sample(from, request, sample);
    find_usual_width(sample);
    find_header(sample, request);
    return result;
}

/* A tab wins a tie, because tabs are rare in text. A tie between commas and semicolons is an error,
 * because both are common in text. */
static outcome read_with_best(input *from, const csv_request *request, uint64_t skipped_lines,
                              reading *best)
{
    reading other;
    outcome result = read_with(from, request, skipped_lines, ',', best);
    if (result == DONE)
        result = read_with(from, request, skipped_lines, ';', &other);
    if (result != DONE)
        return result;
    bool tied = merit(&other, request) == merit(best, request) && best->regular_rows > 0;
    if (merit(&other, request) > merit(best, request))
        *best = other;

    result = read_with(from, request, skipped_lines, '\t', &other);
    if (result != DONE)
        return result;
    if (other.regular_rows > 0 && merit(&other, request) >= merit(best, request))
        *best = other;
    else if (tied && (found_header(best) || !names_a_column(request)))
        return input_refuse(from, best->rows[0].first_line,
                            "commas and semicolons both divide the rows evenly; choose with "
                            "--separator");
    return DONE;
}

/* Shows the row that was most likely meant as the header. */
static outcome refuse_missing_column(input *from, const csv_request *request, const reading *sample)
{
    size_t index = sample->header;
    if (!found_header(sample)) {
        for (index = 0; index + 1 < sample->row_count && is_title(sample, index);)
            index++;
    }
    const sampled_row *row = &sample->rows[index];
    if (sample->faults > 0 &&
        (sample->row_count == 0 || sample->first_fault_line < row->first_line))
        return input_refuse(from, sample->first_fault_line, "%s", sample->first_fault);

    input_line line = {0};
    outcome result = rewind_and_skip(from, row->first_line - 1);
    if (result == DONE)
        result = input_next(from, &line);
    if (result != DONE)
        return result;
    field_role missing = row->fits[FIELD_KEY] == 0 ? FIELD_KEY : FIELD_VALUE;
    return input_refuse(from, row->first_line, "no column '%s' in the header '%s'%s",
                        request->columns[missing].text,
                        excerpt_of(sks_bytes(line.text, line.size), false).text,
                        row->width == 1 ? "; try --separator" : "");
}

static outcome adopt_header(input *from, const csv_request *request, const reading *sample,
                            csv_layout *layout)
{
    if (!found_header(sample))
        return refuse_missing_column(from, request, sample);
    const sampled_row *header = &sample->rows[sample->header];
    /* Without column names to match, a malformed row above might be the real header, and this row
     * might be data. */
    if (!names_a_column(request) && sample->faults > 0 &&
        sample->first_fault_line < header->first_line)
        return input_refuse(from, sample->first_fault_line, "%s", sample->first_fault);
    for (size_t role = 0; role < 2; role++) {
        if (header->fits[role] == 0)
            return refuse_missing_column(from, request, sample);
        if (header->fits[role] > 1)
            return input_refuse(from, header->first_line,
                                "%zu columns are named '%s'; give the number of one",
                                header->fits[role], request->columns[role].text);
        layout->indexes[role] = header->indexes[role];
    }
    layout->width = header->width;
    layout->header_line = header->first_line;
    layout->skipped_lines = header->last_line;
    return DONE;
}

static outcome adopt(input *from, const csv_request *request, const reading *sample,
                     csv_layout *layout)
{
    layout->dialect.separator = sample->separator;
    if (request->has_header && sample->row_count + sample->faults > 0)
        return adopt_header(from, request, sample, layout);
    if (names_a_column(request))
        return report_bad_input("%s: is empty, so no header names the columns", from->source.name);
    layout->width = sample->usual_width;
    for (size_t role = 0; role < 2; role++) {
        layout->indexes[role] = request->columns[role].number - 1;
        layout->width = MAX(layout->width, request->columns[role].number);
    }
    return DONE;
}

outcome csv_layout_detect(input *from, const csv_request *request, csv_layout *layout)
{
    *layout = (csv_layout){.dialect = request->dialect};
    from->keeps_text = true;
    reading sample;
    outcome result = read_separator_line(from, request, layout);
    if (result == DONE && layout->dialect.separator)
        result =
            read_with(from, request, layout->skipped_lines, layout->dialect.separator, &sample);
    else if (result == DONE)
        result = read_with_best(from, request, layout->skipped_lines, &sample);
    if (result == DONE)
        result = adopt(from, request, &sample, layout);
    from->keeps_text = false;
    return result == DONE ? rewind_and_skip(from, layout->skipped_lines) : result;
}
