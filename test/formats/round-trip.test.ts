import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { afterAll, expect, test } from 'vitest';
import { Database, open } from '../../src/api/database.ts';
import { importSource } from '../../src/formats/import-file.ts';
import { type ImportOptions, importSettingsOf } from '../../src/formats/import-options.ts';
import { targetOf } from '../../src/formats/target.ts';

const db = await open({ workers: 1 });
const engine = Database.engineOf(db);
afterAll(() => db.close());

function importInChunks(bytes: Buffer, sizes: readonly number[], options: ImportOptions): Promise<number> {
  async function* chunks(): AsyncIterable<Buffer> {
    for (let start = 0, index = 0; start < bytes.length; index++) {
      const end = start + sizes[index % sizes.length];
      yield Buffer.from(bytes.subarray(start, end));
      start = end;
    }
  }
  const source = { totalBytes: bytes.length, chunks };
  return importSource(targetOf(engine.procedures, 't'), source, importSettingsOf('data.csv', options));
}

async function takeRows(): Promise<unknown> {
  // A column of long fractions is a numeric if a double would round one of them.
  const [{ rows }] = await db.exec('select * from t; drop table t', { rowMode: 'array', decimals: 'number' });
  return rows;
}

/** A value as it is written, and as a query must give it back. */
type Cell = readonly [text: string, value: unknown];

const instants = fc.date({ min: new Date('0002-01-01'), max: new Date('9998-12-31'), noInvalidDate: true });
const characters = fc.constantFrom(...'ab1 ",;|\t\r\né€😀');
const CELLS: fc.Arbitrary<Cell>[] = [
  fc.boolean().map((value) => [String(value), value]),
  fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n).map((value) => {
    return [String(value), Number.isSafeInteger(Number(value)) ? Number(value) : value];
  }),
  fc.double({ noNaN: true, noDefaultInfinity: true }).map((value) => [value.toExponential(), value + 0]),
  fc.tuple(fc.bigInt(-(10n ** 19n), 10n ** 19n), fc.stringMatching(/^\d{1,24}$/)).map(([whole, fraction]) => {
    const text = `${whole / 10n ** BigInt(fraction.length % 20)}.${fraction}`;
    return [text, Number(text)];
  }),
  instants.map((date) => [date.toISOString().slice(0, 10), date.toISOString().slice(0, 10)]),
  instants.map((date) => [date.toISOString(), date]),
  fc.string({ unit: characters, maxLength: 20 }).map((text) => [`${text}x${text}`, `${text}x${text}`]),
];

const tables = fc
  .array(fc.constantFrom(...CELLS), { minLength: 1, maxLength: 5 })
  .chain((columns) => fc.array(fc.tuple(...columns.map((cells) => fc.option(cells))), { minLength: 1 }));

const ENCODERS: ((text: string) => Buffer)[] = [
  (text) => Buffer.from(text),
  (text) => Buffer.from(`\ufeff${text}`),
  (text) => Buffer.from(`\ufeff${text}`, 'utf16le'),
  (text) => Buffer.from(`\ufeff${text}`, 'utf16le').swap16(),
  (text) => gzipSync(`\ufeff${text}`),
];

const styles = fc.record({
  delimiter: fc.constantFrom(',', ';', '\t', '|'),
  newline: fc.constantFrom('\n', '\r\n', '\r'),
  quotesAll: fc.boolean(),
  endsLastLine: fc.boolean(),
  namesDelimiter: fc.boolean(),
  encode: fc.constantFrom(...ENCODERS),
  sizes: fc.array(fc.integer({ min: 1, max: 40 }), { minLength: 1 }),
});

test('a table that is written as RFC 4180 says comes back the same, however its bytes arrive', async () => {
  const property = fc.asyncProperty(tables, styles, async (rows, style) => {
    const { delimiter, newline, quotesAll } = style;
    const quote = (text: string): string =>
      quotesAll || /["\r\n]/.test(text) || text.includes(delimiter) ? `"${text.replaceAll('"', '""')}"` : text;
    const header = ['id', ...rows[0].map((_, field) => `c${field}`)].map(quote);
    const records = rows.map((row, id) => [id, ...row.map((cell) => (cell === null ? '' : quote(cell[0])))]);
    const text = [header, ...records].map((fields) => fields.join(delimiter)).join(newline);
    const bytes = style.encode(style.endsLastLine ? text + newline : text);

    expect(await importInChunks(bytes, style.sizes, style.namesDelimiter ? { delimiter } : {})).toBe(rows.length);
    expect(await takeRows()).toEqual(rows.map((row, id) => [id, ...row.map((cell) => cell?.[1] ?? null)]));
  });
  await fc.assert(property, { seed: 4180, numRuns: 600 });
});

const AWKWARD = '\ufefftitle\r\nid,note\r\n1,"a""\r\n""é"\r\n\r\n2,""\r3,\n4,😀';

test('a chunk may end at any byte', async () => {
  const bytes = Buffer.from(AWKWARD);
  for (let size = 1; size <= bytes.length; size++) {
    await importInChunks(bytes, [size], { delimiter: ',', skipLines: 1 });
    expect(await takeRows()).toEqual([
      [1, 'a"\r\n"é'],
      [2, ''],
      [3, null],
      [4, '😀'],
    ]);
  }
});

test('the line of an error does not depend on where the chunks end', async () => {
  const bytes = Buffer.from(`${AWKWARD}\r\n5,x,y\r\n`);
  for (let size = 1; size <= bytes.length; size++) {
    const loading = importInChunks(bytes, [size], { delimiter: ',', skipLines: 1 });
    await expect(loading).rejects.toMatchObject({ place: { line: 9 } });
  }
});

test('any bytes give a table or an error of the database, and the same one in chunks as at once', async () => {
  const noise = fc.array(fc.constantFrom(...Buffer.from('a10.-e:,,"" \r\n\n'), 0xc3, 0xa9), { maxLength: 30 });
  const outcome = (bytes: Buffer, size: number): Promise<unknown> =>
    importInChunks(bytes, [size], { delimiter: ',', skipLines: 0 }).then(takeRows, (error: Error) => {
      expect(error.name).toBe('StrobeError');
      return 'refused';
    });
  const property = fc.asyncProperty(noise, fc.integer({ min: 1, max: 5 }), async (bytes, size) => {
    expect(await outcome(Buffer.from(bytes), size)).toEqual(await outcome(Buffer.from(bytes), 100));
  });
  await fc.assert(property, { seed: 7, numRuns: 1500 });
});
