import { familyOf } from '../../values/types.ts';
import type { Attribute } from '../plan/expression.ts';
import type { Aggregate, AggregateCall } from '../plan/operator.ts';
import { expressionsOf } from '../plan/traversal.ts';
import { MERGED } from '../runtime/group-table.ts';
import { type Accumulator, createAccumulator } from './accumulators.ts';
import { type Context, neededFrom, readStore } from './context.ts';
import type { Consume, Pipeline } from './generator.ts';
import { findGroup, firstInChain, GROUP_HEADER_WORDS, HASH_WORD, hashOf, hasKeys } from './groups.ts';
import { producePartitioned } from './partition.ts';
import { stored } from './strings.ts';
import { type Cells, cachedCells, cellsAt, type Field, TupleLayout } from './tuple.ts';
import { type Bounds, UNBOUNDED, unlessNull, type Value } from './value.ts';
import { warmTable } from './warming.ts';

/** A slot for every possible key is worth zeroing if there are no more of them than this for each row, or few. */
const MAX_DENSE_SLOTS_PER_ROW = 2;
const ALWAYS_DENSE_SLOTS = 1024;
const MAX_DENSE_SLOTS = 2 ** 26;

function domainOf({ strings, bounds }: Value): Bounds {
  return strings?.dictionary ? { min: 0, max: strings.dictionary.maxCode } : (bounds ?? UNBOUNDED);
}

function domainSize(key: Value): number {
  const { min, max } = domainOf(key);
  return max - min + 1 + Number(key.isNull !== undefined);
}

class AggregateTranslator {
  readonly #context: Context;
  readonly #aggregate: Aggregate;
  readonly #calls: readonly AggregateCall[];
  readonly #path: string;
  readonly #layout: TupleLayout;
  #keyFields: Field[] = [];
  #accumulators: Accumulator[] = [];
  #denseSlots = 0;

  constructor(context: Context, aggregate: Aggregate, needed: ReadonlySet<Attribute>) {
    this.#context = context;
    this.#aggregate = aggregate;
    this.#calls = aggregate.calls.filter(({ output }) => needed.has(output));
    this.#path = context.generator.addState();
    this.#layout = new TupleLayout(context.generator, GROUP_HEADER_WORDS);
  }

