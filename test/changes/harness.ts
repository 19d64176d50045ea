import { expect } from 'vitest';
import type { Database } from '../../src/index.ts';
import type { ChangeOptions, Commit } from '../../src/streams/changes.ts';

type Row = Readonly<Record<string, unknown>>;

export async function take(commits: AsyncIterator<Commit>, count: number): Promise<Commit[]> {
  const taken: Commit[] = [];
  while (taken.length < count) {
    const { done, value } = await commits.next();
    if (done) break;
    taken.push(value);
  }
  return taken;
}

export async function commitsOf(db: Database, options: ChangeOptions, count: number): Promise<Commit[]> {
  const commits = db.changes(options);
  return take(commits, count).finally(() => commits.return());
}

/** Tables with keys of one column, made from changes alone. It refuses a change that does not fit what it holds. */
export class Mirror {
  seq = 0;
  readonly #tables = new Map<string, Map<unknown, Row>>();

  /** The database's last commit must have changed a row. */
  async catchUp(db: Database): Promise<void> {
    const commits = db.changes({ after: this.seq });
    while (this.seq < db.seq) this.apply((await take(commits, 1))[0]);
    await commits.return();
  }

  apply({ seq, changes }: Commit): void {
    expect(seq).toBeGreaterThan(this.seq);
    expect(new Set(changes.map(({ table, key }) => `${table} ${key}`)).size).toBe(changes.length);
    this.seq = seq;
    for (const { table, op, key, row } of changes) {
      const rows = this.#tables.get(table) ?? new Map<unknown, Row>();
      this.#tables.set(table, rows);
      if (op === 'delete') expect(row).toStrictEqual(rows.get(key));
      else expect(rows.has(key)).toBe(op === 'update');
      if (op === 'delete') rows.delete(key);
      else rows.set(key, row);
    }
  }

  expectToHold(tables: ReadonlyMap<string, { readonly rows: ReadonlyMap<unknown, Row> }>): void {
    for (const name of new Set([...tables.keys(), ...this.#tables.keys()])) {
      const [held, wanted] = [this.#tables.get(name) ?? new Map(), tables.get(name)?.rows ?? new Map()];
      expect(held.size, name).toBe(wanted.size);
      for (const [key, row] of wanted) expect(held.get(key), name).toStrictEqual(row);
    }
  }
}
