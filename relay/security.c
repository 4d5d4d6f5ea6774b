#include "security.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static char *variable(const char *name)
{
    char *value = getenv(name);
    return value != NULL && *value != '\0' ? value : NULL;
}

static outcome check_variable(natsStatus status, const char *names)
{
    return status == NATS_OK
               ? DONE
               : report_bad_input("cannot use %s: %s", names, natsStatus_GetText(status));
}

static void erase_variable(const char *name)
{
    char *value = variable(name);
    if (value != NULL)
        explicit_bzero(value, strlen(value));
}

/* libnats always loads OpenSSL's default root certificates, and adds NATS_CA to them. No option of
 * libnats prevents that, but OpenSSL finds its default roots through these two variables. */
outcome security_restrict_roots(void)
{
    if (variable("NATS_CA") != NULL && (setenv("SSL_CERT_FILE", "/dev/null", 1) != 0 ||
                                        setenv("SSL_CERT_DIR", "/dev/null", 1) != 0))
        return report_no_memory();
    return DONE;
}

static outcome take_credentials(natsOptions *options)
{
    const char *path = variable("NATS_CREDS");
    if (path != NULL) {
        FILE *file = fopen(path, "re");
        if (file == NULL || fclose(file) != 0)
            return report_bad_input("NATS_CREDS does not name a file that can be read");
        TRY(check_variable(natsOptions_SetUserCredentialsFromFiles(options, path, NULL),
                           "NATS_CREDS"));
    }
    TRY(check_variable(
        natsOptions_SetUserInfo(options, variable("NATS_USER"), variable("NATS_PASSWORD")),
        "NATS_USER"));
    TRY(check_variable(natsOptions_SetToken(options, variable("NATS_TOKEN")), "NATS_TOKEN"));
    erase_variable("NATS_PASSWORD");
    erase_variable("NATS_TOKEN");
    return DONE;
}

outcome security_configure(natsOptions *options, const struct settings *settings)
{
    TRY(take_credentials(options));
    const char *roots = variable("NATS_CA");
    if (roots != NULL)
        TRY(check_variable(natsOptions_LoadCATrustedCertificates(options, roots), "NATS_CA"));
    const bool certified = variable("NATS_CERT") != NULL || variable("NATS_KEY") != NULL;
    if (certified)
        TRY(check_variable(
            natsOptions_LoadCertificatesChain(options, variable("NATS_CERT"), variable("NATS_KEY")),
            "NATS_CERT and NATS_KEY"));
    /* libnats ignores a URL's scheme. This option holds for every server, discovered ones too. */
    return settings->has_tls_url || certified || roots != NULL
               ? check_variable(natsOptions_SetSecure(options, true), "TLS")
               : DONE;
}
