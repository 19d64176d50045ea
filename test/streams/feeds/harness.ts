import { EventEmitter, on } from 'node:events';
import { type Branch, type OpenOptions, t, table } from '../../../src/index.ts';
import { openForTest } from '../../durability/harness.ts';

export const events = table('events', { id: t.integer().primaryKey(), note: t.text().nullable() });
export const people = table('people', { id: t.integer().primaryKey(), name: t.text() });

/** With this, a batch that is not full commits only if someone asks. */
export const NO_TIMER = { batchMs: Infinity };
export const FRESH = { fresh: true };

export function openWithTables(options: OpenOptions = {}) {
  return openForTest({ tables: [events, people], ...options });
}

export function range(from: number, to: number): number[] {
  return Array.from({ length: to - from }, (_, at) => from + at);
}

export function records(from: number, to: number): { id: number }[] {
  return range(from, to).map((id) => ({ id }));
}

export async function idsOf(db: Branch, options = {}): Promise<unknown[]> {
  return (await db.query('select id from events order by id', [], options)).rows.map(({ id }) => id);
}

/** A source that gives what is sent to it, and otherwise waits. */
export function channel<Item>() {
  const emitter = new EventEmitter();
  const sent = on(emitter, 'record');
  async function* source(): AsyncGenerator<Item> {
    for await (const [record] of sent) yield record;
  }
  return { source: source(), send: (record: Item) => void emitter.emit('record', record) };
}
