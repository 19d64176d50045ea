import type { Attribute } from '../plan/expression.ts';
import type { Join, Operator, Scan } from '../plan/operator.ts';
import { partition } from '../plan/predicates.ts';
import { expressionsOf, outputsOf } from '../plan/traversal.ts';
import { type Context, neededFrom, readStore } from './context.ts';
import type { Consume, Pipeline } from './generator.ts';
import { HashTable } from './hash-table.ts';
import { type Matching, writeMatching, writeVerdict } from './matching.ts';
import { padAll } from './padding.ts';
import { producePartitioned } from './partition.ts';
import { indexCandidates } from './scan.ts';
import { cellsAt, Payload, TupleLayout } from './tuple.ts';
import { warmTable } from './warming.ts';

type Needed = ReadonlySet<Attribute>;

function produceIndexJoin(context: Context, join: Join, needed: Needed, consume: Consume): Pipeline {
  const { type, left, right, marker } = join;
  const scan = (right.kind === 'filter' ? right.input : right) as Scan;
  const [guards, others] = partition(join.conjuncts, outputsOf(left));
  const conjuncts = [...(right.kind === 'filter' ? right.conjuncts : []), ...others];
  const candidates = indexCandidates(context, scan);
  const matching = { type, candidates, guards, conjuncts, carried: neededFrom(scan, needed, []), marker } as Matching;
  const used = [...expressionsOf(scan), ...join.conjuncts];
  return context.produce(left, neededFrom(left, needed, used), () => writeMatching(context, matching, consume));
}

class HashJoinTranslator {
  readonly #context: Context;
  readonly #join: Join;
  readonly #needed: Needed;
  readonly #build: Operator;
  readonly #probe: Operator;
  readonly #table: HashTable;

  constructor(context: Context, join: Join, needed: Needed) {
    const [build, probe] = join.method === 'hashLeft' ? (['left', 'right'] as const) : (['right', 'left'] as const);
    this.#context = context;
    this.#join = join;
    this.#needed = needed;
    this.#build = join[build];
    this.#probe = join[probe];
    const keys = join.keys.map((key) => ({ build: key[build], probe: key[probe], nullsMatch: key.nullsMatch }));
    this.#table = new HashTable(context, keys, this.#keepsBuildRows, context.partitioning.get(join));
  }

  get #keepsBuildRows(): boolean {
    return this.#join.method === 'hashLeft' || this.#join.type === 'full';
  }

  produce(consume: Consume): Pipeline {
    const { generator } = this.#context;
    const { type, conjuncts, keyFilters } = this.#join;
    const build = (): void =>
      this.#table.build(this.#build, neededFrom(this.#build, this.#needed, conjuncts), keyFilters);
    if (!this.#keepsBuildRows) {
      generator.aheadOfRounds(this.#build, build);
      return this.#match(type as Matching['type'], consume);
    }
    build();
    return type === 'left' || type === 'full' ? this.#throughPairs(consume) : this.#throughMarks(consume);
  }

  /** The probing pipeline. A row goes on in it, without being stored. */
  #match(type: Matching['type'], consume: (tuple: string) => void): Pipeline {
    const context = this.#context;
    const [guards, conjuncts] = partition(this.#join.conjuncts, outputsOf(this.#probe));
    const carried = neededFrom(this.#build, this.#needed, []);
    const needed = neededFrom(this.#probe, this.#needed, expressionsOf(this.#join));
    return producePartitioned(context, this.#probe, needed, this.#table.schemeFor('probe'), () => {
      const keys = this.#join.keys.map((key) => (this.#join.method === 'hashLeft' ? key.right : key.left));
      warmTable(context, this.#probe, keys, context.generator.estimator.rows(this.#build), () =>
        this.#table.candidates().first(),
      );
      const candidates = this.#table.candidates();
      writeMatching(context, { type, candidates, guards, conjuncts, carried, marker: this.#join.marker }, consume);
    });
  }

  /** The probe only marks the rows in the table, which is then read. */
  #throughMarks(consume: Consume): Pipeline {
    const { generator } = this.#context;
    const table = this.#table;
    generator.addFill(
      table.path,
      this.#match('inner', (tuple) => generator.code.line(`${table.markOf(tuple)} = 1;`)),
      'mark',
    );
    return table.read((tuple) => {
      const hasMatched = generator.code.const('hasMatched', `${table.markOf(tuple)} === 1`);
      writeVerdict(this.#context, this.#join.type, hasMatched, this.#join.marker, consume);
    });
  }

  /** Which of the table's rows are unmatched is known only after the probe, so its pairs wait for them in a store. */
  #throughPairs(consume: Consume): Pipeline {
    const { generator } = this.#context;
    const table = this.#table;
    const path = generator.addState();
    const layout = new TupleLayout(generator, 0);
    const [tupleWord, isProbedWord, payload] = [layout.addInt(), layout.addInt(), new Payload(generator, layout)];
    const [fromProbe, fromBuild] = [this.#probe, this.#build].map((side) => neededFrom(side, this.#needed, []));
    const addPair = (tuple: string, isProbed: boolean): void => {
      const cells = cellsAt(generator, generator.code.const('pair', `${generator.code.load('pairs', path)}.add()`));
      generator.code.line(`${cells.int(tupleWord)} = ${tuple};`);
      generator.code.line(`${cells.int(isProbedWord)} = ${Number(isProbed)};`);
      if (isProbed) payload.write(cells, fromProbe);
    };
    const isFull = this.#join.type === 'full';
    const probe = this.#match(isFull ? 'left' : 'inner', (tuple) => {
      generator.code.if(isFull ? `${tuple} !== 0` : undefined, () =>
        generator.code.line(`${table.markOf(tuple)} = 1;`),
      );
      addPair(tuple, true);
    });
    generator.addStore(path, 'Store', layout.width);
    generator.addFill(path, probe);
    generator.addFill(
      path,
      table.read((tuple) => generator.code.if(`${table.markOf(tuple)} === 0`, () => addPair(tuple, false))),
    );
    return readStore(generator, path, layout.width, (pair) => {
      const cells = cellsAt(generator, pair);
      const tuple = generator.code.const('tuple', cells.int(tupleWord));
      payload.define(cells);
      table.payload.define(cellsAt(generator, tuple));
      padAll(generator, fromProbe, `(${cells.int(isProbedWord)} === 0)`);
      if (isFull) padAll(generator, fromBuild, `(${tuple} === 0)`);
      consume();
    });
  }
}

export function produceJoin(context: Context, join: Join, needed: Needed, consume: Consume): Pipeline {
  if (join.method === 'index') return produceIndexJoin(context, join, needed, consume);
  return new HashJoinTranslator(context, join, needed).produce(consume);
}
