/** Programs that tests run in another process or thread: `child.js PROGRAM OPTIONS`. None closes its database. */

import { readdirSync, statSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { parentPort } from 'node:worker_threads';
import { open } from '../../dist/src/index.js';

const [program, json] = process.argv.slice(2);
const options = JSON.parse(json);

/** Returns once the line has left. Node makes the pipe non-blocking, so a full one refuses it until the test reads. */
function print(value) {
  if (parentPort) return parentPort.postMessage(value);
  for (;;) {
    try {
      return writeSync(1, `${value}\n`);
    } catch (error) {
      if (error.code !== 'EAGAIN') throw error;
    }
  }
}

const SCHEMA = `
  create table if not exists counter (id integer primary key, last integer);
  create table if not exists recent (id integer primary key, note text)`;

/** After commit n the counter is n, and `recent` has the rows from n - 49 to n. */
function step(tx) {
  const id = (tx.table('counter').get(1)?.last ?? 0) + 1;
  tx.table('recent').insert({ id, note: `${id} `.repeat(id % 97) });
  tx.table('recent').delete(id - 50);
  tx.table('counter').upsert({ id: 1, last: id });
  return id;
}

function logBytes() {
  const logs = readdirSync(options.path).filter((name) => name.endsWith('.log'));
  return logs.reduce(
    (sum, name) => sum + (statSync(join(options.path, name), { throwIfNoEntry: false })?.size ?? 0),
    0,
  );
}

function commit(db, count) {
  for (let done = 0; done < count; done++) db.callSync(step);
}

const PROGRAMS = {
  idle: () => print('opened'),
  /** Prints each commit that has been acknowledged. */
  async load(db) {
    const caller = async () => {
      for (;;) {
        const id = await db.call(step);
        if (options.durability === 'async' && id % 20 !== 0) continue;
        if (options.durability === 'async') await db.flush();
        print(id);
      }
    };
    await Promise.all(Array.from({ length: 8 }, caller));
  },
  oneMore: (db) => db.query("insert into recent values (5, 'note 5')"),
  end: (db) => commit(db, 500),
  exit(db) {
    commit(db, 500);
    process.exit();
  },
  exitInProcedure(db) {
    commit(db, 500);
    db.callSync((tx) => process.exit(step(tx) && 0));
  },
  exitInCheckpoint(db) {
    commit(db, 500);
    db.checkpoint();
    process.exit();
  },
  commitAtExit(db) {
    commit(db, 400);
    process.on('exit', () => commit(db, 100));
    process.exit();
  },
  /** Goes on until the log has been trimmed several times, and prints the number of commits. */
  neverYield(db) {
    let [count, trims, before] = [0, 0, 0];
    while (trims < 3 || count < 60_000) {
      commit(db, 1000);
      count += 1000;
      const now = logBytes();
      if (now < before) trims++;
      if (now > 2 ** 30) throw new Error('The log is not being trimmed.');
      before = now;
    }
    print(count);
  },
};

const db = await open({ workers: 1, ...options }).catch((error) => void print(error.code));
if (db !== undefined) {
  if (!['idle', 'oneMore'].includes(program)) await db.exec(SCHEMA);
  await PROGRAMS[program](db);
}
