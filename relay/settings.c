#include "settings.h"

#include <errno.h>
#include <getopt.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

enum { PATIENCE_S = 30, PATIENCE_MAX_S = 1000000, REPLICAS_MAX = 5 };

void settings_print_help(void)
{
    (void)fputs(
        "Keeps copies of a Skipstone database through a NATS JetStream stream.\n"
        "\n"
        "  skipstone-relay publish DB --server URL[,URL...] --stream NAME [--replicas N] [--once]\n"
        "  skipstone-relay follow  DB --server URL[,URL...] --stream NAME [--once]\n"
        "  skipstone-relay lag     DB --server URL[,URL...] --stream NAME\n"
        "\n"
        "publish   sends DB to the stream, which it creates, beside DB's writer\n"
        "follow    keeps DB, which it creates, as a copy; other processes may read it\n"
        "lag       prints by how many writes the stream is behind its source DB, or the copy DB\n"
        "          behind the stream\n"
        "\n"
        "  --replicas N     servers that hold a new stream (1)\n"
        "  --once           exit once caught up\n"
        "  --wait SECONDS   with --once or lag, give up after so long without progress (30)\n"
        "\n"
        "Credentials come from NATS_CREDS (a file), NATS_USER and NATS_PASSWORD, or NATS_TOKEN.\n"
        "A tls:// URL requires TLS. So do the files NATS_CA, which replaces the system's trusted\n"
        "roots, and NATS_CERT and NATS_KEY.\n"
        "Exit status: 0 for success, 2 for bad arguments, 3 for any other failure.\n",
        stdout);
}

static bool has_scheme(const char *url, const char *scheme)
{
    return strncasecmp(url, scheme, strlen(scheme)) == 0;
}

static outcome take_server(struct settings *settings, const char *url, size_t size)
{
    if (size == 0 || settings->server_count == SERVERS_MAX)
        return report_bad_input("--server takes 1 to %d URLs with commas between", SERVERS_MAX);
    char *copy = strndup(url, size);
    if (copy == NULL)
        return report_no_memory();
    settings->servers[settings->server_count++] = copy;
    if (has_scheme(copy, "tls://"))
        settings->has_tls_url = true;
    /* libnats would connect in clear text for any other scheme, such as wss or ssl. */
    else if (strstr(copy, "://") != NULL && !has_scheme(copy, "nats://") &&
             !has_scheme(copy, "tcp://"))
        return report_bad_input("--server takes URLs that begin with nats:// or tls://");
    return DONE;
}

static outcome take_servers(struct settings *settings, char *list)
{
    for (const char *url = list;; url++) {
        url += strspn(url, " \t\n");
        const size_t size = strcspn(url, ",");
        TRY(take_server(settings, url, size));
        url += size;
        if (*url == '\0')
            break;
    }
    if (strchr(list, '@') != NULL)
        memset(list, '*', strlen(list));
    return DONE;
}

static outcome take_number(const char *flag, const char *text, uint64_t most, uint64_t *number)
{
    char *end;
    errno = 0;
    *number = strtoull(text, &end, 10);
    if (*text < '0' || *text > '9' || *end != '\0' || errno != 0 || *number < 1 || *number > most)
        return report_bad_input("%s takes a number from 1 to %" PRIu64, flag, most);
    return DONE;
}

static outcome take_flag(struct settings *settings, int flag, char *value)
{
    uint64_t replicas = 0;
    switch (flag) {
    case 'h':
        settings->role = ROLE_HELP;
        return STOPPED;
    case 'V':
        settings->role = ROLE_VERSION;
        return STOPPED;
    case 's':
        return take_servers(settings, value);
    case 'n':
        settings->stream = value;
        return DONE;
    case 'o':
        settings->once = true;
        return DONE;
    case 'w':
        return take_number("--wait", value, PATIENCE_MAX_S, &settings->patience_s);
    case 'r':
        if (take_number("--replicas", value, REPLICAS_MAX, &replicas) != DONE)
            return BAD_INPUT;
        settings->replicas = (int64_t)replicas;
        return DONE;
    default: /* the flag is not echoed, since a misspelled flag may carry a password */
        return report_bad_input("a flag is unknown or lacks its value; see skipstone-relay --help");
    }
}

static bool is_stream_name(const char *name)
{
    const size_t size =
        strspn(name, "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-_");
    return size > 0 && size <= STREAM_NAME_MAX && name[size] == '\0';
}

static outcome take_operands(struct settings *settings, int count, char **operands)
{
    static const char *const roles[] = {
        [ROLE_PUBLISH] = "publish", [ROLE_FOLLOW] = "follow", [ROLE_LAG] = "lag"};
    for (enum role role = ROLE_PUBLISH; role <= ROLE_LAG && count == 2; role++)
        if (strcmp(operands[0], roles[role]) == 0)
            settings->role = role;
    if (settings->role == ROLE_HELP)
        return report_bad_input(
            "give publish, follow or lag, and one database; see skipstone-relay --help");
    settings->path = operands[1];
    settings->once |= settings->role == ROLE_LAG;
    if (settings->server_count == 0)
        return report_bad_input("name a server, as in --server nats://HOST:4222");
    if (settings->stream == NULL || !is_stream_name(settings->stream))
        return report_bad_input(
            "name the stream with --stream, in up to %d letters, digits, - and _", STREAM_NAME_MAX);
    if (settings->replicas != 0 && settings->role != ROLE_PUBLISH)
        return report_bad_input("--replicas is for publish, which creates the stream");
    return DONE;
}

outcome settings_parse(struct settings *settings, int count, char **arguments)
{
    static const struct option flags[] = {
        {"server", required_argument, NULL, 's'},   {"stream", required_argument, NULL, 'n'},
        {"replicas", required_argument, NULL, 'r'}, {"once", no_argument, NULL, 'o'},
        {"wait", required_argument, NULL, 'w'},     {"help", no_argument, NULL, 'h'},
        {"version", no_argument, NULL, 'V'},        {0}};
    *settings = (struct settings){.patience_s = PATIENCE_S};
    opterr = 0;
    for (int flag; (flag = getopt_long(count, arguments, "h", flags, NULL)) != -1;) {
        const outcome taken = take_flag(settings, flag, optarg);
        if (taken != DONE)
            return taken == STOPPED ? DONE : taken;
    }
    return take_operands(settings, count - optind, arguments + optind);
}

void settings_free(struct settings *settings)
{
    for (int i = 0; i < settings->server_count; i++)
        free(settings->servers[i]);
}