  fill(): void {
    const context = this.#context;
    const { generator, expressions } = context;
    const { input, keys } = this.#aggregate;
    const bits = context.partitioning.get(this.#aggregate);
    const used = expressionsOf({ ...this.#aggregate, calls: this.#calls });
    // The table goes by the hash's high bits, which must therefore differ within a partition.
    const hash = (): string =>
      `(${hashOf(
        generator,
        keys.map(({ expression }) => expressions.value(expression)),
      )} << 24)`;
    const scheme = bits === undefined ? undefined : { bits, isDivisible: false, hash };
    const pipeline = producePartitioned(context, input, neededFrom(input, [], used), scheme, () => this.#takeRow());
    generator.addStore(this.#path, 'GroupTable', this.#layout.width, this.#denseSlots);
    generator.addFill(this.#path, pipeline, scheme ? 'fillFromPartitions' : 'fill');
    if (!scheme) generator.addStep(`${this.#path}.merge(${this.#writeMerge()})`);
  }

  read(consume: Consume): Pipeline {
    const { generator } = this.#context;
    return readStore(generator, this.#path, this.#layout.width, (group) => {
      const cells = cellsAt(generator, group);
      generator.code.line(`if (${cells.int(0)} === ${MERGED}) continue;`);
      this.#aggregate.keys.forEach(
        ({ output }, at) => void generator.define(output, () => this.#keyFields[at].read(cells)),
      );
      this.#calls.forEach(
        ({ output }, at) => void generator.define(output, () => this.#accumulators[at].result(cells)),
      );
      consume();
    });
  }

  #takeRow(): void {
    const { generator, expressions } = this.#context;
    const layout = this.#layout;
    const keys = this.#aggregate.keys.map(({ expression }) => {
      const key = expressions.operand(expression);
      return familyOf(key.type) === 'string' ? stored(generator, key) : key;
    });
    const slots = keys.reduce((product, key) => product * domainSize(key), 1);
    const worthwhile = generator.estimator.rows(this.#aggregate.input) * MAX_DENSE_SLOTS_PER_ROW;
    const canBeDense = slots <= Math.min(Math.max(worthwhile, ALWAYS_DENSE_SLOTS), MAX_DENSE_SLOTS);
    if (canBeDense && !this.#context.partitioning.has(this.#aggregate)) this.#denseSlots = slots;
    const isInSlot = this.#denseSlots > 0 && keys.length === 1 && keys[0].isNull === undefined && !keys[0].strings;
    this.#keyFields = keys.map((key) => (isInSlot ? this.#slotField(key) : layout.addField(key)));
    this.#accumulators = this.#calls.map((call) => createAccumulator(this.#context, layout, call, keys.length === 0));

    this.#warm();
    let cells: Cells;
    if (keys.length === 0) cells = this.#onlyGroup();
    else if (this.#denseSlots > 0) cells = this.#findDense(keys);
    else cells = findGroup(generator, this.#path, this.#keyFields, keys, (group) => this.#startGroup(group, keys));
    for (const accumulator of this.#accumulators) accumulator.update(cells);
  }

  /** The slot says what the key is, and smaller groups stay in the cache for longer. */
  #slotField({ type, bounds }: Value): Field {
    const { generator } = this.#context;
    const { min } = bounds as Bounds;
    const read = (cells: Cells): Value => {
      const slot = cells.int(HASH_WORD);
      return { type, bounds, code: generator.code.const('value', min === 0 ? slot : `${slot} + ${min}`) };
    };
    return { read, write: () => {}, clear: () => {} };
  }

  /** The one group of an aggregate without keys exists even without rows, and its state can stay in registers. */
  #onlyGroup(): Cells {
    const { generator } = this.#context;
    generator.beforeLoop(() => this.#findDense([]));
    const group = generator.code.load('group', `lane.arena.ints[${this.#path}.directory]`);
    return cachedCells(generator, cellsAt(generator, group));
  }

  #startGroup(cells: Cells, keys: readonly Value[]): void {
    keys.forEach((key, at) => void this.#keyFields[at].write(cells, key));
    for (const accumulator of this.#accumulators) accumulator.initialise(cells);
  }

  #warm(): void {
    const { generator, expressions } = this.#context;
    const keys = this.#aggregate.keys.map(({ expression }) => expression);
    warmTable(this.#context, this.#aggregate.input, keys, generator.estimator.rows(this.#aggregate), () => {
      const values = keys.map((key) => expressions.value(key));
      return this.#denseSlots > 0
        ? this.#groupAt(this.#slotOf(values))
        : firstInChain(generator, this.#path, hashOf(generator, values));
    });
  }

  #groupAt(slot: string): string {
    const { generator } = this.#context;
    return `${generator.ints}[${generator.code.load('directory', `${this.#path}.directory | 0`)} + ${slot}]`;
  }

  #slotOf(keys: readonly Value[]): string {
    let stride = 1;
    const terms = keys.map((key) => {
      const { min } = domainOf(key);
      const offset = unlessNull(key.isNull, String(domainSize(key) - 1), min === 0 ? key.code : `${key.code} - ${min}`);
      const term = stride === 1 ? `(${offset})` : `(${offset}) * ${stride}`;
      stride *= domainSize(key);
      return term;
    });
    return this.#context.generator.code.const('slot', terms.length === 0 ? '0' : `(${terms.join(' + ')}) | 0`);
  }

  #findDense(keys: readonly Value[]): Cells {
    const { generator } = this.#context;
    const { code } = generator;
    const slot = this.#slotOf(keys);
    const group = code.let('group', this.#groupAt(slot));
    const cells = cellsAt(generator, group);
    code.if(`${group} === 0`, () => {
      code.line(`${group} = ${this.#path}.addDense(${slot});`);
      this.#startGroup(cells, keys);
    });
    return cells;
  }

  #writeMerge(): string {
    const { generator } = this.#context;
    return generator.addFunction('merge', ['into', 'from'], () => {
      const [into, from] = [cellsAt(generator, 'into'), cellsAt(generator, 'from')];
      const keys = this.#keyFields.map((field) => field.read(from));
      if (keys.length > 0)
        generator.code.line(`if (!(${hasKeys(generator, this.#keyFields, into, keys)})) return false;`);
      for (const accumulator of this.#accumulators) accumulator.merge(into, from);
      generator.code.line('return true;');
    });
  }
}

export function produceAggregate(
  context: Context,
  aggregate: Aggregate,
  needed: ReadonlySet<Attribute>,
  consume: Consume,
): Pipeline {
  const translator = new AggregateTranslator(context, aggregate, needed);
  translator.fill();
  return translator.read(consume);
}
