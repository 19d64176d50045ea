// Draws each panel when its event arrives. Values enter the page only as text nodes, never as HTML.

const SECONDS_SHOWN = 40;
const { format: money } = new Intl.NumberFormat('en', { style: 'currency', currency: 'EUR' });
const byId = (id) => document.getElementById(id);

function element(tag, ...children) {
  const node = document.createElement(tag);
  node.append(...children);
  return node;
}

function bar(share) {
  const node = element('i');
  node.style.setProperty('--share', share);
  return node;
}

function productRow({ id, name, price }) {
  const button = Object.assign(element('button', 'Buy'), { value: id, ariaLabel: `Buy ${name}` });
  return element('li', element('div', element('b', name), element('small')), element('span', money(price)), button);
}

const PANELS = {
  // The rows stay in place, or a button would be replaced in the middle of a click.
  products(rows, list) {
    if (list.children.length !== rows.length) list.replaceChildren(...rows.map(productRow));
    for (const [at, { stock }] of rows.entries()) {
      list.children[at].querySelector('small').textContent = `${stock} in stock`;
      list.children[at].querySelector('button').disabled = stock === 0;
    }
  },
  totals([{ revenue, orders, average, customers }], list) {
    const figures = { Revenue: money(revenue), Orders: orders, 'Average order': money(average), Customers: customers };
    list.replaceChildren(
      ...Object.entries(figures).map(([name, value]) => element('div', element('dt', name), element('dd', value))),
    );
  },
  timeline(rows, chart) {
    const revenues = new Array(SECONDS_SHOWN).fill(0);
    for (const { second, revenue } of rows) {
      const age = (Date.parse(rows[0].second) - Date.parse(second)) / 1000;
      if (age < SECONDS_SHOWN) revenues[SECONDS_SHOWN - 1 - age] = revenue;
    }
    const peak = Math.max(...revenues);
    byId('peak').textContent = `Peak ${money(peak)}`;
    chart.replaceChildren(...revenues.map((revenue) => bar(revenue / (peak || 1))));
  },
  bestSellers(rows, list) {
    const row = ({ name, revenue }) =>
      element('li', element('b', name), bar(revenue / rows[0].revenue), element('span', money(revenue)));
    list.replaceChildren(...rows.map(row));
  },
  latest(rows, list) {
    const row = ({ customer, name, quantity, total }) =>
      element('li', element('b', customer), element('small', `${quantity} × ${name}`), element('span', money(total)));
    list.replaceChildren(...rows.map(row));
  },
};

const events = new EventSource('events');
for (const [name, draw] of Object.entries(PANELS)) {
  events.addEventListener(name, ({ data }) => draw(JSON.parse(data), byId(name)));
}
events.onopen = () => Object.assign(byId('status'), { textContent: 'Live', className: 'live' });
events.onerror = () => Object.assign(byId('status'), { textContent: 'Reconnecting', className: '' });

byId('shop').addEventListener('submit', async (event) => {
  event.preventDefault();
  const { customer, quantity, message } = event.target.elements;
  const order = { product: Number(event.submitter.value), customer: customer.value, quantity: quantity.valueAsNumber };
  const request = { method: 'POST', headers: { 'content-type': 'application/json' }, body: JSON.stringify(order) };
  const { error, id, total } = await fetch('orders', request).then(
    (response) => response.json(),
    () => ({ error: 'The shop cannot be reached.' }),
  );
  message.value = error ?? `Thank you. Order ${id} comes to ${money(total)}.`;
});
