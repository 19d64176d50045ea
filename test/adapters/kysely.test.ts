import { type Dialect, Kysely, type Migration, Migrator, PostgresDialect, sql } from 'kysely';
import { jsonArrayFrom, jsonBuildObject, jsonObjectFrom } from 'kysely/helpers/postgres';
import { describe, expect, test } from 'vitest';
import { StrobeDialect } from '../../src/adapters/kysely.ts';
import { emptyPeer } from '../server/peer.ts';
import { codeOf, opened } from './harness.ts';

/** Kysely's own dialect, on a pool whose one client is PGlite. */
async function postgresDialect(): Promise<Dialect> {
  const postgres = await emptyPeer();
  const query = async (text: string, params: unknown[]) => {
    const { rows, affectedRows } = await postgres.query(text, params, { parsers: { 1082: String } });
    return { rows, rowCount: affectedRows, command: text.split(' ')[0].toUpperCase() };
  };
  return new PostgresDialect({ pool: { connect: async () => ({ query, release() {} }), async end() {} } });
}

async function withPets(dialect: Dialect) {
  const k = new Kysely({ dialect });
  await k.schema
    .createTable('person')
    .addColumn('id', 'serial', (column) => column.primaryKey())
    .addColumn('name', 'varchar(20)', (column) => column.notNull().unique())
    .addColumn('age', 'integer', (column) => column.defaultTo(0).check(sql`age >= 0`))
    .execute();
  await k.schema
    .createTable('pet')
    .addColumn('id', 'integer', (column) => column.generatedAlwaysAsIdentity().primaryKey())
    .addColumn('owner', 'integer', (column) => column.references('person.id').onDelete('cascade').notNull())
    .addColumn('name', 'text')
    .execute();
  await k.schema.createIndex('pet_owner').on('pet').column('owner').execute();
  const people = [{ name: 'Ada', age: 36 }, { name: "O'Neil" }, { name: 'Cy', age: 7 }];
  await k.insertInto('person').values(people).execute();
  const pets = ['Rex', 'Tom', 'Bo'].map((name, at) => ({ name, owner: at < 2 ? 1 : 3 }));
  await k.insertInto('pet').values(pets).execute();
  return k;
}

const names = (k) => k.selectFrom('person').select('name').orderBy('id').execute();
const add = (k, name) => k.insertInto('person').values({ name }).execute();
const birthday = (k, id) => k.updateTable('person').set({ age: sql`age + 1` }).where('id', '=', id).execute();

const VALUES = {
  boolean: true,
  smallint: -32768,
  integer: 2147483647,
  bigint: 9007199254740993n,
  real: 4.5,
  'double precision': 0.1,
  'numeric(20, 4)': '1234567890123456.7890',
  text: "'; -- \\ 😀",
  'varchar(3)': 'abc',
  date: '2024-02-29',
  time: '23:59:58.5',
  timestamptz: new Date('2024-02-29T01:02:03.456Z'),
  uuid: 'a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11',
  jsonb: { a: [1, null, 'b'] },
  json: JSON.stringify([{ a: 1 }]),
  bytea: Uint8Array.of(0, 255),
  'text[]': ['a,b', '"', null],
  'integer[]': [],
};

