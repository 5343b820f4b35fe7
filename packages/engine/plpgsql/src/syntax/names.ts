/** What names mean at one place in a routine: a list that runs from the latest declaration back to the parameters. */
import type { Field } from '@quintet/types';
import type { SqlFragment } from '../sql/sql-fragment.ts';

export interface Variable extends Field {
  /** Its position among a call's values, which is also its number as a parameter of the SQL that uses it. */
  readonly slot: number;
  readonly constant?: boolean;
  readonly notNull?: boolean;
  /** For a cursor that was declared with its query. */
  readonly cursor?: {
    readonly query: SqlFragment;
    readonly parameters: readonly Variable[];
    readonly scrolls: boolean | undefined;
  };
}

/** The start of a block or of a loop. */
export interface Label {
  readonly name: string | undefined;
  readonly isLoop: boolean;
}

export type Names =
  | { readonly outer: Names | undefined; readonly label: Label }
  | { readonly outer: Names; readonly name: string; readonly variable: Variable };

export function* outwards(names: Names | undefined): Generator<Names> {
  for (let entry = names; entry; entry = entry.outer) yield entry;
}

export interface FoundVariable {
  readonly variable: Variable;
  /** The parts of the name that follow the variable's own. */
  readonly rest: readonly string[];
}

/** A name may begin with a variable, or with the label of the block that declares one. The innermost meaning wins. */
export function findVariable(names: Names, parts: readonly string[]): FoundVariable | undefined {
  let inBlock: Variable | undefined;
  for (const entry of outwards(names)) {
    if ('label' in entry) {
      if (inBlock && entry.label.name === parts[0]) return { variable: inBlock, rest: parts.slice(2) };
      inBlock = undefined;
    } else if (entry.name === parts[0] && (parts.length === 1 || isRow(entry.variable))) {
      return { variable: entry.variable, rest: parts.slice(1) };
    } else if (entry.name === parts[1]) inBlock ??= entry.variable;
  }
  return undefined;
}

export function isRow({ type }: Pick<Field, 'type'>): boolean {
  return type.domain ? isRow({ type: type.domain.base }) : type.kind === 'composite' || type.name === 'record';
}
