import { join } from 'node:path';
import { and, arrayContains, count, desc, eq, gt, ilike, inArray, max, relations, sql, sum } from 'drizzle-orm';
import * as pg from 'drizzle-orm/pg-core';
import { drizzle as onPglite } from 'drizzle-orm/pglite';
import { expect, test } from 'vitest';
import { drizzle, migrate } from '../../src/adapters/drizzle.ts';
import { folderWith } from '../cli/harness.ts';
import { emptyPeer } from '../server/peer.ts';
import { codeOf, opened } from './harness.ts';

const users = pg.pgTable('users', {
  id: pg.integer().primaryKey().generatedAlwaysAsIdentity(),
  name: pg.varchar({ length: 20 }).notNull().unique(),
  karma: pg.integer().notNull().default(0),
});
const posts = pg.pgTable('posts', {
  id: pg.serial().primaryKey(),
  authorId: pg.integer().references(() => users.id),
  title: pg.text(),
});

const COLUMNS = {
  boolean: [pg.boolean(), false],
  smallint: [pg.smallint(), -32768],
  bigNumber: [pg.bigint({ mode: 'number' }), 2 ** 40],
  bigint: [pg.bigint({ mode: 'bigint' }), 9007199254740993n],
  real: [pg.real(), 4.7],
  double: [pg.doublePrecision(), 0.1],
  numeric: [pg.numeric({ precision: 30, scale: 4 }), '12345678901234567890.5000'],
  numericNumber: [pg.numeric({ precision: 6, scale: 2, mode: 'number' }), 12.25],
  numericBigint: [pg.numeric({ precision: 30, scale: 0, mode: 'bigint' }), 10n ** 25n],
  text: [pg.text(), "'; -- \\ 😀"],
  char: [pg.char({ length: 2 }), 'ab'],
  uuid: [pg.uuid(), 'a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11'],
  date: [pg.date(), '2024-02-29'],
  dateObject: [pg.date({ mode: 'date' }), new Date('2024-02-29')],
  time: [pg.time(), '23:59:58.5'],
  timestamp: [pg.timestamp({ precision: 3 }), new Date('2024-02-29T01:02:03.456Z')],
  timestampText: [pg.timestamp({ mode: 'string' }), '2024-02-29 01:02:03.000004'],
  zoned: [pg.timestamp({ withTimezone: true }), new Date('1969-12-31T23:59:59.999Z')],
  zonedText: [pg.timestamp({ withTimezone: true, mode: 'string' }), '2024-02-29 01:02:03+05'],
  json: [pg.json(), [1, { a: null }]],
  jsonb: [pg.jsonb(), { a: 'b' }],
  jsonString: [pg.jsonb(), 'a string'],
  texts: [pg.text().array(), ['a,b', '"', 'NULL']],
  integers: [pg.integer().array(), [1, 2]],
  moments: [pg.timestamp({ withTimezone: true }).array(), [new Date(0)]],
};
const each = (at: number) => Object.fromEntries(Object.entries(COLUMNS).map(([name, pair]) => [name, pair[at]]));
const every = pg.pgTable('every', { userId: pg.integer(), ...each(0) });

const schema = {
  users,
  posts,
  every,
  ofUsers: relations(users, ({ many }) => ({ posts: many(posts), every: many(every) })),
  ofPosts: relations(posts, ({ one }) => ({
    author: one(users, { fields: [posts.authorId], references: [users.id] }),
  })),
  ofEvery: relations(every, ({ one }) => ({ user: one(users, { fields: [every.userId], references: [users.id] }) })),
};

/** As drizzle-kit writes them. */
const TABLES = `CREATE TABLE "users" (
	"id" integer PRIMARY KEY GENERATED ALWAYS AS IDENTITY (sequence name "users_id_seq" INCREMENT BY 1 MINVALUE 1 MAXVALUE 2147483647 START WITH 1 CACHE 1),
	"name" varchar(20) NOT NULL,
	"karma" integer DEFAULT 0 NOT NULL,
	CONSTRAINT "users_name_unique" UNIQUE("name")
);
--> statement-breakpoint
CREATE TABLE "posts" ("id" serial PRIMARY KEY NOT NULL, "authorId" integer, "title" text);
--> statement-breakpoint
ALTER TABLE "posts" ADD CONSTRAINT "posts_authorId_users_id_fk" FOREIGN KEY ("authorId") REFERENCES "public"."users"("id") ON DELETE no action ON UPDATE no action;--> statement-breakpoint
CREATE INDEX "posts_title_index" ON "posts" USING btree ("title" DESC NULLS LAST);`;
const EVERY = `create table every (${pg.getTableConfig(every).columns.map((column) => `"${column.name}" ${column.getSQLType()}`)})`;

