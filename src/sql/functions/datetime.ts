/** Arithmetic on dates, times and intervals, their construction, and time zones. */

import {
  checkDate,
  checkTimestamp,
  civilFromDays,
  dayOf,
  daysInMonth,
  fitTimestamp,
  MICROS_PER_DAY,
  MICROS_PER_SECOND,
  roundMicros,
  timeOf,
  timestampAt,
  YEAR_2000,
} from '../../values/calendar.ts';
import { clockMicros, validDate } from '../../values/datetime.ts';
import { invalidArgument, SqlState, StrobeError } from '../../values/errors.ts';
import { add, divideRounding, type Exact, multiply, subtract } from '../../values/exact.ts';
import { roundHalfEven } from '../../values/floats.ts';
import {
  addInterval,
  addIntervals,
  DAYS_PER_MONTH,
  divideInterval,
  type Interval,
  interval,
  intervalBetween,
  intervalMicros,
  negateInterval,
  scaleInterval,
  subtractIntervals,
} from '../../values/interval.ts';
import {
  BOOLEAN,
  DATE,
  DOUBLE,
  INTEGER,
  INTERVAL,
  type SqlType,
  TEXT,
  TIME,
  TIMESTAMP,
  TIMESTAMPTZ,
} from '../../values/types.ts';
import { fromLocal, toLocal, type Zone, zoneNamed } from '../../values/zones.ts';
import { type FunctionTable, plain, type Signature, typeOfFirst, withOptional } from './signature.ts';

/** The first is taken for a quoted literal, or a date, where either would do. */
const TIMESTAMPS = [TIMESTAMPTZ, TIMESTAMP];

function outOfRange(what: string): StrobeError {
  return new StrobeError(SqlState.datetimeFieldOverflow, `${what} is out of range.`);
}

function commuting<Left, Right>(
  left: SqlType,
  right: SqlType,
  result: SqlType,
  run: (left: Left, right: Right) => Exact | Interval,
): Signature[] {
  return [
    ...plain([left, right], result, run),
    ...plain([right, left], result, (second: Right, first: Left) => run(first, second)),
  ];
}

function subtractInterval(moment: Exact, value: Interval): Exact {
  return addInterval(moment, negateInterval(value));
}

/** Field by field. A month that is borrowed has as many days as that of the earlier moment. */
function age(later: Exact, earlier: Exact): Interval {
  if (later < earlier) return negateInterval(age(earlier, later));
  const [to, from] = [later, earlier].map((moment) => civilFromDays(dayOf(moment)));
  const micros = timeOf(later) - timeOf(earlier);
  const days = to.day - from.day - Number(micros < 0);
  return interval(
    (to.year - from.year) * 12 + to.month - from.month - Number(days < 0),
    days < 0 ? days + daysInMonth(from.year, from.month) : days,
    micros < 0 ? micros + MICROS_PER_DAY : micros,
  );
}

/** Moves whole units of the smaller field into the larger, and leaves the two with one sign. */
function carry(larger: number, smaller: number, size: number): [number, number] {
  const [whole, rest] = [larger + Math.trunc(smaller / size), smaller % size];
  return whole * rest < 0 ? [whole - Math.sign(whole), rest + Math.sign(whole) * size] : [whole, rest];
}

function justify(value: Interval): Interval {
  const { days, micros } = intervalBetween(intervalMicros(value), 0);
  return interval(...carry(0, days, DAYS_PER_MONTH), micros);
}

function bin(stride: Interval, moment: Exact, origin: Exact): Exact {
  if (stride.months !== 0) throw new StrobeError(SqlState.featureNotSupported, 'A bin cannot be months or years long.');
  const micros = intervalMicros(stride);
  if (micros <= 0) throw outOfRange('A stride that is not above zero');
  return checkTimestamp(add(origin, multiply(divideRounding(subtract(moment, origin), micros, 'floor'), micros)));
}

function makeDate(year: number, month: number, day: number): number {
  const days = validDate(year, month, day);
  if (days === undefined) throw outOfRange(`The date ${year}-${month}-${day}`);
  return checkDate(days);
}

function makeTime(hour: number, minute: number, seconds: number): number {
  const micros = clockMicros(hour, minute, 0) + roundHalfEven(seconds * MICROS_PER_SECOND);
  if (hour >= 0 && minute >= 0 && minute < 60 && seconds >= 0 && seconds <= 60 && micros <= MICROS_PER_DAY)
    return micros;
  throw outOfRange(`The time ${hour}:${minute}:${seconds}`);
}

