import { type Cube, onlyAddsUp, positionsOf } from '../../sql/views/cube.ts';
import type { Table } from '../../storage/table.ts';
import { ChangeLog } from './change-log.ts';
import { maxLoggedForms } from './limits.ts';

/** For so long after a read, changes are settled as they come, so that the next one finds them ready. */
const READER_PATIENCE_MS = 60_000;
/** To follow more than this between two ticks takes a share of the writer's time that shows. */
const BURST_RECORDS = 1 << 15;

export function formsIn(logs: readonly ChangeLog[]): number {
  return logs.reduce((forms, { table }) => forms + table.slots.count, 0);
}

/** A table that materialized views read. Its changes are logged for as long as some cube builds on them. */
export class WatchedTable {
  readonly table: Table;
  /** Moves on whenever a commit changes it. */
  version = 0;
  /** The log that commits go to. */
  open: ChangeLog | undefined;
  /** One after another, up to the open one. */
  readonly #logs: ChangeLog[] = [];
  #spare: ChangeLog | undefined;
  #readAtMs = -Infinity;
  #recordsAtTick = 0;

  constructor(table: Table) {
    this.table = table;
  }

  get isSettled(): boolean {
    return this.open === undefined || this.open.isSettled;
  }

  get needsSettling(): boolean {
    return this.open?.needsSettling === true;
  }

  /** The logs from one on, if they are settled. */
  since(first: ChangeLog): ChangeLog[] | undefined {
    return this.isSettled ? this.#logs.slice(this.#logs.indexOf(first)) : undefined;
  }

  /**
   * With no reader about, lets the batch wait for one, or for the writes to slow down. If it returns false the batch has
   * to be settled now, and may turn out to have been given up.
   */
  tryToPostpone(): boolean {
    if (performance.now() - this.#readAtMs > READER_PATIENCE_MS) this.open?.postpone();
    return !this.needsSettling;
  }

  /** The same, at a tick, if the writes have been coming fast since the last one. */
  tryToPostponeBurst(): boolean {
    const records = this.open?.batchRecords ?? 0;
    const isBurst = records - this.#recordsAtTick >= BURST_RECORDS;
    this.#recordsAtTick = records;
    return isBurst && this.tryToPostpone();
  }

  /** Returns whether the logs can go on. If not, the cubes that build on them must be given up. */
  settle(): boolean {
    const open = this.open as ChangeLog;
    open.settle(maxLoggedForms(this.table.slots.rowCount) - formsIn(this.#logs));
    this.#recordsAtTick = 0;
    return !open.isLost;
  }

  noteRead(): void {
    this.#readAtMs = performance.now();
  }

  giveUp(): void {
    this.version++;
    this.open?.lose();
  }

  /** A log for these cubes that begins now. The one before it must be settled, and will not change again. */
  begin(cubes: readonly Cube[]): ChangeLog {
    const log = this.#emptyLog([...new Set(cubes.flatMap(positionsOf))]);
    log.setSummands((position) => cubes.every((cube) => onlyAddsUp(cube, position)));
    return log;
  }

  /** Lets go of the logs that come before all of these. */
  keepFrom(needed: readonly ChangeLog[]): void {
    while (this.#logs.length > 0 && !needed.includes(this.#logs[0])) {
      this.#freeSpare();
      this.#spare = this.#logs.shift();
    }
    if (this.#logs.length === 0) this.open = undefined;
    if (this.#logs.length === 0 || !this.#spare?.canRestart) this.#freeSpare();
  }

  #emptyLog(positions: readonly number[]): ChangeLog {
    const suits = (log: ChangeLog): boolean => positions.every((position) => log.positions.includes(position));
    if (this.open?.table.slots.count === 0 && suits(this.open)) return this.open;
    if (this.#spare !== undefined && !suits(this.#spare)) this.#freeSpare();
    this.#spare?.restart();
    this.open = this.#spare ?? new ChangeLog(this.table, positions);
    this.#spare = undefined;
    this.#logs.push(this.open);
    return this.open;
  }

  #freeSpare(): void {
    this.#spare?.table.free();
    this.#spare = undefined;
  }
}
