/* skipstone-relay: keeps copies of a database through NATS JetStream. */
#include <signal.h>
#include <stdio.h>

#include "roles.h"
#include "security.h"
#include "terminal/interrupt.h"

const char program_name[] = "skipstone-relay";

static outcome run(const struct settings *settings)
{
    if (signal(SIGPIPE, SIG_IGN) == SIG_ERR) /* a server may disconnect during a send */
        return report_errno("signals", "ignore");
    TRY(interrupt_catch());
    TRY(security_restrict_roots());
    struct stream stream = {.connection.settings = settings};
    outcome result;
    if (settings->role == ROLE_PUBLISH)
        result = run_publisher(&stream);
    else
        result = settings->role == ROLE_FOLLOW ? run_follower(&stream) : print_lag(&stream);
    stream_close(&stream);
    return result;
}

static outcome dispatch(const struct settings *settings)
{
    if (settings->role == ROLE_HELP)
        settings_print_help();
    else if (settings->role == ROLE_VERSION)
        (void)printf("%s %s\n", program_name, sks_version());
    else
        return run(settings);
    return DONE;
}

int main(int argc, char **argv)
{
    struct settings settings;
    outcome result = settings_parse(&settings, argc, argv);
    if (result == DONE)
        result = dispatch(&settings);
    settings_free(&settings);
    if (fflush(stdout) != 0 && result == DONE)
        result = report_errno("standard output", "write");
    interrupt_deliver();
    return result == STOPPED ? FAILED : (int)result;
}
