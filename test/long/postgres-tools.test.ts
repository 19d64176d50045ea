import { execFile } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { folderWith } from '../cli/harness.ts';
import { HOST, served } from '../server/harness.ts';

async function runTool(tool: string, port: number, args: string[]): Promise<string> {
  const env = { PATH: process.env.PATH, PGHOST: HOST, PGPORT: String(port), PGUSER: 'ada', PGCLIENTENCODING: 'UTF8' };
  return (await promisify(execFile)(tool, args, { env })).stdout;
}

test('psql lists and describes tables, and copies files', async () => {
  const { db, port } = await served();
  await db.exec(`create table owners (id serial primary key, name varchar(20) not null unique, age int default 3 check (age >= 0));
    create table pets (owner int references owners on delete cascade); create view adults as select name from owners`);
  const folder = folderWith({ 'in.csv': '1,"Lovelace, Ada",36\n' });
  const psql = (command: string) => runTool('psql', port, ['-X', '-v', 'ON_ERROR_STOP=1', '-c', command]);
  expect(await psql('\\dt')).toMatch(
    /public \| owners \| table \| strobedb\n public \| pets +\| table \| strobedb\n\(2 rows\)/,
  );
  expect(await psql('\\dt+')).toMatch(/owners .* \d+ (bytes|kB)/);
  const owners = await psql('\\d owners');
  for (const part of [
    /id +\| integer +\| +\| not null \| nextval\('owners_id_seq'::regclass\)/,
    /name +\| character varying\(20\) \| +\| not null/,
    /age +\| integer +\| +\| +\| 3/,
    /"owners_pkey" PRIMARY KEY, btree \(id\)/,
    /"owners_age_check" CHECK \(age >= 0\)/,
    /TABLE "pets" CONSTRAINT "pets_owner_fkey" FOREIGN KEY \(owner\) REFERENCES owners\(id\) ON DELETE CASCADE/,
  ])
    expect(owners).toMatch(part);
  expect(await psql('\\d pets')).toContain('Foreign-key constraints:');
  expect(await psql('\\d adults')).toContain('View "public.adults"');
  expect(await psql('\\di')).toContain('owners_name_key');
  expect(await psql(`\\copy owners from '${folder}/in.csv' csv`)).toBe('COPY 1\n');
  await psql(`\\copy owners to '${folder}/out.csv' csv`);
  expect(readFileSync(join(folder, 'out.csv'), 'utf8')).toBe('1,"Lovelace, Ada",36\n');
});

const BOOKS = `select (select sum(abalance) from pgbench_accounts) as accounts, (select sum(tbalance) from pgbench_tellers) as tellers,
  (select sum(bbalance) from pgbench_branches) as branches, sum(delta) as history, count(*) from pgbench_history`;

test('pgbench balances its books in each mode', async () => {
  const { db, port } = await served();
  await runTool('pgbench', port, ['-i']);
  for (const [at, mode] of ['simple', 'extended', 'prepared'].entries()) {
    // Without -n it empties the history first.
    const args = `-M ${mode} -c 4 -t 50 --max-tries 1000${at > 0 ? ' -n' : ''}`;
    expect(await runTool('pgbench', port, args.split(' '))).toContain('actually processed: 200/200');
    const [{ history, ...books }] = (await db.query(BOOKS)).rows;
    expect(books).toEqual({ accounts: history, tellers: history, branches: history, count: 200 * (at + 1) });
  }
});
