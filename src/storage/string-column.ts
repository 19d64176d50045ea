import { addon } from '../../bindings/addon.ts';
import type { Segment } from '../memory/segment.ts';
import type { Datum, StringEncoding } from '../values/types.ts';
import type { Column, ColumnOwner } from './column.ts';
import { DICTIONARY_FULL, Dictionary, NULL_CODE } from './dictionary.ts';
import { ExactColumn } from './exact-column.ts';
import { BLOCK_ROWS, type ColumnLayout, type DictionaryShape, type NarrowWidth, type StringShape } from './layout.ts';
import { StringArray } from './string-array.ts';
import { NULL_LENGTH, StringProbe, type Strings } from './strings.ts';

const PROBES = { utf8: new StringProbe('utf8'), latin1: new StringProbe('latin1') };

const UNKNOWN_PICK = -(2 ** 31);

/** The code that `setCodes` has found for a pick, at the pick's lowest bits. */
const knownPicks = new Int32Array(BLOCK_ROWS);
const knownCodes = new Int16Array(BLOCK_ROWS);
const blockPicks = new Int32Array(BLOCK_ROWS);
const blockCodes = new Int16Array(BLOCK_ROWS);

interface Coded {
  readonly dictionary: Dictionary;
  readonly codes: ExactColumn;
}

/** Strings: as dictionary codes until there are too many distinct ones, and from then on one for each row. */
export class StringColumn implements Column {
  isKeyed = false;
  readonly #owner: ColumnOwner;
  readonly probe: StringProbe;
  #coded: Coded | undefined;
  /** The dictionary's entries, or the rows' strings. */
  #array: StringArray;
  #hasNulls = false;
  #reservedRows = 0;

  constructor(owner: ColumnOwner, encoding: StringEncoding, isDistinct: boolean) {
    this.#owner = owner;
    this.probe = PROBES[encoding];
    this.#coded = isDistinct ? undefined : newCoded(owner, encoding);
    this.#array = this.#coded?.dictionary.entries ?? new StringArray(owner, encoding);
  }

  /** A row's string is at `indexOf(row)` in here, until the next write. */
  get strings(): Strings {
    return this.#array.strings;
  }

  /** Absent once the column has too many distinct strings. */
  get dictionary(): Dictionary | undefined {
    return this.#coded?.dictionary;
  }

  indexOf(row: number): number {
    return this.#coded === undefined ? row : (this.#coded.codes.get(row) as number);
  }

