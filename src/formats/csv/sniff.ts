/** In the order that settles a tie: a comma is the likeliest of them to be part of a value. */
export const CANDIDATES = ['\t', ';', ',', '|'];
export const QUOTED_FIELD = /(?<=^|[,;\t|\r\n]) *(?:"[^"]*(?:"|$))+/g;
const SAMPLE_LINES = 100;

interface Fit {
  readonly delimiter: string;
  /** The fields of the first line, and how many lines have as many. */
  readonly width: number;
  readonly agreeing: number;
}

function fitOf(lines: readonly string[], delimiter: string): Fit {
  const widths = lines.map((line) => line.split(delimiter).length);
  return { delimiter, width: widths[0] ?? 0, agreeing: widths.filter((width) => width === widths[0]).length };
}

function linesOf(sample: string, quoting: boolean): string[] {
  return (quoting ? sample.replace(QUOTED_FIELD, 'x') : sample)
    .split(/[\r\n]+/, SAMPLE_LINES)
    .filter((line) => /[^ ]/.test(line));
}

/** Whether a file that should have tabs has none, and commas or semicolons split all of its lines alike. */
export function hasOtherDelimiter(sample: string, quoting: boolean): boolean {
  // The last line of a sample may be cut short.
  const lines = linesOf(sample.replace(/(?<=[\r\n])[^\r\n]*$/, ''), quoting);
  const fits = [',', ';'].map((delimiter) => fitOf(lines, delimiter));
  return !sample.includes('\t') && fits.some(({ width, agreeing }) => width > 1 && agreeing === lines.length);
}

/** The delimiter that splits the most lines into as many fields as the first. */
export function sniffDelimiter(sample: string, quoting: boolean): string {
  const lines = linesOf(sample, quoting);
  const fits = CANDIDATES.map((delimiter) => fitOf(lines, delimiter)).filter(({ width }) => width > 1);
  // 1,5;2,5 has more commas than semicolons, but they are decimal commas.
  const semicolon = fits.find(({ delimiter }) => delimiter === ';');
  if (semicolon?.agreeing === lines.length && !lines.some((line) => /(?<!\d),|,(?!\d)/.test(line))) return ';';
  fits.sort((left, right) => right.agreeing - left.agreeing || right.width - left.width);
  if (fits.length > 0) return fits[0].delimiter;

  // A table under a title must fail on its second line, and not pass for a single column of text.
  const body = lines.slice(1);
  const underTitle = ['\t', ';'].find((delimiter) => {
    const { width, agreeing } = fitOf(body, delimiter);
    return width > 1 && agreeing > 1 && agreeing === body.length;
  });
  return underTitle ?? ',';
}
