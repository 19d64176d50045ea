import type { Exact } from '../../values/exact.ts';
import { BOOLEAN, familyOf } from '../../values/types.ts';
import { FUNCTIONS } from '../functions/registry.ts';
import {
  type Call,
  type Comparison,
  type Constant,
  type Expression,
  isInvariant,
  keyOf,
  type Parameter,
} from '../plan/expression.ts';
import { arithmetic, convert } from './arithmetic.ts';
import { Choice } from './choice.ts';
import { compare, isSameGroup } from './comparison.ts';
import type { Generator } from './generator.ts';
import { argumentList, detailsFor, userFunctionFor } from './invocation.ts';
import { memoised } from './memo.ts';
import { arenaStrings, callInPlace, copyToArena, datumOf, datumOrNull, stored, stringsOf } from './strings.ts';
import {
  anyNull,
  boundsOf,
  boundsOfType,
  fillerFor,
  isFalse,
  isPresent,
  isTrue,
  unlessNull,
  type Value,
} from './value.ts';

function isLeaf(expression: Expression): expression is Constant | Parameter {
  return expression.kind === 'constant' || expression.kind === 'parameter';
}

/** Writes the code for expressions, at the current place in the current function. Each is computed once per scope. */
export class Expressions {
  readonly #generator: Generator;
  readonly #slots = new Map<string, number>();
  /** Code that may not be reached must not be moved ahead, where it could fail. */
  #branchDepth = 0;
  #isRemembering = false;

  constructor(generator: Generator) {
    this.#generator = generator;
  }

  value(expression: Expression): Value {
    const generator = this.#generator;
    if (expression.kind === 'attribute') return generator.valueOf(expression);
    return generator.code.once(keyOf(expression), () => {
      if (isLeaf(expression)) return this.#leaf(expression);
      if (this.#canHoist(expression)) return this.#hoist(() => this.value(expression));
      return this.#remembered(expression) ?? this.#compute(expression);
    });
  }

  /** Like `value`, for a string that is to be compared or kept: one that never changes is encoded only once. */
  operand(expression: Expression): Value {
    const generator = this.#generator;
    if (familyOf(expression.type) !== 'string' || !this.#canHoist(expression)) return this.value(expression);
    const write = (): Value => {
      const text = stored(generator, this.value(expression));
      const code = generator.code.const('index', unlessNull(text.isNull, '0', copyToArena(generator, text)));
      return { type: text.type, code, isNull: text.isNull, strings: arenaStrings(text.type) };
    };
    return generator.code.once(`stored ${keyOf(expression)}`, () => this.#hoist(write));
  }

  /** The slot of `lane.values` that has the datum of an expression without attributes, or null. */
  slotOf(expression: Expression): number {
    const generator = this.#generator;
    if (expression.kind === 'parameter') return expression.slot;
    if (expression.kind === 'constant') return generator.addValue(expression.value);
    const slot = generator.addValue(null);
    generator.setUp.line(`lane.values[${slot}] = ${this.datumInSetUp(expression)};`);
    return slot;
  }

  /** The code, in `setUp`, for the datum of an expression without attributes, or null. */
  datumInSetUp(expression: Expression): string {
    const generator = this.#generator;
    return generator.within(generator.setUp, () => datumOrNull(generator, this.value(expression)));
  }

  #canHoist(expression: Expression): boolean {
    const { code, setUp } = this.#generator;
    return code !== setUp && isInvariant(expression) && (this.#branchDepth === 0 || isLeaf(expression));
  }

  /** Computes a value in `setUp`, and fetches it at the top of the current function. */
  #hoist(write: () => Value): Value {
    const generator = this.#generator;
    const value = generator.within(generator.setUp, write);
    const path = `lane.values[${generator.addValue(null)}]`;
    generator.setUp.line(`${path} = ${unlessNull(value.isNull, 'null', value.code)};`);
    return { ...value, ...this.#fetch(path, value.isNull !== undefined), test: undefined };
  }

  /** Like `#hoist`, for what must not be computed unless a row gets here. */
  #whenFirstReached(write: () => Value): Value {
    const generator = this.#generator;
    const { code } = generator;
    const path = generator.addState();
    const kept = code.atStart(() => code.let('kept', path));
    const values: Value[] = [];
    generator.setUp.line(`${path} = undefined;`);
    code.if(`${kept} === undefined`, () => {
      values.push(write());
      code.line(`${kept} = ${path} = ${unlessNull(values[0].isNull, 'null', values[0].code)};`);
    });
    return {
      ...values[0],
      code: kept,
      test: undefined,
      isNull: values[0].isNull && code.const('isNull', `${kept} === null`),
    };
  }

  #fetch(path: string, isNullable: boolean): Pick<Value, 'code' | 'isNull'> {
    const { code } = this.#generator;
    const variable = code.load('given', path);
    return { code: variable, isNull: isNullable ? code.load('isNull', `${variable} === null`) : undefined };
  }

  #leaf(leaf: Constant | Parameter): Value {
    const { type } = leaf;
    const slot = this.#slots.get(keyOf(leaf)) ?? this.slotOf(leaf);
    this.#slots.set(keyOf(leaf), slot);
    const path = `lane.values[${slot}]`;
    if (leaf.kind === 'parameter') return { type, ...this.#fetch(path, true), bounds: boundsOfType(type) };
    const { value } = leaf;
    const bounds = familyOf(type) === 'exact' ? boundsOf(value === null ? [] : [value as Exact]) : undefined;
    return {
      type,
      ...this.#fetch(path, value === null),
      bounds,
      isNeverNaN: familyOf(type) === 'float' && !Number.isNaN(value),
    };
  }

  #inBranch<Result>(write: () => Result): Result {
    this.#branchDepth++;
    const result = write();
    this.#branchDepth--;
    return result;
  }