/** Here, unlike in AT TIME ZONE, a bare offset counts the hours east. */
function makeTimestamp(
  year: number,
  month: number,
  day: number,
  hour: number,
  minute: number,
  seconds: number,
  zone = 'UTC',
): Exact {
  const local = timestampAt(makeDate(year, month, day), makeTime(hour, minute, seconds));
  const westward = zone.replace(
    /^([+-])(\d\d?):?(\d\d)?$/,
    (_, sign, hours, minutes = 0) => `${sign === '+' ? '-' : '+'}${hours}:${minutes}`,
  );
  return checkTimestamp(fromLocal(local, zoneNamed(westward)));
}

function makeInterval(
  years: number,
  months: number,
  weeks: number,
  days: number,
  hours: number,
  minutes: number,
  seconds: number,
): Interval {
  return interval(
    years * 12 + months,
    weeks * 7 + days,
    clockMicros(hours, minutes, 0) + roundHalfEven(seconds * MICROS_PER_SECOND),
  );
}

function fromEpoch(seconds: number): Exact {
  if (!Number.isFinite(seconds)) throw outOfRange(`The timestamp ${seconds}`);
  const micros = roundHalfEven((seconds - YEAR_2000 / MICROS_PER_SECOND) * MICROS_PER_SECOND);
  return checkTimestamp(add(BigInt(Number.isFinite(micros) ? micros : Number.MAX_VALUE), YEAR_2000));
}

function offsetZone({ months, days, micros }: Interval): Zone {
  if (months !== 0 || days !== 0) throw invalidArgument('The offset of a time zone cannot have months or days.');
  return () => micros - (micros % MICROS_PER_SECOND);
}

function atTimeZone<Name>(type: SqlType, zoneOf: (name: Name) => Zone): Signature[] {
  return [
    ...plain([type, TIMESTAMPTZ], TIMESTAMP, (name: Name, moment: Exact) =>
      checkTimestamp(toLocal(moment, zoneOf(name))),
    ),
    ...plain([type, TIMESTAMP], TIMESTAMPTZ, (name: Name, local: Exact) =>
      checkTimestamp(fromLocal(local, zoneOf(name))),
    ),
  ];
}

/** Months and days are those of the zone's calendar, so a day may have 23 hours. */
export function addInZone(moment: Exact, { months, days, micros }: Interval, zoneName = 'UTC'): Exact {
  const zone = zoneNamed(zoneName);
  const moved = [interval(months, 0, 0), interval(0, days, 0)]
    .filter((step) => step.months !== 0 || step.days !== 0)
    .reduce((at, step) => fromLocal(addInterval(toLocal(at, zone), step), zone), moment);
  return checkTimestamp(add(moved, micros));
}

type Period = [start: Exact | null, end: Exact | null];

/** A period includes its start and not its end. An end that is NULL matters only if it could change the answer. */
function overlaps(...periods: Period[]): number | null {
  const [[start, end], [otherStart, otherEnd]] = periods.map(
    ([from, to]): Period => (from === null || (to !== null && to < from) ? [to, from] : [from, to]),
  );
  if (start === null || otherStart === null) return null;
  const isKnown = end !== null && otherEnd !== null;
  const [earlierEnd, laterStart] = start < otherStart ? [end, otherStart] : [otherEnd, start];
  if (start === otherStart) return isKnown ? 1 : null;
  return earlierEnd !== null && laterStart < earlierEnd ? 1 : isKnown ? 0 : null;
}

function overlapping(type: SqlType, move: (start: never, length: Interval) => Exact): Signature[] {
  type End = Exact | Interval | null;
  const period = (start: Exact | null, end: End): Period => {
    if (end === null || typeof end !== 'object') return [start, end];
    return [start, start === null ? null : move(start as never, end)];
  };
  const run = (start: Exact | null, end: End, otherStart: Exact | null, otherEnd: End): number | null =>
    overlaps(period(start, end), period(otherStart, otherEnd));
  return [type, INTERVAL].flatMap((first) =>
    [type, INTERVAL].map(
      (second): Signature => ({
        parameters: [type, first, type, second],
        result: BOOLEAN,
        lenient: true,
        nullable: true,
        run,
      }),
    ),
  );
}

const addToTime = (time: number, { micros }: Interval): number => timeOf(add(time, micros));
const withoutDefaults = (names: string): Record<string, undefined> =>
  Object.fromEntries(names.split(' ').map((name) => [name, undefined]));
const TIMESTAMP_PARTS = [INTEGER, INTEGER, INTEGER, INTEGER, INTEGER, DOUBLE];

