'use strict'

const { spawnSync } = require('node:child_process')
const fs = require('node:fs')
const os = require('node:os')
const path = require('node:path')

const root = fs.mkdtempSync(path.join(os.tmpdir(), 'skipstone-test-'))
process.on('exit', () => fs.rmSync(root, { recursive: true }))

function directory() {
  return fs.mkdtempSync(path.join(root, 'db-'))
}

// Makes a new directory in which the package is installed.
function project() {
  const cwd = directory()
  fs.mkdirSync(path.join(cwd, 'node_modules'))
  const installed = path.dirname(require.resolve('skipstone-level/package.json'))
  fs.symlinkSync(installed, path.join(cwd, 'node_modules/skipstone-level'))
  return cwd
}

// Runs a program in a new project.
function run(source) {
  const cwd = project()
  fs.writeFileSync(path.join(cwd, 'program.js'), source)
  const options = { cwd, encoding: 'utf8', timeout: 120_000 }
  return { cwd, ...spawnSync(process.execPath, ['--expose-gc', 'program.js'], options) }
}

module.exports = { directory, project, run }
