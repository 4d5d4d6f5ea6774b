#include "terminal/output.h"

#include "terminal/interrupt.h"

#include <errno.h>
#include <limits.h>
#include <poll.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static char pending[(size_t)64 << 10];
static size_t pending_size;
static outcome status = DONE;

/* Says whether a failed write is worth repeating, after waiting for room if that was the cause. */
static bool can_retry(int fd)
{
    struct pollfd room = {.fd = fd, .events = POLLOUT};
    return (errno == EAGAIN && poll(&room, 1, -1) > 0) || errno == EINTR;
}

int write_fully(int fd, const void *data, size_t size)
{
    for (size_t done = 0; done < size;) {
        const int error = interrupt_wait_for_room(fd);
        if (error != 0)
            return error;
        /* A signal cuts a blocked write short. Once the signal has come and gone, only a write that
         * is sure to fit is safe. */
        const size_t left = size - done;
        const bool must_fit = interrupt_check() == STOPPED && left > _POSIX_PIPE_BUF;
        const ssize_t written =
            write(fd, (const char *)data + done, must_fit ? _POSIX_PIPE_BUF : left);
        if (written >= 0)
            done += (size_t)written;
        else if (!can_retry(fd))
            return errno;
    }
    return 0;
}

static void write_all(const char *data, size_t size)
{
    const int error = status == DONE ? write_fully(STDOUT_FILENO, data, size) : 0;
    if (error == EPIPE || error == EINTR) {
        status = STOPPED;
    } else if (error != 0) {
        errno = error;
        status = report_errno("standard output", "write");
    }
}

outcome output_flush(void)
{
    write_all(pending, pending_size);
    pending_size = 0;
    return status;
}

void output_bytes(const void *data, size_t size)
{
    if (size > sizeof pending - pending_size)
        (void)output_flush();
    if (size > sizeof pending) {
        write_all(data, size);
    } else if (size > 0) {
        memcpy(pending + pending_size, data, size);
        pending_size += size;
    }
}

void output_char(char c)
{
    if (pending_size == sizeof pending)
        (void)output_flush();
    pending[pending_size++] = c;
}

void output_text(const char *text)
{
    output_bytes(text, strlen(text));
}

void output_format(const char *format, ...)
{
    char *text = NULL;
    va_list values;
    va_start(values, format);
    int size = vasprintf(&text, format, values);
    va_end(values);
    if (size < 0) {
        status = report_no_memory();
        return;
    }
    output_bytes(text, (size_t)size);
    free(text);
}

outcome output_status(void)
{
    return status;
}

bool output_is_file(void)
{
    struct stat file;
    return fstat(STDOUT_FILENO, &file) == 0 && S_ISREG(file.st_mode);
}

bool output_is_terminal(void)
{
    static int answer = -1; /* cached, because this is called for each key */
    if (answer < 0)
        answer = isatty(STDOUT_FILENO);
    return answer == 1;
}

bool output_has_reader(void)
{
    struct pollfd output = {.fd = STDOUT_FILENO, .events = POLLOUT};
    return poll(&output, 1, 0) <= 0 || (output.revents & (POLLERR | POLLHUP)) == 0;
}
