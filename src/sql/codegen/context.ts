import { type Attribute, attributesOf, type Expression } from '../plan/expression.ts';
import type { Operator, Scan } from '../plan/operator.ts';
import type { Partitioning } from '../plan/partitioning.ts';
import { outputsOf } from '../plan/traversal.ts';
import type { FunctionBuilder } from './builder.ts';
import type { Expressions } from './expressions.ts';
import type { Consume, Generator, Pipeline, Produce } from './generator.ts';
import type { SharedStores } from './shared.ts';
import { isTrue } from './value.ts';

/** A join's `KeySet`, at `path`, for a column of a scan that is yet to be written. */
export interface PendingKeys {
  readonly scan: Scan;
  readonly position: number;
  readonly path: string;
  readonly areValues: boolean;
}

/** The loop of a pipeline that scans a table block by block. `path` leads to its `TableScan`. */
export interface BlockLoop {
  readonly scan: Scan;
  readonly path: string;
  /** Writes it, in the current function. The scan's columns are defined in the body. */
  forEachRow(body: () => void): void;
}

/** What each operator's translator works with. */
export interface Context {
  readonly generator: Generator;
  readonly expressions: Expressions;
  readonly produce: Produce;
  readonly pendingKeys: PendingKeys[];
  /** By the pipeline's function. */
  readonly blockLoops: Map<FunctionBuilder, BlockLoop>;
  readonly partitioning: Partitioning;
  readonly stores: SharedStores;
}

/** What an input has to supply: those of its attributes that are needed above, or by these expressions. */
export function neededFrom(
  input: Operator,
  above: Iterable<Attribute>,
  expressions: readonly Expression[],
): Set<Attribute> {
  const available = outputsOf(input);
  const wanted = [...above, ...expressions.flatMap((expression) => [...attributesOf(expression)])];
  return new Set(wanted.filter((attribute) => available.has(attribute)));
}

/** Goes on only if every conjunct is true. They are tested in order, so one may guard the next. */
export function whenAll(
  { generator: { code }, expressions }: Pick<Context, 'generator' | 'expressions'>,
  conjuncts: readonly Expression[],
  consume: Consume,
): void {
  if (conjuncts.length === 0) {
    consume();
    return;
  }
  code.escapable('filter', (exit) => {
    for (const conjunct of conjuncts) code.line(`if (!(${isTrue(expressions.value(conjunct))})) ${exit}`);
    consume();
  });
}

/** The pipeline that reads the tuples of a store, in order. */
export function readStore(
  generator: Generator,
  store: string,
  width: number,
  consume: (tuple: string) => void,
): Pipeline {
  return generator.addPipeline(store, () => {
    const { code } = generator;
    const [tuple, end] = [code.fresh('tuple'), code.const('end', `${store}.runs[task].end`)];
    code.block(`for (let ${tuple} = ${store}.runs[task].begin; ${tuple} < ${end}; ${tuple} += ${width})`, () =>
      consume(tuple),
    );
  });
}

/** How many turns of a loop come between two checks on whether to stop. */
const TURNS_PER_CHECK = 1024;

/** For the top of a loop that nothing else bounds. */
export function countTurn({ code }: Generator): void {
  const turns = code.atStart(() => code.once('turns', () => code.let('turns', '0')));
  code.block(`if (++${turns} === ${TURNS_PER_CHECK})`, () => {
    code.line(`lane.spend(${turns});`);
    code.line(`${turns} = 0;`);
  });
}
