import { Catalog } from '../storage/catalog.ts';
import type { TableShape } from '../storage/layout.ts';
import type { UserFunctions } from '../storage/sql-function.ts';
import type { Table } from '../storage/table.ts';
import { ExpressionBinder } from './bind/expressions.ts';
import { bindTable } from './bind/from.ts';
import { Parameters } from './bind/parameters.ts';
import { project } from './bind/targets.ts';
import type { Expression } from './plan/expression.ts';
import { Plan } from './plans.ts';
import type { Emit } from './runtime/lane.ts';

/** Runs a plan whose scan is of given rows. */
export type RowRunner = (plan: Plan, rows: readonly number[], emit: Emit) => void;

type Bind = (binder: ExpressionBinder) => Expression[];

/** Expressions over one row of a table, which need not be in the catalog. */
export class RowProgram {
  readonly #table: Table;
  readonly #functions: UserFunctions;
  /** For messages. */
  readonly #clause: string;
  readonly #bind: Bind;
  #plan: Plan;
  /** What the plan's code takes for granted. A write may widen a column, and the code must then be made again. */
  #shapes: TableShape['columns'];

  /** Throws if the expressions do not bind. */
  constructor(table: Table, functions: UserFunctions, clause: string, bind: Bind) {
    this.#table = table;
    this.#functions = functions;
    this.#clause = clause;
    this.#bind = bind;
    this.#shapes = table.shape.columns;
    this.#plan = this.#makePlan();
  }

  /** For the table as it is now. It emits the expressions' datums for each given row. */
  get plan(): Plan {
    const { columns } = this.#table.shape;
    if (columns !== this.#shapes) {
      this.#plan = this.#makePlan();
      this.#shapes = columns;
    }
    return this.#plan;
  }

  #makePlan(): Plan {
    const table = this.#table;
    const parameters = new Parameters([]);
    const target = { catalog: new Catalog([table]), shapeOf: () => table.shape };
    const { operator, scope } = bindTable({ relname: table.name }, { target, parameters }, { kind: 'given' });
    const [root, attributes] = project(
      operator,
      this.#bind(new ExpressionBinder(scope, parameters, this.#functions, this.#clause)),
    );
    const outputs = attributes.map((attribute) => ({ name: attribute.name, attribute }));
    return new Plan({ root, outputs }, parameters, 'live');
  }
}
