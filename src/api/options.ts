import { availableParallelism } from 'node:os';
import { getHeapStatistics } from 'node:v8';
import type { StoreSettings } from '../durability/store.ts';
import { MACHINE_BYTES } from '../memory/machine.ts';
import { DEFAULT_STRATEGY } from '../memory/memory.ts';
import { STRATEGY_NAMES, type StrategyName } from '../memory/strategy.ts';
import { checkChoice } from '../sql/results.ts';
import { DEFAULT_QUERY_BYTES } from '../sql/runtime/arena-pool.ts';
import { isDefinition, type TableDefinition } from '../transaction/definition.ts';
import type { TransactionLimits } from '../transaction/interactive/drafts.ts';
import { Procedure } from '../transaction/procedure.ts';
import { describe, invalidArgument } from '../values/errors.ts';
import { checkOptions } from '../values/names.ts';
import { functionsUrlOf } from './functions.ts';
import { type Migration, type Migrations, migrationsOf } from './migrations.ts';

/** "The RAM" is the machine's, or its cgroup's if that is less. */
export interface Limits {
  /** Tables, indexes and snapshots together. A write that needs more fails. By default three quarters of the RAM. */
  readonly memoryBytes?: number | undefined;
  /** The old data that open snapshots may hold before the oldest is released. By default half of `memoryBytes`. */
  readonly snapshotBytes?: number | undefined;
  /** The working memory of one query: its hash tables, sorts and result. By default half of the RAM, up to 4 GiB. */
  readonly queryMemoryBytes?: number | undefined;
  /** The memory that closed snapshots may keep, to make later ones cheap. By default a quarter of the RAM. */
  readonly idleSnapshotBytes?: number | undefined;
  /** How much the log grows before a checkpoint starts by itself. By default 256 MiB. */
  readonly checkpointLogBytes?: number | undefined;
  /** How much of the latest changes is kept for `db.changes` and replicas. By default 64 MiB. */
  readonly changeLogBytes?: number | undefined;
  /** How long one attempt at an interactive transaction may stay open. By default five minutes. */
  readonly transactionAgeMs?: number | undefined;
  /** What one may take to keep its reads and writes. By default a quarter of the JavaScript heap. */
  readonly transactionBytes?: number | undefined;
  /** The old versions that they may hold before the oldest is aborted. By default an eighth of `memoryBytes`. */
  readonly versionBytes?: number | undefined;
}

export interface OpenOptions {
  /** The data directory, which is made if it is missing. Without it the database lives in memory. */
  readonly path?: string | undefined;
  /** Tables to create, or to check against what is stored. */
  readonly tables?: readonly TableDefinition[] | undefined;
  /** Changes that run once each, in this order, before `tables` is looked at. A database made from `tables` skips them. */
  readonly migrations?: Readonly<Record<string, Migration>> | undefined;
  /** Procedures that SQL can reach with `CALL`, each with a name of its own. */
  readonly procedures?: readonly Procedure[] | undefined;
  /** The path or the file URL of a module that exports results of `sqlFunction()`. Each worker loads it too. */
  readonly functions?: string | URL | undefined;
  /** Threads for analytical queries. By default, one for each core. */
  readonly workers?: number | undefined;
  /** How snapshots are made. By default `'cow'` with the addon on Linux, and `'copy'` elsewhere. */
  readonly snapshots?: StrategyName | undefined;
  /** `'sync'`, the default, acknowledges a commit once it is on disk. `'async'` does at once, and writes within 10 ms. */
  readonly durability?: 'sync' | 'async' | undefined;
  /** Opens the directory without writing to it. Other readers may have it open too. */
  readonly readOnly?: boolean | undefined;
  /**
   * Whether changes are kept for `db.changes`. By default they are from its first call on, also after a restart. `false`
   * forgets those that are kept, and keeps none until the next call.
   */
  readonly keepChanges?: boolean | undefined;
  readonly limits?: Limits | undefined;
}

export interface Settings extends TransactionLimits {
  /** Absent in memory. */
  readonly store: StoreSettings | undefined;
  readonly tables: readonly TableDefinition[];
  readonly migrations: Migrations;
  readonly procedures: readonly Procedure[];
  readonly functionsUrl: string | undefined;
  readonly workers: number;
  readonly snapshots: StrategyName;
  readonly memoryBytes: number;
  readonly snapshotBytes: number;
  readonly queryMemoryBytes: number;
  readonly idleSnapshotBytes: number;
  readonly keepChanges: boolean | undefined;
  readonly changeLogBytes: number;
  /** A replica's schema is its primary's, so its definitions only say how values are wanted. */
  readonly isReplica?: boolean;
}

