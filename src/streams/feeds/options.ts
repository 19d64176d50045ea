import type { PlainRow } from '../../transaction/accessors.ts';
import type { TableDefinition } from '../../transaction/definition.ts';
import { describe, invalidArgument } from '../../values/errors.ts';
import { checkOptions } from '../../values/names.ts';
import { checkFunction } from '../failures.ts';
import type { FeedError, FeedOffset } from './batch.ts';
import {
  type CheckedStep,
  checkCount,
  type FeedStep,
  type FeedSteps,
  type Producing,
  type Selector,
  selectorOf,
  stepsOf,
} from './steps.ts';

export type Records<Item> = Iterable<Item> | AsyncIterable<Item>;

/**
 * A function gives the records that follow the stored offset, and its signal is aborted when the feed ends. Anything
 * else gives all its records from the first, and the feed passes over those that it has had.
 */
export type FeedSource<Item, Offset> =
  | Records<Item>
  | ((offset: Offset, context: { readonly signal: AbortSignal }) => Records<Item> | Promise<Records<Item>>);

export interface FeedOptions<Item = unknown, Row = PlainRow, Insert = PlainRow, Offset = number> {
  /** Without one, records are pushed. */
  readonly source?: FeedSource<Item, Offset> | undefined;
  readonly steps?:
    | readonly FeedStep<NoInfer<Row>>[]
    | ((steps: FeedSteps<Item, NoInfer<Row>>) => Producing<NoInfer<Insert>>)
    | undefined;
  readonly into: TableDefinition<Row, Insert> | string;
  /** Whether a row whose primary key is taken updates the stored one. By default it is a bad record. */
  readonly upsert?: boolean | undefined;
  /** Gets each bad record, which the feed then passes. Without it, or if it throws, the feed stops there. */
  readonly onError?: ((error: FeedError) => unknown) | undefined;
  /** A batch is closed when it has this many records: 1,000 by default. */
  readonly batchSize?: number | undefined;
  /** Or this long after its first record came: 50 by default. */
  readonly batchMs?: number | undefined;
  /** The records that may be uncommitted before the source, or `push`, has to wait: ten batches by default. */
  readonly queueSize?: number | undefined;
}

export interface OwnOffsets<Item, Offset> {
  /** A record's place in its source, in place of its count. Numbers must rise, and one that does not is a repeat. */
  readonly offsetOf: Selector<Item, Offset>;
}

export interface FeedSettings extends Pick<FeedOptions, 'into' | 'onError'> {
  readonly name: string;
  readonly source: FeedSource<unknown, FeedOffset | undefined> | undefined;
  readonly offsetOf: ((record: unknown) => unknown) | undefined;
  readonly steps: readonly CheckedStep[];
  readonly upsert: boolean;
  readonly batchSize: number;
  readonly batchMs: number;
  readonly queueSize: number;
}

const OPTIONS = ['source', 'steps', 'into', 'upsert', 'offsetOf', 'onError', 'batchSize', 'batchMs', 'queueSize'];
const BATCHES_PER_QUEUE = 10;

export function isRecords(value: unknown): value is Records<unknown> {
  return typeof value === 'object' && value !== null && (Symbol.asyncIterator in value || Symbol.iterator in value);
}

export function feedSettingsOf(name: unknown, options: unknown): FeedSettings {
  if (typeof name !== 'string' || name === '') throw invalidArgument(`A feed needs a name, not ${describe(name)}.`);
  checkOptions(options, OPTIONS, 'a feed');
  const given = options as Partial<FeedSettings>;
  const { source, into, onError, offsetOf, upsert = false, batchSize = 1000, batchMs = 50 } = given;
  checkCount(batchSize, 'batchSize');
  checkCount(given.queueSize, 'queueSize');
  const { queueSize = batchSize * BATCHES_PER_QUEUE } = given;
  if (source !== undefined && typeof source !== 'function' && !isRecords(source)) {
    const message = `A feed's source must be an iterable, an async iterable or a function, not ${describe(source)}.`;
    throw invalidArgument(message, 'Leave it out to push the records.');
  }
  if (into === undefined) throw invalidArgument('A feed needs the option "into": a table, or its name.');
  if (onError !== undefined) checkFunction(onError, 'onError');
  if (typeof upsert !== 'boolean') throw invalidArgument(`upsert must be true or false, not ${describe(upsert)}.`);
  if (typeof batchMs !== 'number' || !(batchMs >= 0)) {
    throw invalidArgument(`batchMs must be a number, 0 or more, not ${describe(batchMs)}.`);
  }
  return {
    name,
    source,
    offsetOf: offsetOf === undefined ? undefined : selectorOf(offsetOf, 'offsetOf'),
    steps: stepsOf(given.steps),
    into,
    upsert,
    onError,
    // A full queue must hold a closed batch, or nothing would make room in it.
    batchSize: Math.min(batchSize, queueSize),
    batchMs,
    queueSize,
  };
}