  get(row: number): string | null {
    const index = this.indexOf(row);
    if (this.#coded !== undefined) return index === NULL_CODE ? null : this.#coded.dictionary.decode(index);
    return this.strings.length(index) === NULL_LENGTH ? null : this.strings.get(index);
  }

  peek(row: number): number {
    return this.#coded === undefined ? this.#array.strings.peek(row) : this.#coded.codes.peek(row);
  }

  set(row: number, datum: Datum): void {
    this.setFrom(row, this.probe.load(datum as string | null), 0);
  }

  /** Copies a string of another column, or of a probe, without decoding it. */
  setFrom(row: number, source: Strings, index: number): void {
    const isNull = source.length(index) === NULL_LENGTH;
    if (isNull) this.#allowNulls();
    if (this.#coded !== undefined) {
      const code = isNull ? NULL_CODE : this.#coded.dictionary.acquire(source, index);
      if (code !== DICTIONARY_FULL) {
        replaceCode(this.#coded, row, code);
        return;
      }
      this.#dropDictionary(this.#coded);
    }
    this.#array.set(row, source, index);
  }

  /** Sets new rows of one block, from `first` on, to the strings that `picks` names. A negative pick is skipped. */
  setBlock(first: number, source: Strings, picks: Int32Array): void {
    const done = this.#coded === undefined ? 0 : this.#setCodes(this.#coded, first, source, picks);
    if (done === picks.length) return;
    if (this.#coded !== undefined) this.#dropDictionary(this.#coded);
    for (let at = done; at < picks.length && !this.#hasNulls; at++)
      if (picks[at] >= 0 && source.length(picks[at]) === NULL_LENGTH) this.#allowNulls();
    this.#array.setMany(first + done, source, picks.subarray(done));
  }

  /**
   * As `setBlock`, from a small dictionary, and with no look at each row. So it cannot count uses, and keeps all of the
   * dictionary's strings for good. If it returns false it has had room for only some, and has set no row.
   */
  setBlockUncounted(first: number, source: this, picks: Int32Array): boolean {
    const { size, entries } = source.dictionary as Dictionary;
    if (this.#coded === undefined) return false;
    const { dictionary, codes } = this.#coded;
    const codeOf = new Int16Array(size);
    for (let pick = 0; pick < size; pick++) {
      if (entries.strings.length(pick) === NULL_LENGTH) continue;
      codeOf[pick] = dictionary.acquire(entries.strings, pick);
      if (codeOf[pick] === DICTIONARY_FULL) return false;
      dictionary.retain(codeOf[pick], picks.length - 1);
    }
    if (source.#hasNulls) this.#allowNulls();
    addon.gatherCells(
      new Uint8Array(codeOf.buffer),
      new Uint8Array(blockCodes.buffer),
      picks,
      codeOf.BYTES_PER_ELEMENT,
    );
    codes.setBlock(first, blockCodes.subarray(0, picks.length), {
      low: NULL_CODE,
      high: dictionary.size - 1,
      hasNulls: false,
    });
    return true;
  }

  copyBlock(first: number, source: this, start: number, count: number): void {
    for (let at = 0; at < count; at++) blockPicks[at] = source.indexOf(start + at);
    this.setBlock(first, source.strings, blockPicks.subarray(0, count));
  }

  takeOver(source: this): void {
    if (this.#coded === undefined && source.#coded !== undefined) source.#dropDictionary(source.#coded);
    this.#owner.beforeChange();
    this.#hasNulls = source.#hasNulls;
    [this.#array, source.#array] = [source.#array, this.#array];
    this.#array.owner = this.#owner;
    if (this.#coded !== undefined && source.#coded !== undefined) {
      const { dictionary, codes } = source.#coded;
      dictionary.owner = this.#owner;
      this.#coded.codes.takeOver(codes);
      this.#coded = { dictionary, codes: this.#coded.codes };
    } else [this.#coded, source.#coded] = [undefined, this.#coded];
  }

  imitate(source: this): void {
    const { encoding } = this.strings;
    this.free();
    this.#coded = source.#coded && newCoded(this.#owner, encoding);
    this.#array = this.#coded?.dictionary.entries ?? new StringArray(this.#owner, encoding);
    if (source.#coded === undefined) this.#array.imitate(source.#array);
    else {
      this.#coded?.dictionary.imitate(source.#coded.dictionary);
      this.#coded?.codes.imitate(source.#coded.codes);
    }
    this.#hasNulls = source.#hasNulls;
    this.#reservedRows = source.#reservedRows;
  }

  clear(row: number): void {
    if (this.#coded === undefined) this.#array.clear(row);
    else replaceCode(this.#coded, row, NULL_CODE);
    this.#array.trim();
  }

  reserve(rows: number): void {
    (this.#coded?.codes ?? this.#array).reserve(rows);
    this.#reservedRows = rows;
  }

  shape(): DictionaryShape | StringShape {
    if (this.#coded === undefined) return { kind: 'strings', hasNulls: this.#hasNulls };
    const { width, max } = this.#coded.codes.shape();
    return { kind: 'dictionary', width: width as NarrowWidth, maxCode: max, hasNulls: this.#hasNulls };
  }

  layout(): ColumnLayout<Segment> {
    const { headers, heap } = this.#array;
    const codes = this.#coded?.codes.layout();
    return { values: codes?.values, zones: codes?.zones, headers, heap, entryCount: this.#coded?.dictionary.size };
  }

  free(): void {
    this.#coded?.codes.free();
    this.#array.free();
  }

  #allowNulls(): void {
    if (!this.#hasNulls) this.#owner.beforeChange();
    this.#hasNulls = true;
  }

  /** Looks each string up once. Returns how many rows it has set: all, unless the dictionary is full. */
  #setCodes({ dictionary, codes }: Coded, first: number, source: Strings, picks: Int32Array): number {
    knownPicks.fill(UNKNOWN_PICK);
    let [low, high] = [Infinity, -Infinity];
    let at = 0;
    for (const { length } = picks; at < length; at++) {
      const pick = picks[at];
      const slot = pick & (BLOCK_ROWS - 1);
      let code = knownCodes[slot];
      if (knownPicks[slot] === pick) dictionary.retain(code);
      else {
        const isAbsent = pick < 0 || source.length(pick) === NULL_LENGTH;
        if (isAbsent && pick >= 0) this.#allowNulls();
        code = isAbsent ? NULL_CODE : dictionary.acquire(source, pick);
        if (code === DICTIONARY_FULL) break;
        knownPicks[slot] = pick;
        knownCodes[slot] = code;
        low = Math.min(low, code);
        high = Math.max(high, code);
      }
      blockCodes[at] = code;
    }
    codes.setBlock(first, blockCodes.subarray(0, at), { low, high, hasNulls: false });
    return at;
  }

  #dropDictionary({ codes }: Coded): void {
    this.#owner.beforeChange();
    const array = new StringArray(this.#owner, this.strings.encoding);
    try {
      array.reserve(this.#reservedRows);
      for (let row = 0; row < this.#reservedRows; row++) array.set(row, this.strings, codes.get(row) as number);
    } catch (error) {
      array.free();
      throw error;
    }
    const entries = this.#array;
    this.#coded = undefined;
    this.#array = array;
    // Last, because either may need memory for a snapshot, and throw.
    codes.free();
    entries.free();
  }
}

/** Small, and admitted as a whole: half of one could not be freed. */
function newCoded(owner: ColumnOwner, encoding: StringEncoding): Coded {
  return owner.memory.beyondLimit(() => ({
    dictionary: new Dictionary(owner, encoding),
    codes: new ExactColumn(owner),
  }));
}

function replaceCode({ dictionary, codes }: Coded, row: number, code: number): void {
  const previous = codes.get(row) as number;
  codes.set(row, code);
  dictionary.release(previous);
}
