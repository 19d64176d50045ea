/** Random work on tags and branches, each step with what it does to the model. */

import { expect } from 'vitest';
import { type Database, MergeConflictError } from '../../src/index.ts';
import type { Random } from '../model/random.ts';
import type { Line, Model, ModelTable, Row } from './model.ts';
import * as models from './model.ts';

export interface Step {
  readonly after: Model;
  run(db: Database): Promise<unknown>;
}

/** It begins by making a line of this many branches, each from the last, with other work in between. */
export const DEPTH = 20;
const COLUMNS = ['id', 'x', 'n', 'note'];
const DEFINITION = '(id integer primary key, x double precision not null, n bigint, note text)';

const sumsOf = (columns: readonly string[]) =>
  `count(*), coalesce(sum(id + x * 3 + coalesce(n % 1000, 7) + coalesce(length(note), 5) * (id % 9)${columns.includes('extra') ? ' + extra' : ''}), 0)`;

function modelSums({ rows }: ModelTable): number[] {
  let sum = 0;
  for (const row of rows.values() as Iterable<Record<string, number> & { note: string | null }>)
    sum +=
      row.id +
      row.x * 3 +
      (row.n === null ? 7 : row.n % 1000) +
      (row.note?.length ?? 5) * (row.id % 9) +
      (row.extra ?? 0);
  return [rows.size, sum];
}

export class Workload {
  readonly #random: Random;
  readonly #bigRows: number;
  #names = 0;
  #depth = 0;

  /** From 33,000 rows on, a table's columns are large enough to share pages. */
  constructor(random: Random, bigRows: number) {
    this.#random = random;
    this.#bigRows = bigRows;
  }

