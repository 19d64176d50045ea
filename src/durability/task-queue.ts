import type { Segment } from '../memory/segment.ts';
import type { Table } from '../storage/table.ts';
import { freeze } from '../transaction/freeze.ts';
import type { Cut, Snapshots } from '../transaction/snapshots.ts';
import { encodingOf } from '../values/types.ts';
import type { Background } from './background.ts';
import type { Sequence } from './changes/sequence.ts';
import type { Contents, TableToStore } from './checkpoint.ts';
import { describeTable } from './description.ts';
import { DirtyBlocks } from './dirty-blocks.ts';
import { diskError } from './disk.ts';
import type { Task } from './tasks.ts';
import { ViewWarmer } from './view-warmer.ts';

/** Pins the columns of a table that have dirty blocks. By default all have. */
export function tableToStore(cut: Cut, table: Table, dirty = new DirtyBlocks(table.columns.length, 0)): TableToStore {
  const { shape, layout } = cut.images.of(table);
  const blocks = Array.from({ length: table.columns.length + 1 }, (_, position) =>
    dirty.blocksOf(position, layout.slotCount),
  );
  const columns = shape.columns.flatMap((column, position) => {
    const width = column.kind === 'strings' ? undefined : column.width;
    return blocks[position].length === 0
      ? []
      : [{ position, width, encoding: encodingOf(table.schemas[position].type) }];
  });
  const frozen = freeze(cut, { table, columns }, (view) => view.handle);
  return {
    description: describeTable(table),
    identities: [...table.identities],
    shapes: shape.columns,
    frozen,
    blocks,
  };
}

/** What `tableToStore` would pin now. */
export function segmentsToStore({ columns, slots }: Table, dirty: DirtyBlocks): Segment[] {
  const changed = columns.filter((_, position) => dirty.blocksOf(position, slots.count).length > 0);
  return [...changed.map((column) => column.layout()), slots.tombstoneLayout() ?? {}]
    .flatMap(({ values, headers, heap }) => [values, headers, heap])
    .filter((segment) => segment !== undefined);
}

export interface Job {
  /** What `prepare` is likely to pin, if the job's moment may be put off to get that ready. */
  segments?(): Segment[];
  /** Called between two transactions, when the job's turn comes. Without a task it has nothing to do. */
  prepare(cut: Cut): Task | undefined;
  /** The log's queue, if the task has to wait for it. */
  readonly queue?: SharedArrayBuffer | undefined;
  end(error: unknown): void;
}

/** Runs a database's checkpoints, backups and checks one after another, each on a snapshot of its own. */
export class TaskQueue {
  readonly background: Background;
  readonly #snapshots: Snapshots;
  /** The first is running. */
  readonly #jobs: Job[] = [];
  #warmer: ViewWarmer | undefined;

  constructor(background: Background, snapshots: Snapshots) {
    this.background = background;
    this.#snapshots = snapshots;
  }

  add(job: Job): void {
    if (this.#jobs.push(job) === 1) this.#start(job);
  }

  run(job: Omit<Job, 'end'>): Promise<void> {
    return new Promise((resolve, reject) => this.add({ ...job, end: (error) => (error ? reject(error) : resolve()) }));
  }

  /** Writes the database, as it is when the backup's turn comes, to a directory that then opens like any other. */
  backup(
    path: string,
    sequence: Sequence,
    contentsAt: (cut: Cut) => Contents,
    source: string | undefined,
  ): Promise<void> {
    return this.run({
      prepare: (cut) => ({
        kind: 'backup',
        path: this.background.diskAt(path, true).path,
        contents: contentsAt(cut),
        sequence: { seq: sequence.seq, lineage: sequence.lineage },
        source,
      }),
    });
  }

  /** Moves things on for a caller that does not let the event loop turn. Returns whether to call again soon. */
  poll(): boolean {
    if (this.#warmer === undefined) return this.background.poll() || this.#warmer !== undefined;
    this.#warmer.step();
    return true;
  }

  /** Waits for what has been asked for. */
  whenIdle(): Promise<void> {
    return this.run({ prepare: () => undefined });
  }

  async close(): Promise<void> {
    await this.whenIdle();
    await this.background.close();
  }

  #start(job: Job): void {
    const segments = job.segments?.() ?? [];
    if (ViewWarmer.isWorthwhile(segments)) {
      this.#warmer = new ViewWarmer(segments, () => this.#launch(job));
      this.#warmer.step();
    } else this.#launch(job);
  }

  #launch(job: Job): void {
    this.#warmer = undefined;
    const cut = this.#snapshots.partial();
    const end = (error?: unknown): void => {
      cut.release();
      job.end(error);
      this.#jobs.shift();
      if (this.#jobs.length > 0) this.#start(this.#jobs[0]);
    };
    let task: Task | undefined;
    try {
      task = job.prepare(cut);
      if (task !== undefined) this.background.runTask(task, job.queue, end);
    } catch (error) {
      end(diskError('start work on the files', error));
      return;
    }
    if (task === undefined) end();
  }
}
