import type { Catalog } from '../../../storage/catalog.ts';
import { invalidArgument } from '../../../values/errors.ts';
import { choiceOf } from '../../command.ts';
import { describeFailure } from '../../failure.ts';
import { FORMAT_NAMES, type Result } from '../formats.ts';
import type { Runner, RunOptions } from '../runner.ts';
import { readScript } from '../script.ts';
import { describeRelation, listIndexes, listRelations } from './describe.ts';

const HELP = `\\d [NAME]         List the tables and views, or describe one
\\dt, \\dv, \\di     List the tables, the views or the indexes
\\dm               List the materialized views
\\i FILE           Run a script
\\copy ...         Run COPY, to or from a file
\\format NAME      Show results as ${FORMAT_NAMES.join(', ')}
\\x                Switch between table and expanded
\\timing [on|off]  Show how long each statement takes
\\q                Leave

Tab completes a word, and the arrow keys reach earlier statements.
`;

export const COMMAND_NAMES = [...new Set(HELP.match(/\\\w+/g))];

/** As SQL would read it. */
function nameOf(written: string): string {
  const name = written.replace(/^public\./, '');
  return /^".*"$/.test(name) ? name.slice(1, -1).replaceAll('""', '"') : name.toLowerCase();
}

/** The commands that are not SQL, under psql's names. */
export class BackslashCommands {
  showsTime = true;
  readonly #runner: Runner;

  constructor(runner: Runner) {
    this.#runner = runner;
  }

  /** Tells whether the command succeeded. */
  async run(line: string, options: RunOptions = {}): Promise<boolean> {
    const [, command, argument] = /^(\S*?);?(?:\s+(.*?);?)?$/s.exec(line.trim()) as string[];
    try {
      if (command === '\\copy') return await this.#runner.run({ name: command, text: line.trim().slice(1) }, options);
      if (command !== '\\i') await this.#perform(command, argument);
      else if (argument === undefined || argument === '-') throw invalidArgument('\\i needs the name of a file.');
      else return await this.#runner.run(await readScript(argument.replace(/^'(.*)'$/, '$1')), options);
      return true;
    } catch (error) {
      process.stderr.write(describeFailure(error));
      return false;
    }
  }

  async #perform(command: string, argument: string | undefined): Promise<void> {
    const runner = this.#runner;
    if (argument !== undefined && /^\\d[tvm]?\+?$/.test(command))
      return this.#show((catalog) => describeRelation(catalog, nameOf(argument)));
    switch (command.replace(/\+$/, '')) {
      case '\\d':
        return this.#show((catalog) => [listRelations(catalog, ['r', 'v', 'm'])]);
      case '\\dt':
        return this.#show((catalog) => [listRelations(catalog, ['r'])]);
      case '\\dv':
        return this.#show((catalog) => [listRelations(catalog, ['v'])]);
      case '\\dm':
        return this.#show((catalog) => [listRelations(catalog, ['m'])]);
      case '\\di':
        if (argument !== undefined) throw invalidArgument('\\di takes no name.', "\\d NAME shows a table's indexes.");
        return this.#show((catalog) => [listIndexes(catalog)]);
      case '\\format':
        runner.format = choiceOf(command, argument ?? '', FORMAT_NAMES);
        return;
      case '\\x':
        runner.format = switched(command, argument, runner.format === 'expanded') ? 'expanded' : 'table';
        return void process.stderr.write(`The format is ${runner.format}.\n`);
      case '\\timing':
        this.showsTime = switched(command, argument, this.showsTime);
        return void process.stderr.write(`Timing is ${this.showsTime ? 'on' : 'off'}.\n`);
      case '\\?':
        return void process.stderr.write(HELP);
      default:
        throw invalidArgument(`There is no command ${command}.`, '\\? lists them.');
    }
  }

  async #show(read: (catalog: Catalog) => Result[]): Promise<void> {
    for (const result of this.#runner.session.withCatalog(read)) await this.#runner.print(result);
  }
}

function switched(command: string, argument: string | undefined, isOn: boolean): boolean {
  return argument === undefined ? !isOn : choiceOf(command, argument, ['on', 'off']) === 'on';
}
