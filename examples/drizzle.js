// Drizzle writes in a transaction and follows a relation, with no server. Run it with: node examples/drizzle.js
import { relations } from 'drizzle-orm';
import { integer, pgTable, serial, text } from 'drizzle-orm/pg-core';
import { open } from 'strobedb';
import { drizzle } from 'strobedb/drizzle';

const authors = pgTable('authors', { id: serial().primaryKey(), name: text().notNull() });
const books = pgTable('books', { title: text().primaryKey(), authorId: integer('author_id').notNull() });
const schema = {
  authors,
  books,
  authorRelations: relations(authors, ({ many }) => ({ books: many(books) })),
  bookRelations: relations(books, ({ one }) => ({
    author: one(authors, { fields: [books.authorId], references: [authors.id] }),
  })),
};

const db = await open();
// A project would have drizzle-kit write this, and apply it with migrate() from 'strobedb/drizzle'.
await db.exec(`
  create table authors (id serial primary key, name text not null);
  create table books (title text primary key, author_id integer not null references authors)`);
const orm = drizzle(db, { schema });

await orm.transaction(async (tx) => {
  const [{ id }] = await tx.insert(authors).values({ name: 'Austen' }).returning();
  await tx.insert(books).values(['Persuasion', 'Emma'].map((title) => ({ title, authorId: id })));
});

const author = await orm.query.authors.findFirst({
  with: { books: { columns: { title: true }, orderBy: books.title } },
});
console.log(author);
await db.close();
