/**
 * Finds out how some columns are spelled, by trying every spelling on all of their values.
 *
 * Invariant: a column is respelled only if all the spellings that fit it agree on every value, or an option or the
 * rest of the file chooses among them. Otherwise the import stops.
 */

import { describe, SqlState } from '../../values/errors.ts';
import { isNumber, type SqlType } from '../../values/types.ts';
import { FileError } from '../file-error.ts';
import type { ImportSettings } from '../import-options.ts';
import type { Batch } from './batch.ts';
import { hasShortYear, mayBeLabel, type Respell, SPELLINGS, type Spelling } from './spellings.ts';

export interface Suspect {
  readonly field: number;
  readonly name: string;
  readonly declared?: SqlType;
  /** Whether all of its values are numbers as they stand. */
  readonly isPlain: boolean;
}

export interface Witness {
  readonly text: string;
  readonly line: number;
}

const NUMBERS: readonly Spelling[] = ['.', ','];
const DATES: readonly Spelling[] = ['dmy', 'mdy'];

export function spellingsFor(type: SqlType | undefined): readonly Spelling[] {
  if (type === undefined) return [...NUMBERS, ...DATES, 'boolean'];
  if (type.kind === 'date' || type.kind === 'timestamp') return DATES;
  return type.kind === 'boolean' ? ['boolean'] : isNumber(type) ? NUMBERS : [];
}

class ColumnSurvey {
  readonly suspect: Suspect;
  fitting: readonly Spelling[];
  /** The first value that two spellings read differently. */
  disputed: Witness | undefined;
  shortYear: Witness | undefined;
  /** In a declared column, the first value that goes against the spelling of those before it. */
  contrary: Witness | undefined;
  /** The first value that some spelling changes. */
  rewritten: Witness | undefined;
  hasComma = false;
  mayBeLabels = true;
  readonly truths = new Set<string | undefined>();

  constructor(suspect: Suspect, fitting: readonly Spelling[]) {
    this.suspect = suspect;
    this.fitting = fitting;
  }

  get isSettled(): boolean {
    return this.fitting.length === 0 || (this.suspect.isPlain && !this.fitting.includes(','));
  }

  see(text: string, line: number): void {
    const readings = this.fitting.map((spelling) => SPELLINGS[spelling](text));
    const read = readings.filter((reading) => reading !== undefined);
    if (read.length === 0 && this.suspect.declared) {
      // If no spelling fits it, storing it will tell what is wrong.
      const fitsOther = spellingsFor(this.suspect.declared).some((spelling) => SPELLINGS[spelling](text));
      if (fitsOther) this.contrary ??= { text, line };
      return;
    }
    if (read.length < readings.length) this.fitting = this.fitting.filter((_, at) => readings[at] !== undefined);
    if (read.some((reading) => reading !== read[0])) this.disputed ??= { text, line };
    if (read.some((reading) => reading !== text)) this.rewritten ??= { text, line };
    this.mayBeLabels &&= mayBeLabel(text);
    this.hasComma ||= text.includes(',');
    if (this.fitting[0] === 'boolean') this.truths.add(read[0]);
    else if (DATES.includes(this.fitting[0]) && hasShortYear(text)) this.shortYear ??= { text, line };
  }
}

export class Survey {
  readonly #settings: ImportSettings;
  readonly #columns: ColumnSurvey[];
  #delimiter = ',';

  constructor(suspects: readonly Suspect[], settings: ImportSettings) {
    const { decimal, dateOrder } = settings;
    const isAllowed = (spelling: Spelling): boolean =>
      spelling === 'boolean' || spelling === ((NUMBERS.includes(spelling) ? decimal : dateOrder) ?? spelling);
    this.#settings = settings;
    this.#columns = suspects.map(
      (suspect) => new ColumnSurvey(suspect, spellingsFor(suspect.declared).filter(isAllowed)),
    );
  }

  /** Gives whether the rest of the file could still change anything. */
  see(batch: Batch): boolean {
    this.#delimiter = batch.delimiter;
    for (const column of this.#columns) {
      for (let record = 0; record < batch.count && !column.isSettled; record++) {
        const text = batch.text(record, column.suspect.field)?.trim();
        if (text) column.see(text, batch.lines[record]);
      }
    }
    return this.#columns.some(({ isSettled }) => !isSettled);
  }

  /** How to rewrite each field that needs it. */
  decide(): Map<number, Respell> {
    const rewriters = new Map<number, Respell>();
    for (const column of this.#columns) {
      const spelling = this.#spellingOf(column);
      if (spelling === undefined || (spelling === '.' && column.suspect.isPlain)) continue;
      const { suspect, disputed, rewritten } = column;
      rewriters.set(suspect.field, SPELLINGS[spelling]);
      const { text } = disputed ?? (rewritten as Witness);
      this.#settings.notify(`In column "${suspect.name}", ${text} is read as ${SPELLINGS[spelling](text)}.`);
    }
    return rewriters;
  }

  #spellingOf(column: ColumnSurvey): Spelling | undefined {
    const { fitting, disputed, shortYear, contrary, suspect } = column;
    const isDate = spellingsFor(suspect.declared) === DATES || DATES.includes(fitting[0]);
    const stop = ({ text, line }: Witness, problem: string, fix: string): FileError => {
      const code = isDate ? SqlState.invalidDatetimeFormat : SqlState.invalidTextRepresentation;
      const hint = suspect.declared ? `${fix}.` : `${fix}, or name the column in textColumns.`;
      return new FileError(code, `${describe(text)} ${problem}.`, { line, column: suspect.name }, hint);
    };
    if (contrary) throw stop(contrary, 'is not written like the rest of its column', 'Write them all in one way');
    if (fitting.length === 0 || column.rewritten === undefined) return undefined;
    if (column.mayBeLabels && !suspect.declared) return undefined;
    // A column of only "F" or "NO" is more likely a code.
    if (fitting[0] === 'boolean') return suspect.declared || column.truths.size === 2 ? 'boolean' : undefined;
    const orders = "Pass dateOrder: 'dmy' if the day comes first, or 'mdy' if the month does";
    if (shortYear && this.#settings.dateOrder === undefined) throw stop(shortYear, 'has a year of two digits', orders);
    if (fitting.length === 1 || disputed === undefined) return fitting[0];

    const shown = new Set(
      this.#columns.flatMap((other) =>
        other.fitting.length === 1 && fitting.includes(other.fitting[0]) ? other.fitting : [],
      ),
    );
    // Only with semicolons is there a reason to doubt a number that is fine as it stands.
    if (!isDate && !column.hasComma && this.#delimiter !== ';' && !shown.has(',')) return '.';
    const [choice] = shown.size === 0 && !isDate && this.#delimiter === ',' ? (['.'] as const) : shown;
    if (choice !== undefined && shown.size < 2) return choice;
    const readings = fitting.map((spelling) => SPELLINGS[spelling](disputed.text)).join(' or ');
    const marks = "Pass decimal: '.' or decimal: ',' to say which mark starts a fraction";
    throw stop(disputed, `could be ${readings}`, isDate ? orders : marks);
  }
}
