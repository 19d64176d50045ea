import type { Table } from '../../storage/table.ts';
import { ChangeLog } from './change-log.ts';

/** The logs of a table may have this share of its rows. To read more would be no cheaper than a scan. */
const MAX_LOGGED_SHARE = 1 / 2;
const MIN_LOG_LIMIT_FORMS = 1 << 16;
const MAX_LOG_LIMIT_FORMS = 1 << 22;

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
    open.settle();
    const share = this.table.slots.rowCount * MAX_LOGGED_SHARE;
    open.isLost ||= formsIn(this.#logs) > Math.min(Math.max(share, MIN_LOG_LIMIT_FORMS), MAX_LOG_LIMIT_FORMS);
    return !open.isLost;
  }

  /** A log of these columns that begins now. The one before it must be settled, and will not change again. */
  begin(positions: readonly number[]): ChangeLog {
    const { open } = this;
    if (open?.table.slots.count === 0 && positions.every((position) => open.positions.includes(position))) return open;
    this.open = new ChangeLog(this.table, positions);
    this.#logs.push(this.open);
    return this.open;
  }

  /** Frees the logs that come before all of these. */
  keepFrom(needed: readonly ChangeLog[]): void {
    while (this.#logs.length > 0 && !needed.includes(this.#logs[0])) this.#logs.shift()?.table.free();
    if (this.#logs.length === 0) this.open = undefined;
  }
}