const SCENARIOS = {
  'writes, with their counts and what they return': async (k) => [
    await k.insertInto('person').values({ name: 'Di' }).returningAll().executeTakeFirstOrThrow(),
    await k.updateTable('person').set({ age: 1 }).where('age', '=', 0).executeTakeFirst(),
    await k
      .updateTable('pet')
      .from('person')
      .set({ name: sql.ref('person.name') })
      .whereRef('owner', '=', 'person.id')
      .execute(),
    await k
      .insertInto('pet')
      .columns(['owner', 'name'])
      .expression(k.selectFrom('person').select(['id', 'name']).orderBy('id'))
      .execute(),
    await k.deleteFrom('person').where('id', 'in', [1, 99]).returning('name as gone').execute(),
    await k.deleteFrom('pet').where('owner', '=', 99).execute(),
    await sql`update person set age = ${5}`.execute(k),
    await k.selectFrom('pet').selectAll().orderBy('id').execute(),
  ],
  upserts: async (k) => {
    const insert = k.insertInto('person').values([
      { name: 'Ada', age: 1 },
      { name: 'Cy', age: 2 },
    ]);
    const sum = (eb) => ({ age: eb('person.age', '+', eb.ref('excluded.age')) });
    return [
      await insert.onConflict((on) => on.doNothing()).execute(),
      await insert
        .onConflict((on) => on.column('name').doUpdateSet(sum))
        .returningAll()
        .execute(),
      await insert
        .onConflict((on) => on.constraint('person_name_key').doUpdateSet(sum).where('person.age', '<', 18))
        .execute(),
    ];
  },
  'joins, groups, windows and WITH': async (k) => [
    await k
      .selectFrom('person')
      .leftJoin('pet', 'pet.owner', 'person.id')
      .select(({ fn }) => ['person.name', fn.count('pet.id').as('pets'), fn.countAll().over().as('people')])
      .groupBy('person.id')
      .having(({ fn }) => fn.countAll(), '>', 0)
      .orderBy('pets', 'desc')
      .limit(2)
      .offset(1)
      .execute(),
    await k
      .with('young', (q) => q.selectFrom('person').select('id').where('age', '<', 10))
      .selectFrom('pet')
      .select((eb) => ['name', eb.case().when('id', '>', 2).then('new').else('old').end().as('kind')])
      .where((eb) => eb.exists(eb.selectFrom('young').selectAll().whereRef('young.id', '=', 'owner')))
      .execute(),
    await k
      .selectFrom('person')
      .select('id')
      .where('name', '=', (eb) => eb.fn.any(eb.val(['Cy', 'x'])))
      .execute(),
  ],
  'relations as JSON': (k) =>
    k
      .selectFrom('person')
      .select((eb) => {
        const pets = eb.selectFrom('pet').select(['id', 'name']).whereRef('owner', '=', 'person.id').orderBy('id');
        const about = jsonBuildObject({ name: eb.ref('name'), age: eb.ref('age') });
        return [jsonArrayFrom(pets).as('pets'), jsonObjectFrom(pets.limit(1)).as('first'), about.as('about')];
      })
      .orderBy('id')
      .execute(),
  'a value and a NULL of every type': async (k) => {
    const addColumn = (table, type) => table.addColumn(type, sql.raw(type));
    await Object.keys(VALUES).reduce(addColumn, k.schema.createTable('every')).execute();
    return [
      await k.insertInto('every').values(VALUES).returningAll().execute(),
      await k.insertInto('every').defaultValues().returningAll().execute(),
      await k.selectFrom('every').selectAll().orderBy('integer').execute(),
    ];
  },
  errors: async (k) => [
    await codeOf(add(k, 'Ada')),
    await codeOf(add(k, null)),
    await codeOf(add(k, 'x'.repeat(21))),
    await codeOf(k.insertInto('pet').values({ owner: 99 }).execute()),
    await codeOf(k.updateTable('person').set({ age: -1 }).execute()),
    await codeOf(k.selectFrom('nobody').selectAll().execute()),
    await codeOf(k.selectFrom('pet').select('nothing').execute()),
    await codeOf(sql`selec 1`.execute(k)),
  ],
  'transactions that commit, throw and are read-only': async (k) => [
    await k.transaction().execute((tx) => add(tx, 'Di').then(() => names(tx))),
    await codeOf(k.transaction().execute((tx) => add(tx, 'Ed').then(() => add(tx, 'Ada')))),
    await codeOf(
      k
        .transaction()
        .setAccessMode('read only')
        .execute((tx) => add(tx, 'Flo')),
    ),
    await k.transaction().execute(async () => 'no statement'),
    await k.transaction().execute((tx) => tx.selectFrom('pet').selectAll().where('id', '=', 1).forUpdate().execute()),
    await names(k),
  ],
  savepoints: async (k) => {
    const tx = await k.startTransaction().execute();
    await add(tx, 'Di');
    const saved = await tx.savepoint('a "name"').execute();
    await add(saved, 'Ed');
    const failure = await codeOf(add(saved, 'Ed'));
    await saved.rollbackToSavepoint('a "name"').execute();
    await add(saved, 'Flo');
    await saved.releaseSavepoint('a "name"').execute();
    await tx.commit().execute();
    return [failure, await names(k)];
  },
  'schema changes, as introspection shows them': async (k) => {
    await k.schema
      .alterTable('pet')
      .addColumn('born', 'timestamptz', (column) => column.defaultTo(sql`now()`))
      .execute();
    await k.schema.alterTable('pet').renameColumn('name', 'called').execute();
    await k.schema
      .alterTable('person')
      .alterColumn('age', (column) => column.setDataType('bigint'))
      .execute();
    await k.schema
      .createView('adult')
      .as(k.selectFrom('person').selectAll().where('age', '>', 17))
      .execute();
    const schemas = await k.introspection.getSchemas();
    return [await k.introspection.getTables(), schemas.filter(({ name }) => name === 'public')];
  },
};

test.each(Object.entries(SCENARIOS))('Kysely gives the same as on PostgreSQL for %s', async (_, scenario) => {
  const expected = await scenario(await withPets(await postgresDialect()));
  expect(await scenario(await withPets(new StrobeDialect(await opened())))).toEqual(expected);
});

test.each([
  [undefined, '40001'],
  ['serializable', '40001'],
  ['repeatable read', 'no error'],
  ['read committed', 'no error'],
])('write skew at the isolation level %s ends in %s', async (level, code) => {
  const k = await withPets(new StrobeDialect(await opened()));
  const start = () => (level ? k.startTransaction().setIsolationLevel(level) : k.startTransaction()).execute();
  const both = [await start(), await start()];
  for (const [at, tx] of both.entries()) {
    await tx.selectFrom('person').select('age').execute();
    await birthday(tx, at + 1);
  }
  await both[0].commit().execute();
  expect(await codeOf(both[1].commit().execute())).toBe(code);
});

