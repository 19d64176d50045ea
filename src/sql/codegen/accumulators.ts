/** The running state of one aggregate in a group's tuple. */

import { familyOf } from '../../values/types.ts';
import type { AggregateCall } from '../plan/operator.ts';
import { collect } from './collect.ts';
import { compare } from './comparison.ts';
import { exactSum } from './exact-sum.ts';
import type { Expressions } from './expressions.ts';
import type { Generator } from './generator.ts';
import type { Cells, TupleLayout } from './tuple.ts';
import { anyNull, boundsOfType, isPresent, isSafe, UNBOUNDED, unlessNull, type Value } from './value.ts';

export interface Accumulator {
  initialise(cells: Cells): void;
  /** Takes the current row's argument. */
  update(cells: Cells): void;
  merge(into: Cells, from: Cells): void;
  result(cells: Cells): Value;
}

export interface Setting {
  readonly generator: Generator;
  readonly layout: TupleLayout;
  readonly call: AggregateCall;
  /** The current row's first argument. */
  readonly argument: Value;
  readonly expressions: Expressions;
  /** Whether a group may have no value that is not NULL. */
  readonly mayBeEmpty: boolean;
}

function count({ generator, layout, call, argument }: Setting): Accumulator {
  const word = layout.addDouble();
  const bounds = { min: 0, max: Number.MAX_SAFE_INTEGER };
  return {
    initialise: (cells) => generator.code.line(`${cells.double(word)} = 0;`),
    update: (cells) => generator.code.if(isPresent(argument), () => generator.code.line(`${cells.double(word)} += 1;`)),
    merge: (into, from) => generator.code.line(`${into.double(word)} += ${from.double(word)};`),
    result: (cells) => ({ type: call.output.type, code: generator.code.const('count', cells.double(word)), bounds }),
  };
}

/** An exact sum runs in a double. What would take that beyond the safe integers is *spilled* into a box. */
function sum({ generator, layout, call, argument, mayBeEmpty }: Setting): Accumulator {
  const total = layout.addDouble();
  const spill = familyOf(argument.type) === 'exact' ? layout.addInt() : undefined;
  const seen = mayBeEmpty ? layout.addInt() : undefined;

  const read = (cells: Cells): string =>
    spill === undefined
      ? cells.double(total)
      : `${cells.int(spill)} === 0 ? ${cells.double(total)} : ${generator.library('add')}(${cells.double(total)}, lane.arena.unbox(${cells.int(spill)}))`;
  const add = (cells: Cells, value: Pick<Value, 'code' | 'bounds'>): void => {
    const { code } = generator;
    if (spill === undefined) {
      code.line(`${cells.double(total)} += ${value.code};`);
      return;
    }
    const addend = isSafe(value) ? value.code : `(typeof ${value.code} === 'number' ? ${value.code} : Infinity)`;
    const next = code.const('sum', `${cells.double(total)} + ${addend}`);
    code.if(
      `Math.abs(${next}) <= ${Number.MAX_SAFE_INTEGER}`,
      () => code.line(`${cells.double(total)} = ${next};`),
      () => {
        code.line(
          `${cells.int(spill)} = lane.arena.box(${generator.library('add')}(${read(cells)}, ${value.code}), ${cells.int(spill)});`,
        );
        code.line(`${cells.double(total)} = 0;`);
      },
    );
  };
  return {
    initialise: (cells) => {
      // For floats the sum of nothing is -0: adding to it leaves every value as it is.
      generator.code.line(`${cells.double(total)} = ${spill === undefined ? '-0' : '0'};`);
      for (const word of [spill, seen]) if (word !== undefined) generator.code.line(`${cells.int(word)} = 0;`);
    },
    update: (cells) =>
      generator.code.if(isPresent(argument), () => {
        add(cells, argument);
        if (seen !== undefined) generator.code.line(`${cells.int(seen)} = 1;`);
      }),
    merge: (into, from) => {
      add(into, { code: generator.code.const('part', read(from)), bounds: UNBOUNDED });
      if (seen !== undefined) generator.code.line(`${into.int(seen)} |= ${from.int(seen)};`);
    },
    result: (cells) => {
      const { code } = generator;
      const { type } = call.output;
      const isNull = seen === undefined ? undefined : code.const('isNull', `${cells.int(seen)} === 0`);
      return { type, code: code.const('sum', read(cells)), isNull, bounds: boundsOfType(type) };
    },
  };
}

