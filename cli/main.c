#include "command.h"
#include "help.h"
#include "terminal/interrupt.h"
#include "terminal/output.h"
#include "terminal/progress.h"

#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <unistd.h>

const char program_name[] = "skipstone";

/* If a standard descriptor is closed, a database file could get its number and then receive a
 * message. So /dev/null takes the number. It is opened for the opposite direction, so that using
 * the descriptor still fails. */
static outcome occupy_standard_descriptors(void)
{
    for (int fd = STDIN_FILENO; fd <= STDERR_FILENO; fd++) {
        int access = fd == STDIN_FILENO ? O_WRONLY : O_RDONLY;
        if (fcntl(fd, F_GETFD) < 0 && open("/dev/null", access | O_CLOEXEC) != fd)
            return report_errno("/dev/null", "open");
    }
    return DONE;
}

static outcome prepare_process(void)
{
    /* Line buffering sends each message in one write, so it does not interleave with other
     * processes' output. */
    static char message_buffer[BUFSIZ];
    (void)setvbuf(stderr, message_buffer, _IOLBF, sizeof message_buffer);
    /* Turn a closed pipe and the file size limit into errors, so that the command can clean up. */
    if (signal(SIGPIPE, SIG_IGN) == SIG_ERR || signal(SIGXFSZ, SIG_IGN) == SIG_ERR)
        return report_errno("signals", "ignore");
    return occupy_standard_descriptors();
}

static outcome run(int argc, char **argv)
{
    arguments given;
    outcome result = arguments_parse(argc, argv, &given);
    if (result != DONE)
        return result;
    if (given.flag[FLAG_HELP])
        help_print(given.command);
    else if (given.flag[FLAG_VERSION])
        output_format("skipstone %s\n", sks_version());
    else
        result = given.command->run(&given);
    return result;
}

int main(int argc, char **argv)
{
    outcome result = prepare_process();
    if (result == DONE)
        result = run(argc, argv);
    progress_end();
    outcome flushed = output_flush();
    if (result == DONE)
        result = flushed;
    if (result != STOPPED)
        return (int)result;
    interrupt_deliver();
    return DONE; /* the program reading the output has closed the pipe */
}