test('a transaction that loses a conflict fails, is not run again, and holds nothing', async () => {
  const db = await opened();
  const k = await withPets(new StrobeDialect(db));
  let runs = 0;
  const losing = k.transaction().execute(async (tx) => {
    runs++;
    await birthday(tx, 1);
    await birthday(k, 1);
  });
  expect([await codeOf(losing), runs, db.stats().transactions.open]).toEqual(['40001', 1, []]);
  expect((await db.query('select age from person where id = 1')).rows).toEqual([{ age: 37 }]);
});

test('inside db.transaction, Kysely shares its writes and its retries', async () => {
  const db = await opened();
  await withPets(new StrobeDialect(db));
  const grow = () =>
    db.transaction(async (tx) => {
      const k = new Kysely({ dialect: new StrobeDialect(tx) });
      await birthday(k, 1);
      await codeOf(k.transaction().execute((inner) => birthday(inner, 1).then(() => add(inner, 'Ada'))));
      return tx.table('person').get(1).age;
    });
  expect((await Promise.all([grow(), grow(), grow()])).sort()).toEqual([37, 38, 39]);
});

test('on a snapshot, Kysely sees the rows and the schema of that moment', async () => {
  const db = await opened();
  const before = await names(await withPets(new StrobeDialect(db)));
  const past = new Kysely({ dialect: new StrobeDialect(db.snapshot()) });
  await db.exec('drop table pet; delete from person');
  expect(await names(past)).toEqual(before);
  expect((await past.introspection.getTables()).map(({ name }) => name)).toEqual(['person', 'pet']);
  expect(await codeOf(add(past, 'Di'))).toBe('25006');
});

test('a stream gives every row, sees its transaction, and lets go when it is left', async () => {
  const db = await opened();
  await db.query('create table big as select n from generate_series(1, 20000) as s (n)');
  const k = new Kysely({ dialect: new StrobeDialect(db) });
  const total = async (query) => {
    let sum = 0;
    for await (const { n } of query.stream(64)) sum += n;
    return sum;
  };
  expect(await total(k.selectFrom('big').selectAll())).toBe(200_010_000);
  await k.transaction().execute(async (tx) => {
    expect(await total(tx.deleteFrom('big').where('n', '<=', 100).returningAll())).toBe(5050);
    expect(await total(tx.selectFrom('big').selectAll())).toBe(200_010_000 - 5050);
  });
  expect(await total(k.deleteFrom('big').where('n', '=', 101).returningAll())).toBe(101);
  for await (const _ of k.selectFrom('big').selectAll().stream()) break;
  expect(db.stats().snapshots.open).toBe(0);
});

test('destroy leaves the database open, and anything but a database is refused', async () => {
  const db = await opened();
  await (await withPets(new StrobeDialect(db))).destroy();
  expect((await db.query('select count(*) from pet')).rows).toEqual([{ count: 3 }]);
  expect(() => new StrobeDialect(Promise.resolve(db))).toThrow(/await open\(\)/);
});

describe('migrations', () => {
  const MIGRATIONS: Record<string, Migration> = {
    a_create: {
      up: (k) =>
        k.schema
          .createTable('note')
          .addColumn('id', 'uuid', (column) => column.primaryKey().defaultTo(sql`gen_random_uuid()`))
          .addColumn('at', 'timestamptz', (column) => column.defaultTo(sql`now()`))
          .execute(),
      down: (k) => k.schema.dropTable('note').execute(),
    },
    b_fill: {
      up: async (k) =>
        void (await sql`alter table note add body text; insert into note (body) values (';')`.execute(k)),
      down: (k) => k.schema.alterTable('note').dropColumn('body').execute(),
    },
  };
  const migrator = (db, migrations = MIGRATIONS) =>
    new Migrator({
      db: new Kysely({ dialect: new StrobeDialect(db) }),
      provider: { getMigrations: async () => migrations },
    });
  const outcome = ({ error, results }) => error ?? results.map(({ migrationName }) => migrationName);

  test('run once, however many migrators start together, and can be taken back', async () => {
    const db = await opened();
    const runs = await Promise.all([1, 2, 3].map(() => migrator(db).migrateToLatest()));
    expect(runs.flatMap(outcome)).toEqual(['a_create', 'b_fill']);
    expect((await db.query('select body from note')).rows).toEqual([{ body: ';' }]);
    expect(outcome(await migrator(db).migrateDown())).toEqual(['b_fill']);
    expect(await codeOf(db.query('select body from note'))).toBe('42703');
  });

  test('are all undone if one fails, and run next time', async () => {
    const db = await opened();
    const failing = { ...MIGRATIONS, c_fail: { up: (k) => sql`select 1 / 0`.execute(k) } };
    expect(outcome(await migrator(db, failing).migrateToLatest())).toMatchObject({ code: '22012' });
    expect(await codeOf(db.query('select * from note'))).toBe('42P01');
    expect(outcome(await migrator(db).migrateToLatest())).toEqual(['a_create', 'b_fill']);
  });
});
