// A web shop whose dashboard follows live queries, over server-sent events.
// Run it with: node examples/shop/server.js [--port 3000] [--guests]
import { readFile } from 'node:fs/promises';
import { createServer } from 'node:http';
import { json } from 'node:stream/consumers';
import { parseArgs } from 'node:util';
import { Declined, openStore, PANELS, placeOrder, simulateGuests } from './store.js';

const MAX_ORDER_BYTES = 1024;

const { values: flags } = parseArgs({
  options: { port: { type: 'string', default: '3000' }, guests: { type: 'boolean' } },
});
const db = await openStore();
if (flags.guests) simulateGuests(db);

function sendEvents(_request, response) {
  response.writeHead(200, { 'content-type': 'text/event-stream', 'cache-control': 'no-store' });
  for (const [name, sql] of Object.entries(PANELS)) {
    // The live query waits for this promise, so a slow browser skips results instead of piling them up.
    const send = ({ rows }) =>
      new Promise((sent) => response.write(`event: ${name}\ndata: ${JSON.stringify(rows)}\n\n`, sent));
    const subscription = db.live(sql, [], send, { decimals: 'number', intervalMs: 100 });
    response.on('close', () => subscription.close());
  }
}

function reply(response, status, body) {
  response.writeHead(status, { 'content-type': 'application/json' }).end(JSON.stringify(body));
}

async function takeOrder(request, response) {
  const { 'content-type': type, 'content-length': length } = request.headers;
  // A form on another site cannot send this type.
  if (!type?.startsWith('application/json')) throw new Declined('Send the order as JSON.');
  if (!(Number(length) <= MAX_ORDER_BYTES)) throw new Declined('The order is too long.');
  const order = await json(request).catch(() => null);
  if (order === null) throw new Declined('Send the order as JSON.');
  reply(response, 201, await db.call(placeOrder, order));
}

const sendFile = (name, type) => async (_request, response) => {
  const body = await readFile(new URL(name, import.meta.url));
  response.writeHead(200, { 'content-type': `${type}; charset=utf-8` }).end(body);
};

const ROUTES = {
  'GET /': sendFile('index.html', 'text/html'),
  'GET /page.js': sendFile('page.js', 'text/javascript'),
  'GET /style.css': sendFile('style.css', 'text/css'),
  'GET /events': sendEvents,
  'POST /orders': takeOrder,
};

const server = createServer(async (request, response) => {
  const route = ROUTES[`${request.method} ${request.url}`];
  try {
    if (route === undefined) reply(response, 404, { error: 'There is no such page.' });
    else await route(request, response);
  } catch (error) {
    // Class 22 is the database's refusal of a value.
    if (error instanceof Declined || /^22/.test(error.code)) return reply(response, 400, { error: error.message });
    console.error(error);
    response.destroy();
  }
});
server.listen(Number(flags.port), '127.0.0.1', () => {
  console.log(`The shop is open at http://127.0.0.1:${server.address().port}/`);
});
