/**
 * Runs the benchmarks, each in a process of its own so that none inherits another's heap or optimised code.
 *
 * Usage: npm run bench [-- NAME…]
 */

import { spawnSync } from 'node:child_process';
import { cpus } from 'node:os';
import { fileURLToPath } from 'node:url';

const DEFAULTS = [
  'scan',
  'transfer',
  'upsert',
  'snapshot',
  'sharing',
  'memory',
  'commit',
  'checkpoint',
  'transactions',
  'tpcc',
  'beside',
  'csv',
  'ch-memory',
  'queries',
  'partitioning',
  'branches',
  'views',
  'streams',
];
const BENCHMARKS = [...DEFAULTS, 'churn', 'replicas'];
const WIDTHS = [38, 17, 24, 17, 13];

function print(cells) {
  console.log(cells.map((cell, at) => cell.padEnd(WIDTHS[at] ?? 0)).join(' '));
}

async function runOne(name) {
  const { run } = await import(`./${name}.js`);
  for await (const { what, ours, peer = '', result, target, isMet } of run()) {
    print([what, ours, peer, result, ...(target === undefined ? [] : [target, isMet ? 'met' : 'MISSED'])]);
  }
}

function runAll(names) {
  console.log(`${cpus()[0].model}, ${cpus().length} cores, ${process.platform}, Node ${process.version}\n`);
  print(['', 'strobedb', 'beside', 'result', 'target']);
  for (const name of names) {
    const args = ['--expose-gc', fileURLToPath(import.meta.url), '--one', name];
    if (spawnSync(process.execPath, args, { stdio: 'inherit' }).status !== 0) process.exitCode = 1;
  }
}

const args = process.argv.slice(2);
if (args[0] === '--one') await runOne(args[1]);
else if (args.every((name) => BENCHMARKS.includes(name))) runAll(args.length > 0 ? args : DEFAULTS);
else {
  console.error(`Choose from: ${BENCHMARKS.join(', ')}.`);
  process.exitCode = 2;
}
