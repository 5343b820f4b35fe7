/** Tells SQL's analyzer what a routine's names mean. Each variable is a parameter, numbered by its slot. */
import { type Expression, type NamedType, parameterOf, type Typed, type Variables } from '@quintet/analyzer';
import { baseType, type Field, type RecordValue, TypeOid, type Value } from '@quintet/types';
import { noSuchField, unassignedRecord } from '../runtime/conversion.ts';
import { findVariable, type Names, type Variable } from '../syntax/names.ts';

/** What a variable of type `record` holds at the moment. Undefined while it is null. */
export type Shapes = ReadonlyMap<Variable, readonly Field[] | undefined>;

function namedType({ name, type, typmod, collation }: Field): NamedType {
  return { name, type: type.oid, typmod, collation };
}

function typedOf({ type, typmod, collation }: Field, shape?: readonly Field[]): Typed {
  return { type: type.oid, typmod, collation, ...(shape && { fields: shape.map(namedType) }) };
}

export function valueOfVariable(variable: Variable, shapes: Shapes): Expression {
  return parameterOf(typedOf(variable, shapes.get(variable)), variable.slot);
}

function tableAmong(tables: readonly Variable[], slotOf: (table: Variable) => number): Variables['table'] {
  return (name) => {
    const table = tables.find((each) => each.name === name);
    return table && parameterOf(typedOf(table), slotOf(table));
  };
}

export function namedVariables(
  names: Names,
  shapes: Shapes,
  tables: readonly Variable[],
  conflict: Variables['conflict'],
): Variables {
  return {
    conflict,
    table: tableAmong(tables, ({ slot }) => slot),
    find(parts, isLastResort) {
      const found = findVariable(names, parts);
      if (!found || found.rest.length > 1) return undefined;
      const { variable, rest } = found;
      const value = valueOfVariable(variable, shapes);
      if (rest.length === 0) return value;
      const fields = baseType(variable.type).fields ?? shapes.get(variable);
      const index = fields?.findIndex(({ name }) => name === rest[0]) ?? -1;
      if (index >= 0) return { kind: 'field', ...typedOf(fields![index]!), args: [value], index };
      if (isLastResort) throw fields ? noSuchField(variable, rest[0]!) : unassignedRecord(variable);
      return undefined;
    },
  };
}

/** For EXECUTE, whose SQL sees no variables but the values after USING. The tables' rows follow those. */
export function numberedVariables(given: readonly (readonly [Field, Value])[], tables: readonly Variable[]): Variables {
  return {
    conflict: 'use_column',
    table: tableAmong(tables, (table) => given.length + tables.indexOf(table)),
    find([name, more]) {
      const slot = more === undefined ? given.findIndex(([field]) => field.name === name) : -1;
      if (slot < 0) return undefined;
      const [field, value] = given[slot]!;
      const shape = field.type.oid === TypeOid.record ? (value as RecordValue | null)?.fields : undefined;
      return parameterOf(typedOf(field, shape), slot);
    },
  };
}
