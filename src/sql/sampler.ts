/** Tries a scan's conditions on a sample of its table, with the code that would run them. */

import { liveInput } from '../storage/inputs.ts';
import { sampleRows } from '../storage/statistics.ts';
import type { Scalar } from '../values/text-form.ts';
import type { Parameters } from './bind/parameters.ts';
import { compile } from './codegen/program.ts';
import type { Sampler } from './plan/domains.ts';
import { Estimator } from './plan/estimate.ts';
import { argsOf, attribute, type Expression, TRUE } from './plan/expression.ts';
import { extended, filtered } from './plan/operator.ts';
import { Arena } from './runtime/arena.ts';
import { Lane } from './runtime/lane.ts';
import { loadModule } from './runtime/module.ts';

const ARENA_BYTES = 1 << 20;
/** Planning holds up the caller's thread, so long strings and costly conditions get a smaller sample. */
const USUAL_SAMPLING_MS = 2;
const MIN_USEFUL_ROWS = 256;
/** Slow batches end it even before that. One alone may only mean that the thread had to wait for a core. */
const MAX_SLOW_BATCHES = 2;
const SLOW_BATCH_MS = 20;
/** Batches start with one row, in case that alone takes long. */
const MAX_BATCH_ROWS = 64;
/** The sample is gone through in passes, so that any part of it is spread over the table. */
const PASSES = 16;

let arena: Arena | undefined;

/** Not if a value is missing. Nor with a function of the application's, which may take any time and cannot be stopped here. */
function canBeTried(conjuncts: readonly Expression[], { examples }: Parameters): boolean {
  const parts = new Set(conjuncts);
  for (const part of parts) {
    if (part.kind === 'parameter' && examples[part.slot] === undefined) return false;
    if (part.kind === 'call' && part.signature.module) return false;
    for (const arg of argsOf(part)) parts.add(arg);
  }
  return true;
}

export function samplerFor(parameters: Parameters): Sampler {
  return (scan, conjuncts, expression = TRUE) => {
    const { table } = scan;
    if (table.isDropped || !canBeTried([...conjuncts, expression], parameters)) return undefined;
    const output = attribute('value', expression.type);
    const given = filtered({ ...scan, shape: table.shape, access: { kind: 'given' } }, conjuncts);
    const result = { hits: [] as Scalar[], size: 0 };
    try {
      const program = compile(
        { root: extended(given, [{ output, expression }]), outputs: [{ name: output.name, attribute: output }] },
        new Estimator(() => undefined),
        parameters.slotCount,
        'direct',
        false,
      );
      const module = loadModule(program.source);
      arena ??= new Arena(new SharedArrayBuffer(ARENA_BYTES));
      arena.reset(program.sharedWords, ARENA_BYTES);
      const values = program.values.map((value, slot) => parameters.examples[slot] ?? value);
      const lane = new Lane(arena, values, [liveInput(table, program.tables[0].columns)], 1);
      lane.emit = (datum) => void result.hits.push(datum);
      module.setUp(lane);
      const inOrder = sampleRows(table);
      const rows = Array.from({ length: PASSES }, (_, pass) => inOrder.filter((_, at) => at % PASSES === pass)).flat();
      const start = performance.now();
      for (let slowBatches = 0; result.size < rows.length && slowBatches < MAX_SLOW_BATCHES; ) {
        const batchStart = performance.now();
        if (result.size >= MIN_USEFUL_ROWS && batchStart - start > USUAL_SAMPLING_MS) break;
        lane.givenRows = rows.slice(result.size, result.size + Math.min(result.size + 1, MAX_BATCH_ROWS));
        module.output(lane, 0);
        result.size += lane.givenRows.length;
        if (performance.now() - batchStart > SLOW_BATCH_MS) slowBatches++;
      }
      return result;
    } catch {
      // If the condition fails on a row that the query reaches, the query says so.
      return undefined;
    }
  };
}
