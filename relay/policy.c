#include "policy.h"

#include <string.h>

/* A limit is unset if it is 0 or -1. */
static const char *cause_of_loss(const jsStreamConfig *config)
{
    const bool discards_old = config->Discard != js_DiscardNew;
    if (config->Retention == js_InterestPolicy)
        return "has the retention interest, which drops messages; create it with limits";
    if (config->Retention != js_LimitsPolicy)
        return "has the retention workqueue, which drops messages; create it with limits";
    if (config->MaxAge > 0)
        return "has a max_age, which drops old messages; remove that limit";
    if (config->MaxBytes > 0 && discards_old)
        return "has max_bytes with discard old, which drops old messages; set discard to new";
    if (config->MaxMsgs > 0 && discards_old)
        return "has max_msgs with discard old, which drops old messages; set discard to new";
    if (config->MaxMsgsPerSubject > 0 && (discards_old || !config->DiscardNewPerSubject))
        return "has max_msgs_per_subject, which drops old messages; remove that limit";
    if (config->SourcesLen > 0)
        return "has sources, which add messages from other streams; remove them";
    return NULL;
}

static const char *obstacle_to_publishing(const jsStreamConfig *config)
{
    if (config->Sealed)
        return "is sealed, so it takes no messages; choose another stream";
    if (config->NoAck)
        return "has no_ack, so no message would be acknowledged; turn that off";
    if (config->DenyPurge)
        return "has deny_purge, so old snapshots could not be removed; choose another stream";
    if (config->MaxMsgSize > 0 && config->MaxMsgSize < 1024)
        return "has a max_msg_size below 1024 bytes; raise that limit";
    return NULL;
}

const char *policy_fault(const jsStreamConfig *config, enum role role)
{
    const char *fault = cause_of_loss(config);
    return fault == NULL && role == ROLE_PUBLISH ? obstacle_to_publishing(config) : fault;
}

/* The server gives one error code for all three limits, so only its text tells them apart. */
const char *policy_limit_reached(const char *error)
{
    if (strstr(error, "maximum bytes exceeded") != NULL)
        return "it has reached its max_bytes; raise that limit";
    if (strstr(error, "maximum messages exceeded") != NULL)
        return "it has reached its max_msgs; raise that limit";
    if (strstr(error, "maximum messages per subject exceeded") != NULL)
        return "it has reached its max_msgs_per_subject; raise that limit";
    return NULL;
}
