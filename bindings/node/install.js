'use strict'

// Builds the addon when npm installs the package, unless the package has brought one that loads. It
// uses the project's own Meson build and the headers of a dependency, so it downloads nothing.

const { spawnSync } = require('node:child_process')
const fs = require('node:fs')
const os = require('node:os')
const path = require('node:path')
const { COMPILED, PREBUILT } = require('./lib/binaries')

const ROOT = path.join(__dirname, '..', '..')
const TARGET = 'bindings/node/skipstone.node'
const NEEDS = `It needs a 64-bit system, a C compiler, Meson 1.0, Ninja, pkg-config, LZ4 and xxHash:
  apt-get install gcc libc6-dev meson pkg-config liblz4-dev libxxhash-dev    # Debian
  brew install meson pkgconf lz4 xxhash                                      # macOS`

function run(command, args) {
  const { status, error } = spawnSync(command, args, { stdio: 'inherit' })
  if (status !== 0) throw new Error(`${command} failed${error ? ` (${error.code})` : ''}`)
}

function build(directory) {
  run('meson', [
    'setup',
    directory,
    ROOT,
    '-Dauto_features=disabled',
    '-Dnode=enabled',
    `-Dnode_headers=${require('node-api-headers').include_dir}`,
    ...(process.env.SKIPSTONE_MESON_OPTIONS?.match(/\S+/g) ?? []),
  ])
  run('ninja', ['-C', directory, TARGET])
  // Replace the file rather than overwrite it, because a running program may have it mapped.
  fs.rmSync(COMPILED, { force: true })
  fs.copyFileSync(path.join(directory, TARGET), COMPILED)
}

// The binaries are for glibc, and musl's imitation of it would load them. The trial runs in another
// process, since a binary that does not fit may crash.
function hasPrebuilt() {
  if (!fs.existsSync(PREBUILT) || process.env.npm_config_build_from_source === 'true') return false
  if (process.report.getReport().header.glibcVersionRuntime === undefined) return false
  return spawnSync(process.execPath, ['-e', 'require(process.argv[1])', PREBUILT]).status === 0
}

// When installing from a git URL, npm first runs this script in a temporary clone, and then packs
// the clone without the addon.
function isInTemporaryClone() {
  const isDependency = ROOT.split(path.sep).includes('node_modules')
  return process.env._PACOTE_NO_PREPARE_ !== undefined && !isDependency
}

if (!isInTemporaryClone() && !hasPrebuilt()) {
  const directory = fs.mkdtempSync(path.join(os.tmpdir(), 'skipstone-level-'))
  try {
    build(directory)
  } catch (error) {
    console.error(`Cannot build skipstone-level: ${error.message}.\n${NEEDS}`)
    process.exitCode = 1
  } finally {
    fs.rmSync(directory, { recursive: true, force: true })
  }
}
