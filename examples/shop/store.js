// The shop's data: two tables, the procedure that sells, and the queries behind the dashboard.
import { open, procedure, t, table } from 'strobedb';

const money = () => t.decimal(12, 2, { mode: 'number' });

const products = table('products', {
  id: t.integer().primaryKey().identity(),
  name: t.text(),
  price: money(),
  stock: t.integer().default(500),
});

const orders = table('orders', {
  id: t.integer().primaryKey().identity(),
  product: t.integer().references(products),
  customer: t.text(),
  quantity: t.integer(),
  total: money(),
  placed: t.timestamp().defaultNow(),
});

/** An order that the customer has to change. */
export class Declined extends Error {}

export const placeOrder = procedure('place_order', (tx, { product, customer, quantity }) => {
  if (typeof customer !== 'string' || !/^\S.{0,39}$/u.test(customer)) {
    throw new Declined('Give a name of up to 40 characters.');
  }
  if (!Number.isInteger(quantity) || quantity < 1) throw new Declined('Order at least one.');
  const item = Number.isInteger(product) ? tx.table(products).ref(product) : undefined;
  if (item === undefined) throw new Declined('There is no such product.');
  if (item.stock < quantity) throw new Declined(`${item.name}: only ${item.stock} left.`);
  item.stock -= quantity;
  return tx.table(orders).insert({ product, customer, quantity, total: item.price * quantity });
});

export const PANELS = {
  products: 'select id, name, price, stock from products order by id',
  totals: `
    select count(*) as orders, coalesce(sum(total), 0) as revenue, coalesce(avg(total), 0) as average,
      count(distinct customer) as customers
    from orders`,
  timeline: `
    select date_trunc('second', placed) as second, sum(total) as revenue
    from orders group by 1 order by 1 desc limit 40`,
  bestSellers: `
    select name, sum(total) as revenue
    from orders join products on products.id = product group by name order by revenue desc, name`,
  latest: `
    select customer, name, quantity, total
    from orders join products on products.id = product order by orders.id desc limit 6`,
};

export async function openStore() {
  const db = await open({ tables: [products, orders] });
  await db.insertMany(products, [
    { name: 'Assam', price: 6.5 },
    { name: 'Sencha', price: 9 },
    { name: 'Oolong', price: 12.5 },
    { name: 'Rooibos', price: 5 },
    { name: 'Matcha', price: 21 },
    { name: 'Teapot', price: 34 },
  ]);
  return db;
}

/** Made-up orders, so that the dashboard has something to show. */
export function simulateGuests(db) {
  const upTo = (limit) => 1 + Math.floor(Math.random() * limit);
  const order = () => ({ product: upTo(upTo(6)), customer: `Guest ${upTo(200)}`, quantity: upTo(3) });
  const visit = (tx) => {
    tx.query('update products set stock = stock + 500 where stock < 10');
    tx.call(placeOrder, order());
  };
  setInterval(() => Math.random() < 0.5 && db.call(visit), 50);
}
