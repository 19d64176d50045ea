/** What the examples of each page take for granted. Every page has `db`, which is empty, and the package's exports. */

export interface Setting {
  /** Runs before the page's first block, and declares names for it. */
  readonly code?: string;
  readonly files?: Record<string, string>;
  /** For the SQL blocks that have parameters. */
  readonly params?: unknown[];
}

const ACCOUNTS =
  "await db.exec('create table accounts (id integer primary key, region text, balance numeric(12, 2))');";
const ORDERS = `await db.exec(\`create table orders (id integer, total numeric(8, 2), day date, region text);
  insert into orders values (1, 120, '2024-02-29', 'north')\`);`;

export const SETTINGS: Record<string, Setting> = {
  'docs/api.md': { code: "const orders = table('orders', { id: t.integer().primaryKey() });" },
  'docs/cli.md': {
    files: { 'trips.csv': 'city\nOslo\n', 'report.sql': 'table trips', 'orders.csv': 'city,day\nOslo,03/04/2024\n' },
  },
  'docs/export.md': {
    code: `${ORDERS}
      const { PassThrough } = await import('node:stream');
      const [request, response] = [new PassThrough().end('2,5,2024-03-01,south\\n'), new PassThrough().resume()];
      const untrustedSql = 'select 1';`,
    files: { 'orders.txt': 'id;total\n3;NA\n' },
  },
  'docs/import.md': {
    code: `const accounts = table('accounts', { id: t.integer(), balance: t.integer().nullable() });
      await db.exportFile('select 1 as delay', 'flights.parquet');
      await db.exportFile("select 1 as id, 'n/a' as balance", 'accounts.tsv.gz');`,
  },
  'docs/schema.md': {
    code: `const customers = table('customers', { email: t.text() });
      const earlier = await open({ path: './shop' });
      await earlier.exec("create table users (email text not null); insert into users values ('A@example.org')");
      await earlier.close();`,
  },
  'docs/server.md': {
    code: "const db = await open({ procedures: [procedure('transfer', () => {})] });",
    params: [1, 2, 25],
  },
  'docs/sql.md': {
    code: `${ACCOUNTS}
      await db.exec(\`create table stock (item text primary key, quantity integer);
        create table outbox (ready boolean); create table archive (ready boolean)\`);`,
    params: ['tea', 5],
  },
  'docs/transactions.md': {
    code: `const orders = table('orders', { id: t.integer().primaryKey(), tax: t.integer() });
      const db = await open({ tables: [orders] });
      await db.exec('insert into orders values (7, 0); create table lines as select 7 as order_id, 100 as price');
      const taxService = { quote: async (total) => total / 4 };`,
  },
};
