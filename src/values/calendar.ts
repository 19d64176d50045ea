/** The proleptic Gregorian calendar in UTC, for the years 1 to 9999. */

import { SqlState, StrobeError } from './errors.ts';
import { add, divideRounding, type Exact, multiply, powerOfTen, subtract } from './exact.ts';

export interface CivilDate {
  readonly year: number;
  readonly month: number;
  readonly day: number;
}

export const MICROS_PER_SECOND = 1_000_000;
/** PostgreSQL's timestamps count from here, so this is what it rounds away from. */
export const YEAR_2000 = 946_684_800 * MICROS_PER_SECOND;
export const MICROS_PER_MINUTE = 60 * MICROS_PER_SECOND;
export const MICROS_PER_HOUR = 60 * MICROS_PER_MINUTE;
export const MICROS_PER_DAY = 24 * MICROS_PER_HOUR;

const DAYS_BEFORE_MONTH = [0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334, 365];
const DAYS_FROM_YEAR_1_TO_1970 = 719_162;

export const JULIAN_DAY_OF_1970 = 2_440_588;

export const MIN_DAY = daysFromCivil(1, 1, 1);
export const MAX_DAY = daysFromCivil(9999, 12, 31);
export const MIN_TIMESTAMP = multiply(MIN_DAY, MICROS_PER_DAY);
export const MAX_TIMESTAMP = add(multiply(MAX_DAY + 1, MICROS_PER_DAY), -1);

function daysBeforeMonth(year: number, month: number): number {
  const isLeap = year % 4 === 0 && (year % 100 !== 0 || year % 400 === 0);
  return DAYS_BEFORE_MONTH[month - 1] + (isLeap && month > 2 ? 1 : 0);
}

export function daysInMonth(year: number, month: number): number {
  return daysBeforeMonth(year, month + 1) - daysBeforeMonth(year, month);
}

export function daysFromCivil(year: number, month: number, day: number): number {
  const past = year - 1;
  const leapDays = Math.floor(past / 4) - Math.floor(past / 100) + Math.floor(past / 400);
  return past * 365 + leapDays + daysBeforeMonth(year, month) + day - 1 - DAYS_FROM_YEAR_1_TO_1970;
}

export function yearOf(days: number): number {
  // The mean year gives an estimate that is at most one too low.
  const estimate = Math.floor((days + DAYS_FROM_YEAR_1_TO_1970 - 1) / 365.2425) + 1;
  return daysFromCivil(estimate + 1, 1, 1) <= days ? estimate + 1 : estimate;
}

export function civilFromDays(days: number): CivilDate {
  const year = yearOf(days);
  const dayOfYear = days - daysFromCivil(year, 1, 1);
  const estimate = (dayOfYear >> 5) + 1;
  const month = daysBeforeMonth(year, estimate + 1) <= dayOfYear ? estimate + 1 : estimate;
  return { year, month, day: dayOfYear - daysBeforeMonth(year, month) + 1 };
}

/** 0 for Sunday. */
export function dayOfWeek(days: number): number {
  return (((days + 4) % 7) + 7) % 7;
}

export function dayOf(timestamp: Exact): number {
  return Number(divideRounding(timestamp, MICROS_PER_DAY, 'floor'));
}

export function timeOf(timestamp: Exact): number {
  return Number(subtract(timestamp, multiply(dayOf(timestamp), MICROS_PER_DAY)));
}

export function timestampAt(days: number, micros: Exact): Exact {
  return add(multiply(days, MICROS_PER_DAY), micros);
}

export function checkDate(days: number): number {
  if (days >= MIN_DAY && days <= MAX_DAY) return days;
  throw outOfRange('date');
}

export function checkTimestamp(micros: Exact): Exact {
  // The safe integers are all in range, and comparing a number with a bigint is slow.
  if (Number.isSafeInteger(micros)) return micros;
  if (micros >= MIN_TIMESTAMP && micros <= MAX_TIMESTAMP) return micros;
  throw outOfRange('timestamp');
}

function outOfRange(what: string): StrobeError {
  return new StrobeError(SqlState.datetimeFieldOverflow, `The ${what} is outside the years 1 to 9999.`);
}

export function mondayOf(days: number): number {
  return days - ((dayOfWeek(days) + 6) % 7);
}

export function dayOfYear(days: number): number {
  return days - daysFromCivil(yearOf(days), 1, 1) + 1;
}

/** An ISO week belongs to the year of its Thursday. */
export function isoYearOf(days: number): number {
  return yearOf(mondayOf(days) + 3);
}

export function isoWeekOf(days: number): number {
  return Math.ceil(dayOfYear(mondayOf(days) + 3) / 7);
}

export function startOfIsoYear(year: number): number {
  return mondayOf(daysFromCivil(year, 1, 4));
}

export function roundMicros(micros: Exact, precision: number, origin = 0): Exact {
  const unit = powerOfTen(6 - precision);
  return add(multiply(divideRounding(subtract(micros, origin), unit, 'nearest'), unit), origin);
}

/** `precision` is the digits that are kept of a second. */
export function fitTimestamp(micros: Exact, precision: number | undefined): Exact {
  return precision === undefined ? micros : checkTimestamp(roundMicros(micros, precision, YEAR_2000));
}
