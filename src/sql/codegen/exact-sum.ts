/** The accumulator for a sum of doubles that loses nothing. `runtime/exact-sum.ts` says how it is kept. */

import { keyOf } from '../plan/expression.ts';
import type { SumPart } from '../runtime/exact-sum.ts';
import type { Accumulator, Setting } from './accumulators.ts';
import type { Generator } from './generator.ts';
import { datumOf } from './strings.ts';
import type { Cells, TupleLayout } from './tuple.ts';
import { isPresent, type Value } from './value.ts';

class ExactSum {
  readonly #generator: Generator;
  readonly #doubles: readonly number[];
  readonly #rest: number;

  constructor({ generator, layout }: Setting) {
    this.#generator = generator;
    this.#doubles = Array.from({ length: 3 }, () => layout.addDouble());
    this.#rest = layout.addInt();
  }

  initialise(cells: Cells): void {
    for (const place of [...this.#places(cells), cells.int(this.#rest)]) this.#generator.code.line(`${place} = 0;`);
  }

  /** Takes a value and its weight, which is 1 or -1, or else the stored parts of another sum. */
  update(cells: Cells, values: readonly Value[]): void {
    const { code } = this.#generator;
    if (values.length === 2) {
      code.if(isPresent(values[0]), () => this.#add(cells, values[0].code, values[1].code));
      return;
    }
    const rest = values[this.#doubles.length];
    for (const part of values.slice(0, -1)) this.#addUnlessZero(cells, part.code);
    code.if(isPresent(rest), () => this.#changeRest(cells, 'addRest', datumOf(this.#generator, rest)));
  }

  merge(into: Cells, from: Cells): void {
    const { code } = this.#generator;
    for (const place of this.#places(from)) this.#addUnlessZero(into, code.const('part', place));
    code.if(`${from.int(this.#rest)} !== 0`, () => this.#changeRest(into, 'mergeRest', from.int(this.#rest)));
  }

  read(cells: Cells, part: SumPart): Pick<Value, 'code' | 'isNull'> {
    const { code } = this.#generator;
    const [high, middle, low] = this.#places(cells);
    if (part === 'rounded') return { code: code.const('sum', this.#call(cells, 'rounded', high, middle, low)) };
    if (part !== 'rest') return { code: code.const(part, { high, middle, low }[part]) };
    const rest = code.const('rest', this.#call(cells, 'rest'));
    return { code: rest, isNull: code.const('isNull', `${rest} === null`) };
  }

  #places(cells: Cells): string[] {
    return this.#doubles.map((word) => cells.double(word));
  }

  #call(cells: Cells, name: string, ...args: string[]): string {
    return `${this.#generator.library('exactSum')}.${name}(${['lane.arena', cells.int(this.#rest), ...args].join(', ')})`;
  }

  #changeRest(cells: Cells, name: string, ...args: string[]): void {
    this.#generator.code.line(`${cells.int(this.#rest)} = ${this.#call(cells, name, ...args)};`);
  }

  #addUnlessZero(cells: Cells, value: string, level = 0): void {
    this.#generator.code.if(`${value} !== 0`, () => this.#add(cells, value, '1', level));
  }

  /** Knuth's two-sum. Its error is not finite if the value is not, or if the sum overflows. */
  #add(cells: Cells, value: string, weight: string, level = 0): void {
    const { code } = this.#generator;
    const spill = (): void => this.#changeRest(cells, 'spill', value, weight);
    if (level === this.#doubles.length) {
      spill();
      return;
    }
    const place = this.#places(cells)[level];
    const addend = weight === '1' ? value : code.const('addend', `${value} * ${weight}`);
    const before = code.const('before', place);
    const sum = code.const('sum', `${before} + ${addend}`);
    const taken = code.const('taken', `${sum} - ${before}`);
    const error = code.const('error', `${before} - (${sum} - ${taken}) + (${addend} - ${taken})`);
    const keep = (): void => {
      code.line(`${place} = ${sum};`);
      // The first error is zero or not at random, and to add it costs less than a wrong guess at a branch.
      if (level === 0) this.#add(cells, error, '1', 1);
      else this.#addUnlessZero(cells, error, level + 1);
    };
    code.if(level === 0 ? `Number.isFinite(${error})` : undefined, keep, spill);
  }
}

/** The calls for the parts of one sum share its state, which the first of them keeps up. */
const sums = new WeakMap<TupleLayout, Map<string, ExactSum>>();

export function exactSum(setting: Setting): Accumulator {
  const { layout, call, expressions } = setting;
  const known = sums.get(layout) ?? new Map<string, ExactSum>();
  const key = call.args.map(keyOf).join();
  const shared = known.get(key);
  const sum = shared ?? new ExactSum(setting);
  sums.set(layout, known.set(key, sum));
  const own = shared === undefined ? sum : undefined;
  return {
    initialise: (cells) => own?.initialise(cells),
    update: (cells) =>
      own?.update(
        cells,
        call.args.map((arg) => expressions.value(arg)),
      ),
    merge: (into, from) => own?.merge(into, from),
    result: (cells) => ({ type: call.output.type, ...sum.read(cells, call.part as SumPart) }),
  };
}
