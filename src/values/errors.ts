/** The SQLSTATE codes that the engine raises, under PostgreSQL's condition names. */
export const SqlState = {
  connectionDoesNotExist: '08003',
  connectionFailure: '08006',
  protocolViolation: '08P01',
  featureNotSupported: '0A000',
  cardinalityViolation: '21000',
  dataException: '22000',
  stringDataRightTruncation: '22001',
  numericValueOutOfRange: '22003',
  nullValueNotAllowed: '22004',
  invalidDatetimeFormat: '22007',
  datetimeFieldOverflow: '22008',
  invalidTimeZoneDisplacementValue: '22009',
  invalidUseOfEscapeCharacter: '2200C',
  substringError: '22011',
  divisionByZero: '22012',
  intervalFieldOverflow: '22015',
  invalidPrecedingOrFollowingSize: '22013',
  invalidArgumentForNtile: '22014',
  invalidArgumentForNthValue: '22016',
  invalidRegularExpression: '2201B',
  invalidArgumentForLogarithm: '2201E',
  invalidArgumentForPowerFunction: '2201F',
  invalidArgumentForWidthBucketFunction: '2201G',
  invalidRowCountInLimitClause: '2201W',
  invalidRowCountInResultOffsetClause: '2201X',
  sequenceGeneratorLimitExceeded: '2200H',
  characterNotInRepertoire: '22021',
  invalidParameterValue: '22023',
  invalidEscapeSequence: '22025',
  arraySubscriptError: '2202E',
  invalidTextRepresentation: '22P02',
  invalidBinaryRepresentation: '22P03',
  badCopyFileFormat: '22P04',
  notNullViolation: '23502',
  foreignKeyViolation: '23503',
  uniqueViolation: '23505',
  checkViolation: '23514',
  invalidCursorState: '24000',
  activeSqlTransaction: '25001',
  readOnlySqlTransaction: '25006',
  noActiveSqlTransaction: '25P01',
  inFailedSqlTransaction: '25P02',
  idleInTransactionSessionTimeout: '25P03',
  invalidSqlStatementName: '26000',
  invalidAuthorizationSpecification: '28000',
  invalidPassword: '28P01',
  dependentObjectsStillExist: '2BP01',
  externalRoutineException: '38000',
  invalidCursorName: '34000',
  invalidSavepointSpecification: '3B001',
  invalidCatalogName: '3D000',
  invalidSchemaName: '3F000',
  serializationFailure: '40001',
  deadlockDetected: '40P01',
  insufficientPrivilege: '42501',
  syntaxError: '42601',
  invalidName: '42602',
  duplicateColumn: '42701',
  ambiguousColumn: '42702',
  undefinedColumn: '42703',
  undefinedObject: '42704',
  duplicateObject: '42710',
  duplicateAlias: '42712',
  duplicateFunction: '42723',
  groupingError: '42803',
  datatypeMismatch: '42804',
  wrongObjectType: '42809',
  invalidForeignKey: '42830',
  cannotCoerce: '42846',
  undefinedFunction: '42883',
  generatedAlways: '428C9',
  undefinedTable: '42P01',
  undefinedParameter: '42P02',
  duplicateCursor: '42P03',
  duplicatePreparedStatement: '42P05',
  duplicateTable: '42P07',
  ambiguousAlias: '42P09',
  invalidColumnReference: '42P10',
  invalidFunctionDefinition: '42P13',
  invalidTableDefinition: '42P16',
  invalidObjectDefinition: '42P17',
  indeterminateDatatype: '42P18',
  invalidRecursion: '42P19',
  windowingError: '42P20',
  diskFull: '53100',
  outOfMemory: '53200',
  tooManyConnections: '53300',
  programLimitExceeded: '54000',
  statementTooComplex: '54001',
  tooManyColumns: '54011',
  tooManyArguments: '54023',
  objectNotInPrerequisiteState: '55000',
  objectInUse: '55006',
  cantChangeRuntimeParam: '55P02',
  lockNotAvailable: '55P03',
  queryCanceled: '57014',
  adminShutdown: '57P01',
  databaseDropped: '57P04',
  systemError: '58000',
  ioError: '58030',
  undefinedFile: '58P01',
  snapshotTooOld: '72000',
  raiseException: 'P0001',
  internalError: 'XX000',
  dataCorrupted: 'XX001',
} as const;

