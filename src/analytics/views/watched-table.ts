import type { Table } from '../../storage/table.ts';
import { bitOf } from '../../transaction/accessor-source.ts';
import { ChangeLog } from './change-log.ts';

/** The logs of a table may have this share of its rows. To read more would be no cheaper than a scan. */
const MAX_LOGGED_SHARE = 1 / 2;
const MIN_LOG_LIMIT_FORMS = 1 << 16;
const MAX_LOG_LIMIT_FORMS = 1 << 22;

/** Writes that bring this many forms in a second, with no reader among them, cost more to follow than a scan afterwards. */
const MAX_UNREAD_SHARE = 1 / 16;
const MIN_UNREAD_LIMIT_FORMS = 1 << 16;
const UNREAD_PERIOD_MS = 1000;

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
  #unreadForms = 0;
  #unreadSinceMs = 0;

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

  /** Returns whether the logs can go on. If not, the cubes that build on them must be given up. */
  settle(): boolean {
    const open = this.open as ChangeLog;
    const formsBefore = open.table.slots.count;
    open.settle();
    if (performance.now() - this.#unreadSinceMs > UNREAD_PERIOD_MS) this.forgetUnread();
    this.#unreadForms += open.table.slots.count - formsBefore;
    const { rowCount } = this.table.slots;
    open.isLost ||=
      formsIn(this.#logs) > Math.min(Math.max(rowCount * MAX_LOGGED_SHARE, MIN_LOG_LIMIT_FORMS), MAX_LOG_LIMIT_FORMS) ||
      this.#unreadForms > Math.max(rowCount * MAX_UNREAD_SHARE, MIN_UNREAD_LIMIT_FORMS);
    return !open.isLost;
  }

  forgetUnread(): void {
    this.#unreadForms = 0;
    this.#unreadSinceMs = performance.now();
  }

  giveUp(): void {
    this.version++;
    if (this.open !== undefined) this.open.isLost = true;
  }

  /** A log of these columns that begins now. The one before it must be settled, and will not change again. */
  begin(positions: readonly number[]): ChangeLog {
    const suits = (log: ChangeLog): boolean => positions.every((position) => log.positions.includes(position));
    if (this.open?.table.slots.count === 0 && suits(this.open)) return this.open;
    if (this.#spare !== undefined && !suits(this.#spare)) this.#freeSpare();
    this.#spare?.restart();
    this.open = this.#spare ?? new ChangeLog(this.table, positions);
    this.#spare = undefined;
    this.#logs.push(this.open);
    this.table.followedColumns = positions.reduce((bits, position) => bits | bitOf(position), 0);
    return this.open;
  }

  /** Lets go of the logs that come before all of these. */
  keepFrom(needed: readonly ChangeLog[]): void {
    while (this.#logs.length > 0 && !needed.includes(this.#logs[0])) {
      this.#freeSpare();
      this.#spare = this.#logs.shift();
    }
    if (this.#logs.length === 0) [this.open, this.table.followedColumns] = [undefined, 0];
    if (this.#logs.length === 0 || !this.#spare?.canRestart) this.#freeSpare();
  }

  #freeSpare(): void {
    this.#spare?.table.free();
    this.#spare = undefined;
  }
}