async function filled(client, connect = drizzle, config = {}) {
  await client.exec(TABLES + EVERY);
  const orm = connect(client, { schema, ...config });
  await orm.insert(users).values([{ name: 'Ada', karma: 5 }, { name: "O'Neil" }, { name: 'Cy', karma: 2 }]);
  await orm.insert(posts).values([1, 1, 3, null].map((authorId, at) => ({ authorId, title: `Post ${at}` })));
  return orm;
}

const names = (orm) => orm.select({ name: users.name }).from(users).orderBy(users.id);
const add = (orm, name) => orm.insert(users).values({ name });
const praise = (orm, id) =>
  orm
    .update(users)
    .set({ karma: sql`${users.karma} + 1` })
    .where(eq(users.id, id));

const SCENARIOS = {
  'writes and upserts': async (orm) => [
    await add(orm, 'Di').returning(),
    await praise(orm, 1).returning({ karma: users.karma }),
    await add(orm, 'Ada').onConflictDoNothing().returning(),
    await add(orm, 'Cy')
      .onConflictDoUpdate({ target: users.name, set: { karma: sql`excluded.karma - 1` } })
      .returning(),
    await orm
      .update(posts)
      .set({ title: users.name })
      .from(users)
      .where(and(eq(users.id, posts.authorId), eq(users.id, 3)))
      .returning(),
    await orm
      .delete(posts)
      .where(inArray(posts.id, [2, 99]))
      .returning(),
  ],
  'joins, groups, subqueries and prepared statements': async (orm) => {
    const totals = orm.$with('totals').as(
      orm
        .select({ id: posts.authorId, n: count().as('n') })
        .from(posts)
        .groupBy(posts.authorId),
    );
    const page = orm
      .select()
      .from(users)
      .where(gt(users.karma, sql.placeholder('least')))
      .orderBy(users.id)
      .limit(sql.placeholder('rows'))
      .prepare('page');
    return [
      await orm.select().from(users).fullJoin(posts, eq(posts.authorId, users.id)).orderBy(users.id, posts.id),
      await orm
        .with(totals)
        .select({ name: users.name, n: totals.n })
        .from(users)
        .innerJoin(totals, eq(totals.id, users.id))
        .orderBy(desc(totals.n)),
      await orm.select({ sum: sum(users.karma), max: max(users.name), rows: count() }).from(users),
      await orm
        .selectDistinctOn([posts.authorId])
        .from(posts)
        .where(ilike(posts.title, 'post%'))
        .orderBy(posts.authorId, posts.id),
      await pg
        .union(orm.select({ id: users.id }).from(users), orm.select({ id: posts.id }).from(posts))
        .orderBy(sql`id`),
      await orm.$count(posts, eq(posts.authorId, 1)),
      await page.execute({ least: 0, rows: 1 }),
      await page.execute({ least: -1, rows: 5 }),
      (await orm.execute(sql`select name from ${users} where id = ${2}`)).rows,
    ];
  },
  'relational queries': async (orm) => [
    await orm.query.users.findMany({
      orderBy: users.id,
      extras: { loud: sql`upper(${users.name})`.as('loud') },
      with: { posts: { orderBy: desc(posts.id), limit: 1, with: { author: { columns: { name: true } } } } },
    }),
    await orm.query.posts.findMany({ orderBy: posts.id, offset: 2, with: { author: true } }),
    await orm.query.users.findFirst({ where: eq(users.id, 99) }),
  ],
  'a value and a NULL of every type': async (orm) => [
    await orm
      .insert(every)
      .values([{ userId: 1, ...each(1) }, { userId: 2 }])
      .returning(),
    await orm.select().from(every).orderBy(every.userId),
    await orm.query.users.findMany({ orderBy: users.id, with: { every: true } }),
    await orm.$count(
      every,
      and(arrayContains(every.integers, [2]), eq(every.real, 4.7), gt(every.timestamp, new Date(0))),
    ),
  ],
  errors: async (orm) => [
    await codeOf(add(orm, 'Ada')),
    await codeOf(add(orm, null)),
    await codeOf(orm.delete(users)),
    await codeOf(orm.execute(sql`select * from nobody`)),
  ],
  'transactions, nested ones and rollbacks': async (orm) => [
    await orm.transaction(async (tx) => {
      await add(tx, 'Di');
      const failure = await codeOf(
        tx.transaction(async (inner) => {
          await inner.transaction((innermost) => add(innermost, 'Ed'));
          await add(inner, 'Ed');
        }),
      );
      await tx.transaction((inner) => add(inner, 'Flo'));
      return [failure, await tx.query.users.findMany({ columns: { name: true }, orderBy: users.id })];
    }),
    await codeOf(orm.transaction((tx) => add(tx, 'Gus').then(() => tx.rollback()))),
    await codeOf(orm.transaction((tx) => add(tx, 'Hal'), { accessMode: 'read only' })),
    await orm.transaction((tx) => tx.select().from(users).where(eq(users.id, 1)).for('update'), {
      isolationLevel: 'repeatable read',
    }),
    await names(orm),
  ],
};

