/** Everything that generated code can call, under the names that it uses. */

import { mixHash, StringProbe } from '../../storage/strings.ts';
import { add, divide, divisionByZero, multiply, ratio, readLimbs, remainder, subtract } from '../../values/exact.ts';
import { compareFloats, floatOutOfRange } from '../../values/floats.ts';
import { digestExact, digestFloat } from '../../values/hashing.ts';
import { intervalMicros } from '../../values/interval.ts';
import { compareStrings } from '../../values/text.ts';
import { checkInteger } from '../../values/text-form.ts';
import { converter } from '../functions/casts.ts';
import { COLLECTORS } from '../functions/collectors.ts';
import { compareJsonb } from '../functions/json-order.ts';
import { FUNCTIONS } from '../functions/registry.ts';
import { TABLE_FUNCTIONS } from '../functions/table-functions.ts';
import { userFunction } from '../user-functions/modules.ts';
import { Collection } from './collection.ts';
import { doubleDigit, textDigit } from './digits.ts';
import { exactSum } from './exact-sum.ts';
import { tooManyRows } from './failure.ts';
import { Frame } from './frame.ts';
import { FrameAggregate } from './frame-aggregate.ts';
import { GroupTable } from './group-table.ts';
import { IndexProbe, IndexScan } from './index-scan.ts';
import { JoinTable } from './join-table.ts';
import { KeySet } from './key-set.ts';
import { LikePattern } from './like.ts';
import { Partitions } from './partitions.ts';
import { Profile } from './profile.ts';
import { Recursion } from './recursion.ts';
import { Sorter } from './sorter.ts';
import { Store } from './store.ts';
import { selection, TableScan } from './table-scan.ts';
import { findRows, forEachPartition, numberRows } from './window.ts';
import { zip } from './zip.ts';

/** For a result that is not finite: that is an overflow, unless an operand was not finite either. */
function checkOverflow(left: number, right: number): void {
  if (Number.isFinite(left) && Number.isFinite(right)) throw floatOutOfRange();
}

export const LIBRARY = {
  add,
  checkInteger,
  checkOverflow,
  COLLECTORS,
  Collection,
  compareFloats,
  compareJsonb,
  compareStrings,
  converter,
  digestExact,
  digestFloat,
  divide,
  divisionByZero,
  doubleDigit,
  exactSum,
  Frame,
  FrameAggregate,
  FUNCTIONS,
  findRows,
  forEachPartition,
  GroupTable,
  IndexProbe,
  IndexScan,
  intervalMicros,
  JoinTable,
  KeySet,
  LikePattern,
  mixHash,
  multiply,
  numberRows,
  Partitions,
  Profile,
  ratio,
  Recursion,
  readLimbs,
  remainder,
  selection,
  Sorter,
  Store,
  StringProbe,
  subtract,
  TABLE_FUNCTIONS,
  TableScan,
  textDigit,
  tooManyRows,
  userFunction,
  zip,
};

export type LibraryName = keyof typeof LIBRARY;
