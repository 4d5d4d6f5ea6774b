// Smart pointers that own Skipstone's handles.
#pragma once

#include "engine.h"
#include "native.h"

#include <skipstone/db.h>

namespace bench
{

using Database = Owned<sks_db, sks_close>;
using Batch = Owned<sks_batch, sks_batch_destroy>;
using Iterator = Owned<sks_iter, sks_iter_destroy>;

// The handle inside an engine from open_skipstone(). Throws for any other engine.
sks_db *native_handle(Engine &engine);

} // namespace bench
