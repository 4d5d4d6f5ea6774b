#include "input/decoder.h"

#include "input/buffer.h"
#include "terminal/interrupt.h"
#include "terminal/utf8.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/param.h>
#include <sys/stat.h>
#include <unistd.h>

enum { READ_SIZE = 64 << 10, LONGEST_MARK = 4 };

/* The byte-order mark of UTF-32LE begins with the mark of UTF-16LE, so UTF-32LE is listed first. */
static const struct {
    const char *bytes;
    size_t size;
    const char *encoding;
} marks[] = {
    {UTF8_MARK, UTF8_MARK_SIZE, "UTF-8"}, {"\xff\xfe\0\0", 4, "UTF-32LE"},
    {"\0\0\xfe\xff", 4, "UTF-32BE"},      {"\xff\xfe", 2, "UTF-16LE"},
    {"\xfe\xff", 2, "UTF-16BE"},
};

static void stop_converting(decoder *from)
{
    if (from->converts)
        (void)iconv_close(from->converter);
    from->converts = false;
}

static outcome use_encoding(decoder *from, const char *encoding)
{
    stop_converting(from);
    from->encoding = encoding;
    if (strcasecmp(encoding, "UTF-8") == 0)
        return DONE;
    from->converter = iconv_open("UTF-8", encoding);
    from->converts = (intptr_t)from->converter != -1;
    if (!from->converts && errno != EINVAL)
        return report_errno(encoding, "convert");
    /* To iconv, an empty name means the locale's encoding. */
    if (!from->converts || encoding[0] == '\0')
        return report_bad_input("--encoding '%s' is unknown; `iconv -l` lists the names", encoding);
    return DONE;
}

outcome decoder_open(decoder *from, const char *path, const char *encoding)
{
    *from = (decoder){.name = "standard input", .fd = STDIN_FILENO};
    if (strcmp(path, "-") != 0) {
        from->name = path;
        from->fd = open(path, O_RDONLY | O_CLOEXEC);
    }
    struct stat file;
    if (from->fd < 0 || fstat(from->fd, &file) != 0)
        return report_bad_input("%s: cannot open: %s", from->name, strerror(errno));
    if (S_ISDIR(file.st_mode))
        return report_bad_input("%s: is a directory; DB comes first, then FILE", from->name);
    return encoding ? use_encoding(from, encoding) : DONE;
}

void decoder_close(decoder *from)
{
    stop_converting(from);
    sks_buffer_free(&from->raw);
    if (from->fd > STDIN_FILENO)
        (void)close(from->fd);
}

static outcome read_bytes(decoder *from, sks_buffer *bytes)
{
    from->starved = !buffer_reserve(bytes, READ_SIZE);
    if (from->starved)
        return DONE;
    outcome result = interrupt_wait_for_input(from->fd);
    if (result != DONE)
        return result;
    ssize_t size = read(from->fd, (char *)bytes->data + bytes->size, READ_SIZE);
    if (size >= 0) {
        bytes->size += (size_t)size;
        from->file_ended = size == 0;
    } else if (errno != EINTR && errno != EAGAIN) {
        return report_bad_input("%s: cannot read: %s", from->name, strerror(errno));
    }
    return DONE;
}

static void drop_raw(decoder *from, size_t size)
{
    from->raw.size -= size;
    memmove(from->raw.data, (char *)from->raw.data + size, from->raw.size);
}

/* A byte-order mark overrides --encoding, because the program that saved the file wrote the
 * mark. */
static outcome read_mark(decoder *from)
{
    from->started = true;
    while (from->raw.size < LONGEST_MARK && !from->file_ended && !from->starved) {
        outcome result = read_bytes(from, &from->raw);
        if (result != DONE)
            return result;
    }
    for (size_t i = 0; i < sizeof marks / sizeof *marks; i++) {
        if (from->raw.size >= marks[i].size &&
            memcmp(from->raw.data, marks[i].bytes, marks[i].size) == 0) {
            drop_raw(from, marks[i].size);
            return use_encoding(from, marks[i].encoding);
        }
    }
    return DONE;
}

/* Calls iconv(), and grows `text` until the output fits. Returns 0, EILSEQ, EINVAL or ENOMEM. */
static int convert_into(iconv_t converter, char **in, size_t *in_left, sks_buffer *text)
{
    int error = E2BIG;
    while (error == E2BIG) {
        if (!buffer_reserve(text, READ_SIZE))
            return ENOMEM;
        char *out = (char *)text->data + text->size;
        size_t room = text->capacity - text->size;
        error = iconv(converter, in, in_left, &out, &room) == (size_t)-1 ? errno : 0;
        text->size = text->capacity - room;
    }
    return error;
}

static void convert(decoder *from, sks_buffer *text)
{
    char *in = from->raw.data;
    size_t in_left = from->raw.size;
    int error = convert_into(from->converter, &in, &in_left, text);
    drop_raw(from, from->raw.size - in_left);
    /* Some encodings hold a letter back in case an accent follows. */
    if (error == 0 && from->file_ended)
        error = convert_into(from->converter, NULL, NULL, text);
    /* EINVAL means an incomplete character, which the next read may complete. */
    from->undecodable = error == EILSEQ || (error == EINVAL && from->file_ended);
    from->starved = error == ENOMEM;
}

static void keep_start(decoder *from)
{
    from->start_size = MIN(from->raw.size, sizeof from->start);
    if (from->start_size > 0)
        memcpy(from->start, from->raw.data, from->start_size);
}

outcome decoder_read(decoder *from, sks_buffer *text)
{
    outcome result = DONE;
    if (!from->started) {
        result = read_mark(from);
        keep_start(from);
    } else {
        result = read_bytes(from, from->converts ? &from->raw : text);
    }
    const bool has_read = result == DONE && !from->starved;
    if (has_read && from->converts) {
        convert(from, text);
    } else if (has_read) {
        from->starved = !buffer_append(text, from->raw.data, from->raw.size);
        from->raw.size = 0;
    }
    from->ended = from->file_ended || from->undecodable || from->starved;
    return result;
}

outcome read_value_file(const char *path, sks_buffer *bytes)
{
    decoder from;
    outcome result = decoder_open(&from, path, NULL);
    while (result == DONE && !from.file_ended) {
        result = read_bytes(&from, bytes);
        if (result == DONE && (from.starved || bytes->size > SKS_MAX_VALUE_SIZE))
            result = report_bad_input("%s: %s; the limit on a value is %zu bytes", from.name,
                                      from.starved ? "memory ran out before it ended" : "too long",
                                      SKS_MAX_VALUE_SIZE);
    }
    decoder_close(&from);
    return result;
}
