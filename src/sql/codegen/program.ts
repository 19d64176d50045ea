/**
 * Compiles a plan into a JavaScript module, after Neumann's produce and consume. Each operator wraps its code around
 * that of the operators above it, so a row goes from its scan to the next hash table or sort in one loop, in variables.
 */

import type { FunctionModule } from '../../storage/sql-function.ts';
import type { Estimator } from '../plan/estimate.ts';
import { type Attribute, isVolatile } from '../plan/expression.ts';
import type { Compute, Operator, Query } from '../plan/operator.ts';
import type { Partitioning } from '../plan/partitioning.ts';
import type { Lane } from '../runtime/lane.ts';
import { produceAggregate } from './aggregate.ts';
import { type Context, neededFrom, readStore, whenAll } from './context.ts';
import { produceExpand } from './expand.ts';
import { Expressions } from './expressions.ts';
import { type Consume, Generator, type Pipeline, type TableRequest } from './generator.ts';
import { produceJoin } from './join.ts';
import { type Measurements, Profiler } from './profiler.ts';
import { produceScan } from './scan.ts';
import { produceRead, SharedStores } from './shared.ts';
import { produceSort } from './sort.ts';
import { datumOrNull } from './strings.ts';
import { cellsAt, Payload, TupleLayout } from './tuple.ts';
import { produceRecursion, produceUnion, produceWorking } from './union.ts';
import { produceValues } from './values.ts';
import { produceWindow } from './window.ts';

export interface Program {
  readonly source: string;
  /** What `lane.values` starts as, before the parameters are filled in. */
  readonly values: readonly unknown[];
  readonly tables: readonly TableRequest[];
  readonly sharedWords: number;
  /** Present if it calls the application's functions. */
  readonly functionModule: FunctionModule | undefined;
  /** If it was compiled to be measured: reads the figures from a lane of a run that has ended. */
  readonly measure: ((lane: Lane) => Measurements) | undefined;
}

/**
 * How result rows get to the output.
 * - `direct`: as they are found.
 * - `stored`: all the work is done first, so that it can be done on other threads.
 * - `copied`: the same, and nothing refers to the tables any more, so that the output can change them.
 */
export type Delivery = 'direct' | 'stored' | 'copied';

function produceCompute(
  context: Context,
  { input, computed }: Compute,
  needed: ReadonlySet<Attribute>,
  consume: Consume,
): Pipeline {
  const { generator, expressions, produce } = context;
  const used = computed.filter(({ output }) => needed.has(output));
  return produce(
    input,
    neededFrom(
      input,
      needed,
      used.map(({ expression }) => expression),
    ),
    () => {
      for (const { output, expression } of used) {
        generator.define(output, () => expressions.value(expression));
        // Left until it is needed, it might be computed again for each match of a join.
        if (isVolatile(expression)) generator.valueOf(output);
      }
      consume();
    },
  );
}

function produceOperator(
  context: Context,
  operator: Operator,
  needed: ReadonlySet<Attribute>,
  consume: Consume,
): Pipeline {
  switch (operator.kind) {
    case 'scan':
      return produceScan(context, operator, consume);
    case 'values':
      return produceValues(context, operator, consume);
    case 'filter': {
      const { input, conjuncts } = operator;
      return context.produce(input, neededFrom(input, needed, conjuncts), () => whenAll(context, conjuncts, consume));
    }
    case 'compute':
      return produceCompute(context, operator, needed, consume);
    case 'join':
      return produceJoin(context, operator, needed, consume);
    case 'aggregate':
      return produceAggregate(context, operator, needed, consume);
    case 'sort':
      return produceSort(context, operator, needed, consume);
    case 'window':
      return produceWindow(context, operator, needed, consume);
    case 'expand':
      return produceExpand(context, operator, needed, consume);
    case 'union':
      return produceUnion(context, operator, needed, consume);
    case 'recursion':
      return produceRecursion(context, operator, consume);
    case 'working':
      return produceWorking(context, operator, consume);
    case 'read':
      return produceRead(context, operator, consume);
    case 'lateral':
      throw new Error('A lateral join was not unnested.');
  }
}

function produceStored(
  context: Context,
  root: Operator,
  needed: ReadonlySet<Attribute>,
  copiesStrings: boolean,
  consume: Consume,
): Pipeline {
  const { generator } = context;
  const path = generator.addState();
  const layout = new TupleLayout(generator, 0);
  const payload = new Payload(generator, layout);
  const pipeline = context.produce(root, needed, () => {
    const { code } = generator;
    payload.write(cellsAt(generator, code.const('tuple', `${code.load('store', path)}.add()`)), needed, copiesStrings);
  });
  generator.addStore(path, 'Store', layout.width);
  generator.addFill(path, pipeline);
  return readStore(generator, path, layout.width, (tuple) => {
    payload.define(cellsAt(generator, tuple));
    consume();
  });
}

export function compile(
  { root, outputs }: Query,
  estimator: Estimator,
  parameterSlots: number,
  delivery: Delivery,
  isMeasured: boolean,
  partitioning: Partitioning = new Map(),
): Program {
  const generator = new Generator(estimator, parameterSlots);
  const profiler = isMeasured ? new Profiler(generator) : undefined;
  generator.profiler = profiler;
  const needed = new Set(outputs.map(({ attribute }) => attribute));
  const context: Context = {
    generator,
    expressions: new Expressions(generator),
    pendingKeys: [],
    blockLoops: new Map(),
    partitioning,
    stores: new SharedStores(root, needed),
    produce: (operator, wanted, consume) =>
      produceOperator(context, operator, wanted, profiler?.counting(operator, consume) ?? consume),
  };
  const emit = (): void => {
    const datums = outputs.map(({ attribute }) => datumOrNull(generator, generator.valueOf(attribute)));
    generator.code.line(`${generator.code.load('emit', 'lane.emit')}(${datums.join(', ')});`);
  };
  const isDirect = delivery === 'direct' || (delivery === 'stored' && root.kind === 'sort');
  const output = isDirect
    ? context.produce(root, needed, emit)
    : produceStored(context, root, needed, delivery === 'copied', emit);
  const measure = profiler?.finish();
  const { values, tables, sharedWords, functionModule } = generator;
  return { source: generator.toSource(output), values, tables, sharedWords, functionModule, measure };
}
