/** The ways that people and spreadsheets write numbers, dates and booleans. Each rewrites a text as SQL would have it. */

import { daysFromCivil, daysInMonth } from '../../values/calendar.ts';
import { formatDate, MONTH_NAMES } from '../../values/datetime.ts';
import { kindOfText } from './cells.ts';
import { Kind } from './kinds.ts';

/** Gives nothing for a text that is not written this way. */
export type Respell = (text: string) => string | undefined;

const MOMENTS = Kind.date | Kind.timestamp | Kind.zonedTimestamp;
/** As in PostgreSQL, a year of two digits is the one from 1970 to 2069. */
const CENTURY_PIVOT = 70;
const FULL_WIDTH = /[，－．０-９]+/g;
/** How accountants write a negative number: (12.50) or 12.50-. */
const OWED = /^\((\d.*)\)$|^(\d.*)-$/;
const IP_ADDRESS = /^(?:[12]\d\d|[1-9]\d?)(?:\.[012]\d\d){3}$/;
const TRUTHS = new Set('true t yes y wahr ja vrai oui verdadero verdadeiro vero waar sí sim'.split(' '));
const FALSEHOODS = new Set('false f no n falsch nein faux non falso onwaar nee não'.split(' '));

const TIME =
  /(?:(?:,? +|T)(\d\d?)(:\d\d(?::\d\d(?:\.\d{1,6})?)?)(?: ?([ap])\.?m\.?)?( ?(?:Z|UTC|GMT|[+-]\d\d:?\d\d))?)?$/.source;
const WEEKDAY = /(?:(?:[a-z]+day|mon|tue|wed|thu|fri|sat|sun),? )?/.source;
const dateForm = (date: RegExp): RegExp => new RegExp(`^${WEEKDAY}${date.source}${TIME}`, 'i');
const NUMERIC_DATE = dateForm(/(\d\d?)([-/]|\. ?)(\d\d?)\2(\d{4}|\d\d)/);
const YEAR_FIRST = dateForm(/(\d{4})([-/.])(\d\d?)\2(\d\d?)/);
const DAY_AND_NAME = dateForm(/(\d\d?)(?:st|nd|rd|th|\.)?([- ])([a-z]{3,9})[.,]?\2(\d{4}|\d\d)/);
const NAME_AND_DAY = dateForm(/([a-z]{3,9})\.?( )(\d\d?)(?:st|nd|rd|th)?,? (\d{4})/);

function numberSpelling(mark: '.' | ','): Respell {
  const separator = `[${mark === '.' ? ',' : '.'} '’\u00a0\u202f]`;
  // The last form is India's, 12,34,567.
  const whole = `0|[1-9]\\d*|[1-9]\\d{0,2}(${separator})\\d{3}(?:\\3\\d{3})*|[1-9]\\d?(?:,\\d\\d)+,\\d{3}`;
  const form = new RegExp(`^([-−]?)(${whole})?(?:[${mark}](\\d+))?([eE][+-]?\\d+)?$`);
  return (text) => {
    const [, sign, digits = '', , fraction, exponent = ''] =
      form.exec(text.replace(FULL_WIDTH, (wide) => wide.normalize('NFKC')).replace(OWED, '-$1$2')) ?? [];
    if (digits === '' && fraction === undefined) return kindOfText(text) === Kind.nonFinite ? text : undefined;
    if (digits.includes(mark)) return undefined;
    return `${sign && '-'}${digits.replace(/\D/g, '')}${fraction === undefined ? '' : `.${fraction}`}${exponent}`;
  };
}

function monthNamed(name: string): number {
  return MONTH_NAMES.findIndex((month) => month.toLowerCase().startsWith(name.toLowerCase())) + 1;
}

function moment(
  yearText: string,
  month: number,
  day: number,
  [hours, rest, half, zone = '']: string[],
): string | undefined {
  const written = Number(yearText);
  const year = yearText.length > 2 ? written : written + (written < CENTURY_PIVOT ? 2000 : 1900);
  if (year < 1 || month < 1 || month > 12 || day < 1 || day > daysInMonth(year, month) || (half && Number(hours) > 12))
    return undefined;
  const hour = half ? (Number(hours) % 12) + (/p/i.test(half) ? 12 : 0) : hours;
  const date = formatDate(daysFromCivil(year, month, day));
  const text = hours ? `${date} ${String(hour).padStart(2, '0')}${rest}${zone}` : date;
  return kindOfText(text) & MOMENTS ? text : undefined;
}

function dateSpelling(isDayFirst: boolean): Respell {
  return (text) => {
    let match = NUMERIC_DATE.exec(text);
    if (match) {
      const [, first, separator, second, year, ...time] = match;
      // Nobody puts the month first with dots, and 1.2.10 is a version.
      if (separator[0] === '.' && (!isDayFirst || (year + first + second).length < 6)) return undefined;
      return moment(year, Number(isDayFirst ? second : first), Number(isDayFirst ? first : second), time);
    }
    match = YEAR_FIRST.exec(text);
    if (match) return moment(match[1], Number(match[3]), Number(match[4]), match.slice(5));
    match = DAY_AND_NAME.exec(text);
    if (match) return moment(match[4], monthNamed(match[3]), Number(match[1]), match.slice(5));
    match = NAME_AND_DAY.exec(text);
    if (match) return moment(match[4], monthNamed(match[1]), Number(match[3]), match.slice(5));
    return kindOfText(text) & MOMENTS ? text : undefined;
  };
}

function truthOf(text: string): string | undefined {
  const word = text.toLowerCase();
  return TRUTHS.has(word) ? 'true' : FALSEHOODS.has(word) ? 'false' : undefined;
}

/** Under the values of the options that choose them. */
export const SPELLINGS = {
  '.': numberSpelling('.'),
  ',': numberSpelling(','),
  dmy: dateSpelling(true),
  mdy: dateSpelling(false),
  boolean: truthOf,
} satisfies Record<string, Respell>;

export type Spelling = keyof typeof SPELLINGS;

/** 01/02/03 leaves open which part is the year, and its century. */
export function hasShortYear(text: string): boolean {
  return (NUMERIC_DATE.exec(text) ?? DAY_AND_NAME.exec(text))?.[4].length === 2;
}

/** `(1)` and `192.168.100.200` are numbers only in the company of others that plainly are. */
export function mayBeLabel(text: string): boolean {
  return OWED.test(text) || IP_ADDRESS.test(text);
}

export function fitsSomeSpelling(text: string): boolean {
  return Object.values(SPELLINGS).some((respell) => respell(text) !== undefined);
}