test.each(Object.entries(SCENARIOS))('Drizzle gives the same as on PostgreSQL for %s', async (_, scenario) => {
  const expected = await scenario(await filled(await emptyPeer(), onPglite));
  expect(await scenario(await filled(await opened()))).toEqual(expected);
});

test('a write without returning gives its count, and is logged', async () => {
  const logged = [];
  const orm = await filled(await opened(), drizzle, { logger: { logQuery: (text) => logged.push(text) } });
  expect(await orm.transaction((tx) => tx.delete(posts))).toMatchObject({ rowCount: 4, rows: [] });
  expect(logged.at(-1)).toBe('delete from "posts"');
});

test('a conflict runs a transaction again, unless retries is 0', async () => {
  const db = await opened();
  const race = (orm) => Promise.all([1, 2, 3].map(() => codeOf(orm.transaction((tx) => praise(tx, 2)))));
  expect(await race(await filled(db))).toEqual(['no error', 'no error', 'no error']);
  expect(await race(drizzle(db, { retries: 0 }))).toEqual(['no error', '40001', '40001']);
  expect((await db.query('select karma from users where id = 2')).rows).toEqual([{ karma: 4 }]);
});

test('nested transactions may not overlap, as the rollback of one would undo the other', async () => {
  const orm = await filled(await opened());
  const outcomes = await orm.transaction((tx) =>
    Promise.all(['Di', 'Ed'].map((name) => codeOf(tx.transaction((inner) => add(inner, name))))),
  );
  expect([outcomes, (await names(orm)).at(-1)]).toEqual([['no error', '25001'], { name: 'Di' }]);
});

test('a read-only transaction keeps one moment, and then lets it go', async () => {
  const db = await opened();
  const orm = await filled(db);
  const counts = await orm.transaction(
    async (tx) => [await tx.$count(posts), (await orm.delete(posts)).rowCount, await tx.$count(posts)],
    { accessMode: 'read only' },
  );
  expect([counts, db.stats().snapshots.open]).toEqual([[4, 4, 4], 0]);
});

test('a mistaken option or mode is refused', async () => {
  const db = await opened();
  expect(() => drizzle(db, { shema: schema })).toThrow(/schema/);
  expect(await codeOf(drizzle(db).transaction(async () => {}, { isolationLevel: 'serialisable' }))).toBe('22023');
  expect(await codeOf(drizzle(db).transaction(async () => {}, { accessMode: 'readonly' }))).toBe('22023');
});

test('migrations run once, and all together or not at all', async () => {
  const folderOf = (...scripts: string[]) => {
    const entries = scripts.map((_, idx) => ({ idx, when: 1e12 + idx, tag: `000${idx}_step`, breakpoints: true }));
    const files = Object.fromEntries(entries.map(({ tag, idx }) => [`${tag}.sql`, scripts[idx]]));
    return { migrationsFolder: folderWith({ ...files, [join('meta', '_journal.json')]: JSON.stringify({ entries }) }) };
  };
  const orm = drizzle(await opened());
  const seed = "insert into users (name) values ('Ada')";
  await migrate(orm, folderOf(TABLES));
  await expect(migrate(orm, folderOf(TABLES, seed, 'drop table nobody'))).rejects.toThrow(/0002.*nobody/);
  expect(await names(orm)).toEqual([]);
  await Promise.all([migrate(orm, folderOf(TABLES, seed)), migrate(orm, folderOf(TABLES, seed))]);
  expect(await names(orm)).toEqual([{ name: 'Ada' }]);
});