export const OPEN_OPTIONS = [
  'path',
  'tables',
  'migrations',
  'procedures',
  'functions',
  'durability',
  'workers',
  'snapshots',
  'limits',
  'readOnly',
  'keepChanges',
];
const LIMITS = [
  'memoryBytes',
  'snapshotBytes',
  'queryMemoryBytes',
  'idleSnapshotBytes',
  'checkpointLogBytes',
  'changeLogBytes',
  'transactionAgeMs',
  'transactionBytes',
  'versionBytes',
];
const MEBIBYTE = 2 ** 20;
const MAX_WORKERS = 1024;
const MIN_QUERY_MEMORY_BYTES = MEBIBYTE;

export function checkWhole(option: string, value: number, least: number, most = Infinity): number {
  if ((Number.isInteger(value) || value === Infinity) && value >= least && value <= most) return value;
  const range = most === Infinity ? `${least} or more` : `from ${least} to ${most}`;
  throw invalidArgument(`The option ${option} must be a whole number, ${range}, not ${describe(value)}.`);
}

function checkFlag(option: string, value: boolean | undefined): boolean | undefined {
  if (value === undefined || typeof value === 'boolean') return value;
  throw invalidArgument(`The option ${option} must be a boolean, not ${describe(value)}.`);
}

function checkList(option: string, list: unknown, isItem: (item: unknown) => boolean, maker: string): void {
  if (!Array.isArray(list) || !list.every(isItem))
    throw invalidArgument(`The option ${option} must be an array of results of ${maker}.`);
  const names = new Set<string>();
  for (const { name } of list) {
    if (names.has(name)) throw invalidArgument(`The option ${option} lists "${name}" twice.`);
    names.add(name);
  }
}

export function checkPath(path: unknown): asserts path is string {
  if (typeof path !== 'string' || path === '')
    throw invalidArgument(`A path must be a string that is not empty, not ${describe(path)}.`);
}

function storeSettingsOf({
  path,
  durability = 'sync',
  readOnly = false,
  limits = {},
}: OpenOptions): StoreSettings | undefined {
  const checkpointLogBytes = checkWhole('checkpointLogBytes', limits.checkpointLogBytes ?? 256 * MEBIBYTE, 1);
  checkFlag('readOnly', readOnly);
  if (path === undefined && readOnly) throw invalidArgument('The option readOnly needs a path.');
  if (path === undefined) return undefined;
  checkPath(path);
  // Only whole segments are removed, so they are a small part of what lies between two checkpoints.
  const segmentBytes = Math.min(Math.ceil(checkpointLogBytes / 4), 16 * MEBIBYTE);
  return { path, durability, readOnly, checkpointLogBytes, segmentBytes, queueBytes: 8 * MEBIBYTE };
}

export function settingsOf(options: OpenOptions): Settings {
  checkOptions(options, OPEN_OPTIONS, 'open()');
  const { tables = [], procedures = [], snapshots = DEFAULT_STRATEGY, limits = {} } = options;
  checkChoice('snapshots', snapshots, STRATEGY_NAMES);
  checkChoice('durability', options.durability, ['sync', 'async']);
  checkList('tables', tables, isDefinition, 'table()');
  checkList('procedures', procedures, (item) => item instanceof Procedure, 'procedure()');
  checkOptions(limits, LIMITS, 'limits');
  const memoryBytes = checkWhole('memoryBytes', limits.memoryBytes ?? Math.floor(MACHINE_BYTES * 0.75), MEBIBYTE);
  return {
    store: storeSettingsOf(options),
    tables: [...tables],
    migrations: migrationsOf(options.migrations),
    procedures: [...procedures],
    functionsUrl: functionsUrlOf(options.functions),
    keepChanges: checkFlag('keepChanges', options.keepChanges),
    changeLogBytes: checkWhole('changeLogBytes', limits.changeLogBytes ?? 64 * MEBIBYTE, 1),
    snapshots,
    memoryBytes,
    snapshotBytes: checkWhole('snapshotBytes', limits.snapshotBytes ?? Math.floor(memoryBytes / 2), 0),
    transactionAgeMs: checkWhole('transactionAgeMs', limits.transactionAgeMs ?? 5 * 60_000, 1),
    transactionBytes: checkWhole(
      'transactionBytes',
      limits.transactionBytes ?? Math.floor(getHeapStatistics().heap_size_limit / 4),
      0,
    ),
    versionBytes: checkWhole('versionBytes', limits.versionBytes ?? Math.floor(memoryBytes / 8), 0),
    workers: checkWhole('workers', options.workers ?? availableParallelism(), 1, MAX_WORKERS),
    queryMemoryBytes: checkWhole(
      'queryMemoryBytes',
      limits.queryMemoryBytes ?? DEFAULT_QUERY_BYTES,
      MIN_QUERY_MEMORY_BYTES,
    ),
    idleSnapshotBytes: checkWhole('idleSnapshotBytes', limits.idleSnapshotBytes ?? Math.floor(MACHINE_BYTES / 4), 0),
  };
}
