import type { Catalog } from '../../storage/catalog.ts';
import type { Table } from '../../storage/table.ts';
import type { CommitObserver, Executor } from '../executor.ts';
import { Versions } from '../versions/versions.ts';
import { Draft, type DraftOptions, type Isolation } from './draft.ts';
import { closedUnder, type Failure, holdsTooMuch, lostVersions, tooOld } from './failures.ts';
import { Identities } from './identities.ts';
import { RowChecks } from './row-checks.ts';

const MAX_CHECK_INTERVAL_MS = 100;

export interface TransactionLimits {
  readonly transactionAgeMs: number;
  readonly transactionBytes: number;
  readonly versionBytes: number;
}

/** A catalog, with what its tables were like: a table keeps its identity when only its constraints change. */
export interface Schema {
  readonly catalog: Catalog;
  readonly tables: ReadonlyMap<Table, Pick<Table, 'indexes' | 'references'>>;
}

export interface OpenTransactionStats {
  /** As given to `db.transaction`. */
  readonly name: string | undefined;
  readonly isolation: Isolation;
  /** Of the present attempt. */
  readonly ageMs: number;
  /** The old versions that its snapshot owns. Transactions with no commit between their starts share them. */
  readonly versionBytes: number;
  /** The tables that it has used. */
  readonly tables: string[];
  readonly writtenRows: number;
  /** Roughly what its own reads and writes take to keep. */
  readonly ownBytes: number;
}

export interface TransactionStats {
  /** Oldest first. */
  readonly open: OpenTransactionStats[];
  /** Attempts that have ended in a conflict, and at a limit, since the database was opened. */
  readonly conflicts: number;
  readonly overLimit: number;
}

/** The open interactive transactions of one executor. A commit never waits for them: at a limit, the oldest goes. */
export class Drafts {
  readonly executor: Executor;
  readonly limits: TransactionLimits;
  readonly versions: Versions;
  readonly checks: RowChecks;
  readonly identities: Identities;
  /** Oldest first. */
  readonly #open = new Set<Draft>();
  readonly #failures: Record<Failure['kind'], number> = { conflict: 0, limit: 0, stopped: 0 };
  readonly #observer: CommitObserver = { committing: () => this.#keepVersions() };
  #schema: Schema | undefined;
  #timer: NodeJS.Timeout | undefined;

  constructor(executor: Executor, limits: TransactionLimits) {
    this.executor = executor;
    this.limits = limits;
    this.versions = new Versions(executor);
    this.identities = new Identities(executor);
    this.checks = new RowChecks(() => executor.schema.checkCompiler);
  }

  begin(options: DraftOptions): Draft {
    this.executor.checkIdle();
    const draft = new Draft(this, this.#presentSchema(), this.versions.hold(), options);
    this.#open.add(draft);
    this.executor.observe(this.#observer);
    this.executor.memory.mustStayAwake = true;
    const intervalMs = Math.min(this.limits.transactionAgeMs / 4, MAX_CHECK_INTERVAL_MS);
    this.#timer ??= setInterval(() => this.#expire(), intervalMs).unref();
    return draft;
  }

  /** For a draft that has ended. */
  forget(draft: Draft): void {
    this.#open.delete(draft);
    if (this.#open.size === 0) this.executor.unobserve(this.#observer);
    this.executor.memory.mustStayAwake = this.#open.size > 0;
    this.identities.settle();
    try {
      this.versions.release(draft.epoch);
    } catch (error) {
      this.#abortAll(lostVersions(error));
    }
  }

  count({ kind }: Failure): void {
    this.#failures[kind]++;
  }

  stats(): TransactionStats {
    const nowMs = performance.now();
    const open = Array.from(this.#open, ({ name, isolation, beganAtMs, epoch, tables, writtenRows, byteLength }) => ({
      name,
      isolation,
      ageMs: nowMs - beganAtMs,
      versionBytes: epoch.byteLength,
      tables: Array.from(tables.keys(), (table) => table.name),
      writtenRows,
      ownBytes: byteLength,
    }));
    return { open, conflicts: this.#failures.conflict, overLimit: this.#failures.limit };
  }

  close(): void {
    this.#abortAll(closedUnder(this.executor.closedError()));
    clearInterval(this.#timer);
  }

  #keepVersions(): void {
    const { versions, limits } = this;
    this.identities.settle();
    try {
      versions.record();
    } catch (error) {
      this.#abortAll(lostVersions(error));
    }
    if (versions.byteLength <= limits.versionBytes) return;
    for (const oldest of this.#open) {
      if (versions.byteLength <= limits.versionBytes) break;
      oldest.abort(holdsTooMuch(performance.now() - oldest.beganAtMs, limits.versionBytes));
    }
  }

  /** Oldest first, so that no epoch has to be folded. */
  #abortAll(failure: Failure): void {
    for (const draft of this.#open) draft.abort(failure);
  }

  #expire(): void {
    const { transactionAgeMs } = this.limits;
    for (const oldest of this.#open) {
      const ageMs = performance.now() - oldest.beganAtMs;
      if (ageMs <= transactionAgeMs) return;
      oldest.abort(tooOld(ageMs, transactionAgeMs));
    }
    clearInterval(this.#timer);
    this.#timer = undefined;
  }

  #presentSchema(): Schema {
    const { catalog } = this.executor;
    if (this.#schema?.catalog !== catalog) {
      const tables = catalog.tables.map(
        (table) => [table, { indexes: table.indexes, references: table.references }] as const,
      );
      this.#schema = { catalog, tables: new Map(tables) };
    }
    return this.#schema;
  }
}
