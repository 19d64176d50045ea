import { open, procedure, type RowOf, StrobeError, t, table } from 'strobedb';

const accounts = table('accounts', { id: t.integer().primaryKey(), owner: t.text().nullable() });
const ownerOf = procedure('ownerOf', (tx, id: number) => tx.table(accounts).get(id)?.owner);

async function main(): Promise<void> {
  await using db = await open({ tables: [accounts] });
  const row: RowOf<typeof accounts> = { id: 1, owner: 'north' };
  await db.insertMany(accounts, [row]);
  const owner: string | null | undefined = await db.call(ownerOf, 1);
  // @ts-expect-error: the key is a number, which shows that the types have not turned into `any`.
  const refusal = await db.call(ownerOf, {}).catch((error) => error instanceof StrobeError);
  console.log(owner, refusal);
}

main();
