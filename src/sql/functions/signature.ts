import type { FunctionModule } from '../../storage/sql-function.ts';
import type { Strings } from '../../storage/strings.ts';
import type { Scalar } from '../../values/text-form.ts';
import type { SqlType } from '../../values/types.ts';

/** What is known of an argument before the query runs. */
export interface KnownArgument {
  readonly type: SqlType;
  /** Its value, if it is a literal. */
  readonly value?: Scalar;
}

/**
 * `'numeric'` takes a decimal at any scale, and `'any'` takes any type as it is. The arguments for a form's `'element'`
 * and the elements of those for its `'array'` are converted to one type.
 */
export type Parameter = SqlType | 'numeric' | 'any' | 'element' | 'array';

/** One form of a function or an operator. Unless it is `lenient`, a NULL argument makes the result NULL. */
export interface Form {
  readonly parameters: readonly Parameter[];
  readonly result: SqlType | ((args: readonly KnownArgument[]) => SqlType);
  /** What `run` needs to know of the types, such as a scale. It must be plain data. */
  readonly details?: (args: readonly KnownArgument[], result: SqlType) => readonly unknown[];
  /** The last parameter may be repeated. `details` then comes first. */
  readonly variadic?: true;
  /** `run` is called with NULLs too. */
  readonly lenient?: true;
  /** `run` may return NULL. */
  readonly nullable?: true;
  /** It is chosen only if no other form fits. */
  readonly isLastResort?: true;
  /** Each call may give another result. */
  readonly volatile?: true;
  /** It may take long. `run` takes a `Meter` before anything else. */
  readonly isMetered?: true;
  /** The names of the parameters, for a call that gives them, and the literals for those that may be left out. */
  readonly names?: Readonly<Record<string, string | undefined>>;
  /** Where an exact result is known to lie, if that is narrower than its type. */
  readonly bounds?: readonly [min: number, max: number];
}

/** Is told of work, in units of a visit to a row, and throws if the query is to stop. */
export interface Meter {
  spend(rows: number): void;
}

export interface Signature extends Form {
  /** Present if it is the application's, and so in no registry. */
  readonly module?: FunctionModule;
  /**
   * The same as `run`, for a first argument that is text and stays where it is stored. It takes the `Strings` and the
   * index in place of the datum. If the result is text, a probe comes before them, and it gives that probe's strings.
   */
  readonly inPlace?: (...args: never[]) => Strings | number;
  /**
   * Turns the last argument's datum, and whatever `details` gives, into what `run` takes in that datum's place. If the
   * argument is the same for every row, that is done once. It is not called for NULL.
   */
  readonly prepare?: (...args: never[]) => unknown;
  /** Takes the arguments' datums, then whatever `details` gives. */
  readonly run: (...args: never[]) => Scalar;
}

/** A function that returns rows. Unless it is `lenient`, a NULL argument gives none. */
export interface TableSignature extends Form {
  /** Absent for one column of the type `result`, named after the function. */
  readonly columns?: readonly { readonly name: string; readonly type: SqlType }[];
  /** Takes what a scalar function's does, and makes rows only as they are asked for. A datum in them may be NULL. */
  readonly run: (...args: never[]) => Iterable<readonly Scalar[]>;
}

/** The rows of one group, in order. They stay off the heap until they are asked for. */
export interface Collected {
  readonly length: number;
  /** The datum of the row's argument at a position. */
  get(row: number, argument: number): Scalar;
}

/**
 * An aggregate that sees all of its group's rows at once. Of no rows it is NULL, without being run. Unless it is
 * `lenient`, rows whose first argument is NULL are left out. Any other argument may be NULL, and so may the result.
 */
export interface Collector extends Form {
  /** It is called with WITHIN GROUP. Its first parameter is then what is sorted, and the rest are in its brackets. */
  readonly isOrderedSet?: true;
  /** Takes the rows, then whatever `details` gives. */
  readonly run: (rows: Collected, ...details: never[]) => Scalar;
}

export type FunctionTable = Record<string, readonly Signature[]>;

export function typeOfFirst([{ type }]: readonly KnownArgument[]): SqlType {
  return type;
}

/** The element of the first array among the arguments. */
export function elementType(args: readonly KnownArgument[]): SqlType {
  return args.flatMap(({ type }) => (type.kind === 'array' ? [type.element] : []))[0];
}

/** For `details`: `run` takes each argument's type. */
export function eachType(args: readonly KnownArgument[]): SqlType[] {
  return args.map(({ type }) => type);
}

/** For `details`: `run` takes the type of the arrays' elements. */
export function elementDetails(args: readonly KnownArgument[]): [SqlType] {
  return [elementType(args)];
}

/** The form, and the same with more and more of the `optional` parameters. */
export function withOptional<Chosen extends Form>(form: Chosen, optional: readonly Parameter[]): Chosen[] {
  return [
    form,
    ...optional.map((_, at) => ({ ...form, parameters: [...form.parameters, ...optional.slice(0, at + 1)] })),
  ];
}

/** A function's only form, where that needs nothing but its types. */
export function plain(parameters: readonly Parameter[], result: Form['result'], run: Signature['run']): Signature[] {
  return [{ parameters, result, run }];
}
