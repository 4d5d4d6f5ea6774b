'use strict'

// Every example in the manual is valid as strict TypeScript, and runs as JavaScript.
const assert = require('node:assert/strict')
const { spawnSync } = require('node:child_process')
const fs = require('node:fs')
const path = require('node:path')
const { test } = require('node:test')
const { project } = require('./scratch')

const ROOT = path.join(__dirname, '../../..')

const page = fs.readFileSync(path.join(ROOT, 'docs/node.md'), 'utf8')
const examples = Array.from(page.matchAll(/```js\n(.*?)```/gs), ([, source]) => source)

function assertSucceeds(cwd, args, env = process.env) {
  const options = { cwd, env, encoding: 'utf8', timeout: 120_000 }
  const { status, stdout, stderr } = spawnSync(process.execPath, args, options)
  assert.deepEqual([status, stderr], [0, ''], stdout + stderr)
}

test('the examples pass tsc --strict', () => {
  assert.ok(examples.length >= 5)
  const cwd = project()
  const files = examples.map((source, i) => {
    // TypeScript gives no type to the result of require().
    const imports = source.replace(/^const (\{.*\}) = require\((.*?)\)/gm, 'import $1 from $2')
    fs.writeFileSync(path.join(cwd, `${i}.mts`), imports)
    return `${i}.mts`
  })
  const options = '--strict --noEmit --skipLibCheck --module node16 --target es2022 --lib esnext'
  const types = ['--typeRoots', path.join(ROOT, 'node_modules/@types'), '--types', 'node']
  const args = [require.resolve('typescript/bin/tsc'), ...options.split(' '), ...types, ...files]
  // The compiler does not load the addon, so it needs no sanitizer.
  assertSucceeds(cwd, args, { ...process.env, LD_PRELOAD: '' })
})

examples.forEach((source, i) => {
  test(`example ${i + 1} runs`, () => {
    const cwd = project()
    const file = /^import /m.test(source) ? 'program.mjs' : 'program.js'
    fs.writeFileSync(path.join(cwd, file), source)
    assertSucceeds(cwd, [file])
  })
})
