import { DraftQueries } from '../analytics/draft-queries.ts';
import { Router } from '../analytics/router.ts';
import type { Host } from '../history/branches.ts';
import type { Memory } from '../memory/memory.ts';
import { LocalSql } from '../sql/local.ts';
import { NamedProcedures } from '../sql/write/call.ts';
import { Catalog } from '../storage/catalog.ts';
import { Feeds } from '../streams/feeds/feeds.ts';
import { LiveQueries } from '../streams/live/live-queries.ts';
import { Executor } from '../transaction/executor.ts';
import { Drafts } from '../transaction/interactive/drafts.ts';
import { Leases } from '../transaction/leases.ts';
import { Snapshots } from '../transaction/snapshots.ts';
import { Procedures } from '../transaction/transaction.ts';
import type { Instance } from './instance.ts';
import { Pacer } from './pacer.ts';
import { Transactions } from './transactions.ts';
import { draftCopier } from './transfers.ts';

/** The parts of one branch, put together. */
export class Engine implements Host {
  readonly instance: Instance;
  readonly branchId: number;
  readonly memory: Memory;
  readonly executor: Executor;
  readonly snapshots: Snapshots;
  readonly leases: Leases;
  readonly local: LocalSql;
  readonly procedures: Procedures;
  readonly router: Router;
  readonly pacer: Pacer;
  readonly drafts: Drafts;
  readonly draftQueries: DraftQueries;
  readonly transactions: Transactions;
  readonly liveQueries: LiveQueries;
  readonly feeds: Feeds;

  constructor(instance: Instance, branchId: number, memory: Memory) {
    const { settings } = instance;
    this.instance = instance;
    this.branchId = branchId;
    this.memory = memory;
    this.pacer = instance.pacer;
    this.executor = new Executor(memory);
    this.executor.schema.catalog = new Catalog([], [], instance.functions);
    this.snapshots = new Snapshots(this.executor);
    this.leases = new Leases(this.executor, this.snapshots, settings.snapshotBytes);
    this.local = new LocalSql(this.executor, instance.arenas);
    this.procedures = new Procedures(this.executor, settings.tables, (sql, params, options) =>
      this.local.query(sql, params, options),
    );
    this.local.procedures = new NamedProcedures(settings.procedures, (procedure, args) =>
      this.procedures.callNested(procedure, args),
    );
    this.router = new Router(this.executor, this.snapshots, this.local, instance);
    this.snapshots.beforeLasting = () => this.router.views.settle();
    this.drafts = new Drafts(this.executor, settings);
    this.draftQueries = new DraftQueries(this.local, this.snapshots, this.router);
    this.transactions = new Transactions(this.drafts, {
      procedures: this.procedures,
      draftQueries: this.draftQueries,
      copier: draftCopier(this),
      pacer: this.pacer,
      pacerOfDurable: new Pacer(() => undefined),
    });
    this.liveQueries = new LiveQueries({
      local: this.local,
      router: this.router,
      release: (work) => this.pacer.run(work),
      everyBranch: () => instance.engines.map(({ liveQueries }) => liveQueries),
    });
    this.feeds = new Feeds(this.procedures, instance.whenReleasable, () => instance.checkWritable(this));
  }

  stop(): Promise<void> {
    this.executor.isClosed = true;
    this.transactions.close();
    this.liveQueries.stop();
    this.feeds.stop();
    return this.router.stop();
  }

  free(): void {
    this.leases.close();
    this.executor.free();
  }
}
