#include "import.h"

#include "idle_env.h"
#include "real/library.h"
#include "real/reader.h"

struct load {
    struct import *import;
    struct claim *claim;
    sks_loader *loader;
    struct problem *problem;
};

static bool check(const struct load *load, sks_status status)
{
    /* An entry that is too large for Skipstone is SKS_INVALID. */
    return status == SKS_OK ||
           FAIL_WITH(load->problem, status == SKS_INVALID ? PROBLEM_UNSUPPORTED : PROBLEM_SYSTEM,
                     "%s: cannot import: %s", load->claim->dir.path, sks_error_message());
}

static bool take_entry(void *context, sks_slice key, sks_slice value)
{
    const struct load *load = context;
    load->import->count++;
    return check(load, sks_loader_put(load->loader, key, value));
}

/* If the loaded LevelDB is a release whose Env class may differ, the read uses LevelDB's default
 * Env and its background thread. */
static bool read_copy(struct load *load, bool repair)
{
    struct reading reading = {.copy = load->claim->workspace.copy.path,
                              .source = load->claim->dir.path,
                              .order = load->import->stored_order,
                              .repair = repair,
                              .take = take_entry,
                              .context = load};
    if (!idle_env_suits(real_leveldb.major_version(), real_leveldb.minor_version()))
        return reader_run(&reading, load->problem);
    leveldb_env_t *real_default = real_leveldb.create_default_env();
    reading.env = idle_env_create(real_default);
    reading.before_close = idle_env_drain;
    const bool ok = reading.env != NULL ? reader_run(&reading, load->problem)
                                        : problem_no_memory(load->problem);
    idle_env_destroy(reading.env);
    real_leveldb.env_destroy(real_default);
    return ok;
}

static bool write_draft(struct load *load, bool repair)
{
    struct workspace *workspace = &load->claim->workspace;
    sks_options options = load->import->options;
    options.create_if_missing = true;
    options.listener = NULL;
    sks_db *db = NULL;
    load->loader = NULL;
    load->import->count = 0;
    const bool ok = workspace_begin(workspace, load->problem) &&
                    source_copy(&load->claim->dir, &workspace->copy, NULL, load->problem) &&
                    check(load, sks_open(workspace->draft.path, &options, &db)) &&
                    check(load, sks_loader_create(db, &load->loader)) && read_copy(load, repair) &&
                    workspace_remove_copy(workspace, load->problem) &&
                    check(load, sks_loader_commit(load->loader));
    sks_loader_destroy(load->loader);
    return check(load, sks_close(db)) && ok;
}

/* LevelDB's repair can bring deleted entries back, so it runs only where there is damage. */
static bool write_sound_or_repaired_draft(struct load *load)
{
    const struct claim *claim = load->claim;
    if (source_check(&claim->dir, &claim->found, load->problem) && write_draft(load, false) &&
        source_check_complete(&claim->dir, load->problem))
        return true;
    if (!load->import->repair || load->problem->kind != PROBLEM_DAMAGED)
        return false;
    problem_clear(load->problem);
    return write_draft(load, true);
}

bool import_run(struct import *import, struct claim *claim, struct problem *problem)
{
    if (!real_leveldb_load(problem))
        return false;
    if (claim->workspace.home == NULL &&
        !(workspace_enter(&claim->workspace, &claim->dir, problem) &&
          source_survey(&claim->dir, &claim->found, problem)))
        return false;
    if (!claim_needs_import(claim)) /* another process has just finished the import */
        return real_lock_refuse(&claim->dir, problem);
    struct load load = {.import = import, .claim = claim, .problem = problem};
    return write_sound_or_repaired_draft(&load) && workspace_commit(&claim->workspace, problem) &&
           source_survey(&claim->dir, &claim->found, problem);
}
