/** Text as a terminal shows it. */

const PLAIN_ASCII = /^[ -~]*$/;
/** Controls, line separators, and the marks that reorder the text around them. */
const UNPRINTABLE = /[\p{Cc}\p{Zl}\p{Zp}\p{Bidi_Control}]/gu;
const SHORT_ESCAPES: Record<string, string> = { '\n': '\\n', '\r': '\\r', '\t': '\\t' };

const INVISIBLE = /^[\p{Mn}\p{Me}\p{Default_Ignorable_Code_Point}]+$/u;
const EMOJI = /^(?:\p{Emoji_Presentation}|\p{Emoji}\ufe0f)/u;
/** The blocks that Unicode's East Asian Width property calls wide or fullwidth. Regular expressions lack it. */
const WIDE_RANGES = [
  [0x1100, 0x115f],
  [0x2329, 0x232a],
  [0x2e80, 0x303e],
  [0x3041, 0xa4cf],
  [0xa960, 0xa97f],
  [0xac00, 0xd7a3],
  [0xf900, 0xfaff],
  [0xfe10, 0xfe19],
  [0xfe30, 0xfe6f],
  [0xff01, 0xff60],
  [0xffe0, 0xffe6],
  [0x16fe0, 0x1b2ff],
  [0x1f200, 0x1f265],
  [0x20000, 0x3fffd],
];
const SPACING_MARKS = /(?!^)[\p{Mc}\uff9e\uff9f]/gu;
/** The segmenter takes time quadratic in the length of its input, so it is given pieces. */
const PIECES = /.{1,256}/gsu;

const graphemes = new Intl.Segmenter();

function graphemeWidth(grapheme: string): number {
  if (INVISIBLE.test(grapheme)) return 0;
  if (EMOJI.test(grapheme)) return 2;
  const point = grapheme.codePointAt(0) ?? 0;
  const isWide = WIDE_RANGES.some(([first, last]) => point >= first && point <= last);
  return (isWide ? 2 : 1) + (grapheme.match(SPACING_MARKS)?.length ?? 0);
}

/** The columns that printable text takes up. */
export function displayWidth(text: string): number {
  if (PLAIN_ASCII.test(text)) return text.length;
  let width = 0;
  for (const [piece] of text.matchAll(PIECES))
    for (const { segment } of graphemes.segment(piece)) width += graphemeWidth(segment);
  return width;
}

/** Data for stdout: exact for a pipe or a file, and for a terminal printable but for its tabs and line ends. */
export function forStandardOutput(text: string): string {
  return process.stdout.isTTY ? text.replace(/(?:[^\t\r\n]|\r(?!\n))+/g, printable) : text;
}

/** Spells out whatever a terminal would obey instead of show. */
export function printable(text: string): string {
  return text.replace(UNPRINTABLE, (character) => {
    const hex = character.charCodeAt(0).toString(16);
    return SHORT_ESCAPES[character] ?? (hex.length <= 2 ? `\\x${hex.padStart(2, '0')}` : `\\u${hex.padStart(4, '0')}`);
  });
}

export function grouped(value: number | bigint): string {
  return (typeof value === 'number' ? Math.round(value) : value).toLocaleString('en-US');
}

export function counted(count: number, noun: string): string {
  return `${grouped(count)} ${noun}${count === 1 ? '' : 's'}`;
}
