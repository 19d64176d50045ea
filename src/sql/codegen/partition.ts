import type { Attribute } from '../plan/expression.ts';
import type { Operator } from '../plan/operator.ts';
import type { Context } from './context.ts';
import type { Consume, Pipeline } from './generator.ts';
import { cellsAt, Payload, TupleLayout } from './tuple.ts';

export interface PartitionScheme {
  readonly bits: number;
  /** Whether the rows of a partition may be shared out among tasks. */
  readonly isDivisible: boolean;
  /** Writes the code for a hash of the current row, whose high bits are its partition. */
  hash(): string;
}

/** The rows of `input`: partition by partition, or as they come if there is no scheme. */
export function producePartitioned(
  { generator, produce }: Context,
  input: Operator,
  needed: ReadonlySet<Attribute>,
  scheme: PartitionScheme | undefined,
  consume: Consume,
): Pipeline {
  if (scheme === undefined) return produce(input, needed, consume);
  const path = generator.addState();
  const layout = new TupleLayout(generator, 0);
  const payload = new Payload(generator, layout);
  const pipeline = produce(input, needed, () => {
    const { code } = generator;
    const row = code.const('row', `${code.load('partitions', path)}.addRow(${scheme.hash()} >>> ${32 - scheme.bits})`);
    payload.write(cellsAt(generator, row), needed);
  });
  generator.addStore(path, 'Partitions', layout.width, scheme.bits, String(scheme.isDivisible));
  generator.addFill(path, pipeline);
  return generator.addPipeline(path, () => {
    const { code } = generator;
    generator.beforeLoop(() => generator.code.line(`${path}.startReading(task);`));
    const partitions = code.load('partitions', path);
    code.block(`while (${partitions}.advance())`, () => {
      const [row, end] = [code.fresh('row'), code.const('end', `${partitions}.end | 0`)];
      code.block(`for (let ${row} = ${partitions}.begin | 0; ${row} < ${end}; ${row} += ${layout.width})`, () => {
        payload.define(cellsAt(generator, row));
        consume();
      });
    });
  });
}
