#include "commands/backup_stream.h"

#include "commands/directory.h"

#include <sys/stat.h>

typedef struct {
    outcome (*write_piece)(void *context, const sks_backup_piece *piece);
    void *context;
    outcome result; /* of writing the latest piece */
} receiver;

static sks_status take_piece(void *context, const sks_backup_piece *piece)
{
    receiver *to = context;
    to->result = to->write_piece(to->context, piece);
    return to->result == DONE ? SKS_OK : SKS_CANCELLED;
}

outcome backup_stream(sks_db *db, const char *parent,
                      outcome (*write_piece)(void *context, const sks_backup_piece *piece),
                      void *context)
{
    path_name scratch;
    outcome result = path_format(&scratch, "%s/scratch", parent);
    if (result != DONE)
        return result;
    if (mkdir(scratch.text, S_IRWXU) != 0)
        return report_errno(scratch.text, "create");
    receiver to = {write_piece, context, DONE};
    const sks_status status = sks_backup_stream(db, scratch.text, take_piece, &to);
    result = to.result != DONE ? to.result : check(status);
    scratch_remove(scratch.text);
    return result;
}
