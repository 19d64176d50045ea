/** The code that fills a `JoinTable`, and that looks rows up in it. */

import { SPREAD } from '../../values/hashing.ts';
import type { Attribute, Expression } from '../plan/expression.ts';
import type { KeyFilter, Operator } from '../plan/operator.ts';
import { UNLINKED } from '../runtime/join-table.ts';
import { compare, digest, isSameGroup, mix } from './comparison.ts';
import { type Context, neededFrom, readStore } from './context.ts';
import type { Pipeline } from './generator.ts';
import type { Candidates } from './matching.ts';
import { type PartitionScheme, producePartitioned } from './partition.ts';
import { type Cells, cellsAt, type Field, Payload, TupleLayout } from './tuple.ts';
import { anyNull, type Bounds, INT32, isWithin, unlessNull, type Value } from './value.ts';

/** After the link to the next tuple. */
const DIGEST_WORD = 1;
const HEADER_WORDS = 2;

export interface HashKey {
  readonly build: Expression;
  readonly probe: Expression;
  readonly nullsMatch: boolean;
}

function spanOf({ min, max }: Bounds): number {
  return max - min + 1;
}

/** Integers whose ranges are small enough together are the digits of one, which a table can often index directly. */
function packingOf(keys: readonly Value[]): Bounds[] | undefined {
  if (!keys.every((key) => isWithin(key, INT32))) return undefined;
  const bounds = keys.map((key) => key.bounds as Bounds);
  return keys.length === 1 || bounds.reduce((size, next) => size * spanOf(next), 1) <= INT32.max ? bounds : undefined;
}

/** A single key stays as it is, so that a scan can be filtered by its digests. */
function packed(keys: readonly Value[], bounds: readonly Bounds[]): string {
  const digitOf = ({ code }: Value, at: number): string =>
    keys.length === 1 || bounds[at].min === 0 ? code : `(${code} - ${bounds[at].min})`;
  const number = keys
    .map(digitOf)
    .reduce((high, digit, at) => (at === 0 ? digit : `(${high}) * ${spanOf(bounds[at])} + ${digit}`), '0');
  return `((${number}) | 0)`;
}

export class HashTable {
  readonly path: string;
  readonly payload: Payload;
  readonly #context: Context;
  readonly #keys: readonly HashKey[];
  readonly #partitionBits: number | undefined;
  readonly #layout: TupleLayout;
  /** If the table's rows are kept even without a match: the word that says whether a row has had one. */
  readonly #markWord: number | undefined;
  #keyFields: Field[] = [];
  /** Present if the digest says all about the keys, so that they need no fields: the bounds of each. */
  #packing: readonly Bounds[] | undefined;
  /** For each key that filters a scan: where its own digest is, and whether that is its value. */
  readonly #digests = new Map<number, { word: number; areValues: boolean }>();

  constructor(context: Context, keys: readonly HashKey[], keepsUnmatched: boolean, partitionBits: number | undefined) {
    this.#partitionBits = partitionBits;
    this.#context = context;
    this.#keys = keys;
    this.path = context.generator.addState();
    this.#layout = new TupleLayout(context.generator, HEADER_WORDS);
    this.#markWord = keepsUnmatched ? this.#layout.addInt() : undefined;
    this.payload = new Payload(context.generator, this.#layout);
  }

  build(input: Operator, carried: ReadonlySet<Attribute>, filters: readonly KeyFilter[]): void {
    const { generator, pendingKeys } = this.#context;
    const needed = neededFrom(
      input,
      carried,
      this.#keys.map((key) => key.build),
    );
    const pipeline = producePartitioned(this.#context, input, needed, this.schemeFor('build'), () =>
      this.#insert(carried, new Set(filters.map(({ key }) => key))),
    );
    generator.addStore(this.path, 'JoinTable', this.#layout.width);
    generator.addFill(this.path, pipeline);
    generator.addStep(`${this.path}.build(${this.#partitionBits !== undefined})`);
    for (const [key, { word, areValues }] of this.#digests) {
      const path = generator.addState();
      const own = filters.filter((filter) => filter.key === key);
      const testedRows = `lane.values[${generator.addValue(Math.max(...own.map(({ scan }) => scan.shape.rowEstimate)))}]`;
      generator.addStep(
        `${path} = new ${generator.library('KeySet')}(lane, ${generator.addSharedWords()}, ${this.path}, ${word}, ${testedRows})`,
      );
      for (const filter of own) pendingKeys.push({ ...filter, path, areValues });
    }
  }

  /** Both sides go by the directory's own hash, so a partition has one stretch of that, and one of the tuples. */
  schemeFor(side: 'build' | 'probe'): PartitionScheme | undefined {
    const hash = (): string => {
      const keys = side === 'build' ? this.#buildKeys() : this.#probeKeys();
      return `Math.imul(${this.#wanted(keys).digest}, ${SPREAD})`;
    };
    return this.#partitionBits === undefined ? undefined : { bits: this.#partitionBits, isDivisible: true, hash };
  }

  /** The tuples in the chain for the current row's keys. */
  candidates(): Candidates {
    const { generator } = this.#context;
    const { code } = generator;
    const keys = this.#probeKeys();
    const { isNull, digest: wanted } = this.#wanted(keys);
    const [directory, min, max, multiplier, shift] = ['directory', 'minKey', 'maxKey', 'multiplier', 'shift'].map(
      (name) => code.load(name, `${this.path}.${name} | 0`),
    );
    const isOutside = [isNull, `${wanted} < ${min}`, `${wanted} > ${max}`].filter(Boolean).join(' || ');
    return {
      first: () =>
        `${isOutside} ? 0 : ${generator.ints}[${directory} + (Math.imul(${wanted} - ${min}, ${multiplier}) >>> ${shift})]`,
      next: (tuple) => cellsAt(generator, tuple).int(0),
      enter: (tuple, body) => {
        const cells = cellsAt(generator, tuple);
        code.if(`${cells.int(DIGEST_WORD)} === ${wanted}`, () => {
          const tests = this.#keyFields.map((field, at) =>
            this.#keys[at].nullsMatch
              ? isSameGroup(generator, keys[at], field.read(cells))
              : compare(generator, '=', keys[at], field.read(cells)),
          );
          this.payload.define(cells);
          code.if(tests.join(' && ') || undefined, body);
        });
      },
    };
  }

  /** 1 once the tuple has matched. Lanes may set it at the same time, as they all write the same. */
  markOf(tuple: string): string {
    return cellsAt(this.#context.generator, tuple).int(this.#markWord as number);
  }

  read(consume: (tuple: string) => void): Pipeline {
    const { generator } = this.#context;
    return readStore(generator, this.path, this.#layout.width, (tuple) => {
      this.payload.define(cellsAt(generator, tuple));
      consume(tuple);
    });
  }

  #probeKeys(): Value[] {
    return this.#keys.map((key) => this.#context.expressions.value(key.probe));
  }

