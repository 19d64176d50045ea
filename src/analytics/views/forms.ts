import { MAX_FULL_RECORDS } from './limits.ts';
import { DELETED, INSERTED, KIND_BITS, KIND_MASK, NO_FORM, type SavedCells } from './saved-cells.ts';

const GOLDEN_RATIO = 0x9e3779b1;
const BUCKETS_PER_RECORD = 2;
/** A batch ends with a commit, and so runs over a little. */
const SHARED_RECORDS = 2 * MAX_FULL_RECORDS;

const WAS_THERE = 1;
const IS_THERE = 2;

/**
 * The forms that a batch of saved cells comes to: for each row an old one if it was there before, and a new one if it
 * is there now. However often a row has changed, it has no more than those two.
 */
export interface Forms {
  /** The row of each form. The old ones come first. */
  readonly rows: Int32Array;
  readonly oldCount: number;
  /** How many different rows there were. */
  readonly rowCount: number;
  /** Whether no row has come or gone. The new forms are then of the same rows as the old, in the same order. */
  readonly arePairs: boolean;
  /** For each record, the old form of its row. */
  readonly oldForms: Int32Array;
  /** For each column's place, a bit for each kind of record that it has. */
  readonly kinds: Uint8Array;
}

interface Room {
  readonly rows: Int32Array;
  readonly numbers: Int32Array;
  readonly buckets: Int32Array;
}

let shared: Room | undefined;

function bucketBitsFor(records: number): number {
  return 32 - Math.clz32(BUCKETS_PER_RECORD * Math.max(records, 1) - 1);
}

function roomFor(records: number): Room {
  const buckets = new Int32Array(2 ** bucketBitsFor(records));
  return { rows: new Int32Array(2 * records), numbers: new Int32Array(records), buckets };
}

/** Lists the different rows, gives each record the number of its own, and returns how many there are. */
function numberRows(savedRows: Int32Array, records: number, { rows, numbers, buckets }: Room): number {
  const shift = 32 - bucketBitsFor(records);
  const mask = -1 >>> shift;
  buckets.fill(-1, 0, mask + 1);
  let count = 0;
  for (let record = 0; record < records; record++) {
    const row = savedRows[record];
    let bucket = Math.imul(row, GOLDEN_RATIO) >>> shift;
    let number = buckets[bucket];
    while (number >= 0 && rows[number] !== row) {
      bucket = (bucket + 1) & mask;
      number = buckets[bucket];
    }
    if (number < 0) {
      number = count++;
      buckets[bucket] = number;
      rows[number] = row;
    }
    numbers[record] = number;
  }
  return count;
}

/** Returns whether all the records are of cells. */
function noteKinds(heads: Int32Array, records: number, kinds: Uint8Array): boolean {
  let areCells = true;
  for (let record = 0, previous = -1; record < records; record++) {
    const head = heads[record];
    if (head === previous) continue;
    previous = head;
    if ((head & KIND_MASK) < INSERTED) kinds[head >>> KIND_BITS] |= 1 << (head & KIND_MASK);
    else areCells = false;
  }
  return areCells;
}

/** For rows of which some have come or gone. It turns each record's number into its old form. */
function unpaired({ heads, count }: SavedCells, room: Room, rowCount: number): Pick<Forms, 'rows' | 'oldCount'> {
  const { rows, numbers } = room;
  const touched = rows.slice(0, rowCount);
  const states = new Uint8Array(rowCount);
  for (let record = 0, seen = 0; record < count; record++) {
    const [number, head] = [numbers[record], heads[record]];
    if (number === seen) states[seen++] = head === INSERTED ? 0 : WAS_THERE;
    states[number] = (states[number] & WAS_THERE) | (head === DELETED ? 0 : IS_THERE);
  }
  const oldFormOf = room.buckets;
  let end = 0;
  for (let number = 0; number < rowCount; number++) {
    oldFormOf[number] = states[number] & WAS_THERE ? end : NO_FORM;
    if (states[number] & WAS_THERE) rows[end++] = touched[number];
  }
  const oldCount = end;
  for (let number = 0; number < rowCount; number++) if (states[number] & IS_THERE) rows[end++] = touched[number];
  for (let record = 0; record < count; record++) numbers[record] = oldFormOf[numbers[record]];
  return { rows: rows.subarray(0, end), oldCount };
}

/** They last until the next call. */
export function formsOf(saved: SavedCells, places: number): Forms {
  shared ??= roomFor(SHARED_RECORDS);
  const room = saved.count <= SHARED_RECORDS ? shared : roomFor(saved.count);
  const rowCount = numberRows(saved.rows, saved.count, room);
  const kinds = new Uint8Array(places);
  const arePairs = noteKinds(saved.heads, saved.count, kinds);
  const { rows, oldCount } = arePairs
    ? { rows: room.rows.copyWithin(rowCount, 0, rowCount).subarray(0, 2 * rowCount), oldCount: rowCount }
    : unpaired(saved, room, rowCount);
  return { rows, oldCount, rowCount, arePairs, oldForms: room.numbers, kinds };
}
