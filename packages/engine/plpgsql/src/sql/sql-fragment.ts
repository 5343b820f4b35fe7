/**
 * A piece of SQL in a routine. It is analyzed when it first runs, since the tables that it names may not exist before.
 *
 * What it means also depends on the rows that its `record` variables hold, so it has a version for each set of shapes.
 */
import { parseSql, type Syntax, type Variables } from '@quintet/analyzer';
import { type Field, type RecordValue, TypeOid, type Value } from '@quintet/types';
import type { EmbeddedSql } from '../host.ts';
import type { Call } from '../runtime/call.ts';
import type { BoundSql } from '../statements/queries.ts';
import { type Names, outwards, type Variable } from '../syntax/names.ts';
import type { Parser } from '../syntax/parser.ts';
import { syntaxError } from '../syntax/token-reader.ts';
import { tokenize } from '../syntax/tokens.ts';
import { namedVariables, type Shapes } from './variables.ts';

export interface Version extends EmbeddedSql {
  readonly shapes: Shapes;
}

/** Dynamic SQL can make new shapes without end. */
const MAX_VERSIONS = 16;

const shapeKeys = new WeakMap<readonly Field[], string>();

function shapeKey(row: Value): string {
  if (row === null) return '';
  const { fields } = row as RecordValue;
  let key = shapeKeys.get(fields);
  if (key === undefined) {
    key = JSON.stringify(fields.map(({ name, type, typmod, collation }) => [name, type.oid, typmod, collation]));
    shapeKeys.set(fields, key);
  }
  return key;
}

export class SqlFragment {
  readonly #names: Names;
  readonly #tables: readonly Variable[];
  readonly #conflict: Variables['conflict'];
  readonly #versions = new Map<string, Version>();
  #node: Syntax.Node | undefined;
  #mentioned: Variable[] | undefined;
  #records: Variable[] | undefined;

  constructor(
    readonly text: string,
    { names, tables, conflict }: Parser,
  ) {
    this.#names = names;
    this.#tables = tables;
    this.#conflict = conflict;
  }

  get node(): Syntax.Node {
    if (this.#node) return this.#node;
    const [node, another] = parseSql(this.text);
    if (!node || another) throw syntaxError('a single SQL statement was expected here');
    return (this.#node = node);
  }

  /** The variables that it may use: all whose names occur in it. */
  get mentioned(): Variable[] {
    if (this.#mentioned) return this.#mentioned;
    const words = new Set(tokenize(this.text).map(({ text }) => text));
    const found = [...outwards(this.#names)].flatMap((entry) =>
      'name' in entry && words.has(entry.name) ? entry.variable : [],
    );
    return (this.#mentioned = [...new Set(found)].reverse());
  }

  /** Makes its versions depend on `variable` too. */
  mention(variable: Variable): void {
    if (!this.mentioned.includes(variable)) this.mentioned.push(variable);
  }

  versionFor({ values }: Call): Version {
    const records = (this.#records ??= this.mentioned.filter(({ type }) => type.oid === TypeOid.record));
    let key = '';
    for (const { slot } of records)
      key = records.length === 1 ? shapeKey(values[slot]!) : `${key}/${shapeKey(values[slot]!)}`;
    let version = this.#versions.get(key);
    if (!version) {
      const shapes = new Map(records.map((each) => [each, (values[each.slot] as RecordValue | null)?.fields]));
      const variables = namedVariables(this.#names, shapes, this.#tables, this.#conflict);
      if (this.#versions.size === MAX_VERSIONS) this.#versions.clear();
      this.#versions.set(key, (version = { text: this.text, node: this.node, variables, shapes }));
    }
    return version;
  }

  /** The values are copied, since a query may still be read after its variables have changed. */
  bind(call: Call): BoundSql {
    const values = call.values.slice();
    return {
      statements: [this.versionFor(call)],
      values,
      parameters: () => this.mentioned.map((variable) => [variable, values[variable.slot]!]),
    };
  }
}