/** Which rule a write broke. */
export interface Violation {
  readonly table: string;
  readonly constraint?: string;
  /** For NOT NULL. */
  readonly column?: string;
  /** For a duplicate, the key's values as text. */
  readonly key?: Readonly<Record<string, string | null>>;
}

export interface ErrorDetails {
  readonly violation?: Violation | undefined;
  /** What to do about it. */
  readonly hint?: string | undefined;
  /** Where in the SQL text, in characters from 1. */
  readonly position?: number | undefined;
  readonly cause?: unknown;
}

/**
 * Every error that the database raises.
 *
 * @example
 * try {
 *   await db.query('insert into accounts (id) values (1)');
 * } catch (error) {
 *   if (error instanceof StrobeError && error.code === '23505') console.log('already there');
 * }
 */
export class StrobeError extends Error {
  override readonly name = 'StrobeError';
  /** The SQLSTATE, as PostgreSQL would give it. */
  readonly code: string;
  /** What to do about it. The message ends with it too. */
  declare readonly hint?: string;
  /** Where in the SQL text, in characters from 1. */
  declare position?: number;
  /** For a broken constraint. */
  declare readonly violation?: Violation;

  constructor(code: string, message: string, { hint, position, cause, violation }: ErrorDetails = {}) {
    super(hint === undefined ? message : `${message} ${hint}`, cause === undefined ? undefined : { cause });
    this.code = code;
    if (hint !== undefined) this.hint = hint;
    if (position !== undefined) this.position = position;
    if (violation !== undefined) this.violation = violation;
  }
}

/** The message without its hint, for building another error around this one. */
export function reasonOf(error: StrobeError): string {
  return error.hint === undefined ? error.message : error.message.slice(0, -error.hint.length - 1);
}

/** An error loses its class and its fields when it is thrown across threads, so it is sent in parts. */
export interface PackedError {
  readonly code: string;
  readonly reason: string;
  readonly hint: string | undefined;
  /** Only its message and its stack, since the rest may be more than can be sent. */
  readonly cause?: Error | undefined;
}

export function packError(error: StrobeError): PackedError {
  const { code, hint, cause } = error;
  const copy = cause instanceof Error ? Object.assign(new Error(cause.message), { stack: cause.stack }) : undefined;
  return { code, reason: reasonOf(error), hint, cause: copy };
}

export function unpackError({ code, reason, hint, cause }: PackedError): StrobeError {
  return new StrobeError(code, reason, { hint, cause });
}

export function unsupported(feature: string, details?: ErrorDetails): StrobeError {
  return new StrobeError(SqlState.featureNotSupported, `${feature} is not supported yet.`, details);
}

export function invalidArgument(message: string, hint?: string): StrobeError {
  return new StrobeError(SqlState.invalidParameterValue, message, { hint });
}

export function describeBytes(bytes: number): string {
  return bytes < 2 ** 20 ? `${Math.round(bytes / 2 ** 10)} KiB` : `${Math.round(bytes / 2 ** 20)} MiB`;
}

const DESCRIBED_CHARACTERS = 60;

/** A value as an error message shows it. Never calls into the value. */
export function describe(value: unknown): string {
  if (typeof value === 'string') {
    return JSON.stringify(value.length > DESCRIBED_CHARACTERS ? `${value.slice(0, DESCRIBED_CHARACTERS)}…` : value);
  }
  if (typeof value === 'function') return 'a function';
  if (typeof value !== 'object' || value === null) return String(value);
  if (value instanceof Date) return Number.isNaN(value.getTime()) ? 'an invalid Date' : `the Date ${value.toJSON()}`;
  if (value instanceof Uint8Array) return 'a Uint8Array';
  return Array.isArray(value) ? 'an array' : 'an object';
}
