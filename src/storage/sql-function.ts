import type { ValueMode } from '../values/js-form.ts';
import type { SqlType } from '../values/types.ts';

/** An argument or a result. */
export interface FunctionValue {
  readonly type: SqlType;
  readonly mode: ValueMode;
  readonly nullable: boolean;
}

export interface FunctionSchema {
  /** In lower case. */
  readonly name: string;
  readonly args: readonly FunctionValue[];
  readonly returns: FunctionValue;
  readonly isVolatile: boolean;
}

/** A module of functions, as another thread can find it. */
export interface FunctionModule {
  readonly url: string;
  /** Of its file, when the caller's thread loaded it. */
  readonly digest: string;
}

/** The application's functions. They come from its code at each `open`, and are never stored. */
export type UserFunctions = ReadonlyMap<string, FunctionSchema & { readonly module: FunctionModule }>;

export const NO_FUNCTIONS: UserFunctions = new Map();