function extreme({ generator, layout, call, argument, mayBeEmpty }: Setting): Accumulator {
  const field = layout.addField({ ...argument, isNull: 'true' });
  const offer = (cells: Cells, value: Value): void =>
    generator.code.if(isPresent(value), () => {
      const best = field.read(cells);
      const wins = unlessNull(
        best.isNull,
        'true',
        compare(generator, call.accumulator === 'min' ? '<' : '>', value, best),
      );
      generator.code.if(wins, () => field.write(cells, { ...value, isNull: undefined }));
    });
  return {
    initialise: (cells) => field.clear(cells),
    update: (cells) => offer(cells, argument),
    merge: (into, from) => offer(into, field.read(from)),
    result: (cells) => ({ ...field.read(cells), ...(mayBeEmpty ? {} : { isNull: undefined }) }),
  };
}

/** Welford's update and Chan's merge, which stay accurate where the deviations are small beside the values. */
function comoment({ generator, expressions, layout, call, argument }: Setting): Accumulator {
  const words = Array.from({ length: 4 }, () => layout.addDouble());
  const stateOf = (cells: Cells): string[] => words.map((word) => cells.double(word));
  const add = (cells: Cells, [otherCount, otherX, otherY, otherMoment]: readonly string[]): void => {
    const { code } = generator;
    const [count, meanX, meanY, moment] = stateOf(cells);
    const [deltaX, deltaY] = [`${otherX} - ${meanX}`, `${otherY} - ${meanY}`].map((delta) =>
      code.const('delta', delta),
    );
    const share = code.const('share', `${otherCount} / (${count} + ${otherCount})`);
    code.line(`${moment} += ${otherMoment} + ${count} * ${share} * ${deltaX} * ${deltaY};`);
    code.line(`${meanX} += ${deltaX} * ${share};`);
    code.line(`${meanY} += ${deltaY} * ${share};`);
    code.line(`${count} += ${otherCount};`);
  };
  return {
    initialise: (cells) => generator.code.line(`${stateOf(cells).join(' = ')} = 0;`),
    update: (cells) => {
      const second = expressions.value(call.args[1]);
      const isNull = anyNull([argument, second]);
      generator.code.if(isNull && `!${isNull}`, () => add(cells, ['1', argument.code, second.code, '0']));
    },
    merge: (into, from) => generator.code.if(`${stateOf(from)[0]} > 0`, () => add(into, stateOf(from))),
    result: (cells) => {
      const [count, , , moment] = stateOf(cells);
      const { code } = generator;
      return {
        type: call.output.type,
        code: code.const('moment', moment),
        isNull: code.const('isNull', `${count} === 0`),
      };
    },
  };
}

const ACCUMULATORS = { count, sum, min: extreme, max: extreme, comoment, collect, exactSum };

/** To be called where the row is at hand. `isTotal` says that a group may have no rows at all. */
export function createAccumulator(
  { generator, expressions }: Pick<Setting, 'generator' | 'expressions'>,
  layout: TupleLayout,
  call: AggregateCall,
  isTotal: boolean,
): Accumulator {
  const argument = expressions.value(call.args[0]);
  const mayBeEmpty = isTotal || argument.isNull !== undefined;
  return ACCUMULATORS[call.accumulator]({ generator, expressions, layout, call, argument, mayBeEmpty });
}