  #boolean(test: string, isNull?: string): Value {
    const variable = this.#generator.code.const('test', test);
    return { type: BOOLEAN, code: `(${variable} ? 1 : 0)`, test: variable, isNull, bounds: boundsOfType(BOOLEAN) };
  }

  #remembered(expression: Expression): Value | undefined {
    if (this.#isRemembering) return undefined;
    return memoised(this.#generator, expression, () => {
      this.#isRemembering = true;
      const result = this.#compute(expression);
      this.#isRemembering = false;
      return result;
    });
  }

  #compute(expression: Expression): Value {
    const generator = this.#generator;
    if (!('args' in expression)) return this.value(expression);
    const { args, type } = expression;
    switch (expression.kind) {
      case 'cast':
        return convert(generator, this.value(args[0]), type, expression.isExplicit);
      case 'arithmetic':
        return arithmetic(generator, expression.operator, type, this.value(args[0]), this.value(args[1]));
      case 'comparison':
        return this.#comparison(expression);
      case 'call':
        return this.#call(expression);
      case 'and':
      case 'or':
        return this.#logic(expression.kind, args);
      case 'not': {
        const operand = this.value(args[0]);
        return this.#boolean(isFalse(operand), operand.isNull);
      }
      case 'isNull':
        return this.#boolean(this.value(args[0]).isNull ?? 'false');
      case 'same':
        return this.#boolean(isSameGroup(generator, this.value(args[0]), this.value(args[1])));
      case 'subquery':
        throw new Error('A subquery was not turned into a join.');
      case 'case':
      case 'coalesce':
        return this.#firstThatApplies(expression);
      case 'greatest':
      case 'least':
        return this.#extreme(expression.kind === 'greatest' ? '>' : '<', expression);
      case 'in':
        return this.#inList(args);
      case 'like':
        return this.#like(args);
    }
  }

  #comparison({ operator, args }: Comparison): Value {
    const isStored = args.some((arg) => !isInvariant(arg) && this.value(arg).strings !== undefined);
    const [left, right] = args.map((arg) => (isStored ? this.operand(arg) : this.value(arg)));
    const isNull = anyNull([left, right]);
    const test = compare(this.#generator, operator, left, right);
    return this.#boolean(isNull ? `!${isNull} && ${test}` : test, isNull);
  }

  #call({ name, signature, args, type }: Call): Value {
    const generator = this.#generator;
    const { code } = generator;
    // The name is the registry's own, since the call has been resolved.
    const form = signature.module
      ? ''
      : `${generator.library('FUNCTIONS')}.get(${JSON.stringify(name)})[${FUNCTIONS.get(name)?.indexOf(signature)}]`;
    const details = detailsFor(generator, signature, args, type);
    const values = args.map((arg, at) =>
      signature.prepare && at === args.length - 1
        ? this.#prepared(arg, generator.moduleConstant('prepare', `${form}.prepare`), details)
        : this.value(arg),
    );
    if (signature.inPlace && values[0].strings && !values[0].strings.dictionary)
      return callInPlace(generator, form, type, values);
    const datums = values.map((value) => (signature.lenient ? datumOrNull : datumOf)(generator, value));
    const run = signature.module
      ? userFunctionFor(generator, signature.module, name)
      : generator.moduleConstant('call', `${form}.run`);
    const invocation = `${run}(${argumentList(signature, datums, details)})`;
    const hasNullArgument = signature.lenient ? undefined : anyNull(values);
    const result = code.const(
      'value',
      unlessNull(hasNullArgument, signature.nullable ? 'null' : fillerFor(type), invocation),
    );
    const isNull = signature.nullable ? code.const('isNull', `${result} === null`) : hasNullArgument;
    return { type, code: result, isNull, bounds: signature.bounds ? boundsOf(signature.bounds) : boundsOfType(type) };
  }

  /** An argument that never changes is prepared when it is first needed, which may be never. */
  #prepared(arg: Expression, prepare: string, details: readonly string[]): Value {
    const generator = this.#generator;
    const { code, setUp } = generator;
    const compute = (): Value => {
      const value = this.value(arg);
      const call = `${prepare}(${[datumOf(generator, value), ...details].join(', ')})`;
      const prepared = code.const('prepared', unlessNull(value.isNull, 'null', call));
      return { type: arg.type, code: prepared, isNull: code.const('isNull', `${prepared} === null`) };
    };
    return code !== setUp && isInvariant(arg) ? this.#whenFirstReached(compute) : compute();
  }

  /** Stops at the first operand that settles it. Failing that, a NULL among them makes it NULL. */
  #logic(kind: 'and' | 'or', args: readonly Expression[]): Value {
    const { code } = this.#generator;
    const isSettled = code.let('isSettled', 'true');
    const sawNull = code.fresh('sawNull');
    const declare = code.placeholder();
    let isNullable = false;
    code.escapable(kind, (exit) => {
      args.forEach((arg, at) => {
        const operand = at === 0 ? this.value(arg) : this.#inBranch(() => this.value(arg));
        code.line(`if (${kind === 'and' ? isFalse(operand) : isTrue(operand)}) ${exit}`);
        if (operand.isNull !== undefined) code.line(`${sawNull} ||= ${operand.isNull};`);
        isNullable ||= operand.isNull !== undefined;
      });
      code.line(`${isSettled} = false;`);
    });
    if (isNullable) declare(`let ${sawNull} = false;`);
    const isNull = isNullable ? code.const('isNull', `${sawNull} && !${isSettled}`) : undefined;
    return this.#boolean(kind === 'and' ? `!${isSettled}` : isSettled, isNull);
  }

  #firstThatApplies({ kind, type, args }: Expression & { args: readonly Expression[] }): Value {
    const generator = this.#generator;
    const { code } = generator;
    const last = args.length - 1;
    const results = args.filter((_, at) => kind === 'coalesce' || at % 2 === 1 || at === last);
    const isStored = familyOf(type) === 'string' && code !== generator.setUp && results.every(isLeaf);
    const result = (arg: Expression): Value => (isStored ? this.operand(arg) : this.value(arg));
    const choice = new Choice(generator, type, isStored ? arenaStrings(type) : undefined);
    code.escapable(kind, (exit) =>
      this.#inBranch(() => {
        for (let at = 0; at < last; at += kind === 'case' ? 2 : 1) {
          const tested = kind === 'case' ? this.value(args[at]) : result(args[at]);
          code.if(kind === 'case' ? isTrue(tested) : (isPresent(tested) ?? 'true'), () => {
            choice.set(kind === 'case' ? result(args[at + 1]) : { ...tested, isNull: undefined });
            code.line(exit);
          });
        }
        choice.set(result(args[last]));
      }),
    );
    return choice.value;
  }

  #extreme(operator: '<' | '>', { type, args }: Expression & { args: readonly Expression[] }): Value {
    const generator = this.#generator;
    const { code } = generator;
    const [first, ...others] = args.map((arg) => {
      const value = this.value(arg);
      return value.strings
        ? { type, code: code.const('value', datumOrNull(generator, value)), isNull: value.isNull }
        : value;
    });
    const choice = new Choice(generator, type);
    choice.set(first);
    for (const value of others) {
      const best = choice.value;
      const wins = `(${unlessNull(best.isNull, 'true', compare(generator, operator, value, best))})`;
      code.if(value.isNull ? `!${value.isNull} && ${wins}` : wins, () => choice.set({ ...value, isNull: undefined }));
    }
    return choice.value;
  }

  #inList([subject, ...items]: readonly Expression[]): Value {
    const generator = this.#generator;
    const { code, setUp } = generator;
    const construct = (datums: string): string => `new Set(${datums})`;
    let set: string;
    if (code === setUp && !items.every(isLeaf)) {
      set = code.const('set', construct(`[${items.map((item) => this.datumInSetUp(item)).join(', ')}]`));
    } else {
      const slots = generator.addValue(Int32Array.from(items, (item) => this.slotOf(item)));
      const path = generator.addState();
      setUp.line(`${path} = ${construct(`Array.from(lane.values[${slots}], (slot) => lane.values[slot])`)};`);
      set = code === setUp ? path : code.load('set', path);
    }
    const value = this.value(subject);
    const found = this.#boolean(unlessNull(value.isNull, 'false', `${set}.has(${datumOf(generator, value)})`));
    const isOpen = items.some((item) => item.kind !== 'constant' || item.value === null);
    const doubts = [value.isNull, isOpen && `!${found.test} && ${set}.has(null)`].filter(Boolean);
    return { ...found, isNull: doubts.length > 0 ? code.const('isNull', doubts.join(' || ')) : undefined };
  }

  #like([subject, ...parts]: readonly Expression[]): Value {
    const generator = this.#generator;
    const compile = (): Value => {
      const values = parts.map((part) => this.value(part));
      const construct = `new ${generator.library('LikePattern')}(${values.map((value) => datumOf(generator, value)).join(', ')})`;
      const isNull = anyNull(values);
      return { type: BOOLEAN, code: generator.code.const('pattern', unlessNull(isNull, 'null', construct)), isNull };
    };
    // A pattern is compiled once if it cannot change, but only when it is reached if it could fail.
    const isFixed = generator.code !== generator.setUp && parts.every(isInvariant);
    const pattern = parts.every((part) => this.#canHoist(part))
      ? this.#hoist(compile)
      : isFixed
        ? this.#whenFirstReached(compile)
        : compile();
    const text = stored(generator, this.value(subject));
    const isNull = anyNull([text, pattern]);
    const { rowCountPath } = text.strings;
    const args = `${stringsOf(generator, text)}, ${text.code}`;
    const call =
      isFixed && rowCountPath
        ? `matchesRow(${args}, ${generator.code.load('rowCount', rowCountPath)})`
        : `matches(${args})`;
    return this.#boolean(unlessNull(isNull, 'false', `${pattern.code}.${call}`), isNull);
  }
}
