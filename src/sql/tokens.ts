/** The tree does not say where an expression ends, so its text is found with PostgreSQL's scanner. */

import { type ScanToken, scanSync } from 'libpg-query';

const FIRST_WINDOW_BYTES = 1024;
/** The control characters that libpg-query would copy into its JSON as they are. */
const UNESCAPED = /(?![\t\n\r\x7f-\x9f])\p{Cc}/gu;

/** Without comments. Places are in bytes. */
export function tokensOf(sql: string): ScanToken[] {
  const blanked = sql.replace(UNESCAPED, ' ');
  const tokens = scanSync(blanked).tokens.filter(({ tokenName }) => !tokenName.endsWith('_COMMENT'));
  if (blanked === sql) return tokens;
  const bytes = Buffer.from(sql);
  return tokens.map((token) => ({ ...token, text: bytes.toString('utf8', token.start, token.end) }));
}

function firstParenthesized(bytes: Buffer): string | undefined {
  let [depth, start] = [0, 0];
  for (const token of tokensOf(bytes.toString())) {
    if (token.text === '(' && depth++ === 0) start = token.end;
    if (token.text === ')' && --depth === 0) return bytes.toString('utf8', start, token.start);
  }
  return undefined;
}

/** The first thing that `find` finds after a byte offset, in SQL that has been parsed. */
function search(sql: string, offset: number, find: (bytes: Buffer, isWhole: boolean) => string | undefined): string {
  const rest = Buffer.from(sql).subarray(offset);
  // The rest of a script may be megabytes of data, so no more of it is scanned than is needed.
  for (let length = FIRST_WINDOW_BYTES; length < rest.length; length *= 2) {
    try {
      const text = find(rest.subarray(0, length), false);
      if (text !== undefined) return text;
    } catch {
      // The window ends inside a string or a comment.
    }
  }
  return find(rest, true) as string;
}

/** What the first parentheses after a byte offset enclose. */
export function parenthesizedAfter(sql: string, offset: number): string {
  return search(sql, offset, firstParenthesized);
}

/** From the first AS after a byte offset to the end of its statement. */
export function queryAfterAs(sql: string, offset: number): string {
  return search(sql, offset, (bytes, isWhole) => {
    const tokens = tokensOf(bytes.toString());
    // After a dot, a keyword is a name.
    const as = tokens.findIndex(({ text }, at) => text.toLowerCase() === 'as' && tokens[at - 1]?.text !== '.');
    const semicolon = tokens.find(({ text }) => text === ';');
    if (semicolon === undefined && !isWhole) return undefined;
    return bytes.toString('utf8', tokens[as].end, semicolon?.start).trim();
  });
}

/** A query without the WITH DATA that may follow it. */
export function withoutWithData(query: string): string {
  const [first, second] = tokensOf(query).slice(-2);
  if (first?.text.toLowerCase() !== 'with' || second?.text.toLowerCase() !== 'data') return query;
  return Buffer.from(query).toString('utf8', 0, first.start).trim();
}

/** The parts of a text between the commas that are outside any brackets. */
export function listItemsOf(sql: string): string[] {
  const bytes = Buffer.from(sql);
  const items: string[] = [];
  let [from, depth] = [0, 0];
  for (const { text, start, end } of tokensOf(sql)) {
    if (text === '(' || text === '[') depth++;
    else if (text === ')' || text === ']') depth--;
    if (text !== ',' || depth > 0) continue;
    items.push(bytes.toString('utf8', from, start));
    from = end;
  }
  return [...items, bytes.toString('utf8', from)];
}