  first(): Step {
    const tableOf = (count: number): ModelTable => ({
      columns: COLUMNS,
      hasIndex: true,
      rows: new Map(Array.from({ length: count }, (_, id) => [id, this.#row(id, COLUMNS)])),
    });
    const tables = new Map([
      ['big', tableOf(this.#bigRows)],
      ['small', tableOf(30)],
    ]);
    return {
      after: models.withTables(models.START, 'main', tables),
      run: (db) =>
        db.call((tx) => {
          for (const [name, { rows }] of tables) {
            tx.query(`create table ${name} ${DEFINITION}`);
            tx.query(`create index ${name}_x on ${name} (x)`);
            for (const row of rows.values()) tx.table(name).insert(row);
          }
        }),
    };
  }

  next(model: Model): Step {
    const random = this.#random;
    const [branches, tags] = ['branch', 'tag'].map((kind) =>
      [...model.keys()].filter((name) => model.get(name)?.kind === kind),
    );
    // The newest is favoured, so that branches nest deeply.
    const branch = random.chance(0.3)
      ? branches[branches.length - 1]
      : random.chance(0.2)
        ? 'main'
        : random.pick(branches);
    const any = random.pick([...model.keys()]);
    const name = `v${++this.#names}`;
    const choice = random.below(100);
    const isDeepening = this.#depth < DEPTH;
    if (isDeepening ? choice < 36 : choice < 22 && branches.length <= DEPTH) {
      const from = isDeepening ? branches[this.#depth++] : random.chance(0.75) ? branch : any;
      return { after: models.forked(model, from, name, 'branch'), run: (db) => db.createBranch(name, { from }) };
    }
    if (choice < 27)
      return { after: models.forked(model, branch, name, 'tag'), run: (db) => db.branch(branch).tag(name) };
    if (choice < 33 && any !== 'main')
      return {
        after: models.without(model, any),
        run: (db) => (tags.includes(any) ? db.dropTag(any) : db.dropBranch(any)),
      };
    if (choice < 36 && tags.length > 0) {
      const tag = random.pick(tags);
      const after = models.withTables(model, branch, (model.get(tag) as Line).tables);
      return { after, run: (db) => db.branch(branch).restore(tag) };
    }
    if (choice < 40) return this.#alter(model, branch);
    if (choice < 42) return { after: model, run: (db) => db.checkpoint() };
    if (choice < 46) return this.#diff(model, branch, any);
    return (choice < 60 && any !== branch && this.#merge(model, branch, any)) || this.#write(model, branch);
  }

  /** By sums, through the workers or in a procedure. */
  async matches(db: Database, model: Model, names: readonly string[], onWorkers = false): Promise<boolean> {
    const listed = [...db.branches(), ...db.tags()].map(({ name }) => name);
    if (`${listed.sort()}` !== `${[...model.keys()].sort()}`) return false;
    for (const name of names) {
      const { tables } = model.get(name) as Line;
      const catalog = db.withCatalog(() =>
        (db.constructor as typeof Database).engineOf(db).executor.schemas.catalogOf(name),
      );
      if (catalog.tables.length !== tables.size) return false;
      for (const [table, wanted] of tables) {
        if (`${catalog.find(table)?.schemas.map((column) => column.name)}` !== `${wanted.columns}`) return false;
        const sql = `select ${sumsOf(wanted.columns)} from ${name}.${table}`;
        const options = { rowMode: 'array' } as const;
        const { rows } = onWorkers ? await db.query(sql, [], options) : db.callSync((tx) => tx.query(sql, [], options));
        if (`${rows[0]}` !== `${modelSums(wanted)}`) return false;
      }
    }
    return true;
  }

  /** Every row, through the indexes. */
  compareBranch(db: Database, model: Model, name: string): void {
    for (const [table, { rows, hasIndex }] of (model.get(name) as Line).tables) {
      const wanted = [...rows.values()].sort((a, b) => (a.id as number) - (b.id as number));
      db.branch(name).callSync((tx) => {
        expect(JSON.stringify([...tx.table(table).scan()]) === JSON.stringify(wanted), `${name}.${table}`).toBe(true);
        if (!hasIndex) return;
        const found = [...tx.table(table).scan({ index: `${table}_x`, to: 500 })];
        expect(found.length).toBe(wanted.filter(({ x }) => (x as number) < 500).length);
      });
    }
  }

  #cell(column: string, id: number): unknown {
    const random = this.#random;
    if (column === 'id') return id;
    if (column === 'x') return random.below(100_000);
    if (column === 'extra') return random.below(10);
    if (random.chance(0.05)) return null;
    return column === 'n' ? random.below(300) : `${'é'.repeat(random.below(12))}${random.below(1e9)}`;
  }

  #row(id: number, columns: readonly string[]): Row {
    return Object.fromEntries(columns.map((column) => [column, this.#cell(column, id)]));
  }

  #write(model: Model, branch: string): Step {
    const random = this.#random;
    const { tables } = model.get(branch) as Line;
    const name = random.pick([...tables.keys()]);
    const table = tables.get(name) as ModelTable;
    const span = name === 'big' ? this.#bigRows : 30;
    const rows = new Map(table.rows);
    const isAppending = name === 'big' && random.chance(0.1);
    const writes = Array.from({ length: isAppending ? span >> 2 : 1 + random.below(span >> 7 || 4) }, (_, at) => {
      const id = isAppending ? table.rows.size + span + at : random.below(span * 1.1);
      const [old, column] = [rows.get(id), random.pick(table.columns.slice(1))];
      // Now and then a value makes its column wider.
      const value = column === 'n' && random.chance(0.002) ? 2 ** 40 : this.#cell(column, id);
      const row =
        old === undefined ? this.#row(id, table.columns) : random.chance(0.3) ? undefined : { ...old, [column]: value };
      if (row === undefined) rows.delete(id);
      else rows.set(id, row);
      return [id, row] as const;
    });
    const fails = random.chance(0.1);
    const isInteractive = !isAppending && random.chance(0.2);
    return {
      after: fails ? model : models.withTables(model, branch, new Map(tables).set(name, { ...table, rows })),
      async run(db) {
        const body = (tx) => {
          for (const [id, row] of writes) row === undefined ? tx.table(name).delete(id) : tx.table(name).upsert(row);
          if (fails) throw 'rolled back';
        };
        const handle = db.branch(branch);
        await (isInteractive ? handle.transaction(body) : handle.call(body)).catch((error) => {
          if (error !== 'rolled back') throw error;
        });
      },
    };
  }

  #alter(model: Model, branch: string): Step {
    const random = this.#random;
    const tables = new Map((model.get(branch) as Line).tables);
    const name = random.pick(['big', 'small', 'small', 'other', 'other']);
    const table = tables.get(name);
    let sql: string;
    if (table === undefined) {
      sql = `create table ${name} ${DEFINITION}`;
      tables.set(name, { columns: COLUMNS, hasIndex: false, rows: new Map() });
    } else if (name === 'other') {
      sql = 'drop table other';
      tables.delete(name);
    } else if (random.chance(0.5) || table.columns.includes('extra')) {
      sql = table.hasIndex ? `drop index ${name}_x` : `create index ${name}_x on ${name} (x)`;
      tables.set(name, { ...table, hasIndex: !table.hasIndex });
    } else {
      sql = `alter table ${name} add extra integer not null default 1`;
      const rows = new Map(Array.from(table.rows, ([id, row]) => [id, { ...row, extra: 1 }]));
      tables.set(name, { ...table, columns: [...COLUMNS, 'extra'], rows });
    }
    return { after: models.withTables(model, branch, tables), run: (db) => db.branch(branch).exec(sql) };
  }

  #diff(model: Model, from: string, to: string): Step {
    const name = this.#random.pick(['big', 'small']);
    const [before, after] = [from, to].map((line) => model.get(line)?.tables.get(name));
    return {
      after: model,
      async run(db) {
        const found = [];
        for await (const difference of db.diff(from, to, name)) found.push(difference);
        expect(JSON.stringify(found) === JSON.stringify(models.differences(before, after))).toBe(true);
      },
    };
  }

  #merge(model: Model, target: string, source: string): Step | undefined {
    const onConflict = this.#random.pick(['ours', 'theirs', undefined] as const);
    const outcome = models.merged(model, target, source, onConflict ?? 'ours');
    if (outcome === 'ambiguous') return undefined;
    const isRefused = outcome === 'diverged' || (outcome.conflicts.length > 0 && onConflict === undefined);
    return {
      after: isRefused ? model : outcome.model,
      async run(db) {
        const merging = db.branch(target).merge(source, { onConflict });
        if (!isRefused) return merging;
        const error = await merging.then(
          () => expect.unreachable('The merge went through.'),
          (thrown) => thrown,
        );
        if (outcome === 'diverged' && error.code === '55000') return;
        if (outcome === 'diverged' || !(error instanceof MergeConflictError)) throw error;
        expect(error.conflicts.map(({ table, key }) => `${table} ${key}`).sort()).toEqual(outcome.conflicts.sort());
      },
    };
  }
}
