import {
  DELETE,
  DROPPED,
  INSERT,
  OLD,
  readDatum,
  recordsOf,
  TABLE,
  type TableForm,
  trailerOf,
  UPDATE,
} from '../durability/changes/entries.ts';
import { skipValues } from '../durability/other-commits.ts';
import type { ValueMode } from '../values/js-form.ts';
import type { Steps } from '../values/steps.ts';
import type { Datum } from '../values/types.ts';
import { type Change, NetChanges, RowForm } from './net-changes.ts';

const RECORDS_PER_STEP = 256;

/** One table in one entry. */
interface Section {
  readonly form: RowForm;
  /** Absent if the table is not wanted. */
  readonly net: NetChanges | undefined;
  /** What the cells that were written held before, by row. */
  readonly old: Map<number, Datum[]>;
}

function withOld(datums: Datum[], old: readonly Datum[] | undefined): Datum[] {
  return old === undefined ? datums : datums.map((datum, at) => (old[at] === undefined ? datum : old[at]));
}

/** Turns entries into changes. It must see each entry of a chunk, since one may rely on the trailers before it. */
export class ChangeDecoder {
  readonly #wanted: ReadonlySet<string> | undefined;
  readonly #modesOf: (form: TableForm) => readonly ValueMode[];
  readonly #forms = new Map<string, RowForm>();

  constructor(wanted: ReadonlySet<string> | undefined, modesOf: (form: TableForm) => readonly ValueMode[]) {
    this.#wanted = wanted;
    this.#modesOf = modesOf;
  }

  /** Takes note of an entry's forms, and returns those of the tables that it drops. */
  skim(entry: Buffer): readonly TableForm[] | undefined {
    const trailer = trailerOf(entry);
    for (const form of trailer?.forms ?? []) this.#forms.set(form.name, this.#rowForm(form));
    return trailer?.schema?.dropped;
  }

  *decode(entry: Buffer): Steps<Change[]> {
    const dropped = this.skim(entry);
    const input = recordsOf(entry);
    const sections = new Map<string, Section>();
    // A table that takes another's name is the same table to a reader.
    const nets = new Map<string, NetChanges>();
    const select = (isDropped: boolean, name: string): Section => {
      const id = `${Number(isDropped)}${name}`;
      if (!sections.has(id)) {
        const form = isDropped && this.#rowForm(dropped?.find((one) => one.name === name) as TableForm);
        if (!nets.has(name) && this.#wanted?.has(name) !== false) nets.set(name, new NetChanges());
        sections.set(id, { form: form || (this.#forms.get(name) as RowForm), net: nets.get(name), old: new Map() });
      }
      return sections.get(id) as Section;
    };

    let section: Section | undefined;
    for (let count = 1; !input.isAtEnd; count++) {
      if (count % RECORDS_PER_STEP === 0) yield;
      const tag = input.int8();
      if (tag === TABLE || tag === DROPPED) {
        section = select(tag === DROPPED, readDatum(input, 'utf8') as string);
        continue;
      }
      const { form, net, old } = section as Section;
      const row = input.int32();
      const position = tag === OLD ? input.uint16() : 0;
      if (tag === UPDATE) input.take(4);
      if (net === undefined) skipValues(input, tag === OLD ? 1 : form.encodings.length);
      else if (tag === OLD) {
        const [cells, datum] = [old.get(row) ?? [], readDatum(input, form.encodings[position])];
        if (cells[position] === undefined) cells[position] = datum;
        old.set(row, cells);
      } else {
        const datums = form.encodings.map((encoding) => readDatum(input, encoding));
        if (tag === INSERT) net.insert(form, datums);
        else if (tag === DELETE) net.delete(form, withOld(datums, old.get(row)));
        else net.update(form, withOld(datums, old.get(row)), datums);
      }
    }
    const changes: Change[] = [];
    for (const net of nets.values()) yield* net.addTo(changes);
    return changes;
  }

  #rowForm(form: TableForm): RowForm {
    return new RowForm(form, this.#modesOf(form));
  }
}
