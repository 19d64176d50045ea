import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { get } from 'node:http';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { expect, onTestFinished, test } from 'vitest';
import { ROOT } from '../../cli/harness.ts';
import { eventually } from './harness.ts';

async function startShop(): Promise<string> {
  const args = [join(ROOT, 'examples/shop/server.js'), '--port', '0'];
  const shop = spawn(process.execPath, args, { stdio: ['ignore', 'pipe', 'inherit'] });
  onTestFinished(() => void shop.kill());
  const [line] = await Promise.race([once(createInterface(shop.stdout), 'line'), once(shop, 'close')]);
  return /http:\/\/127\.0\.0\.1:\d+\//.exec(line)[0];
}

/** The last data of each event. */
async function listen(url: string): Promise<Record<string, unknown>> {
  const [response] = await once(get(url), 'response');
  onTestFinished(() => void response.destroy());
  const panels = {};
  let name: string;
  createInterface(response).on('line', (line) => {
    if (line.startsWith('event: ')) name = line.slice('event: '.length);
    if (line.startsWith('data: ')) panels[name] = JSON.parse(line.slice('data: '.length));
  });
  return panels;
}

test("the shop's event stream shows the orders that it takes, and none that it declines", async () => {
  const url = await startShop();
  const post = async (body: string, type = 'application/json') =>
    (await fetch(`${url}orders`, { method: 'POST', headers: { 'content-type': type }, body })).status;
  const order = (fields: object) => post(JSON.stringify({ product: 1, customer: 'Guest', quantity: 1, ...fields }));
  expect(await (await fetch(url)).text()).toContain('<h1>The tea shop</h1>');
  const panels = await listen(`${url}events`);
  await eventually(() => expect(panels).toMatchObject({ totals: [{ orders: 0, revenue: 0 }], latest: [] }));

  const customer = '<b>"Guest" & co</b>';
  expect([await order({ quantity: 3 }), await order({ product: 2, customer })]).toEqual([201, 201]);
  const mistakes = [{ quantity: 498 }, { quantity: -1 }, { product: 99 }, { customer: '' }, { customer: 'a\nb' }];
  const declined = [...mistakes.map(order), post('{'), post('null'), post('{}', 'text/plain'), post(' '.repeat(2000))];
  expect(new Set(await Promise.all(declined))).toEqual(new Set([400]));

  await eventually(() =>
    expect(panels).toMatchObject({
      totals: [{ orders: 2, revenue: 28.5, average: 14.25, customers: 2 }],
      bestSellers: [
        { name: 'Assam', revenue: 19.5 },
        { name: 'Sencha', revenue: 9 },
      ],
      latest: [
        { customer, total: 9 },
        { customer: 'Guest', quantity: 3 },
      ],
      products: [497, 499, 500, 500, 500, 500].map((stock) => ({ stock })),
      timeline: expect.arrayContaining([{ second: expect.any(String), revenue: expect.any(Number) }]),
    }),
  );
});
