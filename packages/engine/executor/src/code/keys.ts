/** Code for comparing and hashing values by their types. */
import type { Direction, Typed } from '@quintet/analyzer';
import type { Catalog } from '@quintet/catalog';
import { SqlError } from '@quintet/runtime';
import { baseType, itself, memberKey, type Value } from '@quintet/types';
import { pairKey } from '../runtime/key-index.ts';
import { type Code, Program } from './program.ts';

export type RowComparator = (a: readonly Value[], b: readonly Value[]) => number;

/** The order of two values that are not null. */
export function compareCode(program: Program, catalog: Catalog, typed: Typed, a: Code, b: Code): Code {
  const type = baseType(catalog.type(typed.type));
  if (!type.compare)
    throw new SqlError('undefined_function', `could not identify an ordering operator for type ${type.displayName()}`);
  const collation = typed.collation === 0 ? '' : `, ${program.ref(catalog.collation(typed.collation))}`;
  return `${program.ref(type.compare)}(${a}, ${b}${collation})`;
}

/** Whether two values, in variables, belong to one group. */
export function notDistinctCode(program: Program, catalog: Catalog, typed: Typed, a: Code, b: Code): Code {
  return `(${a} === ${b} || (${a} !== null && ${b} !== null && ${compareCode(program, catalog, typed, a, b)} === 0))`;
}

/** Compares rows whose keys lie side by side from the slot `first` on, or at the slots listed. */
export function rowComparator(
  catalog: Catalog,
  keys: readonly (Direction & { readonly expression: Typed })[],
  first: number | readonly number[] = 0,
): RowComparator {
  const program = new Program();
  const steps = keys.map(({ expression, descending, nullsFirst }, index) => {
    const slot = typeof first === 'number' ? first + index : first[index];
    const nullOrder = nullsFirst ? -1 : 1;
    return `p = a[${slot}]; q = b[${slot}];
      if (p !== q) {
        if (p === null) return ${nullOrder};
        if (q === null) return ${-nullOrder};
        order = ${compareCode(program, catalog, expression, 'p', 'q')};
        if (order !== 0) return ${descending ? '-' : ''}order;
      }`;
  });
  return program.finish('function (a, b)', () => `let p, q, order;\n${steps.join('\n')}\nreturn 0;`);
}

/** The categories whose keys print without a comma, and never as `null`. */
const PLAIN_CATEGORIES = 'NBDE';

/** A primitive that two values, in variables, share just when they are not distinct. */
export function keyPartCode(program: Program, catalog: Catalog, typed: Typed, value: Code): Code {
  const type = baseType(catalog.type(typed.type));
  if (!type.hashKey) return `${program.ref(memberKey)}(${program.ref(type)}, ${value})`;
  return type.hashKey === itself ? value : `(${value} === null ? null : ${program.ref(type.hashKey)}(${value}))`;
}

/** The same for two lists of values. */
export function hashKeyCode(
  program: Program,
  catalog: Catalog,
  types: readonly Typed[],
  values: readonly Code[],
): Code {
  const parts = types.map((typed, index) => {
    const type = baseType(catalog.type(typed.type));
    return types.length === 1 || PLAIN_CATEGORIES.includes(type.category)
      ? keyPartCode(program, catalog, typed, values[index]!)
      : `${program.ref(memberKey)}(${program.ref(type)}, ${values[index]})`;
  });
  if (parts.length === 2) return `${program.ref(pairKey)}(${parts.join(', ')})`;
  return parts.length === 0 ? '0' : parts.join(" + ',' + ");
}