export const DATETIME_FUNCTIONS: FunctionTable = {
  '+': [
    ...plain([INTERVAL, INTERVAL], INTERVAL, addIntervals),
    ...[TIMESTAMP, TIMESTAMPTZ].flatMap((type) => plain([type, INTERVAL], type, addInterval)),
    ...commuting(DATE, INTEGER, DATE, (date: number, days: number) => checkDate(date + days)),
    ...[TIMESTAMP, TIMESTAMPTZ].flatMap((type) =>
      plain([INTERVAL, type], type, (value: Interval, moment: Exact) => addInterval(moment, value)),
    ),
    ...commuting(TIME, INTERVAL, TIME, addToTime),
    ...commuting(DATE, TIME, TIMESTAMP, (date: number, time: number) => checkTimestamp(timestampAt(date, time))),
  ],
  '-': [
    ...TIMESTAMPS.flatMap((type) => plain([type, type], INTERVAL, intervalBetween)),
    ...plain([TIME, TIME], INTERVAL, (later: number, earlier: number) => interval(0, 0, later - earlier)),
    ...plain([INTERVAL, INTERVAL], INTERVAL, subtractIntervals),
    ...[TIMESTAMP, TIMESTAMPTZ].flatMap((type) => plain([type, INTERVAL], type, subtractInterval)),
    ...plain([DATE, DATE], INTEGER, (later: number, earlier: number) => later - earlier),
    ...plain([DATE, INTEGER], DATE, (date: number, days: number) => checkDate(date - days)),
    ...plain([INTERVAL], INTERVAL, negateInterval),
    ...plain([TIME, INTERVAL], TIME, (time: number, value: Interval) => addToTime(time, negateInterval(value))),
  ],
  '*': commuting(INTERVAL, DOUBLE, INTERVAL, scaleInterval),
  '/': plain([INTERVAL, DOUBLE], INTERVAL, divideInterval),
  '(precision)': [
    ...plain([TIMESTAMP, INTEGER], typeOfFirst, fitTimestamp),
    ...plain([TIME, INTEGER], TIME, roundMicros),
    ...plain([INTERVAL, INTEGER], INTERVAL, ({ months, days, micros }: Interval, precision: number) =>
      interval(months, days, Number(roundMicros(micros, precision))),
    ),
  ],
  age: plain([TIMESTAMPTZ, TIMESTAMPTZ], INTERVAL, age),
  clock_timestamp: [{ parameters: [], result: TIMESTAMPTZ, volatile: true, run: () => Date.now() * 1000 }],
  date_add: withOptional({ parameters: [TIMESTAMPTZ, INTERVAL], result: TIMESTAMPTZ, run: addInZone }, [TEXT]),
  date_bin: TIMESTAMPS.flatMap((type) => plain([INTERVAL, type, type], type, bin)),
  date_subtract: withOptional(
    {
      parameters: [TIMESTAMPTZ, INTERVAL],
      result: TIMESTAMPTZ,
      run: (moment: Exact, value: Interval, zone?: string) => addInZone(moment, negateInterval(value), zone),
    },
    [TEXT],
  ),
  isfinite: [TIMESTAMPTZ, INTERVAL].flatMap((type) => plain([type], BOOLEAN, () => 1)),
  justify_days: plain([INTERVAL], INTERVAL, ({ months, days, micros }: Interval) =>
    interval(...carry(months, days, DAYS_PER_MONTH), micros),
  ),
  justify_hours: plain([INTERVAL], INTERVAL, ({ months, days, micros }: Interval) =>
    interval(months, ...carry(days, micros, MICROS_PER_DAY)),
  ),
  justify_interval: plain([INTERVAL], INTERVAL, justify),
  make_date: [
    { parameters: [INTEGER, INTEGER, INTEGER], names: withoutDefaults('year month day'), result: DATE, run: makeDate },
  ],
  make_interval: [
    {
      parameters: [INTEGER, ...TIMESTAMP_PARTS],
      names: { years: '0', months: '0', weeks: '0', days: '0', hours: '0', mins: '0', secs: '0' },
      result: INTERVAL,
      run: makeInterval,
    },
  ],
  make_time: [
    { parameters: [INTEGER, INTEGER, DOUBLE], names: withoutDefaults('hour min sec'), result: TIME, run: makeTime },
  ],
  make_timestamp: [
    {
      parameters: TIMESTAMP_PARTS,
      names: withoutDefaults('year month mday hour min sec'),
      result: TIMESTAMP,
      run: makeTimestamp,
    },
  ],
  make_timestamptz: [
    {
      parameters: [...TIMESTAMP_PARTS, TEXT],
      names: { ...withoutDefaults('year month mday hour min sec'), timezone: 'UTC' },
      result: TIMESTAMPTZ,
      run: makeTimestamp,
    },
  ],
  overlaps: [...overlapping(TIMESTAMPTZ, addInterval), ...overlapping(TIME, addToTime)],
  timezone: [
    ...atTimeZone(TEXT, zoneNamed),
    ...atTimeZone(INTERVAL, offsetZone),
    // AT LOCAL
    ...TIMESTAMPS.flatMap((type, at) => plain([type], TIMESTAMPS[1 - at], (moment: Exact) => moment)),
  ],
  to_timestamp: plain([DOUBLE], TIMESTAMPTZ, fromEpoch),
};
