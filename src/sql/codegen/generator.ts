import type { ColumnRequest } from '../../storage/inputs.ts';
import type { TableShape } from '../../storage/layout.ts';
import type { FunctionModule } from '../../storage/sql-function.ts';
import type { Table } from '../../storage/table.ts';
import type { Estimator } from '../plan/estimate.ts';
import type { Attribute } from '../plan/expression.ts';
import type { Operator, Scan } from '../plan/operator.ts';
import { isInRecursion } from '../plan/traversal.ts';
import { HEADER_WORDS } from '../runtime/arena.ts';
import type { LibraryName } from '../runtime/library.ts';
import { SHARED_WORDS } from '../runtime/store.ts';
import { FunctionBuilder, Names } from './builder.ts';
import type { Profiler } from './profiler.ts';
import type { Value } from './value.ts';

export interface TableRequest {
  readonly table: Table;
  /** What the code is specialised for. */
  readonly shape: TableShape;
  readonly columns: ColumnRequest[];
  /** A transaction locks its predicate. */
  readonly scan: Scan;
}

/** A function that has been written, and the source whose tasks it takes. */
export interface Pipeline {
  readonly name: string;
  readonly source: string;
}

/** Writes the code that takes one row. The row's attributes are defined while it does. */
export type Consume = () => void;

/** Writes the loop that yields an operator's rows, with at least the `needed` attributes, around `consume`. */
export type Produce = (operator: Operator, needed: ReadonlySet<Attribute>, consume: Consume) => Pipeline;

export const ONE_TASK = '{ taskCount: 1 }';

/**
 * The module being written for one query. Its text never has anything of the user's in it: tables and columns are
 * reached by number, and literals through `lane.values`.
 */