  /** Their bounds settle the packing. */
  #buildKeys(): Value[] {
    const keys = this.#keys.map((key) => this.#context.expressions.value(key.build));
    this.#packing = this.#keys.some(({ nullsMatch }) => nullsMatch) ? undefined : packingOf(keys);
    return keys;
  }

  /** The digest to look for. `isNull` says that nothing can match. */
  #wanted(keys: readonly Value[]): { isNull: string | undefined; digest: string } {
    const { code } = this.#context.generator;
    const strays = (this.#packing ?? []).flatMap((bounds, at) =>
      isWithin(keys[at], bounds) ? [] : `${keys[at].code} < ${bounds.min} || ${keys[at].code} > ${bounds.max}`,
    );
    const cannotMatch = [this.#isUnmatchable(keys) ?? [], strays].flat().join(' || ');
    const isNull = cannotMatch === '' ? undefined : code.const('cannotMatch', cannotMatch);
    return { isNull, digest: code.const('digest', unlessNull(isNull, '0', this.#digestOf(keys))) };
  }

  /** NULL equals nothing. */
  #isUnmatchable(keys: readonly Value[]): string | undefined {
    return anyNull(keys.filter((_, at) => !this.#keys[at].nullsMatch));
  }

  /** Equal keys have equal digests, whichever side they are on. */
  #digestOf(keys: readonly Value[]): string {
    const { generator } = this.#context;
    if (this.#packing !== undefined) return packed(keys, this.#packing);
    const digests = keys.map(
      (key, at) => `(${unlessNull(this.#keys[at].nullsMatch ? key.isNull : undefined, '-1', digest(generator, key))})`,
    );
    return digests.length === 1 ? digests[0] : mix(generator, digests);
  }

  #insert(carried: ReadonlySet<Attribute>, filtering: ReadonlySet<number>): void {
    const { generator } = this.#context;
    const { code } = generator;
    const keys = this.#buildKeys();
    const isNull = this.#isUnmatchable(keys);
    const isUnlinked = this.#markWord === undefined ? undefined : isNull;
    code.if(isNull === isUnlinked ? undefined : `!${isNull}`, () => {
      const tuple = code.const('tuple', `${code.load('table', this.path)}.add()`);
      const cells = cellsAt(generator, tuple);
      code.line(`${cells.int(0)} = ${unlessNull(isUnlinked, String(UNLINKED), '0')};`);
      code.line(`${cells.int(DIGEST_WORD)} = ${unlessNull(isUnlinked, '0', this.#digestOf(keys))};`);
      if (this.#markWord !== undefined) code.line(`${this.markOf(tuple)} = 0;`);
      for (const at of filtering) {
        const word = keys.length === 1 ? DIGEST_WORD : this.#layout.addInt();
        if (word !== DIGEST_WORD)
          code.line(`${cells.int(word)} = ${unlessNull(isUnlinked, '0', digest(generator, keys[at]))};`);
        this.#digests.set(at, { word, areValues: isWithin(keys[at], INT32) });
      }
      if (this.#packing === undefined)
        this.#keyFields = keys.map((key, at) => this.#writeKey(cells, this.#keys[at], key));
      this.payload.write(cells, carried);
    });
  }

  #writeKey(cells: Cells, { build, nullsMatch }: HashKey, key: Value): Field {
    const value = nullsMatch || this.#markWord !== undefined ? key : { ...key, isNull: undefined };
    const field = this.#layout.addField(value);
    field.write(cells, value);
    if (build.kind === 'attribute') this.payload.share(build, field);
    return field;
  }
}