export class Generator {
  readonly #names = new Names();
  /** Runs once in each lane, before anything else. */
  readonly setUp = new FunctionBuilder(this.#names, 'setUp', []);
  readonly #run = new FunctionBuilder(this.#names, 'run', []);
  /** The steps, in order: those of the whole run, or of one round of a recursion. */
  steps = this.#run;
  /** The function being written. */
  code = this.setUp;
  readonly estimator: Estimator;
  readonly values: unknown[];
  readonly tables: TableRequest[] = [];
  sharedWords = 0;
  /** Only for EXPLAIN ANALYZE. */
  profiler: Profiler | undefined;

  readonly #functions: FunctionBuilder[] = [];
  readonly #imports = new Set<LibraryName>();
  functionModule: FunctionModule | undefined;
  readonly #moduleConstants = new Map<string, string>();
  readonly #definitions = new Map<Attribute, () => Value>();
  #stateCount = 0;
  #taskStart: FunctionBuilder | undefined;

  constructor(estimator: Estimator, parameterSlots: number) {
    this.estimator = estimator;
    this.values = new Array(parameterSlots).fill(null);
  }

  get ints(): string {
    return this.code.load('ints', 'lane.arena.ints');
  }

  get floats(): string {
    return this.code.load('floats', 'lane.arena.floats');
  }

  library(name: LibraryName): string {
    this.#imports.add(name);
    return name;
  }

  /** A constant that all runs share. `identity` tells apart two that are made by the same code. */
  moduleConstant(hint: string, code: string, identity = ''): string {
    const key = `${code};${identity && ` // ${identity}`}`;
    const name = this.#moduleConstants.get(key) ?? this.#names.fresh(hint);
    this.#moduleConstants.set(key, name);
    return name;
  }

  /** The slot of `lane.values` that a run finds this in. It must survive being sent to another thread. */
  addValue(value: unknown): number {
    return this.values.push(value) - 1;
  }

  /** The path of a new entry in `lane.state`, which `setUp` must fill. */
  addState(): string {
    return `lane.state[${this.#stateCount++}]`;
  }

  /** The address of the shared words for a new store. */
  addSharedWords(words = SHARED_WORDS): number {
    this.sharedWords += words;
    return HEADER_WORDS + this.sharedWords - words;
  }

  /** Makes the store at `path`, once its layout is known. Inside a recursion it is made anew for each round. */
  addStore(path: string, kind: LibraryName, ...args: (string | number)[]): void {
    const shared = this.addSharedWords();
    const isInRound = this.steps !== this.#run;
    if (isInRound) this.steps.line(`lane.arena.ints.fill(0, ${shared}, ${shared + SHARED_WORDS});`);
    const construct = `new ${this.library(kind)}(${['lane', shared, ...args].join(', ')})`;
    (isInRound ? this.steps : this.setUp).line(`${path} = ${construct};`);
  }

  /** The step in which a pipeline writes to a store. */
  addFill(path: string, { source, name }: Pipeline, method = 'fill'): void {
    this.steps.line(`${path}.${method}(${source}, ${name});`);
  }

  /** A step that finishes the work of the last pipeline. */
  addStep(statement: string): void {
    this.steps.line(`${this.profiler?.timed(statement) ?? statement};`);
  }

  /** A function with the steps that `write` adds. */
  addRound(write: () => void): string {
    return this.addFunction('round', [], () => this.#withSteps(this.code, write));
  }

  /** What is the same in every round of a recursion is done once, before the first. */
  aheadOfRounds<Result>(operator: Operator, write: () => Result): Result {
    return this.#withSteps(isInRecursion(operator) ? this.steps : this.#run, write);
  }

  #withSteps<Result>(steps: FunctionBuilder, write: () => Result): Result {
    const outer = this.steps;
    this.steps = steps;
    const result = write();
    this.steps = outer;
    return result;
  }

  within<Result>(code: FunctionBuilder, write: () => Result): Result {
    const outer = this.code;
    this.code = code;
    const result = write();
    this.code = outer;
    return result;
  }

  addFunction(hint: string, parameters: readonly string[], write: () => void): string {
    const code = new FunctionBuilder(this.#names, this.#names.fresh(hint), parameters);
    this.within(code, write);
    this.#functions.push(code);
    return code.name;
  }

  /** `write` has the variable `task`. */
  addPipeline(source: string, write: () => void): Pipeline {
    this.#taskStart = undefined;
    const name = this.addFunction('pipeline', ['task'], write);
    const start = this.#taskStart as FunctionBuilder | undefined;
    if (start !== undefined) {
      start.line(`${name}(lane, task);`);
      this.#functions.push(start);
    }
    const pipeline = { source, name: start?.name ?? name };
    return this.profiler?.measured(pipeline) ?? pipeline;
  }

  /**
   * Writes what each task does before the current pipeline's loop, in a function of its own. Such code has branches
   * that are seldom taken. If V8 deoptimised the loop's function for one of them, it would from then on enter the loop
   * by on-stack replacement alone, which boxes every running sum, and would never optimise that function again.
   */
  beforeLoop(write: () => void): void {
    this.#taskStart ??= new FunctionBuilder(this.#names, this.#names.fresh('task'), ['task']);
    this.within(this.#taskStart, write);
  }

  /** Says how to get an attribute from here on. Its code is written where it is first needed, if it is. */
  define(attribute: Attribute, write: () => Value): void {
    this.#definitions.set(attribute, write);
  }

  /** From here on the attribute is got through `wrap`, which is given the way that it was got before. */
  redefine(attribute: Attribute, wrap: (write: () => Value) => Value): void {
    const write = this.#definitions.get(attribute) as () => Value;
    this.#definitions.set(attribute, () => wrap(write));
  }

  valueOf(attribute: Attribute): Value {
    const write = this.#definitions.get(attribute) as () => Value;
    return this.code.once(attribute, write);
  }

  toSource(output: Pipeline): string {
    return [
      `'use strict';\nconst { ${[...this.#imports].sort().join(', ')} } = library;`,
      Array.from(this.#moduleConstants, ([code, name]) => `const ${name} = ${code}`).join('\n'),
      ...this.#functions,
      this.setUp,
      this.#run,
      `return { setUp, run, output: ${output.name}, outputSource: (lane) => (${output.source}) };`,
    ]
      .filter((part) => part !== '')
      .join('\n\n');
  }
}
